"""The ports of the three tops and the layout of their bits. Benches and data sheets read these."""

from dataclasses import dataclass
from typing import Final, Literal

from sosd_model.config import MEMORY_BITS, Z_GAIN_BITS, Z_SHIFT_BITS, Config
from sosd_model.errors import one_of

TOPS: Final = ("acr", "detector", "core")
COUNTER_BITS: Final = 48


@dataclass(frozen=True)
class Port:
    name: str
    direction: Literal["input", "output"]
    bits: int
    meaning: str


@dataclass(frozen=True)
class Field:
    """A run of bits in tuser."""

    name: str
    offset: int
    bits: int
    meaning: str


@dataclass(frozen=True)
class Lanes:
    """A tdata word: `count` two's complement values, lane 0 lowest, each in whole bytes.

    The bits above a value are ignored on input, and repeat the sign on output.
    """

    count: int
    bits: int
    meaning: str

    @property
    def stride(self) -> int:
        return _whole_bytes(self.bits)

    @property
    def total_bits(self) -> int:
        return self.count * self.stride


def _whole_bytes(bits: int) -> int:
    return -(-bits // 8) * 8


def _z_lanes(config: Config) -> Lanes:
    return Lanes(config.block_size, config.z_bits, "a row of z; lane d-1 holds z(i-d, i)")


def input_lanes(config: Config, top: str) -> Lanes:
    if top == "detector":
        return _z_lanes(config)
    return Lanes(config.lanes, config.sample_bits, "ADC codes, the earliest in lane 0")


def output_lanes(config: Config, top: str) -> Lanes:
    if top == "acr":
        return _z_lanes(config)
    return Lanes(1, config.llr_bits, "the LLR; positive means +1, a data bit of 0")


def user_fields(config: Config, top: str) -> list[Field]:
    """The fields of m_axis_tuser. Its other bits are zero."""
    if top == "acr":
        return [Field("truncated", 0, 1, "the frame ended in the middle of this symbol")]
    return [
        Field("negative", 0, 1, "the decision is -1, a data bit of 1"),
        Field("block_last", 1, 1, "the last symbol of its block"),
        Field("stopped", 2, 1, "the stopping criterion ended this block's search"),
        Field("cut_off", 3, 1, "the node budget ended this block's search"),
        Field("truncated", 4, 1, "the frame ended in the middle of this block's last symbol"),
        Field("nodes", 8, config.node_bits, "C_SD of this block"),
    ]


def stream_ports(config: Config, top: str) -> list[Port]:
    source, sink = input_lanes(config, top), output_lanes(config, top)
    user_bits = _whole_bytes(max(field.offset + field.bits for field in user_fields(config, top)))
    return [
        Port("s_axis_tdata", "input", source.total_bits, source.meaning),
        Port("s_axis_tlast", "input", 1, "the last beat of a frame"),
        Port("s_axis_tvalid", "input", 1, "a beat is offered"),
        Port("s_axis_tready", "output", 1, "the beat is taken"),
        Port("m_axis_tdata", "output", sink.total_bits, sink.meaning),
        Port("m_axis_tuser", "output", user_bits, "flags; see the bit layout"),
        Port("m_axis_tlast", "output", 1, "the last symbol of a frame"),
        Port("m_axis_tvalid", "output", 1, "a beat is offered"),
        Port("m_axis_tready", "input", 1, "the beat is taken"),
    ]


def setting_ports(config: Config, top: str) -> list[Port]:
    """The run-time inputs. Each is named cfg_ and then its field of `Settings`."""
    acr = [
        Port("cfg_z_gain", "input", Z_GAIN_BITS, "the accumulator's gain"),
        Port("cfg_z_shift", "input", Z_SHIFT_BITS, "z is accumulator * z_gain / 2^z_shift"),
    ]
    if not config.takes_z:
        acr.append(Port("cfg_memory", "input", MEMORY_BITS, "the memory is 2^this symbols"))
    search = [
        Port("cfg_clip", "input", config.clip_bits, "clip level in units of z; all ones for none"),
        Port("cfg_stop", "input", 1, "apply the stopping criterion"),
        Port("cfg_budget", "input", config.node_bits, "most nodes a block; all ones for none"),
    ]
    return _for_top(top, acr, search)


def counter_ports(config: Config, top: str) -> list[Port]:
    """The counters. Totals wrap."""
    acr = [
        Port("stat_saturations", "output", COUNTER_BITS, "values of z that saturated"),
        Port("stat_truncated", "output", COUNTER_BITS, "frames that ended in mid-symbol"),
    ]
    search = [
        Port("stat_blocks", "output", COUNTER_BITS, "blocks emitted"),
        Port("stat_nodes", "output", COUNTER_BITS, "sum of their C_SD"),
        Port("stat_cycles", "output", COUNTER_BITS, "clocks spent searching"),
        Port("stat_max_nodes", "output", config.node_bits, "the largest C_SD"),
    ]
    return _for_top(top, acr, search)


def ports(config: Config, top: str) -> list[Port]:
    """Every port of a top."""
    if top == "detector":
        config.require_z()
    return [
        Port("clk", "input", 1, "the one clock, rising edge"),
        Port("rst", "input", 1, "synchronous reset, active high"),
        *stream_ports(config, top),
        *setting_ports(config, top),
        Port("stat_clear", "input", 1, "set every counter to zero"),
        *counter_ports(config, top),
    ]


def _for_top(top: str, acr: list[Port], search: list[Port]) -> list[Port]:
    one_of("top", top, TOPS)
    return {"acr": acr, "detector": search, "core": acr + search}[top]
