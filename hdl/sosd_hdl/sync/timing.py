"""Timing recovery: cuts a frame's symbols out of the stream, and follows their drift."""

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout, View
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import Pipeline, Term, delayed, times
from sosd_hdl.parts.ram import ram
from sosd_hdl.sync import shared
from sosd_hdl.sync.shared import RoundTimer, flow, is_large, ones, strobe
from sosd_model.fixed.sync.params import (
    MOVE_DELAY,
    PARTS,
    PULL_IN_SYMBOLS,
    SyncSizes,
)

# The clocks of each stage from the timer to the codes. A block RAM's output is slow, so two
# registers follow it, of which the first is free to lie right beside it.
_START, _ADD, _SELECT, _RAM, _RAM_OUTPUT = 1, 1, 1, 1, 2
_READ = _START + _ADD + _SELECT + _RAM + _RAM_OUTPUT


class TimingRecovery(wiring.Component):
    """Reads each symbol's window from a RAM of recent codes, `look_back` periods late.

    No sample ever changes its lane. Each timing step of a beat has its own RAM and address, and the
    window leaves as a circular shift, so that a sample keeps its slot as the window moves.

    Args:
        lag: The clocks from a round's last beat to its detection.

    Ports:
        i, detection: The codes, and the detections that are to start a frame.
        o: The frames.
        sync_field: The detection of the frame on `o`.
        start: The sample of its period at which the window starts. An I/Q pair is one sample.
    """

    def __init__(self, sizes: SyncSizes, lag: int) -> None:
        self._sizes, self._lag = sizes, lag
        self._longest = sizes.horizons.frame_symbols
        self._steps = sizes.lanes // sizes.timing_step
        self._address_bits = (sizes.horizons.history * sizes.beats - 1).bit_length()
        super().__init__(
            {
                "i": In(flow(shared.beat(sizes, sizes.adc_bits))),
                "detection": In(flow(shared.detection(sizes))),
                "o": Out(flow(shared.symbol_beat(sizes, sizes.adc_bits))),
                "sync_field": Out(shared.sync_field(sizes)),
                "start": Out(signed(self._address_bits + sizes.lanes.bit_length())),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer = RoundTimer(m, self._sizes, strobe(m, self.i.valid, self._lag, "running"), "timer")
        active = Signal()
        number = Signal(range(self._longest + 1))
        later = Signal()
        starts, last, seen = self._frames(m, timer, active, number)
        intervals = self._sizes.intervals
        moves = _ends_interval(number, intervals, MOVE_DELAY - 1)
        moves &= number[_bits(intervals[0]) :].any()
        position = self._position(
            m, timer, starts, seen, active & delayed(m, moves, 1, "moves"), later
        )
        addresses, early = self._addresses(m, timer, position)
        self._store(m, addresses)
        step, rails = self._sizes.timing_step, self._sizes.rails
        whole_beats = times(position.beat.as_signed(), self._sizes.lanes // rails)
        m.d.sync += self.start.eq(whole_beats + times(position.step, step // rails))

        tag = Signal.like(self.o.payload.tag, name="tag")
        m.d.comb += [
            tag.begins.eq(timer.beat == 0),
            tag.last.eq(last & timer.period_ends),
            tag.number.eq(Mux(number[len(tag.number) :].any(), self._sizes.last_number, number)),
            self.o.payload.tag.eq(delayed(m, tag.as_value(), _READ, "tag")),
            self.o.valid.eq(strobe(m, active, _READ, "valid")),
        ]
        in_window = strobe(m, active & (timer.beat < self._sizes.window_beats), _READ, "inside")
        closes = last | delayed(m, _ends_interval(number, intervals, -1), 1, "closes")
        closes = strobe(m, active & closes & timer.period_ends, _READ, "closed")
        self._balance(m, early, in_window, closes, later)
        return m

    def _frames(
        self, m: Module, timer: RoundTimer, active: Signal, number: Signal
    ) -> tuple[Value, Value, View]:
        """A detection ends the current frame after one more symbol, and starts another after a gap.

        Returns whether the next period starts a frame, whether this one ends it, and the detection.
        """
        wait = Signal(range(self._sizes.frame_gap + 1))
        cut = Signal()
        seen = Signal.like(self.detection.payload, name="seen", reset_less=True)
        found = self.detection.valid & self.detection.payload.found
        starts = strobe(m, wait == 1, 1, "starts")
        last = cut | strobe(m, number == self._longest - 1, 1, "longest")
        with m.If(found):
            m.d.sync += seen.eq(self.detection.payload)
        with m.If(timer.period_ends):
            m.d.sync += [
                wait.eq(Mux(found, self._sizes.frame_gap, wait - wait.any())),
                cut.eq(found),
                active.eq(starts | (active & ~last)),
                number.eq(Mux(active, number + 1, 0)),
            ]
        with m.If(timer.period_ends & starts):
            m.d.sync += self.sync_field.eq(seen.sync_field)
        return starts, last, seen

    def _position(
        self, m: Module, timer: RoundTimer, starts: Value, seen: View, moves: Value, later: Value
    ) -> View:
        """The window's start, as a beat and a timing step. Its beat `head` leaves first."""
        sizes, steps = self._sizes, self._steps
        layout = {"beat": self._address_bits, "step": range(max(steps, 2))}
        layout["head"] = range(max(sizes.window_beats, 2))
        position, moved = (
            Signal(StructLayout(layout), name=name) for name in ("position", "moved")
        )
        step, crosses = _counted(position.step, later, steps)
        crossing = delayed(m, crosses, 1, "crossing")
        m.d.sync += [
            moved.step.eq(step),
            moved.beat.eq(position.beat + Mux(crossing, Mux(later, 1, -1), 0)),
            moved.head.eq(
                Mux(crossing, _counted(position.head, ~later, sizes.window_beats)[0], position.head)
            ),
        ]
        lead_beats, first_step = divmod(-sizes.lead, steps)
        with m.If(timer.period_ends & starts):
            m.d.sync += [
                position.beat.eq(seen.beat + (1 - sizes.search_beats + lead_beats)),
                position.step.eq(first_step),
                position.head.eq(0),
            ]
        with m.Elif(timer.period_ends & moves):
            m.d.sync += position.eq(moved)
        return position

    def _addresses(
        self, m: Module, timer: RoundTimer, position: View
    ) -> tuple[list[Value], list[Value]]:
        """Each timing step's address, and whether it is in the window's first part."""
        sizes, bits = self._sizes, self._address_bits
        origin = Signal(bits, init=-sizes.horizons.look_back * sizes.beats % (1 << bits))
        with m.If(timer.period_ends):
            m.d.sync += origin.eq(origin + sizes.beats)
        nth = Signal.like(position.head, name="nth")
        m.d.sync += nth.eq(
            Mux(timer.beat == 0, position.head, _counted(nth, 1, sizes.window_beats)[0])
        )
        start = delayed(m, (origin + position.beat)[:bits], _START, "start")
        first = delayed(m, position.step, _START, "first_step")
        near = delayed(m, (start + nth)[:bits], _ADD, "near")
        far = delayed(m, (start + sizes.window_beats)[:bits], _ADD, "far")

        beats, steps = divmod(sizes.window // sizes.timing_step // PARTS, self._steps)
        addresses, early = [], []
        for n in range(self._steps):
            # The steps of the first beat that lie before the window stand in for its very end.
            wraps = (nth == 0) & _over(first, n)
            first_part = (
                ~_over(nth, beats - 1)
                | ((nth == beats) & _over(first, n - steps))
                | ((nth == beats + 1) & _over(first, n - steps + self._steps))
            )
            address = Mux(delayed(m, wraps, _ADD, f"wraps{n}"), far, near)
            addresses.append(delayed(m, address, _SELECT, f"address{n}"))
            early.append(delayed(m, first_part & ~wraps, _READ - _START, f"early{n}"))
        return addresses, early

    def _store(self, m: Module, addresses: list[Value]) -> None:
        written = Signal(self._address_bits)
        m.d.sync += written.eq(written + self.i.valid)
        write_address = delayed(m, written, 1, "write_address")
        codes = delayed(m, self.i.payload.as_value(), 1, "codes")
        bits = len(codes) // self._steps
        for n, address in enumerate(addresses):
            m.submodules[f"history{n}"] = history = ram(bits, 1 << self._address_bits)
            write, read = history.write_port(), history.read_port()
            m.d.comb += [
                write.addr.eq(write_address),
                write.data.eq(codes.word_select(n, bits)),
                write.en.eq(1),
                read.addr.eq(address),
            ]
            step = self.o.payload.codes.as_value().word_select(n, bits)
            m.d.comb += step.eq(delayed(m, read.data, _RAM_OUTPUT, f"step{n}"))

    def _balance(
        self, m: Module, early: list[Value], in_window: Value, closes: Value, later: Signal
    ) -> None:
        """Move the window later, unless its first part has over its share of the large codes."""
        sizes, pipeline = self._sizes, Pipeline(m, "balance")
        large = [is_large(code) for code in self.o.payload.codes]
        counts = [
            ones(pipeline, large[n : n + sizes.timing_step])
            for n in range(0, len(large), sizes.timing_step)
        ]
        flags = [delayed(m, flag, counts[0].stage, f"weigh{n}") for n, flag in enumerate(early)]
        part = pipeline.total(
            [
                Term(Mux(flag, count.value, 0), 0, count.high, count.stage)
                for flag, count in zip(flags, counts, strict=True)
            ]
        )
        share = Term(part.value.shift_left(_bits(PARTS)), 0, PARTS * part.high, part.stage)
        total = pipeline.subtract(share, pipeline.total(counts))
        most = max(sizes.intervals) * sizes.window
        # It starts at -1, so that its sign tells a balance above 0 from the rest.
        balance = Signal(range(-most, most), init=-1)
        closed = strobe(m, closes, total.stage + 1, "judged")
        counted = Mux(strobe(m, in_window, total.stage, "counted"), total.value, 0)
        m.d.sync += balance.eq(Mux(closed, -1, balance) + counted)
        with m.If(closed):
            m.d.sync += later.eq(balance[-1])


def _bits(power_of_two: int) -> int:
    return power_of_two.bit_length() - 1


def _ends_interval(number: Value, intervals: tuple[int, int], after: int) -> Value:
    """Whether this symbol is the one `after` symbols into an interval, or before its end."""
    short, long = (number[: _bits(n)] == after % n for n in intervals)
    return Mux(number[_bits(PULL_IN_SYMBOLS) :].any(), long, short)


def _counted(value: Value, up: Value | int, modulus: int) -> tuple[Value, Value]:
    """The value plus or minus one, modulo `modulus`, and whether that wraps round."""
    wraps = value == Mux(up, modulus - 1, 0)
    return Mux(wraps, Mux(up, 0, modulus - 1), Mux(up, value + 1, value - 1)), wraps


def _over(value: Value, limit: int) -> Value:
    """`value > limit` for a narrow value, as gates rather than a carry chain."""
    return value.matches(*range(max(limit + 1, 0), 1 << len(value)))
