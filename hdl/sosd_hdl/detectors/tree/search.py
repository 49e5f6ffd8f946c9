"""The tree search in its two forms: one plain engine, or pipelined ones behind a reorder buffer."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.detectors.tree.dispatcher import Dispatcher, queue_rows
from sosd_hdl.detectors.tree.engine import Engine
from sosd_hdl.detectors.tree.loader import loading_clocks
from sosd_hdl.detectors.tree.reorder import ReorderBuffer, quiet_clocks, release_clocks, tag_bits
from sosd_hdl.detectors.tree.turn import COMPARE, Turn
from sosd_hdl.detectors.tree.unloader import Unloader
from sosd_hdl.parts import layouts
from sosd_hdl.parts.pipeline import delayed
from sosd_model.config import Config


def tree_latency(config: Config, nodes: int) -> int:
    """Clocks from taking a full block's last row, when idle, to offering its first margin.

    With several engines this is the most: a result waits for up to `engines` - 1 turns.
    """
    depth, unload = config.pipeline_depth, 1
    if depth is None:
        return loading_clocks(config) + (nodes + 1) + unload
    search = depth * (nodes + (config.engines or 1))
    return Dispatcher.latency + loading_clocks(config) + search + release_clocks(config) + unload


def tree_block_clocks(config: Config, nodes: int) -> int:
    """The clocks from one block to the next at full rate, if each takes `nodes`.

    For the pipelined form this is the least, with every slot at work.
    """
    if config.pipeline_depth is None:
        return max(nodes, config.block_size) + 1
    engines = config.engines or 1
    each = max(nodes + 1, config.block_size + loading_clocks(config) + Dispatcher.booking_clocks)
    return max(-(-each // engines), config.block_size + 1, quiet_clocks(config) + 1)


def tree_rows_held(config: Config) -> int:
    """The rows that are taken while no margin is."""
    if config.pipeline_depth is None:
        return 3 * config.block_size  # A block each: loaded, searched and unloading.
    return ((1 << tag_bits(config)) + 1) * config.block_size + queue_rows(config)


class TreeSearch(wiring.Component):
    """The sphere decoder. Loading, searching and unloading overlap.

    `busy` counts the engines that evaluate a branch or a flip on this clock.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(stream.Signature(layouts.block_row(config))),
                "o": Out(stream.Signature(layouts.margin(config))),
                "busy": Out(range((config.engines or 1) + 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.unloader = unloader = Unloader(self._config)
        wiring.connect(m, unloader.o, wiring.flipped(self.o))
        (self._pipelined if self._config.pipeline_depth else self._plain)(m, unloader)
        return m

    def _plain(self, m: Module, unloader: Unloader) -> None:
        m.submodules.engine = engine = Engine(self._config)
        wiring.connect(m, wiring.flipped(self.i), engine.i)
        m.d.comb += [
            self.busy.eq(engine.busy),
            engine.room.eq(unloader.i.ready),
            unloader.i.valid.eq(engine.done),
            unloader.i.payload.eq(engine.result),
        ]

    def _pipelined(self, m: Module, unloader: Unloader) -> None:
        config = self._config
        m.submodules.dispatcher = dispatcher = Dispatcher(config)
        m.submodules.reorder = reorder = ReorderBuffer(config)
        wiring.connect(m, wiring.flipped(self.i), dispatcher.i)
        wiring.connect(m, reorder.o, unloader.i)
        m.d.comb += dispatcher.oldest.eq(reorder.oldest)

        busy = []
        for n, port in enumerate(reorder.engines):
            m.submodules[f"engine{n}"] = engine = Engine(config)
            busy.append(delayed(m, engine.busy, 1, f"busy{n}", reset=True))
            # The tag of each slot's block goes round beside the slot.
            turn, tag = (
                Turn(m, config),
                Signal.like(reorder.oldest, name=f"tag{n}", reset_less=True),
            )
            waiting = dispatcher.waiting[n]
            turn.keep(tag, Mux(engine.start, waiting.tag, tag))
            m.d.comb += [
                engine.i.valid.eq(dispatcher.valid[n]),
                engine.i.payload.eq(dispatcher.row),
                engine.room.eq(port.room),
                dispatcher.started[n].eq(engine.start),
                port.waiting.eq(waiting),
                port.passing.valid.eq(engine.occupied),
                port.passing.tag.eq(tag),
                port.done.valid.eq(engine.done),
                port.done.tag.eq(turn.carry(f"tag{n}", tag)(COMPARE)),
                port.result.eq(engine.result),
            ]
        m.d.comb += self.busy.eq(sum(busy))
