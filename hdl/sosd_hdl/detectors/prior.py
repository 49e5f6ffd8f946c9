"""The soft input: a-priori LLRs go onto lag 1 before the search, and come off its margins."""

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts import layouts
from sosd_hdl.parts.pipeline import magnitude, negated_if
from sosd_hdl.parts.queue import Queue
from sosd_model.config import Config


def bypass_layout(config: Config) -> StructLayout:
    """What goes around the search, for each symbol: its prior, and its block's own clip level."""
    return StructLayout({"prior": layouts.prior(config), "clip": config.clip_bits})


class PriorAdder(wiring.Component):
    """Joins each row with its prior, and raises the block's clip level by its largest |prior|.

    Ports:
        i, o: The rows. One is taken only once its prior is in, and `bypass` has room.
        prior: One for each row. It has a queue, so neither `ready` waits on the other's `valid`.
        bypass: For `PriorRemover`.
    """

    latency = 1

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(stream.Signature(layouts.block_row(config))),
                "prior": In(stream.Signature(layouts.prior(config))),
                "o": Out(stream.Signature(layouts.block_row(config))),
                "bypass": Out(stream.Signature(bypass_layout(config))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, row = self._config, self.i.payload
        m.submodules.priors = priors = Queue(layouts.prior(config), 2, buffered=False)
        wiring.connect(m, wiring.flipped(self.prior), priors.i)
        prior, advances = priors.o.payload, self.o.ready | ~self.o.valid
        taken = self.i.valid & self.i.ready
        m.d.comb += [
            self.i.ready.eq(advances & priors.o.valid & self.bypass.ready),
            priors.o.ready.eq(taken),
            self.bypass.valid.eq(taken),
            self.bypass.payload.prior.eq(prior),
            self.bypass.payload.clip.eq(row.block.settings.clip),
        ]

        held = Signal.like(row, reset_less=True)
        with m.If(advances):
            m.d.sync += self.o.valid.eq(taken)
        with m.If(taken):
            m.d.sync += [held.eq(row), held.z[0].eq(row.z[0] + prior)]
        m.d.comb += self.o.payload.eq(held)

        if not config.fixed_time:  # Only a tree search reads the clip level.
            largest = Signal(len(prior), reset_less=True)
            size = magnitude(prior)
            with m.If(taken & ((row.block.last_index == 0) | (size > largest))):
                m.d.sync += largest.eq(size)
            raised = held.block.settings.clip + largest
            m.d.comb += self.o.payload.block.settings.clip.eq(Mux(raised[-1], -1, raised))
        return m


class PriorRemover(wiring.Component):
    """Takes the prior off each margin, which leaves the extrinsic LLR.

    Ports:
        i, o: The margins, before and after.
        bypass: From `PriorAdder`. A symbol's entry must be there by the time that its margin is.
    """

    latency = 2

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(stream.Signature(layouts.margin(config))),
                "bypass": In(stream.Signature(bypass_layout(config))),
                "o": Out(stream.Signature(layouts.extrinsic(config))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat, bypass = self.i.payload, self.bypass.payload
        # The queue may be a block RAM, whose output is too slow for any arithmetic behind it.
        taken, held = (Signal.like(beat, name=name, reset_less=True) for name in ("taken", "held"))
        taken_valid = Signal()
        prior = Signal.like(bypass.prior, reset_less=True)
        extrinsic = Signal(signed(self._config.clip_bits + 1), reset_less=True)
        m.d.comb += [
            self.i.ready.eq(self.o.ready | ~self.o.valid),
            self.bypass.ready.eq(self.i.valid & self.i.ready),
        ]
        with m.If(self.i.ready):
            m.d.sync += [
                taken_valid.eq(self.i.valid),
                taken.eq(beat),
                taken.clip.eq(bypass.clip),
                prior.eq(bypass.prior),
                self.o.valid.eq(taken_valid),
                held.eq(taken),
                extrinsic.eq(taken.margin - negated_if(taken.verdict.negative, prior)),
            ]
        given = self.o.payload
        m.d.comb += [given[name].eq(held[name]) for name, _ in held.shape()]
        m.d.comb += [given.margin.eq(abs(extrinsic)), given.opposes.eq(extrinsic < 0)]
        return m
