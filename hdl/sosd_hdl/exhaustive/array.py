"""The exhaustive search's datapath. It never stalls and has no feedback but its running minima."""

from math import comb

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout, StructLayout
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from sosd_hdl.exhaustive import costs
from sosd_hdl.exhaustive.minima import Minima, inner_minima
from sosd_hdl.parts.layouts import search_lags
from sosd_hdl.parts.pipeline import Pipeline, Term, delayed, less_than
from sosd_model.fixed.params import SearchParams


def block_layout(config: SearchParams) -> ArrayLayout:
    """A block's rows. Those beyond a short block are zero, and so change no cost."""
    return ArrayLayout(search_lags(config), config.block_size)


def _cost_range(config: SearchParams) -> tuple[int, int]:
    # The constant that `costs` leaves in a cost is minus half of the z between the two groups.
    inner, outer = config.inner_levels, config.block_size + 1 - config.inner_levels
    inner_low, inner_high = costs.cut_range(config, inner)
    outer_low, outer_high = costs.cut_range(config, outer)
    reach = (inner * outer * -config.z_min + config.max_prior) // 2
    return inner_low + outer_low - reach, inner_high + outer_high + reach


def minima_layout(config: SearchParams) -> ArrayLayout:
    low, high = _cost_range(config)
    cost = range(low, high + 1)
    return ArrayLayout(StructLayout({"plus": cost, "minus": cost}), config.block_size)


def drain_clocks(config: SearchParams) -> int:
    """The depth of `LeafArray`'s pipeline."""

    def masked_sum(terms: int) -> int:
        return 1 + ceil_log2(terms) if terms else 0

    inner, outer = config.inner_levels, config.block_size + 1 - config.inner_levels
    table = max(masked_sum(outer + 1) + ceil_log2(inner), masked_sum(comb(inner, 2)))
    costs_stage = max(table + inner, masked_sum(comb(outer, 2))) + 1
    overall, running = 1, 1
    return costs_stage + overall + running


class LeafArray(wiring.Component):
    """Finds each decision's two minima over all 2**L sequences of a block.

    Ports:
        rows: The block. It must stand from the first clock of `inner` to `launch`.
        inner: Counts from 0 to 2**(K-1) - 1 on the clocks before `launch`, to fill the table.
        launch: Take over `rows`. Launches are at least 2**(L-K) clocks apart.
        busy: High for the 2**(L-K) clocks that follow.
        done, minima: A strobe, and the result that stands with it.

    Attributes:
        drain_clocks: From the last clock of `busy` to `done`.
    """

    def __init__(self, config: SearchParams) -> None:
        self._config = config
        self.drain_clocks = drain_clocks(config)
        super().__init__(
            {
                "rows": In(block_layout(config)),
                "inner": In(config.inner_levels),
                "launch": In(1),
                "busy": Out(1),
                "done": Out(1),
                "minima": Out(minima_layout(config)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        levels = config.inner_levels
        held = Signal.like(self.rows, reset_less=True)
        step = Signal(config.block_size - levels, reset_less=True)
        last_step = self.busy & step.all()
        m.d.sync += [step.eq(step + 1), self.busy.eq(self.launch | self.busy & ~last_step)]
        with m.If(self.launch):
            m.d.sync += [held.eq(self.rows), step.eq(0)]
        outer = dict(enumerate([Const(0), *step], start=levels))

        fields = costs.fields(Pipeline(m, "field"), config, _pairs(held), outer)
        couplings = costs.couplings(Pipeline(m, "coupling"), fields)
        table = self._inner_cuts(m, couplings[0].stage)
        leaves = Pipeline(m, "leaf")
        pairs = [costs.leaf_pair(leaves, *terms) for terms in zip(table, couplings, strict=True)]

        tail = Pipeline(m, "cost")
        outer_cut = costs.cut(Pipeline(m, "outer_cut"), config, _pairs(held), outer)
        within = _cost_range(config)
        minima = [
            (tail.add(plus, outer_cut, within), tail.add(minus, outer_cut, within))
            for plus, minus in inner_minima(Pipeline(m, "least"), pairs)
        ]
        stage = self._keep_least(m, tail, minima, step ^ step.shift_left(1)[: len(step)])
        assert self.drain_clocks == stage + 1
        m.d.comb += self.done.eq(delayed(m, last_step, self.drain_clocks, "done", reset=True))
        return m

    def _inner_cuts(self, m: Module, stage: int) -> list[Term]:
        """The table, worked out one entry a clock and taken over whole when it is first needed."""
        levels = self._config.inner_levels
        decisions = self.inner[: levels - 1]
        b = {j: decisions[j:].xor() for j in range(levels)}
        pipeline = Pipeline(m, "inner_cut")
        entry = costs.cut(pipeline, self._config, _pairs(self.rows), b)
        stage, entries = max(stage, entry.stage), 1 << (levels - 1)
        take_over = delayed(m, self.launch, stage, "take_over")
        table = []
        for index in range(entries):
            cut = Signal(entry.value.shape(), name=f"table{index}", reset_less=True)
            waiting = pipeline.at(stage + entries - index, entry)
            with m.If(take_over):
                m.d.sync += cut.eq(waiting)
            table.append(Term(cut, entry.low, entry.high, stage))
        return table

    def _keep_least(
        self, m: Module, pipeline: Pipeline, inner: list[Minima], outer_decisions: Value
    ) -> int:
        """Keep the running minima, and return the stage at which they take their inputs."""
        (overall,) = pipeline.minima([inner[-1]])
        stage = max(term.stage for term in (overall, *(term for pair in inner for term in pair)))
        first = delayed(m, self.launch, stage + 1, "first")
        negative = delayed(m, outer_decisions, stage, "negative")

        def keep(name: str, cost: Term, counts: Value, counts_first: bool = True) -> Signal:
            value = pipeline.at(stage, cost)
            least = Signal(value.shape(), name=name, reset_less=True)
            with m.If(first):
                m.d.sync += least.eq(value if counts_first else cost.high)
            with m.Elif(counts & less_than(value, least)):
                m.d.sync += least.eq(value)
            return least

        kept = []
        for k, (plus, minus) in enumerate(inner, start=1):
            kept += [keep(f"plus{k}", plus, Const(1)), keep(f"minus{k}", minus, Const(1))]
        # On a block's first clock every outer decision is +1.
        for k, bit in enumerate(negative, start=len(inner) + 1):
            kept += [keep(f"plus{k}", overall, ~bit), keep(f"minus{k}", overall, bit, False)]
        m.d.comb += self.minima.eq(Cat(kept))
        return stage


def _pairs(rows: Value) -> costs.Pairs:
    """z(l,i), by (l, i)."""
    return {(i - lag, i): row[lag - 1] for i, row in enumerate(rows, 1) for lag in range(1, i + 1)}
