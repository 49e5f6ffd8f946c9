"""The detector: rows of z in, LLRs out, with any search."""

from collections.abc import Callable
from typing import Final, NamedTuple

from amaranth import Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.detectors.differential import Differential
from sosd_hdl.detectors.framer import Framer
from sosd_hdl.detectors.llr_output import LlrOutput
from sosd_hdl.detectors.prior import PriorAdder, PriorRemover, bypass_layout
from sosd_hdl.exhaustive.search import (
    ExhaustiveSearch,
    clocks_per_block,
    exhaustive_latency,
    exhaustive_rows_held,
)
from sosd_hdl.parts import layouts
from sosd_hdl.parts.counters import count, track_largest
from sosd_hdl.parts.queue import Queue
from sosd_hdl.ports import COUNTER_BITS
from sosd_hdl.tree.search import (
    TreeSearch,
    tree_block_clocks,
    tree_latency,
    tree_rows_held,
)
from sosd_hdl.trellis.search import TrellisSearch, queue_depth, trellis_latency
from sosd_model.config import Config


class Search(NamedTuple):
    """A search's circuit and its timing.

    Attributes:
        circuit: It has `i` (block rows), `o` (margins) and `busy` (what `cycles` adds).
        latency: Given C_SD, the clocks from taking the last row that a block needs, when idle, to
            offering its first margin.
        block_clocks: The clocks from one block to the next at full rate, given C_SD.
        rows_held: The rows that it takes while none of its margins is taken.
    """

    circuit: Callable[[Config], wiring.Component]
    latency: Callable[[Config, int], int]
    block_clocks: Callable[[Config, int], int]
    rows_held: Callable[[Config], int]


_TREE = Search(TreeSearch, tree_latency, tree_block_clocks, tree_rows_held)
SEARCHES: Final = {
    "paper": _TREE,
    "lookahead": _TREE,
    "exhaustive": Search(
        ExhaustiveSearch,
        lambda config, _: exhaustive_latency(config),
        lambda config, _: clocks_per_block(config),
        exhaustive_rows_held,
    ),
    "trellis": Search(
        TrellisSearch,
        lambda config, _: trellis_latency(config),
        lambda config, _: config.search_clocks,
        queue_depth,
    ),
    "feedback": Search(Differential, lambda *_: 0, lambda *_: 1, lambda _: 0),
}


def detector_latency(config: Config, nodes: int) -> int:
    """Clocks from taking the last row that a full block needs, when idle, to its first LLR.

    For a tree search that ends early with `stop_fill="flip"`, count L + 1 more `nodes`.
    """
    soft_input = PriorAdder.latency + PriorRemover.latency if config.prior_bits else 0
    return SEARCHES[config.search].latency(config, nodes) + soft_input + LlrOutput.latency


class Detector(wiring.Component):
    """Framer, search and LLR output, with the node counters. `ports` describes those.

    With `prior_bits` it has a second input stream, `prior`, with a beat for each row.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        soft_input = {"prior": In(stream.Signature(layouts.prior(config)))}
        super().__init__(
            {
                "i": In(stream.Signature(layouts.row(config))),
                **(soft_input if config.prior_bits else {}),
                "o": Out(stream.Signature(layouts.llr(config))),
                "settings": In(layouts.search_settings(config)),
                "clear": In(1),
                "blocks": Out(COUNTER_BITS),
                "nodes": Out(COUNTER_BITS),
                "cycles": Out(COUNTER_BITS),
                "max_nodes": Out(config.node_bits),
                **({"metric_saturations": Out(COUNTER_BITS)} if config.metric_saturates else {}),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        m.submodules.framer = framer = Framer(config)
        m.submodules.search = search = SEARCHES[config.search].circuit(config)
        m.submodules.llr_output = llr_output = LlrOutput(config)

        m.d.comb += framer.settings.eq(self.settings)
        wiring.connect(m, wiring.flipped(self.i), framer.i)
        rows, margins = framer.o, search.o
        if config.prior_bits:
            rows, margins = self._with_priors(m, rows, margins)
        wiring.connect(m, rows, search.i)
        wiring.connect(m, margins, llr_output.i)
        wiring.connect(m, llr_output.o, wiring.flipped(self.o))

        verdict = self.o.payload.verdict
        emitted = self.o.valid & self.o.ready & verdict.block_last
        nodes = Mux(emitted, verdict.nodes, 0)
        count(m, self.blocks, emitted, self.clear)
        count(m, self.nodes, nodes, self.clear)
        count(m, self.cycles, search.busy, self.clear)
        track_largest(m, self.max_nodes, nodes, self.clear)
        if config.metric_saturates:
            saturated = self.o.valid & self.o.ready & verdict.saturated
            count(m, self.metric_saturations, saturated, self.clear)
        return m

    def _with_priors(
        self, m: Module, rows: stream.Interface, margins: stream.Interface
    ) -> tuple[stream.Interface, stream.Interface]:
        """The search's rows with the priors added, and its margins with them taken off again."""
        config, search = self._config, SEARCHES[self._config.search]
        assert PriorAdder.latency + search.latency(config, config.block_size) >= Queue.latency
        depth = search.rows_held(config) + PriorAdder.latency + Queue.latency
        m.submodules.prior_adder = adder = PriorAdder(config)
        m.submodules.prior_queue = queue = Queue(bypass_layout(config), depth)
        m.submodules.prior_remover = remover = PriorRemover(config)
        wiring.connect(m, wiring.flipped(self.prior), adder.prior)
        wiring.connect(m, rows, adder.i)
        wiring.connect(m, adder.bypass, queue.i)
        wiring.connect(m, queue.o, remover.bypass)
        wiring.connect(m, margins, remover.i)
        return adder.o, remover.o
