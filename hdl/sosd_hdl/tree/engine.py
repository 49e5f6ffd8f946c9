"""One search loop: the phases of a block in its slot, and the node count."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import enum, stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts import layouts
from sosd_hdl.parts.pipeline import less_than
from sosd_hdl.tree.flip import FlipCost
from sosd_hdl.tree.hypotheses import Hypotheses
from sosd_hdl.tree.iteration import (
    COMPARE,
    FETCH,
    METRIC,
    RADIUS,
    READ,
    TERMS,
    WALK,
    Carried,
    Iteration,
)
from sosd_hdl.tree.loader import Loader
from sosd_hdl.tree.metrics import LookaheadMetric, PaperMetric
from sosd_hdl.tree.stopping import StoppingCriterion
from sosd_hdl.tree.unloader import result_layout
from sosd_hdl.tree.walker import Walker
from sosd_model.fixed.tree.params import TreeParams


class Phase(enum.Enum):
    """What a slot does in an iteration. CAPPING limits the margins, with `stop_fill="flip"`.

    Each has a bit of its own, which can drive the RAMs' addresses with no decoder between.
    """

    IDLE = 0b000
    FINISHED = 0b001
    SEARCHING = 0b010
    CAPPING = 0b100


def _is(phase: Value, *wanted: enum.Enum) -> Value:
    return Cat(Value.cast(phase)[each.value.bit_length() - 1] for each in wanted).any()


class _Slot(NamedTuple):
    """A slot's state as the iteration began, and what it decided at FETCH."""

    phase: Carried
    start: Carried
    hands_over: Carried
    block: Carried

    def searching(self, step: int) -> Value:
        return _is(self.phase(step), Phase.SEARCHING)

    def capping(self, step: int) -> Value:
        return _is(self.phase(step), Phase.CAPPING)


class _Candidate(NamedTuple):
    """A sequence for the hypotheses to judge.

    Attributes:
        symbol, index: At FETCH, the column and the row that it needs.
        metric: At METRIC.
        decisions, whole: At COMPARE, its a_k, and whether it has them all.
    """

    symbol: Value
    index: Value
    metric: Value
    decisions: Value
    whole: Value


