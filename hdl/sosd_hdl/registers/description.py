"""The register map. The RTL, the C header and the data sheet's table are all made from this."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final, Literal

from sosd_hdl.ports import COUNTER_BITS, Field, Port
from sosd_hdl.tops import describe
from sosd_model.settings import Design, setting_words

#: Goes up when an address or a meaning changes. Every configuration has the same addresses.
MAP_VERSION: Final = 1
IDENTITY: Final = int.from_bytes(b"SOSD", "big")
WORD_BITS: Final = 32
WORD_BYTES: Final = 4
ADDRESS_BITS: Final = 8

Kind = Literal["constant", "command", "setting", "limit", "counter", "status"]

#: How each kind of register behaves.
KINDS: Final[dict[Kind, str]] = {
    "constant": "Read only.",
    "command": "Write 1 to act. It reads as 0.",
    "setting": "Read and write. It takes effect at a block boundary.",
    "limit": "A setting that saturates: a value too large for it becomes all ones, no limit.",
    "counter": "Read only. Two words, the low one first, as they stood at the last snapshot.",
    "status": "Read only, as it stood at the last snapshot. A clear does not change it.",
}

_STAT_OFFSETS: Final = {
    "blocks": 0x40,
    "nodes": 0x48,
    "cycles": 0x50,
    "max_nodes": 0x58,
    "saturations": 0x60,
    "truncated": 0x68,
    "found": 0x70,
    "good": 0x78,
    "bad": 0x80,
    "dropped": 0x88,
    "level": 0x90,
    "snr": 0x94,
    "offset": 0x98,
    "locked": 0x9C,
    "sent": 0xA0,
    "refused": 0xA8,
    "frames": 0xB0,
    "overrun": 0xB8,
    "foreign": 0xC0,
    "passes": 0xC8,
    "notch_active": 0xD0,
    "notch_frequency": 0xD4,
    "idle": 0xF8,
    "accumulator_saturations": 0xE0,
    "metric_saturations": 0xE8,
}

# By name: the address, the kind, and the lowest bit of each field.
_SETTINGS: Final[dict[str, tuple[int, Kind, dict[str, int]]]] = {
    "clip": (0x10, "limit", {"clip": 0}),
    "budget": (0x18, "limit", {"budget": 0}),
    "stop": (0x20, "setting", {"stop": 0}),
    # One word holds both, so that no block is scaled by a new gain and an old shift.
    "z_scale": (0x24, "setting", {"z_gain": 0, "z_shift": 8}),
    "memory": (0x28, "setting", {"memory": 0}),
    "scrambler_seed": (0x2C, "setting", {"scrambler_seed": 0}),
}

#: The bank counts these itself, for a core that needs a beat on every clock.
IDLE_CLOCKS: Final = Port(
    "stat_idle", "output", COUNTER_BITS, "clocks with s_axis_tvalid low, each taken as words of 0"
)

BUS_PORTS: Final = (
    Port("s_axil_awaddr", "input", ADDRESS_BITS, "the byte address to write"),
    Port("s_axil_awvalid", "input", 1, "write address valid"),
    Port("s_axil_awready", "output", 1, "write address ready"),
    Port("s_axil_wdata", "input", WORD_BITS, "the word to write"),
    Port("s_axil_wstrb", "input", WORD_BYTES, "which of its bytes count"),
    Port("s_axil_wvalid", "input", 1, "write data valid"),
    Port("s_axil_wready", "output", 1, "write data ready"),
    Port("s_axil_bresp", "output", 2, "OKAY, or SLVERR if the address cannot be written"),
    Port("s_axil_bvalid", "output", 1, "write response valid"),
    Port("s_axil_bready", "input", 1, "write response ready"),
    Port("s_axil_araddr", "input", ADDRESS_BITS, "the byte address to read"),
    Port("s_axil_arvalid", "input", 1, "read address valid"),
    Port("s_axil_arready", "output", 1, "read address ready"),
    Port("s_axil_rdata", "output", WORD_BITS, "the word read"),
    Port("s_axil_rresp", "output", 2, "OKAY, or SLVERR if no register is there"),
    Port("s_axil_rvalid", "output", 1, "read data valid"),
    Port("s_axil_rready", "input", 1, "read data ready"),
)


@dataclass(frozen=True)
class Register:
    """One or two words. A field of a setting or a counter is named after its port on the core."""

    name: str
    offset: int
    kind: Kind
    fields: tuple[Field, ...]
    reset: int = 0

    @property
    def bits(self) -> int:
        return max(field.offset + field.bits for field in self.fields)

    @property
    def words(self) -> int:
        return 2 if self.kind == "counter" or self.bits > WORD_BITS else 1

    @property
    def is_setting(self) -> bool:
        return self.kind in ("setting", "limit")


def register_map(design: Design, top: str) -> list[Register]:
    """The registers of a top, by address. The design's settings are their reset values."""
    command = (
        Field("snapshot", 0, 1, "copy every counter to its register, all on one clock"),
        Field("clear", 1, 1, "set every counter to zero; a snapshot in the same write comes first"),
    )
    described = describe(design.config, top)
    registers = [
        _constant("id", 0x00, IDENTITY, '"SOSD" in ASCII'),
        _constant("version", 0x04, MAP_VERSION, "the version of this register map"),
        _constant("build", 0x08, _fingerprint(design, top), "a checksum of the configuration"),
        Register("command", 0x0C, "command", command),
        *_settings(design, described.interface.settings),
        *_readings(described.interface.counters, "counter"),
        *_readings([] if described.takes_idles else [IDLE_CLOCKS], "counter"),
        *_readings(described.interface.statuses, "status"),
    ]
    return sorted(registers, key=lambda register: register.offset)


def _settings(design: Design, listed: Sequence[Port]) -> list[Register]:
    port = {port.field: port for port in listed}
    values = setting_words(design.settings, design.config)
    registers = []
    for name, (offset, kind, places) in _SETTINGS.items():
        if places.keys() <= port.keys():
            fields = tuple(_field(port[key], at) for key, at in places.items())
            reset = sum(values[field.name] << field.offset for field in fields)
            registers.append(Register(name, offset, kind, fields, reset))
    return registers


def _readings(listed: Sequence[Port], kind: Kind) -> list[Register]:
    fields = map(_field, listed)
    return [Register(field.name, _STAT_OFFSETS[field.name], kind, (field,)) for field in fields]


def _field(port: Port, offset: int = 0) -> Field:
    return Field(port.field, offset, port.bits, port.meaning)


def _constant(name: str, offset: int, value: int, meaning: str) -> Register:
    return Register(name, offset, "constant", (Field(name, 0, WORD_BITS, meaning),), value)


def _fingerprint(design: Design, top: str) -> int:
    return zlib.crc32(json.dumps([top, design.config.values()], sort_keys=True).encode())
