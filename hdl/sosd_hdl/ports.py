"""The ports of every top and the layout of their bits. Benches and data sheets read these."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Final, Literal

from sosd_model.config import Config
from sosd_model.errors import one_of
from sosd_model.fixed.acr.params import Z_GAIN_BITS, Z_SHIFT_BITS
from sosd_model.fixed.feedback.params import MEMORY_BITS
from sosd_model.fixed.sync.params import SyncSizes

#: The tops between samples, z and LLRs. `INTERFACES` has every top.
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

    The bits above a value are ignored on input, and repeat the sign on output. Values that are
    not `signed` have zeros there.
    """

    count: int
    bits: int
    meaning: str
    signed: bool = True

    @property
    def stride(self) -> int:
        return _whole_bytes(self.bits)

    @property
    def total_bits(self) -> int:
        return self.count * self.stride


@dataclass(frozen=True)
class Stream:
    """One side of a top: what tdata holds, what tlast marks, and the rest of the handshake."""

    lanes: Lanes
    last: str
    valid: str = "a beat is offered"
    ready: str = "the beat is taken"


@dataclass(frozen=True)
class Interface:
    """What sets a top's ports apart. Statuses are stat_ ports that `stat_clear` leaves alone."""

    source: Stream
    sink: Stream
    user: Sequence[Field]
    counters: Sequence[Port]
    settings: Sequence[Port] = ()
    statuses: Sequence[Port] = ()


