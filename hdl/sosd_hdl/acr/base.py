"""The ports, accumulators, scalers and output queue of both correlators."""

import operator
from typing import Final, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.data import View
from amaranth.lib.wiring import In, Out

from sosd_hdl.acr.products import DotProduct
from sosd_hdl.acr.scaler import Scaler
from sosd_hdl.acr.symbol_timer import SymbolTimer, row_tag
from sosd_hdl.parts import layouts
from sosd_hdl.parts.counters import count
from sosd_hdl.parts.pipeline import delayed, reduce_tree
from sosd_hdl.parts.queue import Queue
from sosd_hdl.ports import COUNTER_BITS
from sosd_model.fixed.feedback.params import FeedbackParams

#: The register that takes a beat from the input port.
INPUT_CLOCKS: Final = 1
_ACCUMULATE_CLOCKS = 1
# A row is counted this long after it enters the pipeline, or leaves the queue.
_COUNT_CLOCKS = 1


class Sum(NamedTuple):
    """An accumulator, and whether it has saturated since its symbol began."""

    value: Value
    saturated: Value


class Correlator(wiring.Component):
    """Takes samples, and emits a row of z for each information symbol.

    The datapath never stalls, so no enable has to reach its thousands of registers. Instead a
    beat is taken only while the output FIFO has room for every row that is on its way.

    Parameters:
        sum_stage: Clocks from taking a symbol's last beat until the sums of `_correlate` are valid.

    Ports:
        i, o: Beats of samples, and rows of z.
        settings: The run-time inputs. They may change on any clock.
        saturations, truncated, clear: Counts of saturated z and of frames that ended in
            mid-symbol, and the strobe that clears the counts.
        accumulator_saturations: The count of sums that saturated, if the accumulator is narrow.

    Attributes:
        latency: Clocks from taking a symbol's last beat to offering its row.
    """

    def __init__(self, config: FeedbackParams, sum_stage: int) -> None:
        self._config, self._sum_stage = config, sum_stage
        self._row_stage = sum_stage + Scaler.latency
        self.latency = self._row_stage + Queue.latency
        narrow = ["accumulator_saturations"] if config.accumulator_saturates else []
        super().__init__(
            {
                "i": In(stream.Signature(layouts.samples(config))),
                "o": Out(stream.Signature(layouts.row(config))),
                "settings": In(layouts.correlator_settings(config)),
                "clear": In(1),
                **dict.fromkeys(["saturations", "truncated", *narrow], Out(COUNTER_BITS)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.timer = timer = SymbolTimer(self._config)
        m.d.comb += [
            timer.taken.eq(self.i.valid & self.i.ready),
            timer.last.eq(self.i.payload.last),
            timer.scale.z_gain.eq(self.settings.z_gain),
            timer.scale.z_shift.eq(self.settings.z_shift),
        ]
        count(m, self.truncated, timer.taken & timer.tag.truncated, self.clear)

        sums = self._correlate(m, timer)
        row_ends = timer.taken & timer.row_ends
        row_ready = delayed(m, row_ends, self._row_stage, "row_ends", reset=True)
        tag = row_tag(self._config)(delayed(m, timer.tag.as_value(), self._sum_stage, "tag"))
        row = self._scale(m, [each.value for each in sums], tag, row_ready)
        if self._config.accumulator_saturates:
            self._count_saturated_sums(m, sums, tag, row_ends)
        self._queue(m, row, row_ends, row_ready)
        return m

    def _correlate(self, m: Module, timer: SymbolTimer) -> list[Sum]:
        """Build the correlator, and return a row's sums before scaling, lag 1 first."""
        raise NotImplementedError

    def _integrate(
        self, m: Module, timer: SymbolTimer, pairs: dict[str, tuple[Value, Value]], stage: int
    ) -> list[Sum]:
        """Accumulate the products of each pair of operands over the window.

        The operands are valid `stage` clocks after their beat, and the sums `integration_clocks`
        after that.
        """
        config = self._config
        lanes_used = Mux(timer.window_ends, tail_lanes(config), config.lanes)
        in_window = delayed(m, lanes_used, stage, "in_window")
        add_stage = stage + DotProduct.latency_of(config)
        add = delayed(m, timer.taken & timer.in_window, add_stage, "add")
        restart = delayed(m, timer.beat == 0, add_stage, "restart")

        totals = []
        for name, (a, b) in pairs.items():
            m.submodules[f"products{name}"] = products = DotProduct(config)
            m.d.comb += [products.a.eq(a), products.b.eq(b), products.in_window.eq(in_window)]
            total = Signal(signed(config.accumulator_bits), name=f"total{name}", reset_less=True)
            following, saturated = Mux(restart, 0, total) + products.sum, Const(0)
            if config.accumulator_saturates:
                following, overflows = _saturate(m, following, len(total), f"wanted{name}")
                saturated = Signal(name=f"total{name}_saturated", reset_less=True)
                with m.If(add):
                    m.d.sync += saturated.eq(Mux(restart, 0, saturated) | overflows)
            with m.If(add):
                m.d.sync += total.eq(following)
            totals.append(Sum(total, saturated))
        return totals

    def _count_saturated_sums(self, m: Module, sums: list[Sum], tag: View, row_ends: Value) -> None:
        """A lag that reaches back before the block or the frame is not used, and does not count."""
        ready = delayed(m, row_ends, self._sum_stage, "sums_ready", reset=True)
        events = [
            delayed(
                m, each.saturated & ready & (tag.position >= lag), 1, f"overflow{lag}", reset=True
            )
            for lag, each in enumerate(sums, start=1)
        ]
        count(m, self.accumulator_saturations, reduce_tree(operator.add, events), self.clear)

    def _scale(self, m: Module, sums: list[Value], early: View, ready: Value) -> Value:
        config = self._config
        late = row_tag(config)(delayed(m, early.as_value(), Scaler.latency, "scaled_tag"))
        row = Signal(layouts.row(config))
        m.d.comb += [row.last.eq(late.last), row.truncated.eq(late.truncated)]

        saturations = []
        for lag, total in enumerate(sums, start=1):
            m.submodules[f"scaler{lag}"] = scaler = Scaler(config)
            m.d.comb += [
                scaler.accumulator.eq(total),
                scaler.scale.z_shift.eq(early.scale.z_shift),
                # A gain of zero blanks a lag that reaches back before the block or the frame.
                scaler.scale.z_gain.eq(Mux(early.position >= lag, early.scale.z_gain, 0)),
                row.z[lag - 1].eq(scaler.z),
            ]
            saturations.append(delayed(m, scaler.saturated & ready, 1, f"hit{lag}", reset=True))
        count(m, self.saturations, reduce_tree(operator.add, saturations), self.clear)
        return row.as_value()

    def _queue(self, m: Module, row: Value, row_ends: Value, row_ready: Value) -> None:
        # A row holds its entry from its last beat until the count has seen it leave. There is one
        # more entry for a frame that ends early, and one for each row that is not yet counted.
        held_clocks = self.latency + 1 + _COUNT_CLOCKS
        in_flight = held_clocks // self._config.symbol_beats + 1
        depth = in_flight + 1 + _COUNT_CLOCKS
        m.submodules.rows = rows = Queue(layouts.row(self._config), depth)
        m.d.comb += [rows.i.payload.eq(row), rows.i.valid.eq(row_ready)]
        wiring.connect(m, rows.o, wiring.flipped(self.o))
        reserved = Signal(range(depth + 1))
        entered = delayed(m, row_ends, _COUNT_CLOCKS, "entered", reset=True)
        left = delayed(m, self.o.valid & self.o.ready, _COUNT_CLOCKS, "left", reset=True)
        m.d.sync += reserved.eq(reserved + entered - left)
        m.d.comb += self.i.ready.eq(reserved < depth - _COUNT_CLOCKS)


def _saturate(m: Module, value: Value, bits: int, name: str) -> tuple[Value, Value]:
    """A signed value limited to `bits`, and whether it had to be."""
    wide = Signal(value.shape(), name=name)
    m.d.comb += wide.eq(value)
    top = wide[bits - 1 :]
    overflows = top.any() & ~top.all()
    return Mux(overflows, Cat((~wide[-1]).replicate(bits - 1), wide[-1]), wide[:bits]), overflows


def integration_clocks(config: FeedbackParams) -> int:
    return DotProduct.latency_of(config) + _ACCUMULATE_CLOCKS


def tail_lanes(config: FeedbackParams) -> int:
    """The lanes of the window's last beat that lie inside it."""
    return config.window - (config.window_beats - 1) * config.lanes


def inside_window(planes: Value, window_ends: Value, config: FeedbackParams) -> Value:
    """A beat's planes, with code 0 in the lanes beyond the window."""
    tail, lanes = tail_lanes(config), config.lanes
    if tail == lanes:
        return planes
    return Cat(
        Cat(planes[start : start + tail], Mux(window_ends, 0, planes[start + tail : start + lanes]))
        for start in range(0, len(planes), lanes)
    )
