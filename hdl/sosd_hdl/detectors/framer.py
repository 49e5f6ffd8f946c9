"""Cuts frames into blocks."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts import layouts
from sosd_model.config import Config


class Framer(wiring.Component):
    """Numbers each row within its block and zeroes the lags that reach back before it.

    A block ends after L rows or with its frame. It keeps the `settings` that stood when its first
    row was taken. There is no register between `i` and `o`.

    For a search that slides, every row is a block, and only lags before the frame are zeroed.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(stream.Signature(layouts.row(config))),
                "settings": In(layouts.search_settings(config)),
                "o": Out(stream.Signature(layouts.block_row(config))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, row, framed = self._config, self.i.payload, self.o.payload
        index = Signal(layouts.row_index(config))
        at_end = index == config.block_size - 1

        m.d.comb += [
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready),
            framed.block.last.eq(row.last),
            framed.block.truncated.eq(row.truncated),
            framed.z[0].eq(row.z[0]),
        ]
        for lag in range(1, config.block_size):
            m.d.comb += framed.z[lag].eq(Mux(index >= lag, row.z[lag], 0))

        if config.sliding:
            m.d.comb += [framed.block_last.eq(1), framed.block.settings.eq(self.settings)]
            following = Mux(row.last, 0, index + ~at_end)
        else:
            held = Signal(layouts.search_settings(config), reset_less=True)
            m.d.sync += held.eq(framed.block.settings)
            m.d.comb += [
                framed.block_last.eq(row.last | at_end),
                framed.block.last_index.eq(index),
                framed.block.settings.eq(Mux(index == 0, self.settings, held)),
            ]
            following = Mux(framed.block_last, 0, index + 1)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += index.eq(following)
        return m
