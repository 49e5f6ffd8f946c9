"""What the synchroniser's circuits share: their streams, their sense of time, and small parts."""

from amaranth import Cat, Module, Mux, ShapeLike, Signal, Value, signed
from amaranth.lib import stream
from amaranth.lib.data import ArrayLayout, Layout, StructLayout

from sosd_hdl.parts.pipeline import Pipeline, Term, delayed
from sosd_hdl.parts.ram import ram
from sosd_model.fixed.sync.params import MAX_SNR, ROUND_PERIODS, VOTE, SyncSizes

_LONGEST_SHIFT_REGISTER = 8


def flow(layout: Layout) -> stream.Signature:
    """A stream that cannot be held up."""
    return stream.Signature(layout, always_ready=True)


def beat(sizes: SyncSizes, bits: int) -> ArrayLayout:
    return ArrayLayout(signed(bits), sizes.lanes)


def sync_field(sizes: SyncSizes) -> StructLayout:
    """What acquisition saw of a frame's SYNC field. `fixed.sync.records` explains the fields."""
    coarse_cfo = signed(len(sizes.start_frequencies).bit_length() - 1)
    return StructLayout({"flips": 1, "coarse_cfo": coarse_cfo, "snr": range(MAX_SNR + 1)})


def detection(sizes: SyncSizes) -> StructLayout:
    full_score = ROUND_PERIODS * VOTE << sizes.horizons.score_shift
    score = range(-2 * full_score, 2 * full_score)
    return StructLayout(
        {"found": 1, "beat": range(sizes.beats), "sync_field": sync_field(sizes), "score": score}
    )


def symbol_beat(sizes: SyncSizes, bits: int) -> StructLayout:
    """A beat of a frame. Each symbol takes a whole period, of which the window comes first."""
    tag = StructLayout({"begins": 1, "last": 1, "number": range(sizes.last_number + 1)})
    return StructLayout({"codes": beat(sizes, bits), "tag": tag})


class RoundTimer:
    """Counts beats and periods, from the clock on which `running` rises."""

    def __init__(self, m: Module, sizes: SyncSizes, running: Value, name: str) -> None:
        self.beat = Signal(range(sizes.beats), name=f"{name}_beat")
        self.period = Signal(range(ROUND_PERIODS), name=f"{name}_period")
        self.period_ends = Signal(name=f"{name}_period_ends")
        self.round_ends = Signal(name=f"{name}_round_ends")
        ends_next = self.beat == sizes.beats - 2
        m.d.sync += [
            self.beat.eq(Mux(self.period_ends, 0, self.beat + running)),
            self.period.eq(self.period + self.period_ends),
            self.period_ends.eq(ends_next),
            self.round_ends.eq(ends_next & (self.period == ROUND_PERIODS - 1)),
        ]

    def total(
        self, m: Module, term: Term, counted: Value, shape: ShapeLike, name: str
    ) -> tuple[Value, Value]:
        """The sum of `term` over the `counted` beats, and a strobe for when it is a whole round's.

        `counted`, like this timer, belongs to stage 0.
        """
        total = Signal(shape, name=f"{name}_total")
        add = strobe(m, counted, term.stage, f"{name}_add")
        ends = strobe(m, self.round_ends, term.stage + 1, f"{name}_ends")
        m.d.sync += total.eq(Mux(ends, 0, total) + Mux(add, term.value, 0))
        return total, ends


def strobe(m: Module, value: Value, clocks: int, name: str) -> Value:
    """`delayed`, for what must be 0 after a reset."""
    return delayed(m, value, clocks, name, reset=True)


def delay_line(m: Module, value: Value, clocks: int, name: str, *, block: bool = False) -> Value:
    """`delayed`, through a RAM if the delay is long."""
    if clocks <= _LONGEST_SHIFT_REGISTER:
        return delayed(m, value, clocks, name)
    depth = clocks - 1
    m.submodules[name] = line = ram(value.shape(), depth, block=block)
    write, read = line.write_port(), line.read_port()
    oldest = Signal(range(depth), init=1, name=f"{name}_oldest")
    newest = Signal(range(depth), name=f"{name}_newest")
    m.d.sync += [oldest.eq(Mux(oldest == depth - 1, 0, oldest + 1)), newest.eq(oldest)]
    m.d.comb += [write.addr.eq(newest), write.data.eq(value), write.en.eq(1), read.addr.eq(oldest)]
    return delayed(m, read.data, 1, name)


def inverted(value: Value, invert: Value) -> Value:
    """`~value` if `invert`. That negates a word which stands for itself plus a half."""
    return (value.as_unsigned() ^ invert.replicate(len(value))).as_signed()


def narrowed(word: Value) -> Value:
    """A signed word, saturated to one bit less."""
    sign = word[-1]
    return Cat(Mux(sign == word[-2], word[:-2], (~sign).replicate(len(word) - 2)), sign)


def is_large(code: Value) -> Value:
    """Whether a code lies in the outer half of its range."""
    return code[-1] ^ code[-2]


def ones(pipeline: Pipeline, bits: list[Value]) -> Term:
    """How many of the bits are set. It takes `ones_latency` clocks."""
    threes = [[*bits[start : start + 3], 0, 0][:3] for start in range(0, len(bits), 3)]
    return pipeline.total(
        [pipeline.register(Cat(a ^ b ^ c, a & b | (a ^ b) & c)[:2], 0, 3) for a, b, c in threes]
    )


def ones_latency(bits: int) -> int:
    return 1 + tree_latency(-(-bits // 3))


def tree_latency(terms: int) -> int:
    return (terms - 1).bit_length()