class Engine(wiring.Component):
    """The single-tree-search sphere decoder, for one block in each slot.

    A block takes C_SD + 1 iterations. The first of them also hands over the slot's last result.
    With `stop_fill="flip"`, one of size m that ends early takes m + 1 more.

    Ports:
        i: The next block's rows. Once its first is taken, the rest are never held up.
        room: At FETCH, the slot may hand over a result.
        start, occupied, busy: At FETCH, the slot takes the next block; it has one from before;
            and it is searching or capping that one.
        done, result: At COMPARE, a strobe, and the result that stands with it.
    """

    def __init__(self, config: TreeParams) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(stream.Signature(layouts.block_row(config))),
                "room": In(1),
                "start": Out(1),
                "occupied": Out(1),
                "busy": Out(1),
                "done": Out(1),
                "result": Out(result_layout(config)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, iteration = self._config, Iteration(m, self._config)
        m.submodules.loader = loader = Loader(config)
        m.submodules.walker = walker = Walker(config)
        m.submodules.hypotheses = hypotheses = Hypotheses(config)
        wiring.connect(m, wiring.flipped(self.i), loader.i)

        phase = Signal(Phase)
        block = Signal(layouts.block(config), reset_less=True)
        hands_over = _is(phase, Phase.FINISHED) & self.room
        m.d.comb += [
            self.start.eq(loader.loaded & ((phase == Phase.IDLE) | hands_over)),
            self.occupied.eq(phase != Phase.IDLE),
            self.busy.eq(_is(phase, Phase.SEARCHING, Phase.CAPPING)),
            loader.start.eq(self.start),
            loader.working.eq(self.busy),
            loader.last_index.eq(Mux(self.busy, block.last_index, loader.block.last_index)),
        ]
        iteration.keep(block, Mux(self.start, loader.block, block))
        slot = _Slot(
            phase=iteration.carry("phase", phase, reset=True),
            start=iteration.carry("start", self.start, reset=True),
            hands_over=iteration.carry("hands_over", hands_over, reset=True),
            block=iteration.carry("block", block),
        )
        m.d.comb += [
            self.done.eq(slot.hands_over(COMPARE)),
            self.result.found.eq(hypotheses.found),
            self.result.block.eq(slot.block(COMPARE)),
        ]

        branch, flip = self._branch(m, slot, loader, walker), None
        if config.stop_fill == "flip":
            flip, last_flip = self._flip(m, slot, loader, hypotheses)
        self._judge(m, slot, loader, walker, hypotheses, branch, flip)
        ends_early = self._ends_early(m, slot, loader, walker, hypotheses)

        iteration.go(WALK)
        searching, capping = slot.searching(WALK), slot.capping(WALK)
        start, waits = slot.start(), _is(slot.phase(), Phase.FINISHED) & ~slot.hands_over()
        onward = Signal(Phase)
        with m.If(searching):
            with m.If(ends_early):
                m.d.comb += onward.eq(Phase.CAPPING if flip else Phase.FINISHED)
            with m.Else():
                m.d.comb += onward.eq(Mux(walker.exhausted, Phase.FINISHED, Phase.SEARCHING))
        if flip:
            with m.Elif(capping):
                m.d.comb += onward.eq(Mux(last_flip, Phase.FINISHED, Phase.CAPPING))
        with m.Elif(start):
            m.d.comb += onward.eq(Phase.SEARCHING)
        with m.Else():
            m.d.comb += onward.eq(Mux(waits, Phase.FINISHED, Phase.IDLE))
        iteration.keep(phase, onward, reset=True)
        return m

    def _branch(self, m: Module, slot: _Slot, loader: Loader, walker: Walker) -> _Candidate:
        """The walker's branch. A slot that is not searching prepares the spare bank's root."""
        paper = self._config.search == "paper"
        m.submodules.metric_unit = unit = (PaperMetric if paper else LookaheadMetric)(self._config)
        m.d.comb += [
            unit.root.eq(~slot.searching(FETCH)),
            unit.level.eq(walker.level),
            unit.second.eq(walker.second),
            unit.path.eq(walker.path),
            unit.z.eq(loader.row if paper else loader.column),
            walker.last_index.eq(slot.block(METRIC).last_index),
            walker.negative.eq(unit.negative),
            walker.step.eq(slot.searching(WALK)),
        ]
        return _Candidate(
            symbol=Mux(unit.root, 0, walker.level + 1),
            index=walker.level,
            metric=unit.metric,
            decisions=walker.decisions,
            whole=slot.searching(COMPARE) & walker.leaf,
        )

    def _flip(
        self, m: Module, slot: _Slot, loader: Loader, hypotheses: Hypotheses
    ) -> tuple[_Candidate, Value]:
        """The best sequence with one symbol flipped; and at WALK, whether that is the last one."""
        m.submodules.flip = flip = FlipCost(self._config)
        flipped_symbol = Signal.like(flip.symbol, reset_less=True)
        m.d.comb += [
            flip.symbol.eq(flipped_symbol),
            flip.best.eq(hypotheses.best),
            flip.best_metric.eq(hypotheses.best_metric),
            flip.row.eq(loader.row),
            flip.column.eq(loader.column),
        ]
        iteration = Iteration(m, self._config)
        last = iteration.carry("last_flip", flipped_symbol > slot.block(FETCH).last_index)
        iteration.keep(flipped_symbol, Mux(slot.capping(FETCH), flipped_symbol + 1, 0))
        candidate = _Candidate(flip.symbol, flip.symbol - 1, flip.metric, flip.flipped, Const(1))
        return candidate, last(WALK)

    def _judge(
        self,
        m: Module,
        slot: _Slot,
        loader: Loader,
        walker: Walker,
        hypotheses: Hypotheses,
        branch: _Candidate,
        flip: _Candidate | None,
    ) -> None:
        """Give the branch, or else a flip, to the hypotheses. No flip can become the best."""

        def chosen(step: int, part: str) -> Value:
            if flip is None:
                return getattr(branch, part)
            return Mux(slot.capping(step), getattr(flip, part), getattr(branch, part))

        iteration = Iteration(m, self._config, METRIC)
        metric = iteration.carry("metric", chosen(METRIC, "metric"))
        in_block = iteration.carry("in_block", ~(-2 << slot.block(METRIC).last_index))
        m.d.comb += [
            loader.symbol.eq(chosen(FETCH, "symbol")),
            loader.index.eq(chosen(FETCH, "index")),
            hypotheses.start.eq(slot.start(COMPARE)),
            hypotheses.clip.eq(slot.block(COMPARE).settings.clip),
            hypotheses.in_block.eq(in_block(COMPARE)),
            hypotheses.open.eq(walker.open),
            hypotheses.metric.eq(metric(COMPARE)),
            hypotheses.decisions.eq(chosen(COMPARE, "decisions")),
            hypotheses.update.eq(chosen(COMPARE, "whole")),
            walker.inside.eq(hypotheses.inside),
        ]

    def _ends_early(
        self, m: Module, slot: _Slot, loader: Loader, walker: Walker, hypotheses: Hypotheses
    ) -> Value:
        """Count the node. At WALK, whether the stopping criterion or the budget ends the search."""
        m.submodules.stopping = stopping = StoppingCriterion(self._config)
        wiring.connect(m, loader.load, stopping.load)
        m.d.comb += [stopping.start.eq(self.start), stopping.metric.eq(hypotheses.metric)]
        nodes = Signal(self._config.node_bits, reset_less=True)
        flags = Signal(StructLayout({"stopped": 1, "cut_off": 1}), reset_less=True)

        iteration = Iteration(m, self._config)
        before, old_flags = iteration.carry("nodes", nodes), iteration.carry("flags", flags)
        iteration.go(READ)
        last_index = slot.block(READ).last_index
        counted = iteration.carry("counted", (before() + slot.searching(READ))[: len(nodes)])
        first_descent = iteration.carry("first_descent", before() <= last_index)
        has_leaf = iteration.carry("has_leaf", before() >= last_index)
        m.d.comb += [
            stopping.first_descent.eq(first_descent(METRIC)),
            self.result.nodes.eq(counted(COMPARE)),
            self.result.stopped.eq(old_flags(COMPARE).stopped),
            self.result.cut_off.eq(old_flags(COMPARE).cut_off),
        ]

        iteration.go(TERMS)
        budget = slot.block(TERMS).settings.budget
        spent = iteration.carry("spent", ~less_than(counted(), budget) & has_leaf())
        iteration.go(COMPARE)
        may_stop = iteration.carry("may_stop", slot.block(COMPARE).settings.stop & walker.leaf)
        iteration.go(RADIUS)
        would_stop = iteration.carry("would_stop", may_stop() & stopping.met)

        iteration.go(WALK)
        stop = would_stop() & hypotheses.inside
        cut = spent() & ~stop & ~walker.exhausted
        iteration.keep(nodes, Mux(slot.start(WALK), 0, counted()))
        iteration.keep(flags, Mux(slot.searching(WALK), Cat(stop, cut), old_flags()))
        return stop | cut
