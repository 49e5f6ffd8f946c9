"""The search of rows that have one lag, and so leave nothing to search."""

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts import layouts
from sosd_model.config import Config


class Differential(wiring.Component):
    """The decision is the sign of z, and the margin its magnitude. There is no register."""

    def __init__(self, config: Config) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(layouts.block_row(config))),
                "o": Out(stream.Signature(layouts.margin(config))),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        (z,), block, beat = self.i.payload.z, self.i.payload.block, self.o.payload
        m.d.comb += [
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready),
            self.busy.eq(self.o.valid & self.o.ready),
            beat.margin.eq(abs(z)),
            beat.found.eq(1),
            beat.clip.eq(block.settings.clip),
            beat.verdict.negative.eq(z[-1]),
            beat.verdict.block_last.eq(1),
            beat.verdict.last.eq(block.last),
            beat.verdict.truncated.eq(block.truncated),
            beat.verdict.nodes.eq(1),
        ]
        return m
