"""The tree search's control: loading, the life of a block, and the node count."""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.detectors.tree.flip import FlipCost
from sosd_hdl.detectors.tree.hypotheses import Hypotheses
from sosd_hdl.detectors.tree.metrics import LookaheadMetric, PaperMetric
from sosd_hdl.detectors.tree.stopping import StoppingCriterion
from sosd_hdl.detectors.tree.storage import load_signature
from sosd_hdl.detectors.tree.unloader import Unloader
from sosd_hdl.detectors.tree.walker import Walker
from sosd_hdl.parts import layouts
from sosd_model.config import Config


class TreeSearch(wiring.Component):
    """The single-tree-search sphere decoder. Loading, searching and unloading overlap.

    A block takes C_SD + 1 clocks. With `stop_fill="flip"`, one of size m that ends early takes
    m + 1 more. `busy` is high on all of these but the one that hands over.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self._load = load_signature(config).create(path=("load",))
        self._start = Signal(name="start")
        self._block = Signal(layouts.block(config), name="block", reset_less=True)
        self._searching = Signal(name="searching")
        self._capping = Signal(name="capping")
        self._finished = Signal(name="finished")
        super().__init__(
            {
                "i": In(stream.Signature(layouts.block_row(config))),
                "o": Out(stream.Signature(layouts.margin(config))),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        m.submodules.walker = walker = Walker(config)
        m.submodules.hypotheses = hypotheses = Hypotheses(config)
        m.submodules.unloader = unloader = Unloader(config)
        wiring.connect(m, unloader.o, wiring.flipped(self.o))
        m.d.comb += [
            self.busy.eq(self._searching | self._capping),
            unloader.i.valid.eq(self._finished),
            unloader.i.payload.found.eq(hypotheses.found),
            unloader.i.payload.block.eq(self._block),
        ]
        with m.If(unloader.i.ready):
            m.d.sync += self._finished.eq(0)

        self._load_blocks(m, free=~self.busy & (~self._finished | unloader.i.ready))
        self._evaluate_branch(m, walker, hypotheses)
        self._decide_when_to_end(m, walker, hypotheses, unloader.i.payload)
        if config.stop_fill == "flip":
            self._cap_by_flips(m, hypotheses)
        return m

    def _load_blocks(self, m: Module, free: Signal) -> None:
        row, load = self.i.payload, self._load
        loaded, loaded_block = Signal(), Signal.like(self._block)
        m.d.comb += [
            self.i.ready.eq(~loaded),
            load.valid.eq(self.i.valid & self.i.ready),
            load.index.eq(row.block.last_index),
            load.z.eq(row.z),
            self._start.eq(loaded & free),
        ]
        with m.If(load.valid):
            m.d.sync += [loaded.eq(row.block_last), loaded_block.eq(row.block)]
        with m.If(self._start):
            m.d.sync += [loaded.eq(0), load.bank.eq(~load.bank), self._block.eq(loaded_block)]

    def _evaluate_branch(self, m: Module, walker: Walker, hypotheses: Hypotheses) -> None:
        config, block = self._config, self._block
        unit = (PaperMetric if config.search == "paper" else LookaheadMetric)(config)
        m.submodules.metric_unit = unit
        wiring.connect(m, self._load, unit.load)
        m.d.comb += [
            unit.start.eq(self._start),
            unit.last_index.eq(block.last_index),
            unit.level.eq(walker.level),
            unit.second.eq(walker.second),
            unit.path.eq(walker.path),
            hypotheses.start.eq(self._start),
            hypotheses.clip.eq(block.settings.clip),
            hypotheses.in_block.eq(~(-2 << block.last_index)),
            hypotheses.open.eq(walker.open),
            hypotheses.decisions.eq(walker.decisions),
            hypotheses.metric.eq(unit.metric),
            hypotheses.update.eq(self._searching & walker.leaf & hypotheses.inside),
            walker.start.eq(self._start),
            walker.step.eq(self._searching),
            walker.last_index.eq(block.last_index),
            walker.negative.eq(unit.negative),
            walker.inside.eq(hypotheses.inside),
        ]

    def _decide_when_to_end(
        self, m: Module, walker: Walker, hypotheses: Hypotheses, result: Signal
    ) -> None:
        settings = self._block.settings
        m.submodules.stopping = stopping = StoppingCriterion(self._config)
        wiring.connect(m, self._load, stopping.load)
        m.d.comb += [
            stopping.start.eq(self._start),
            stopping.leaf.eq(walker.leaf),
            stopping.metric.eq(hypotheses.metric),
        ]
        first_descent = stopping.first_descent
        nodes, stopped, cut_off = Signal.like(result.nodes), Signal(), Signal()
        m.d.comb += [result.nodes.eq(nodes), result.stopped.eq(stopped), result.cut_off.eq(cut_off)]

        stop = settings.stop & walker.leaf & hypotheses.inside & stopping.met
        spent = (nodes + 1 >= settings.budget) & (walker.leaf | ~first_descent)
        cut = spent & ~stop & ~walker.exhausted
        cap = (stop | cut) & (self._config.stop_fill == "flip")
        with m.If(self._start):
            m.d.sync += [self._searching.eq(1), first_descent.eq(1), nodes.eq(0)]
        with m.Elif(self._searching):
            m.d.sync += [
                nodes.eq(nodes + 1),
                first_descent.eq(first_descent & ~walker.leaf),
                stopped.eq(stop),
                cut_off.eq(cut),
            ]
            with m.If(stop | spent | walker.exhausted):
                m.d.sync += [self._searching.eq(0), self._capping.eq(cap), self._finished.eq(~cap)]

    def _cap_by_flips(self, m: Module, hypotheses: Hypotheses) -> None:
        """Offer each single flip of the best sequence as one more leaf. None can become best."""
        m.submodules.flip = flip = FlipCost(self._config)
        wiring.connect(m, self._load, flip.load)
        m.d.comb += [
            flip.last_index.eq(self._block.last_index),
            flip.best.eq(hypotheses.found.best),
        ]
        with m.If(self._capping):
            m.d.comb += [
                hypotheses.decisions.eq(flip.flipped),
                hypotheses.metric.eq(hypotheses.found.best_metric + flip.cost),
                hypotheses.update.eq(1),
            ]
            m.d.sync += flip.symbol.eq(flip.symbol + 1)
            with m.If(flip.symbol > self._block.last_index):
                m.d.sync += [flip.symbol.eq(0), self._capping.eq(0), self._finished.eq(1)]
