"""The best sequence and the counter-hypotheses: the radius test and the leaf update."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout, StructLayout
from amaranth.lib.wiring import In, Out

from sosd_model.config import Config


def found_layout(config: Config) -> StructLayout:
    """Bit k - 1 of `best` is set where a_k = -1. A metric of all ones means not found."""
    return StructLayout(
        {
            "best": config.block_size,
            "best_metric": config.metric_bits,
            "counter_metrics": ArrayLayout(config.metric_bits, config.block_size),
        }
    )


class Hypotheses(wiring.Component):
    """Judges one sequence, whole or partial, a clock.

    The radius is never formed. A metric is inside it if it is below the clip limit and below any
    one counter-metric that it could still improve, and the leaf update needs those comparisons
    anyway. For the same reason counter-metrics are clipped only on their way out.

    Ports:
        start, clip: Forget everything; and the block's clip level.
        decisions, metric: The sequence's a_k, and its metric.
        open, in_block: Masks of the a_k that may yet go either way, and of those that exist.
        inside: The metric is inside the radius.
        update: Take the sequence as a leaf.
        found: What the search has found so far.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "start": In(1),
                "clip": In(config.clip_bits),
                "decisions": In(config.block_size),
                "metric": In(config.metric_bits),
                "open": In(config.block_size),
                "in_block": In(config.block_size),
                "update": In(1),
                "inside": Out(1),
                "found": Out(found_layout(config)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        found, metric = self.found, self.metric
        clip_limit = Signal(self._config.clip_bits + 1)
        differs = self.decisions ^ found.best
        improves = Signal.like(differs)
        is_best = Signal()
        m.d.comb += [
            improves.eq(Cat(metric < counter for counter in found.counter_metrics)),
            is_best.eq(metric < found.best_metric),
            self.inside.eq(
                (improves & (differs | self.open) & self.in_block).any() & (metric < clip_limit)
            ),
        ]

        with m.If(self.start):
            m.d.sync += [found.eq(-1), clip_limit.eq(-1)]
        with m.Elif(self.update):
            # No counter-metric is below the best one, so a new best sequence improves them all.
            loser = Mux(is_best, found.best_metric, metric)
            for k, counter in enumerate(found.counter_metrics):
                with m.If(differs[k] & improves[k]):
                    m.d.sync += counter.eq(loser)
            with m.If(is_best):
                m.d.sync += [
                    found.best.eq(self.decisions),
                    found.best_metric.eq(metric),
                    clip_limit.eq(metric + self.clip),
                ]
        return m
