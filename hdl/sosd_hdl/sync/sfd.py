"""The search for the start-of-frame delimiter (SFD) in a frame's decisions."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.fec.deframer import frame_layout
from sosd_hdl.parts import layouts
from sosd_hdl.parts.pipeline import Pipeline, delayed
from sosd_hdl.sync.shared import flow, ones, ones_latency, strobe
from sosd_model.config import Config
from sosd_model.fixed.sync.params import SETTLED_SYMBOLS, SFD_DEADLINE, SFD_ERRORS
from sosd_model.packet.preamble import SFD, SFD_SYMBOLS

_SHIFT, _COMPARE, _OUTPUT = 1, 1, 1
_JUDGED = _SHIFT + ones_latency(SFD_SYMBOLS) + _COMPARE


class SfdSearch(wiring.Component):
    """Passes on what follows the SFD in each frame, if it has one.

    Ports:
        i: The detector's LLRs.
        o: Those after the SFD, `latency` clocks later.
        found: A strobe for each SFD.
        passing, position: From then to the frame's end: high, and the header's first decision.
    """

    latency = _JUDGED + _OUTPUT

    def __init__(self, config: Config) -> None:
        super().__init__(
            {
                "i": In(flow(layouts.llr(config))),
                "o": Out(flow(frame_layout(config))),
                "found": Out(1),
                "passing": Out(1),
                "position": Out(range(SFD_DEADLINE + 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        verdict = self.i.payload.verdict
        recent = Signal(SFD_SYMBOLS, reset_less=True)
        with m.If(self.i.valid):
            m.d.sync += recent.eq(Cat(recent[1:], verdict.negative))
        wrong = [~bit if flip else bit for bit, flip in zip(recent, SFD, strict=True)]
        near = delayed(m, ones(Pipeline(m, "errors"), wrong).value <= SFD_ERRORS, _COMPARE, "near")
        valid = strobe(m, self.i.valid, _JUDGED, "valid")
        llr = delayed(m, self.i.payload.llr, _JUDGED, "llr")
        last = delayed(m, verdict.last, _JUDGED, "last")

        seen, passing, searching = self.position, self.passing, Signal()
        found = searching & near & ~last
        m.d.sync += [self.found.eq(valid & found), self.o.valid.eq(valid & passing)]
        with m.If(valid):
            m.d.sync += self.o.payload.eq(Cat(llr, last))
            opens, closes = seen == SETTLED_SYMBOLS - 2, seen == SFD_DEADLINE - 2
            m.d.sync += [
                seen.eq(Mux(last, 0, seen + ~(passing | (seen == SFD_DEADLINE)))),
                searching.eq(~last & (opens | (searching & ~near & ~closes))),
                passing.eq(~last & (passing | found)),
            ]
        return m
