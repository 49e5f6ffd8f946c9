"""The tree search in its two forms: one plain engine, or pipelined ones behind a reorder buffer."""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts import layouts
from sosd_hdl.parts.pipeline import delayed
from sosd_hdl.tree.dispatcher import Dispatcher, queue_rows
from sosd_hdl.tree.engine import Engine
from sosd_hdl.tree.loader import loading_clocks
from sosd_hdl.tree.reorder import ReorderBuffer, quiet_clocks, release_clocks, tag_bits
from sosd_hdl.tree.unloader import Unloader
from sosd_model.fixed.tree.params import TreeParams


def _crossing_clocks(config: TreeParams) -> int:
    return int((config.engines or 1) > 1)


def tree_latency(config: TreeParams, nodes: int) -> int:
    """Clocks from taking a full block's last row, when idle, to offering its first margin.

    With several engines this is the most: a result waits for up to `engines` - 1 iterations.
    """
    depth, unload = config.pipeline_depth, Unloader.latency
    if depth is None:
        return loading_clocks(config) + (nodes + 1) + unload
    search = depth * (nodes + (config.engines or 1)) + 2 * _crossing_clocks(config)
    return Dispatcher.latency + loading_clocks(config) + search + release_clocks(config) + unload


def tree_block_clocks(config: TreeParams, nodes: int) -> int:
    """The clocks from one block to the next at full rate, if each takes `nodes`.

    For the pipelined form this is the least, with every slot at work.
    """
    if config.pipeline_depth is None:
        return max(nodes, config.block_size) + 1
    engines = config.engines or 1
    booking = Dispatcher.booking_clocks + 2 * _crossing_clocks(config)
    each = max(nodes + 1, booking + config.block_size + loading_clocks(config))
    return max(-(-each // engines), config.block_size + 1, quiet_clocks(config) + 1)


def tree_rows_held(config: TreeParams) -> int:
    """The rows that are taken while no margin is."""
    if config.pipeline_depth is None:
        return 3 * config.block_size  # A block each: loaded, searched and unloading.
    return ((1 << tag_bits(config)) + 1) * config.block_size + queue_rows(config)


class TreeSearch(wiring.Component):
    """The sphere decoder. Loading, searching and unloading overlap.

    `busy` counts the engines that evaluate a branch or a flip on this clock.
    """

    def __init__(self, config: TreeParams) -> None:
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

        # Several engines fill a chip, so all that goes to or from one has a clock to cross it.
        crossing, busy = _crossing_clocks(config), []
        for n, port in enumerate(reorder.engines):
            m.submodules[f"engine{n}"] = engine = Engine(config)
            row, valid = dispatcher.row, dispatcher.valid[n]
            if crossing:
                # Without the enable, synthesis would merge the engines' copies into one.
                row = Signal.like(row, name=f"engine{n}_row", reset_less=True)
                with m.If(valid):
                    m.d.sync += row.eq(dispatcher.row)
            for name, source, sink in (
                ("row_valid", valid, engine.i.valid),
                ("room", port.room, engine.room),
                ("start", engine.start, port.start),
                ("occupied", engine.occupied, port.occupied),
                ("done", engine.done, port.done),
            ):
                m.d.comb += sink.eq(delayed(m, source, crossing, f"engine{n}_{name}", reset=True))
            m.d.comb += [
                engine.i.payload.eq(row),
                port.result.eq(delayed(m, engine.result, crossing, f"engine{n}_result")),
                port.waiting.eq(dispatcher.waiting[n]),
                dispatcher.started[n].eq(port.start),
            ]
            busy.append(delayed(m, engine.busy, crossing, f"engine{n}_busy", reset=True))
        m.d.comb += self.busy.eq(delayed(m, sum(busy), crossing, "busy", reset=True))
