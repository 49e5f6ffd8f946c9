"""The detector: rows of z in, LLRs out, with either search engine."""

from amaranth import Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.detectors.exhaustive.search import ExhaustiveSearch, exhaustive_latency
from sosd_hdl.detectors.framer import Framer
from sosd_hdl.detectors.llr_output import LlrOutput
from sosd_hdl.detectors.tree.search import TreeSearch
from sosd_hdl.parts import layouts
from sosd_hdl.parts.counters import count, track_largest
from sosd_hdl.ports import COUNTER_BITS
from sosd_model.config import Config


def detector_latency(config: Config, nodes: int) -> int:
    """Clocks from taking a full block's last row, when idle, to offering its first LLR.

    A tree search takes `nodes` of them, and L + 1 more if it ends early with `stop_fill="flip"`.
    """
    if config.search == "exhaustive":
        return exhaustive_latency(config) + LlrOutput.latency
    start, hand_over, unload = 1, 1, 1
    return start + nodes + hand_over + unload + LlrOutput.latency


class Detector(wiring.Component):
    """Framer, search and LLR output, with the node counters. `ports` describes those."""

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(stream.Signature(layouts.row(config))),
                "o": Out(stream.Signature(layouts.llr(config))),
                "settings": In(layouts.search_settings(config)),
                "clear": In(1),
                "blocks": Out(COUNTER_BITS),
                "nodes": Out(COUNTER_BITS),
                "cycles": Out(COUNTER_BITS),
                "max_nodes": Out(config.node_bits),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        engine = ExhaustiveSearch if config.search == "exhaustive" else TreeSearch
        m.submodules.framer = framer = Framer(config)
        m.submodules.search = search = engine(config)
        m.submodules.llr_output = llr_output = LlrOutput(config)

        m.d.comb += framer.settings.eq(self.settings)
        wiring.connect(m, wiring.flipped(self.i), framer.i)
        wiring.connect(m, framer.o, search.i)
        wiring.connect(m, search.o, llr_output.i)
        wiring.connect(m, llr_output.o, wiring.flipped(self.o))

        verdict = self.o.payload.verdict
        emitted = self.o.valid & self.o.ready & verdict.block_last
        nodes = Mux(emitted, verdict.nodes, 0)
        count(m, self.blocks, emitted, self.clear)
        count(m, self.nodes, nodes, self.clear)
        count(m, self.cycles, search.busy, self.clear)
        track_largest(m, self.max_nodes, nodes, self.clear)
        return m
