"""The best sequence and the counter-hypotheses: the radius test and the leaf update."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout, StructLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import less_than
from sosd_hdl.tree.iteration import COMPARE, METRIC, RADIUS, WALK, Iteration
from sosd_hdl.tree.storage import Ram
from sosd_model.fixed.tree.params import TreeParams


def found_layout(config: TreeParams) -> StructLayout:
    """Bit k - 1 of `best` is set where a_k = -1. A metric of all ones means not found."""
    return StructLayout(
        {
            "best": config.block_size,
            "best_metric": config.metric_bits,
            "counter_metrics": ArrayLayout(config.metric_bits, config.block_size),
        }
    )


class Hypotheses(wiring.Component):
    """Tests one whole or partial sequence in each iteration. A slot's hypotheses are in RAM.

    The radius is never formed. A metric is inside it if it is below the clip limit and below any
    one counter-metric that it could still improve, and the leaf update needs those comparisons
    anyway. For the same reason counter-metrics are clipped only on their way out.

    Ports, at COMPARE unless said:
        start, clip: Clear the hypotheses for a new block; and that block's clip level.
        decisions, metric: The sequence's a_k, and its metric.
        open, in_block: Masks of the a_k that may yet go either way, and of those that exist.
        update: Take the sequence as a leaf. One beyond the radius changes no output.
        found: What the search had found before this iteration.
        inside: At WALK, the metric is inside the radius.
        best, best_metric: Those of `found`, already at FETCH. Only for `stop_fill="flip"`.
    """

    def __init__(self, config: TreeParams) -> None:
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
                "best": Out(config.block_size),
                "best_metric": Out(config.metric_bits),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, iteration = self._config, Iteration(m, self._config)
        slot = iteration.slot()
        words = {"best": config.block_size, "best_metric": config.metric_bits}
        words |= {"clip_limit": config.clip_bits + 1}
        words |= {f"counter_metric{k + 1}": config.metric_bits for k in range(config.block_size)}
        rams = [Ram(m, f"{name}_kept", bits, len(slot())) for name, bits in words.items()]
        best_ram, best_metric_ram, clip_limit_ram, *counter_rams = rams
        if config.stop_fill == "flip":
            m.d.comb += self.best.eq(best_ram.read(slot()))
            m.d.comb += self.best_metric.eq(best_metric_ram.read(slot()))

        iteration.go(METRIC)
        best, best_metric, clip_limit, *counters = (
            iteration.carry(name, ram.read(slot())) for name, ram in zip(words, rams, strict=True)
        )

        iteration.go(COMPARE)
        m.d.comb += self.found.eq(Cat(best(), best_metric(), *(each() for each in counters)))
        start, update = iteration.carry("start", self.start), iteration.carry("update", self.update)
        metric, decisions = (
            iteration.carry("metric", self.metric),
            iteration.carry("a", self.decisions),
        )
        differs = iteration.carry("differs", decisions() ^ best())
        relevant = iteration.carry("relevant", (differs() | self.open) & self.in_block)
        improves = iteration.carry(
            "improves", Cat(less_than(metric(), each()) for each in counters)
        )
        is_best = iteration.carry("is_best", less_than(metric(), best_metric()))
        unclipped = iteration.carry("unclipped", less_than(metric(), clip_limit()))
        limit_if_best = iteration.carry("limit_if_best", metric() + self.clip)

        iteration.go(RADIUS)
        inside = iteration.carry("inside", (improves() & relevant()).any() & unclipped())
        # No counter-metric is below the best one, so a new best sequence improves them all.
        loser = iteration.carry("loser", Mux(start(), -1, Mux(is_best(), best_metric(), metric())))
        lowered = Signal(config.block_size)
        m.d.comb += lowered.eq(Mux(start(), -1, Mux(update(), differs() & improves(), 0)))
        lowers = iteration.carry("lowers", lowered)
        leads = start() | update() & is_best()
        best_ram.write(leads, slot(), Mux(start(), 0, decisions()))
        best_metric_ram.write(leads, slot(), Mux(start(), -1, metric()))
        clip_limit_ram.write(leads, slot(), Mux(start(), -1, limit_if_best()))

        iteration.go(WALK)
        m.d.comb += self.inside.eq(inside())
        for ram, enable in zip(counter_rams, lowers(), strict=True):
            ram.write(enable, slot(), loser())
        return m
