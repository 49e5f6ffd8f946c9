"""The terms in which a top describes its ports. Benches and data sheets read these."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Final, Literal

COUNTER_BITS: Final = 48


@dataclass(frozen=True)
class Port:
    name: str
    direction: Literal["input", "output"]
    bits: int
    meaning: str

    @property
    def field(self) -> str:
        """The name without its prefix, such as cfg_ or stat_. Circuits and models go by this."""
        return self.name.partition("_")[2]


@dataclass(frozen=True)
class Field:
    """A run of bits in tuser, or in a register."""

    name: str
    offset: int
    bits: int
    meaning: str


@dataclass(frozen=True)
class Lanes:
    """A tdata word: `count` two's complement values, lane 0 lowest, each in whole bytes.

    The bits above a value are ignored on input, and repeat the sign on output. Values that are
    not `signed` have zeros there. `name` is the field of the circuit's beat that holds them: an
    array, unless it is `scalar`. An input that is `msb_aligned` has its spare bits below instead.
    """

    count: int
    bits: int
    meaning: str
    signed: bool = True
    name: str = "tdata"
    scalar: bool = False
    msb_aligned: bool = False

    @property
    def stride(self) -> int:
        return _whole_bytes(self.bits)

    @property
    def shift(self) -> int:
        """The spare bits below a value."""
        return self.stride - self.bits if self.msb_aligned else 0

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
    """What sets a top's ports apart. Statuses are stat_ ports that `stat_clear` leaves alone.

    A `sideband` port comes with each output beat, and shows its `field` of that beat.
    `prior` is a second input stream, s_axis_prior, with a beat for each output beat and no tlast.
    """

    source: Stream
    sink: Stream
    user: Sequence[Field]
    counters: Sequence[Port]
    settings: Sequence[Port] = field(default_factory=list)
    statuses: Sequence[Port] = field(default_factory=list)
    sideband: Sequence[Port] = field(default_factory=list)
    prior: Lanes | None = None

    @property
    def user_bits(self) -> int:
        return _whole_bytes(max(part.offset + part.bits for part in self.user))

    @property
    def stream_ports(self) -> list[Port]:
        source, sink = self.source, self.sink
        return [
            Port("s_axis_tdata", "input", source.lanes.total_bits, source.lanes.meaning),
            Port("s_axis_tlast", "input", 1, source.last),
            Port("s_axis_tvalid", "input", 1, source.valid),
            Port("s_axis_tready", "output", 1, source.ready),
            *self.prior_ports,
            Port("m_axis_tdata", "output", sink.lanes.total_bits, sink.lanes.meaning),
            Port("m_axis_tuser", "output", self.user_bits, "flags; see the bit layout"),
            Port("m_axis_tlast", "output", 1, sink.last),
            Port("m_axis_tvalid", "output", 1, sink.valid),
            Port("m_axis_tready", "input", 1, sink.ready),
        ]

    @property
    def prior_ports(self) -> list[Port]:
        if not self.prior:
            return []
        return [
            Port("s_axis_prior_tdata", "input", self.prior.total_bits, self.prior.meaning),
            Port("s_axis_prior_tvalid", "input", 1, "a prior is offered"),
            Port("s_axis_prior_tready", "output", 1, "the prior is taken"),
        ]

    @property
    def readings(self) -> list[Port]:
        """Every stat_ output."""
        return [*self.counters, *self.statuses]

    @property
    def ports(self) -> list[Port]:
        return [
            Port("clk", "input", 1, "the one clock, rising edge"),
            Port("rst", "input", 1, "synchronous reset, active high"),
            *self.stream_ports,
            *self.settings,
            Port("stat_clear", "input", 1, "set every counter to zero"),
            *self.readings,
            *self.sideband,
        ]


def totals(**meanings: str) -> list[Port]:
    """Counters that wrap, by the name after stat_."""
    return [Port(f"stat_{name}", "output", COUNTER_BITS, text) for name, text in meanings.items()]


def _whole_bytes(bits: int) -> int:
    return -(-bits // 8) * 8
