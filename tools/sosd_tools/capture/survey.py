"""Finding the pulse. Folding the capture's power at the symbol period averages the noise flat."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sosd_model.arrays import Floats
from sosd_model.errors import InputError
from sosd_tools.capture.samples import Samples
from sosd_tools.readers.table import CHUNK

# Weights fall by this much along a window, so that the latest of equally good windows wins.
_TILT = 0.2
# Noise is taken as no weaker than this against the pulse's peak: no ADC resolves less.
_NOISE_FLOOR = 1e-4
_HUMP_SIGMAS = 6
_OVERRANGE = 9.9e37
# Coloured noise has squared correlations that sum to more than this. The paper's sum to 0.4.
_COLOURED, _COLOUR_LAGS = 0.1, 8


@dataclass(frozen=True)
class Survey:
    """The whole capture in a few numbers.

    Attributes:
        dc: The level of no signal.
        sums, counts: Power per real sample, and how many samples went into it, by half of the
            capture, by even and odd symbols, and by phase within the period.
        at_rails: The share of samples that equal the file's least or greatest.
    """

    dc: complex
    sums: Floats
    counts: Floats
    at_rails: float

    def _mean(self, *axes: int) -> Floats:
        return np.asarray(self.sums.sum(axes) / np.maximum(self.counts.sum(axes), 1))

    @cached_property
    def power(self) -> Floats:
        """Mean power by phase."""
        return self._mean(0, 1)

    @cached_property
    def noise_power(self) -> float:
        """The power in the quietest eighth of the period."""
        span = max(len(self.power) // 8, 1)
        even, odd = (_sliding(half, np.full(span, 1 / span)) for half in self._mean(0))
        # The least of many means is too low, so even and odd symbols choose each other's phase.
        quietest = (even[odd.argmin()] + odd[even.argmin()]) / 2
        return float(max(quietest, _NOISE_FLOOR * self.power.max()))

    @cached_property
    def pulse(self) -> Floats:
        """The pulse's own power by phase."""
        return self.power - self.noise_power

    @cached_property
    def sees_pulse(self) -> bool:
        """Whether even and odd symbols agree on a shape, by more than chance."""
        even, odd = self._mean(0)
        rounding = 1e-20 * self.power.max() ** 2
        # Oversampled noise is alike over several phases, which shows in its uneven spectrum.
        spectrum = np.abs(np.fft.rfft((even - odd) / self.power.max())) ** 2 + 1e-20
        alike = max(np.mean(spectrum**2) / np.mean(spectrum) ** 2 / 2, 2)
        by_chance = math.exp(7 * math.sqrt(min(alike / len(even), 1 / 8)))
        if np.var(even + odd) > by_chance * np.var(even - odd) + rounding:
            return True
        # A weak pulse may still show as a hump, once neighbouring phases are averaged.
        span, variance = 4, 0.0
        while max(4 * span, 32) <= len(even):
            mean = np.full(span, 1 / span)
            variance = max(variance / 2, float(np.var(_sliding(even - odd, mean))))
            both = _sliding(even + odd, mean)
            if both.max() - both.mean() > _HUMP_SIGMAS * math.sqrt(variance + rounding):
                return True
            span *= 2
        return False

    @property
    def drift(self) -> int:
        """The phases that the pulse moves by from the capture's first half to its second."""
        early, late = self._mean(1)
        half = len(early) // 2
        return (int(_sliding(late, early - early.mean()).argmax()) + half) % len(early) - half

    def merits(self, length: int) -> Floats:
        """By phase, the merit of a window of this length that starts there."""
        # A window as long as the period holds the same energy anywhere, but must not split a pulse.
        span = max(min(length, len(self.power) * 7 // 8), 1)
        return _sliding(self.pulse, np.linspace(1, 1 - _TILT, span))

    def in_window(self, start: int, length: int) -> Floats:
        return self.pulse.take(np.arange(start, start + length), mode="wrap")

    def best_length(self, longest: int, parts: int, block_size: int, start: int | None) -> int:
        """The window that gives the best SNR: a longer one holds more pulse, but more noise too."""

        def snr(length: int) -> float:
            phase = int(self.merits(length).argmax()) if start is None else start
            energy = max(float(self.in_window(phase, length).sum()), 0) / self.noise_power
            # Noise times noise matters less as more symbols serve as each other's reference.
            return energy**2 / (energy + length / block_size)

        steps = np.geomspace(min(4 // parts, longest), longest, 40)
        return int(max(np.unique(steps.round()).astype(int), key=snr))


def survey(samples: Samples, dc: complex | None) -> Survey:
    phases, length = int(samples.period), len(samples)
    # Taking a rough level off first keeps a large one from swamping the squares.
    rough = complex(samples.read(0, min(length, 4096)).mean())
    counts, real, imaginary, squares = np.zeros((4, 4 * phases))
    extremes: Counter[float] = Counter()
    for start, chunk in samples.chunks("timing", rough):
        index = np.arange(start, start + len(chunk))
        bins = (index * (phases / samples.period) + 0.5).astype(np.int64) % (2 * phases)
        bins[index >= length // 2] += 2 * phases
        for total, values in (
            (counts, None),
            (real, chunk.real),
            (imaginary, chunk.imag),
            (squares, np.abs(chunk) ** 2),
        ):
            total += np.bincount(bins, values, len(total))
        for value in {chunk.real.min(), chunk.real.max()}:
            extremes[value] += int(np.count_nonzero(chunk.real == value))

    if dc is None:
        # Where the symbols' signs do not balance, the mean is off, but only at the pulse's phases.
        by_phase = np.reshape([counts, real, imaginary], (3, 4, -1)).sum(axis=1)
        dc = rough + complex(*np.median(by_phase[1:] / np.maximum(by_phase[0], 1), axis=1))
    shift = (dc if samples.parts == 2 else dc.real) - rough
    sums = squares - 2 * (shift.real * real + shift.imag * imaginary) + abs(shift) ** 2 * counts
    least, greatest = min(extremes), max(extremes)
    if not sums.max() > 1e-200 or (samples.parts == 1 and least == greatest):
        raise InputError(f"it holds no signal: every sample is {least + rough.real:g}")
    if any(
        math.isclose(abs(end + rough.real), _OVERRANGE, rel_tol=2e-3) for end in (least, greatest)
    ):
        raise InputError("it holds 9.9e37, which instruments write for a sample out of range")
    sums = np.maximum(sums, 0) / samples.parts
    at_rails = (extremes[least] + extremes[greatest]) / length
    return Survey(dc, sums.reshape(2, 2, -1), counts.reshape(2, 2, -1), at_rails)


def noise_is_white(samples: Samples, found: Survey) -> bool:
    """Whether neighbouring real samples are unrelated, in the quietest eighth of the period."""
    phases, span = len(found.power), max(len(found.power) // 8, 4)
    quietest = int(_sliding(found.power, np.ones(min(span, phases))).argmin())
    count = min(int((len(samples) - 1) / samples.period), max(int(CHUNK / samples.period), 2))
    # Whole samples, since interpolation would colour them.
    starts = np.round(samples.period * (quietest / phases + np.arange(count)))
    rows = samples.windows(starts, span, found.dc)
    power = float(np.square(rows).mean())
    if not power > 0.5 * found.noise_power:
        return False  # There is no noise to measure.
    lags = range(1, min(span // 2, _COLOUR_LAGS) + 1)
    alike = sum((np.mean(rows[:, :-lag] * rows[:, lag:]) / power) ** 2 for lag in lags)
    return bool(alike < _COLOURED + 4 * len(lags) / rows.size)


def _sliding(values: Floats, weights: Floats) -> Floats:
    """At each phase, the weighted sum of the values from there on, going round the period."""
    spectrum = np.fft.rfft(values) * np.fft.rfft(weights, len(values)).conj()
    return np.fft.irfft(spectrum, len(values))
