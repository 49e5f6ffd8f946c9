"""The L-branch autocorrelation receiver."""

import operator

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from sosd_hdl.acr.delay_lines import DelayLines
from sosd_hdl.acr.products import DotProduct, to_planes
from sosd_hdl.acr.scaler import Scaler
from sosd_hdl.acr.symbol_timer import SymbolTimer, row_tag
from sosd_hdl.parts import layouts
from sosd_hdl.parts.counters import count
from sosd_hdl.parts.pipeline import FIFO_LATENCY, delayed, reduce_tree
from sosd_hdl.ports import COUNTER_BITS
from sosd_model.config import Config


class Acr(wiring.Component):
    """Correlates each symbol with the L before it, and emits a row of z for it.

    The datapath never stalls, so no enable has to reach its thousands of registers. Instead a
    beat is taken only while the output FIFO has room for every row that is on its way.

    Attributes:
        latency: Clocks from taking a symbol's last beat to offering its row.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self._product_stage = 1 + DelayLines.latency
        self._sum_stage = self._product_stage + DotProduct.latency_of(config)
        self._row_stage = self._sum_stage + 1 + Scaler.latency
        self.latency = self._row_stage + FIFO_LATENCY
        super().__init__(
            {
                "i": In(stream.Signature(layouts.samples(config))),
                "o": Out(stream.Signature(layouts.row(config))),
                "settings": In(layouts.Z_SCALE),
                "clear": In(1),
                "saturations": Out(COUNTER_BITS),
                "truncated": Out(COUNTER_BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.timer = timer = SymbolTimer(self._config)
        m.d.comb += [
            timer.taken.eq(self.i.valid & self.i.ready),
            timer.last.eq(self.i.payload.last),
            timer.scale.eq(self.settings),
        ]
        count(m, self.truncated, timer.taken & timer.tag.truncated, self.clear)

        accumulators = self._integrate(m, timer)
        row_ends = timer.taken & timer.row_ends
        row_ready = delayed(m, row_ends, self._row_stage, "row_ends", reset=True)
        row = self._scale(m, accumulators, timer.tag.as_value(), row_ready)
        self._queue(m, row, row_ends, row_ready)
        return m

    def _integrate(self, m: Module, timer: SymbolTimer) -> list[Signal]:
        config = self._config
        tail = config.window - (config.window_beats - 1) * config.lanes
        codes = [
            code if lane < tail else Mux(timer.window_ends, 0, code)
            for lane, code in enumerate(self.i.payload.codes)
        ]
        valid = timer.taken & timer.in_window
        m.submodules.delay_lines = lines = DelayLines(config)
        m.d.comb += [
            lines.samples.eq(delayed(m, to_planes(codes, config), 1, "samples")),
            lines.valid.eq(delayed(m, valid, 1, "window_beat")),
            lines.beat.eq(delayed(m, timer.beat, 1, "beat")),
        ]
        lanes_used = Mux(timer.window_ends, tail, config.lanes)
        in_window = delayed(m, lanes_used, self._product_stage, "in_window")
        add = delayed(m, valid, self._sum_stage, "add")
        restart = delayed(m, timer.beat == 0, self._sum_stage, "restart")

        accumulators = []
        for lag, earlier in enumerate(lines.earlier, start=1):
            m.submodules[f"products{lag}"] = products = DotProduct(config)
            m.d.comb += [
                products.a.eq(lines.now),
                products.b.eq(earlier),
                products.in_window.eq(in_window),
            ]
            total = Signal(signed(config.accumulator_bits), name=f"total{lag}", reset_less=True)
            with m.If(add):
                m.d.sync += total.eq(Mux(restart, 0, total) + products.sum)
            accumulators.append(total)
        return accumulators

    def _scale(self, m: Module, accumulators: list[Signal], tag: Value, ready: Value) -> Value:
        config = self._config
        early = row_tag(config)(delayed(m, tag, self._sum_stage + 1, "tag"))
        late = row_tag(config)(delayed(m, early.as_value(), Scaler.latency, "scaled_tag"))
        row = Signal(layouts.row(config))
        m.d.comb += [row.last.eq(late.last), row.truncated.eq(late.truncated)]

        saturations = []
        for lag, total in enumerate(accumulators, start=1):
            m.submodules[f"scaler{lag}"] = scaler = Scaler(config)
            m.d.comb += [
                scaler.accumulator.eq(total),
                scaler.scale.z_shift.eq(early.scale.z_shift),
                # A gain of zero blanks a lag that reaches back before the block or the frame.
                scaler.scale.z_gain.eq(Mux(early.place >= lag, early.scale.z_gain, 0)),
                row.z[lag - 1].eq(scaler.z),
            ]
            saturations.append(delayed(m, scaler.saturated & ready, 1, f"hit{lag}", reset=True))
        count(m, self.saturations, reduce_tree(operator.add, saturations), self.clear)
        return row.as_value()

    def _queue(self, m: Module, row: Value, row_ends: Value, row_ready: Value) -> None:
        # Enough for the rows in flight at full rate, with one more for a frame that ends early.
        depth = (self.latency + 2) // self._config.symbol_beats + 3
        m.submodules.rows = rows = SyncFIFOBuffered(width=len(row), depth=depth)
        m.d.comb += [
            rows.w_data.eq(row),
            rows.w_en.eq(row_ready),
            self.o.payload.eq(rows.r_data),
            self.o.valid.eq(rows.r_rdy),
            rows.r_en.eq(self.o.ready),
        ]
        # The count runs a clock behind, so the last place is kept for the row it has not yet seen.
        promised = Signal(range(depth + 1))
        entered = delayed(m, row_ends, 1, "entered", reset=True)
        left = delayed(m, self.o.valid & self.o.ready, 1, "left", reset=True)
        m.d.sync += promised.eq(promised + entered - left)
        m.d.comb += self.i.ready.eq(promised < depth - 1)
