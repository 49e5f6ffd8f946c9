"""Acquisition: finds a preamble's pattern, and reports it when it ends."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout, View
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import delayed, less_than
from sosd_hdl.sync.matcher import Matcher, match_layout
from sosd_hdl.sync.shared import RoundTimer, beat, delay_line, detection, flow, inverted, strobe
from sosd_model.fixed.sync.params import (
    MAX_SNR,
    PROFILE_SHIFT,
    ROUND_PERIODS,
    SCORE_SHIFT,
    SCORE_THRESHOLD,
    STRENGTH_SHIFT,
    VOTE,
    WARM_UP_ROUNDS,
    SyncSizes,
)

_COUNTED = 3  # Clocks from a round's last match to the count of its votes.


class Acquisition(wiring.Component):
    """A profile says where and how the pattern would show, and each new period votes on that.

    Ports:
        i: The codes, on every clock once they start.
        o: A detection, `latency` clocks after each round's last beat.
    """

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes, self._matcher = sizes, Matcher(sizes)
        self._profile_bits = match_layout(sizes).size // sizes.rails + PROFILE_SHIFT
        self.latency = self._matcher.latency + _COUNTED + 4
        super().__init__(
            {"i": In(flow(beat(sizes, sizes.adc_bits))), "o": Out(flow(detection(sizes)))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.matcher = matcher = self._matcher
        running = strobe(m, self.i.valid, matcher.latency, "running")
        timer = RoundTimer(m, self._sizes, running, "timer")
        clear = self._clear(m, timer, matcher.primed)
        m.d.comb += matcher.codes.eq(self.i.payload)

        # In the pattern, the match changes its sign with every period.
        matches = [
            delayed(m, inverted(match, timer.period[0]), 1, f"match{rail}")
            for rail, match in enumerate(matcher.match)
        ]
        cleared = delayed(m, clear, 1, "cleared")
        profile = [self._average(m, match, cleared, rail) for rail, match in enumerate(matches)]
        best = self._best(m, profile, timer)
        self._judge(m, self._votes(m, list(matcher.match), best, timer), best, cleared, timer)
        return m

    def _clear(self, m: Module, timer: RoundTimer, primed: Value) -> Value:
        """High in the rounds that empty the profile: the first few, and one after each find."""
        rounds = Signal(range(WARM_UP_ROUNDS))
        clear = Signal(init=1)
        wanted = Signal()
        warm = rounds == WARM_UP_ROUNDS - 1
        with m.If(timer.round_ends):
            m.d.sync += [rounds.eq(rounds + ~warm), clear.eq(~warm | wanted), wanted.eq(0)]
        with m.If(self.o.valid & self.o.payload.found):
            m.d.sync += wanted.eq(1)
        m.d.comb += primed.eq(delayed(m, warm, 1, "primed", reset=True))
        return clear

    def _average(self, m: Module, match: Value, clear: Value, rail: int) -> Value:
        """A leaky sum for each beat of the period. They go round in a loop of a period's length."""
        total = Signal(signed(self._profile_bits), name=f"profile{rail}", reset_less=True)
        old = delay_line(m, total, self._sizes.beats - 2, f"old{rail}")
        kept = delayed(m, (old - (old >> PROFILE_SHIFT))[: len(total)], 1, f"kept{rail}")
        m.d.sync += total.eq(Mux(clear, 0, kept + match))
        return total

    def _best(self, m: Module, profile: list[Value], timer: RoundTimer) -> View:
        """The strongest beat of each round's first period. It stands through the next round."""
        fields = {"beat": len(timer.beat), "flips": 1, "coarse_cfo": signed(2)}
        layout = StructLayout({**fields, "strength": self._profile_bits - STRENGTH_SHIFT})
        real, *imaginary = (
            delayed(m, inverted(part[STRENGTH_SHIFT:-1], part[-1]).as_unsigned(), 1, f"size{rail}")
            for rail, part in enumerate(profile)
        )
        flips = delayed(m, profile[0][-1], 1, "flips")
        candidate, leader, best = (Signal(layout, name=n) for n in ("candidate", "leader", "best"))
        m.d.sync += [
            candidate.beat.eq(delayed(m, timer.beat, 3, "beat")),
            candidate.flips.eq(flips),
            candidate.strength.eq(real + sum(size >> 1 for size in imaginary)),
        ]
        for size in imaginary:
            backwards = delayed(m, profile[1][-1], 1, "below") ^ flips
            m.d.sync += candidate.coarse_cfo.eq(
                Mux(less_than(real >> 1, size), Mux(backwards, -1, 1), 0)
            )

        scanning = strobe(m, timer.period == 0, 4, "scanning")
        first = strobe(m, (timer.period == 0) & (timer.beat == 0), 4, "first")
        with m.If(first | (scanning & less_than(leader.strength, candidate.strength))):
            m.d.sync += leader.eq(candidate)
        with m.If(timer.round_ends):
            m.d.sync += best.eq(leader)
        return best

    def _votes(self, m: Module, matches: list[Value], best: View, timer: RoundTimer) -> Value:
        """The periods of the round so far whose match at the best beat has the expected sign."""
        along = delayed(m, matches[0], 1, "along")
        for match in matches[1:]:
            along += delayed(
                m, Mux(best.coarse_cfo[0], inverted(match, best.coarse_cfo[1]), 0), 1, "across"
            )
        expected = delayed(m, best.flips ^ timer.period[0], 2, "expected")
        agrees = delayed(m, along[-1], 1, "below_zero") == expected
        votes = Signal(range(ROUND_PERIODS + 1))
        vote = strobe(m, timer.beat == best.beat, 2, "votes_now") & agrees
        m.d.sync += votes.eq(Mux(strobe(m, timer.round_ends, _COUNTED, "recount"), 0, votes) + vote)
        return votes

    def _judge(self, m: Module, votes: Value, best: View, clear: Value, timer: RoundTimer) -> None:
        """The pattern has ended once the score has passed the threshold and lost a quarter."""
        seen = self.o.payload
        score, peak = (Signal(seen.score.shape(), name=name) for name in ("score", "peak"))
        snr = Signal(range(MAX_SNR + 1))
        tally = (votes - ROUND_PERIODS // 2).as_signed().shift_left(VOTE.bit_length())
        change = delayed(m, tally - (score >> SCORE_SHIFT), 1, "change")
        armed = delayed(m, ~less_than(peak, SCORE_THRESHOLD), 1, "armed")
        floor = delayed(m, peak - (peak >> 2), 1, "floor")
        found = delayed(m, armed & less_than(score, floor), 1, "found")
        rising = delayed(m, less_than(peak, score), 1, "rising")
        unscored = delayed(m, clear, _COUNTED, "unscored")
        above = self._above(m, best.strength, snr)

        scoring = strobe(m, timer.round_ends, _COUNTED + 1, "scoring")
        judged = strobe(m, scoring, 2, "judged")
        m.d.sync += self.o.valid.eq(judged)
        with m.If(scoring):
            m.d.sync += [
                score.eq(Mux(unscored, 0, score + change)),
                snr.eq(Mux(armed, snr + above, 0)),
            ]
        with m.If(judged):
            m.d.sync += seen.eq(Cat(found, best.beat, best.flips, best.coarse_cfo, snr, score))
            with m.If(found):
                m.d.sync += [score.eq(0), peak.eq(0)]
            with m.Elif(rising):
                m.d.sync += peak.eq(score)

    def _above(self, m: Module, strength: Value, snr: Value) -> Value:
        steps = Array(Const(step) for step in self._sizes.snr_steps)
        step = delayed(m, Value.cast(steps[snr]), 1, "snr_step")
        return delayed(m, (snr != MAX_SNR) & ~less_than(strength, step), 1, "above")