def _whole_bytes(bits: int) -> int:
    return -(-bits // 8) * 8


def _totals(**meanings: str) -> list[Port]:
    return [Port(f"stat_{name}", "output", COUNTER_BITS, text) for name, text in meanings.items()]


_LAST_BEAT: Final = "the last beat of a frame"
_LAST_SYMBOL: Final = "the last symbol of a frame"
_PAYLOADS: Final = Stream(
    Lanes(1, 8, "a byte of a payload", signed=False), "the payload's last byte"
)


def _z_lanes(config: Config) -> Lanes:
    return Lanes(config.block_size, config.z_bits, "a row of z; lane d-1 holds z(i-d, i)")


def _acr(config: Config) -> Interface:
    settings = [
        Port("cfg_z_gain", "input", Z_GAIN_BITS, "the accumulator's gain"),
        Port("cfg_z_shift", "input", Z_SHIFT_BITS, "z is accumulator * z_gain / 2^z_shift"),
    ]
    if not config.takes_z:
        settings.append(Port("cfg_memory", "input", MEMORY_BITS, "the memory is 2^this symbols"))
    codes = Lanes(config.lanes, config.sample_bits, "ADC codes, the earliest in lane 0")
    return Interface(
        source=Stream(codes, _LAST_BEAT),
        sink=Stream(_z_lanes(config), _LAST_SYMBOL),
        user=[Field("truncated", 0, 1, "the frame ended in the middle of this symbol")],
        counters=_totals(
            saturations="values of z that saturated", truncated="frames that ended in mid-symbol"
        ),
        settings=settings,
    )


def _search(config: Config) -> Interface:
    llr = Lanes(1, config.llr_bits, "the LLR; positive means +1, a data bit of 0")
    return Interface(
        source=Stream(_z_lanes(config), _LAST_BEAT),
        sink=Stream(llr, _LAST_SYMBOL),
        user=[
            Field("negative", 0, 1, "the decision is -1, a data bit of 1"),
            Field("block_last", 1, 1, "the last symbol of its block"),
            Field("stopped", 2, 1, "the stopping criterion ended this block's search"),
            Field("cut_off", 3, 1, "the node budget ended this block's search"),
            Field("truncated", 4, 1, "the frame ended in the middle of this block's last symbol"),
            Field("nodes", 8, config.node_bits, "C_SD of this block"),
        ],
        counters=[
            *_totals(
                blocks="blocks emitted", nodes="sum of their C_SD", cycles="clocks spent searching"
            ),
            Port("stat_max_nodes", "output", config.node_bits, "the largest C_SD"),
        ],
        settings=[
            Port(
                "cfg_clip", "input", config.clip_bits, "clip level in units of z; all ones for none"
            ),
            Port("cfg_stop", "input", 1, "apply the stopping criterion"),
            Port("cfg_budget", "input", config.node_bits, "most nodes a block; all ones for none"),
        ],
    )


def _detector(config: Config) -> Interface:
    config.require_z()
    return _search(config)


def _core(config: Config) -> Interface:
    acr, search = _acr(config), _search(config)
    return replace(
        search,
        source=acr.source,
        counters=[*acr.counters, *search.counters],
        settings=[*acr.settings, *search.settings],
    )


def _receiver(config: Config) -> Interface:
    words = Lanes(
        config.lanes, SyncSizes(config).input_bits, "ADC words, the earliest in lane 0, I before Q"
    )
    return Interface(
        source=Stream(words, "ignored", "a clock without it counts as words of 0", "always 1"),
        sink=_PAYLOADS,
        user=[Field("good", 0, 1, "with tlast: the payload's CRC holds")],
        counters=_totals(
            found="start markers found",
            good="packets whose CRC holds",
            bad="packets that were damaged or broke off",
            dropped="packets dropped because the sink stalled",
        ),
        settings=_core(config).settings,
        statuses=[
            Port("stat_level", "output", 16, "the input's RMS, for an outside gain control"),
            Port("stat_snr", "output", 6, "the last packet's Es/N0 in dB, from 0 to 20"),
            Port(
                "stat_offset", "output", 16, "its carrier offset, signed, in 2^-16 turns a symbol"
            ),
            Port("stat_locked", "output", 1, "a packet is being received"),
        ],
    )


def _transmitter(config: Config) -> Interface:
    return Interface(
        source=_PAYLOADS,
        sink=Stream(Lanes(1, 2, "a pulse's polarity, +1 or -1"), "the packet's last pulse"),
        user=[Field("preamble", 0, 1, "the pulse belongs to the preamble")],
        counters=_totals(sent="packets sent", refused="payloads that were too long to send"),
    )


def _viterbi(config: Config) -> Interface:
    step = Lanes(2, config.llr_bits, "a step's LLRs, the first in lane 0; positive means a 0")
    return Interface(
        source=Stream(step, "the last step of a frame's tail"),
        sink=Stream(Lanes(1, 1, "a decoded bit", signed=False), "the frame's last bit"),
        user=[Field("first", 0, 1, "the frame's first bit")],
        counters=_totals(frames="frames decoded"),
    )


INTERFACES: Final[dict[str, Callable[[Config], Interface]]] = {
    "acr": _acr,
    "detector": _detector,
    "core": _core,
    "receiver": _receiver,
    "transmitter": _transmitter,
    "viterbi": _viterbi,
}
#: The tops that are also synthesised and exported. The ACR alone is only simulated.
EXPORTED_TOPS: Final = tuple(top for top in INTERFACES if top != "acr")


def interface(config: Config, top: str) -> Interface:
    """Refuses a top that is unknown, or that this configuration cannot be built as."""
    one_of("top", top, INTERFACES)
    return INTERFACES[top](config)


def input_lanes(config: Config, top: str) -> Lanes:
    return interface(config, top).source.lanes


def output_lanes(config: Config, top: str) -> Lanes:
    return interface(config, top).sink.lanes


def user_fields(config: Config, top: str) -> list[Field]:
    """The fields of m_axis_tuser. Its other bits are zero."""
    return [*interface(config, top).user]


def stream_ports(config: Config, top: str) -> list[Port]:
    described = interface(config, top)
    source, sink = described.source, described.sink
    user_bits = _whole_bytes(max(field.offset + field.bits for field in described.user))
    return [
        Port("s_axis_tdata", "input", source.lanes.total_bits, source.lanes.meaning),
        Port("s_axis_tlast", "input", 1, source.last),
        Port("s_axis_tvalid", "input", 1, source.valid),
        Port("s_axis_tready", "output", 1, source.ready),
        Port("m_axis_tdata", "output", sink.lanes.total_bits, sink.lanes.meaning),
        Port("m_axis_tuser", "output", user_bits, "flags; see the bit layout"),
        Port("m_axis_tlast", "output", 1, sink.last),
        Port("m_axis_tvalid", "output", 1, sink.valid),
        Port("m_axis_tready", "input", 1, sink.ready),
    ]


def setting_ports(config: Config, top: str) -> list[Port]:
    """The run-time inputs. Each is named cfg_ and then its field of `Settings`."""
    return [*interface(config, top).settings]


def counter_ports(config: Config, top: str) -> list[Port]:
    """The counters. Totals wrap."""
    return [*interface(config, top).counters]


def status_ports(config: Config, top: str) -> list[Port]:
    return [*interface(config, top).statuses]


def ports(config: Config, top: str) -> list[Port]:
    """Every port of a top."""
    return [
        Port("clk", "input", 1, "the one clock, rising edge"),
        Port("rst", "input", 1, "synchronous reset, active high"),
        *stream_ports(config, top),
        *setting_ports(config, top),
        Port("stat_clear", "input", 1, "set every counter to zero"),
        *counter_ports(config, top),
        *status_ports(config, top),
    ]
