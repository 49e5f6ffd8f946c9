"""Cuts frames into blocks."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts import layouts
from sosd_model.config import Config


class Framer(wiring.Component):
    """Numbers each row within its block and zeroes the lanes that reach back before it.

    A block ends after L rows or with its frame. It keeps the `settings` that stood when its first
    row was taken. There is no register between `i` and `o`.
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
        held = Signal(layouts.search_settings(config), reset_less=True)

        m.d.comb += [
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready),
            framed.block_last.eq(row.last | (index == config.block_size - 1)),
            framed.block.last_index.eq(index),
            framed.block.last.eq(row.last),
            framed.block.truncated.eq(row.truncated),
            framed.block.settings.eq(Mux(index == 0, self.settings, held)),
            framed.z[0].eq(row.z[0]),
        ]
        for lane in range(1, config.block_size):
            m.d.comb += framed.z[lane].eq(Mux(index >= lane, row.z[lane], 0))

        m.d.sync += held.eq(framed.block.settings)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += index.eq(Mux(framed.block_last, 0, index + 1))
        return m
