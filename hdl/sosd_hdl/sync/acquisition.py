"""Acquisition: detects the SYNC field, and estimates its timing, its SNR and the CFO."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout, View
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import delayed, less_than, times
from sosd_hdl.sync.matcher import Matcher, match_layout
from sosd_hdl.sync.shared import RoundTimer, beat, delay_line, detection, flow, inverted, strobe
from sosd_model.fixed.sync.params import (
    ANGLE_BITS,
    MAX_SNR,
    ROUND_PERIODS,
    STRENGTH_SHIFT,
    VOTE,
    WARM_UP_ROUNDS,
    SyncSizes,
)

# Clocks from a match to each result that is made of it: first the profile's, then the votes'.
_SIGNED = 1
_PROFILE = _SIGNED + 1
_SIZES = _PROFILE + 1
_CANDIDATE = _SIZES + 1

_PROJECTED = 1
_VOTED = _PROJECTED + 1
_COUNTED = _VOTED + 1
_CHANGE = _COUNTED + 1
_SCORED = _CHANGE + 1
_JUDGED = _SCORED + 1
_REPORTED = _JUDGED + 1


class Acquisition(wiring.Component):
    """A profile averages the matches. Each new period votes on whether it fits the last peak.

    Ports:
        i: The codes, on every clock once they start.
        o: A detection, `latency` clocks after each round's last beat.
    """

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes, self._matcher = sizes, Matcher(sizes)
        self._horizons = sizes.horizons
        self._profile_bits = match_layout(sizes).size // sizes.rails + sizes.horizons.profile_shift
        self.latency = self._matcher.latency + _REPORTED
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

        # In the SYNC field, the match changes its sign with every period.
        matches = [
            delayed(m, inverted(match, timer.period[0]), _SIGNED, f"match{rail}")
            for rail, match in enumerate(matcher.match)
        ]
        cleared = delayed(m, clear, _SIGNED, "cleared")
        profile = [self._average(m, match, cleared, rail) for rail, match in enumerate(matches)]
        best = self._best(m, profile, timer)
        self._judge(m, self._votes(m, list(matcher.match), best, timer), best, cleared, timer)
        return m

    def _clear(self, m: Module, timer: RoundTimer, primed: Value) -> Value:
        """High in the rounds that empty the profile: the first few, and one after a detection."""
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
        """A leaky sum for each beat of the period. They circulate in a loop one period long."""
        total = Signal(signed(self._profile_bits), name=f"profile{rail}", reset_less=True)
        old = delay_line(m, total, self._sizes.beats - _PROFILE, f"old{rail}")
        leak = old >> self._horizons.profile_shift
        kept = delayed(m, (old - leak)[: len(total)], _SIGNED, f"kept{rail}")
        m.d.sync += total.eq(Mux(clear, 0, kept + match))
        return total

    def _best(self, m: Module, profile: list[Value], timer: RoundTimer) -> View:
        """The strongest beat of each round's first period. It holds through the next round."""
        candidate, clocks = self._candidate(m, profile, timer), _CANDIDATE
        if self._sizes.fine_cfo:
            candidate, clocks = _at_any_angle(m, candidate), clocks + 1
        leader = Signal.like(candidate, name="leader")
        scanning = strobe(m, timer.period == 0, clocks, "scanning")
        first = strobe(m, (timer.period == 0) & (timer.beat == 0), clocks, "first")
        with m.If(first | (scanning & less_than(leader.strength, candidate.strength))):
            m.d.sync += leader.eq(candidate)

        cfo = _angle(m, leader) if self._sizes.fine_cfo else leader.tilt
        kept = {key: leader[key] for key in ("beat", "flips", "tilt", "strength")} | {"cfo": cfo}
        best = Signal(StructLayout({key: x.shape() for key, x in kept.items()}), name="best")
        with m.If(timer.round_ends):
            m.d.sync += best.eq(Cat(kept.values()))
        return best

    def _candidate(self, m: Module, profile: list[Value], timer: RoundTimer) -> View:
        """Each beat of the profile as a `Peak`, which the reference explains."""
        real, *imaginary = (
            delayed(m, inverted(part[STRENGTH_SHIFT:-1], part[-1]).as_unsigned(), 1, f"size{rail}")
            for rail, part in enumerate(profile)
        )
        flips = delayed(m, profile[0][-1], _SIZES - _PROFILE, "flips")
        fields = {
            "beat": delayed(m, timer.beat, _SIZES, "beat"),
            "flips": flips,
            "tilt": Const(0, signed(2)),
            "strength": (real + sum(size >> 1 for size in imaginary))[: len(real) + 1],
        }
        for size in imaginary:
            backwards = delayed(m, profile[1][-1], _SIZES - _PROFILE, "below") ^ flips
            fields["tilt"] = Mux(less_than(real >> 1, size), Mux(backwards, -1, 1), 0)
            if self._sizes.fine_cfo:
                fields |= {"real": real, "imaginary": size, "backwards": backwards}
        layout = StructLayout({key: value.shape() for key, value in fields.items()})
        candidate = Signal(layout, name="candidate")
        m.d.sync += candidate.eq(Cat(fields.values()))
        return candidate

    def _votes(self, m: Module, matches: list[Value], best: View, timer: RoundTimer) -> Value:
        """Counts the periods of a round whose match at the best beat has the expected sign."""
        along = delayed(m, matches[0], _PROJECTED, "along")
        for match in matches[1:]:
            across = Mux(best.tilt[0], inverted(match, best.tilt[1]), 0)
            along += delayed(m, across, _PROJECTED, "across")
        expected = delayed(m, best.flips ^ timer.period[0], _VOTED, "expected")
        agrees = delayed(m, along[-1], _VOTED - _PROJECTED, "below_zero") == expected
        votes = Signal(range(ROUND_PERIODS + 1))
        vote = strobe(m, timer.beat == best.beat, _VOTED, "votes_now") & agrees
        m.d.sync += votes.eq(Mux(strobe(m, timer.round_ends, _COUNTED, "recount"), 0, votes) + vote)
        return votes

    def _judge(self, m: Module, votes: Value, best: View, clear: Value, timer: RoundTimer) -> None:
        """The SYNC field has ended once the score has passed the threshold and fallen again."""
        seen = self.o.payload
        score, peak = (Signal(seen.score.shape(), name=name) for name in ("score", "peak"))
        snr = Signal(range(MAX_SNR + 1))
        tally = (votes - ROUND_PERIODS // 2).as_signed().shift_left(VOTE.bit_length())
        change = delayed(m, tally - (score >> self._horizons.score_shift), 1, "change")
        armed = delayed(m, ~less_than(peak, self._horizons.threshold), 1, "armed")
        fall = delayed(m, times(peak, self._horizons.fall)[4:].as_signed(), 1, "fall")
        floor = delayed(m, peak - fall, 1, "floor")
        found = delayed(m, armed & less_than(score, floor), 1, "found")
        rising = delayed(m, less_than(peak, score), 1, "rising")
        unscored = delayed(m, clear, _CHANGE - _SIGNED, "unscored")
        above = self._above(m, best.strength, snr)

        scoring = strobe(m, timer.round_ends, _CHANGE, "scoring")
        judged = strobe(m, scoring, _JUDGED - _CHANGE, "judged")
        m.d.sync += self.o.valid.eq(judged)
        with m.If(scoring):
            m.d.sync += [
                score.eq(Mux(unscored, 0, score + change)),
                snr.eq(Mux(armed, snr + above, 0)),
            ]
        with m.If(judged):
            m.d.sync += seen.eq(Cat(found, best.beat, best.flips, best.cfo, snr, score))
            with m.If(found):
                m.d.sync += [score.eq(0), peak.eq(0)]
            with m.Elif(rising):
                m.d.sync += peak.eq(score)

    def _above(self, m: Module, strength: Value, snr: Value) -> Value:
        """Whether the strength calls for a reading of at least one dB more."""
        steps = Array(Const(step) for step in self._sizes.snr_steps)
        step = delayed(m, Value.cast(steps[snr]), 1, "snr_step")
        return delayed(m, (snr != MAX_SNR) & ~less_than(strength, step), 1, "above")


def _at_any_angle(m: Module, candidate: View) -> View:
    """The candidate a clock later, with a strength that also holds beyond 45 degrees."""
    steep = Signal.like(candidate, name="steep")
    m.d.sync += steep.eq(candidate)
    with m.If(less_than(candidate.real, candidate.imaginary)):
        m.d.sync += steep.strength.eq(candidate.imaginary + (candidate.real >> 1))
    return steep


def _angle(m: Module, leader: View) -> Value:
    """The coarse CFO, by a restoring division. It has most of a round to settle in."""
    divisor = delayed(m, leader.real + leader.imaginary + 1, 1, "divisor")
    rest = leader.imaginary
    bits: list[Value] = []
    for bit in range(ANGLE_BITS):
        difference = rest.shift_left(1) - divisor
        bits.insert(0, delayed(m, ~difference[-1], 1, f"quotient{bit}"))
        rest = Mux(difference[-1], rest.shift_left(1), difference)[: len(divisor)]
        rest = delayed(m, rest, 1, f"rest{bit}")
    return delayed(m, Mux(leader.backwards, -Cat(bits), Cat(bits)), 1, "angle")
