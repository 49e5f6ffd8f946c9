"""Sends out one block's results while the next block is searched."""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts import layouts
from sosd_hdl.tree.hypotheses import found_layout
from sosd_model.fixed.tree.params import TreeParams


def result_layout(config: TreeParams) -> StructLayout:
    return StructLayout(
        {
            "found": found_layout(config),
            "block": layouts.block(config),
            "nodes": config.node_bits,
            "stopped": 1,
            "cut_off": 1,
        }
    )


class Unloader(wiring.Component):
    """Takes a finished search in one clock, and shifts out a margin for each of its symbols."""

    latency = 1

    def __init__(self, config: TreeParams) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(stream.Signature(result_layout(config))),
                "o": Out(stream.Signature(layouts.margin(config))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        held = Signal(result_layout(self._config), reset_less=True)
        found, beat, verdict = held.found, self.o.payload, self.o.payload.verdict
        remaining = held.block.last_index
        m.d.comb += [
            self.i.ready.eq(~self.o.valid),
            beat.margin.eq(found.counter_metrics[0] - found.best_metric),
            beat.found.eq(~found.counter_metrics[0].all()),
            beat.clip.eq(held.block.settings.clip),
            verdict.negative.eq(found.best[0]),
            verdict.block_last.eq(remaining == 0),
            verdict.last.eq(held.block.last & verdict.block_last),
            verdict.truncated.eq(held.block.truncated),
            verdict.stopped.eq(held.stopped),
            verdict.cut_off.eq(held.cut_off),
            verdict.nodes.eq(held.nodes),
        ]
        if self._config.metric_saturates:
            ceiling = self._config.metric_ceiling
            m.d.comb += [
                verdict.saturated.eq(found.best_metric == ceiling),
                beat.at_ceiling.eq(found.counter_metrics[0] == ceiling),
            ]

        with m.If(self.i.ready):
            m.d.sync += [held.eq(self.i.payload), self.o.valid.eq(self.i.valid)]
        with m.Elif(self.o.ready):
            counters = found.counter_metrics.as_value()
            m.d.sync += [
                self.o.valid.eq(~verdict.block_last),
                remaining.eq(remaining - 1),
                found.best.eq(found.best >> 1),
                counters.eq(counters >> self._config.metric_bits),
            ]
        return m
