"""Acquisition, written to be read. It is slow; the kernel is tested against it.

The SYNC field's pulses go + - - +, so the product of neighbouring symbols changes its sign with
every period. A carrier frequency offset (CFO) of w radians a symbol rotates that product by w.
Complex numbers here have whole parts, and real samples simply have no imaginary one.
"""

from dataclasses import dataclass

import numpy as np

from sosd_model.arrays import Complexes, Ints
from sosd_model.fixed.sync.params import (
    ANGLE_BITS,
    COMB_LAGS,
    ROUND_PERIODS,
    STRENGTH_SHIFT,
    VOTE,
    WARM_UP_ROUNDS,
    SyncSizes,
)
from sosd_model.fixed.sync.records import DETECTION, Records
from sosd_model.fixed.sync.rotator_reference import coarse_levels, floor, signs


def match(codes: Ints, period: int, sizes: SyncSizes) -> Complexes:
    """For each beat of a period, how well the beats that end there agree with earlier periods."""
    levels = coarse_levels(codes[period - 2 : period + 1], sizes)

    def beat_sums(back: int) -> Complexes:
        if sizes.wide_cfo:
            template = levels[-2 - back]
        else:
            earlier = (signs(coarse_levels(codes[period - back - lag], sizes)) for lag in COMB_LAGS)
            template = sum((-1) ** n * each for n, each in enumerate(earlier)) / 2
        return np.asarray((levels[-1 - back] * template.conj()).reshape(sizes.beats, -1).sum(1))

    # A pulse starts sharply and dies away, so the older half of the beats counts twice.
    weights = [1 if age < sizes.search_beats // 2 else 2 for age in range(sizes.search_beats)]
    both_periods = np.concatenate([beat_sums(1), beat_sums(0)])
    return np.convolve(both_periods, weights)[sizes.beats : 2 * sizes.beats]


@dataclass(frozen=True)
class Peak:
    """The strongest beat of a profile.

    Attributes:
        flips: Whether the pulses of even periods are the opposite of those before them.
        tilt: The nearest multiple of 45 degrees to the angle that the CFO gives it: -1, 0 or 1.
        cfo: The index of the carrier loop's start frequency, with the CFO's sign.
    """

    beat: int = 0
    strength: int = 0
    flips: bool = False
    tilt: int = 0
    cfo: int = 0


def strongest(profile: Complexes, fine_cfo: bool) -> Peak:
    """The magnitude is taken as one part plus half of the other, which is up to 12 % too much."""
    xs, ys = (abs(part + 0.5) // 2**STRENGTH_SHIFT for part in (profile.real, profile.imag))
    strengths = np.maximum(xs + ys // 2, ys + xs // 2) if fine_cfo else xs + ys // 2
    beat = int(strengths.argmax())
    flips, x, y = bool(profile[beat].real < 0), int(xs[beat]), int(ys[beat])
    direction = 1 if (profile[beat].imag < 0) == flips else -1
    tilt = direction if y > x / 2 else 0
    cfo = direction * (2**ANGLE_BITS * y // (x + y + 1)) if fine_cfo else tilt
    return Peak(beat, int(strengths[beat]), flips, tilt, cfo)


def negated(word: float) -> float:
    """A word stands for itself plus a half, so this is the word that stands for its negative."""
    return -word - 1


class Acquisition:
    """A profile averages the matches. Each new period votes on whether it fits the last peak."""

    def __init__(self, sizes: SyncSizes) -> None:
        self._sizes, self._snr_steps = sizes, sizes.snr_steps
        self._profile, self._peak = np.zeros(sizes.beats, np.complex128), Peak()
        self._round, self._clearing = 0, set(range(WARM_UP_ROUNDS))
        self._score = self._top_score = self._snr = 0

    def run(self, codes: Ints) -> Records:
        """A `DETECTION` for each round. `codes` begins with a `history` of earlier ones."""
        starts = range(self._sizes.horizons.history, len(codes), ROUND_PERIODS)
        return np.array([self._run_round(codes, start) for start in starts], DETECTION)

    def _run_round(self, codes: Ints, start: int) -> tuple[int, ...]:
        clear, expected, votes = self._round in self._clearing, self._peak, 0
        for period in range(ROUND_PERIODS):
            matches, odd = match(codes, start + period, self._sizes), period % 2 == 1
            votes += VOTE if _is_flip(matches, expected) == (expected.flips != odd) else -VOTE
            self._average(matches, odd, clear)
            if period == 0:
                self._peak = strongest(self._profile, self._sizes.fine_cfo)

        # The SYNC field has ended once the score has passed the threshold and fallen again.
        horizons = self._sizes.horizons
        score = 0 if clear else self._score + votes - self._score // 2**horizons.score_shift
        armed, peak = self._top_score >= horizons.threshold, self._peak
        found = armed and score < self._top_score - self._top_score * horizons.fall // 16
        steps_passed = sum(peak.strength >= step for step in self._snr_steps)
        self._snr = self._snr + (steps_passed > self._snr) if armed else 0
        self._score, self._top_score = (0, 0) if found else (score, max(score, self._top_score))
        if found:
            self._clearing = {self._round + 2}
        self._round += 1
        return found, peak.beat, peak.flips, peak.cfo, self._snr, score

    def _average(self, matches: Complexes, odd: bool, clear: bool) -> None:
        """A leaky sum, with the SYNC field's change of sign taken out."""
        if odd:
            matches = -matches - (1 + 1j if self._sizes.rails == 2 else 1)  # As in `negated`.
        memory = 2**self._sizes.horizons.profile_shift
        self._profile += np.subtract(matches, floor(self._profile / memory))
        if clear:
            self._profile[:] = 0


def _is_flip(matches: Complexes, peak: Peak) -> bool:
    """Whether the match at the peak's beat is negative, along the direction of its tilt."""
    real, imaginary = matches[peak.beat].real, matches[peak.beat].imag
    return bool(real + {-1: negated(imaginary), 0: 0, 1: imaginary}[peak.tilt] < 0)
