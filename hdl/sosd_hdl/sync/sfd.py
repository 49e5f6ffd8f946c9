"""The search for the start-of-frame delimiter (SFD) in a frame's decisions."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.fec.deframer import frame_layout
from sosd_hdl.parts import layouts
from sosd_hdl.parts.pipeline import Pipeline, delayed
from sosd_hdl.sync.shared import flow, ones, ones_latency, strobe
from sosd_model.config import Config
from sosd_model.fixed.sync.params import FOREIGN_SFD_ERRORS, HORIZONS, SFD_ERRORS
from sosd_model.packet.format import packet_format
from sosd_model.packet.preamble import SFD_SYMBOLS, preamble, sfd_flips

_SHIFT, _COMPARE, _OUTPUT = 1, 1, 1
_JUDGED = _SHIFT + ones_latency(SFD_SYMBOLS) + _COMPARE


class SfdSearch(wiring.Component):
    """Passes on what follows the SFD in each frame, if it has one.

    Ports:
        i: The detector's LLRs.
        o: Those after the SFD, `latency` clocks later.
        found, foreign: A strobe for each SFD, or for the other version's, which ends the search.
        passing, position: From then to the frame's end: high, and the header's first decision.
    """

    latency = _JUDGED + _OUTPUT

    def __init__(self, config: Config) -> None:
        self._packet = packet_format(config)
        self._horizons = HORIZONS[self._packet.version]
        super().__init__(
            {
                "i": In(flow(layouts.llr(config))),
                "o": Out(flow(frame_layout(config))),
                "found": Out(1),
                "foreign": Out(1),
                "passing": Out(1),
                "position": Out(range(self._horizons.sfd_deadline + 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        verdict = self.i.payload.verdict
        recent = Signal(SFD_SYMBOLS, reset_less=True)
        with m.If(self.i.valid):
            m.d.sync += recent.eq(Cat(recent[1:], verdict.negative))
        near = self._near(m, recent, self._packet.version, SFD_ERRORS)
        near_other = self._near(m, recent, self._packet.other_version, FOREIGN_SFD_ERRORS)
        valid = strobe(m, self.i.valid, _JUDGED, "valid")
        llr = delayed(m, self.i.payload.llr, _JUDGED, "llr")
        last = delayed(m, verdict.last, _JUDGED, "last")

        seen, passing = self.position, self.passing
        searching = Signal()
        found = searching & near & ~last
        m.d.sync += [self.found.eq(valid & found), self.o.valid.eq(valid & passing)]
        m.d.sync += self.foreign.eq(valid & searching & near_other & ~near & ~last)
        deadline = self._horizons.sfd_deadline
        with m.If(valid):
            m.d.sync += self.o.payload.eq(Cat(llr, last))
            opens, closes = seen == self._horizons.settled - 2, seen == deadline - 2
            m.d.sync += [
                seen.eq(Mux(last, 0, seen + ~(passing | (seen == deadline)))),
                searching.eq(~last & (opens | (searching & ~near & ~near_other & ~closes))),
                passing.eq(~last & (passing | found)),
            ]
        return m

    def _near(self, m: Module, recent: Value, version: int, most: int) -> Value:
        """Whether the decisions are this version's SFD. Those on pulses may all be inverted."""
        of_pulses = self._packet.iterative
        sent = (
            [n < 0 for n in preamble(version)[-SFD_SYMBOLS:]] if of_pulses else sfd_flips(version)
        )
        wrong = [~bit if negative else bit for bit, negative in zip(recent, sent, strict=True)]
        errors = ones(Pipeline(m, f"errors{version}"), wrong).value
        near = (errors <= most) | (errors >= SFD_SYMBOLS - most) if of_pulses else errors <= most
        return delayed(m, near, _COMPARE, f"near{version}")
