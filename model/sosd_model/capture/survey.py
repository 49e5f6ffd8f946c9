"""Finding the pulse. Folding the capture's power at the symbol period averages the noise flat."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sosd_model.arrays import Floats
from sosd_model.capture.samples import Samples
from sosd_model.errors import InputError

# Weights fall by this much along a window, so that of equally good ones the latest wins.
_TILT = 0.2
# Noise is taken as no weaker than this against the pulse's peak: no ADC resolves less.
_NOISE_FLOOR = 1e-4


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
        # The least of many means is too low, so each half of the symbols picks for the other.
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
        by_chance = math.exp(3.5 * math.sqrt(8 / max(len(even), 16)))
        return bool(np.var(even + odd) > by_chance * np.var(even - odd) + 1e-20 * even.max() ** 2)

    @property
    def drift(self) -> int:
        """The phases that the pulse moves by from the capture's first half to its second."""
        early, late = self._mean(1)
        half = len(early) // 2
        return (int(_sliding(late, early - early.mean()).argmax()) + half) % len(early) - half

    def best_start(self, length: int) -> int:
        """The phase at which a window of this length should start."""
        # A window as long as the period holds the same energy anywhere, but must not split a pulse.
        span = max(min(length, len(self.power) * 7 // 8), 1)
        return int(_sliding(self.pulse, np.linspace(1, 1 - _TILT, span)).argmax())

    def in_window(self, start: int, length: int) -> Floats:
        return self.pulse.take(np.arange(start, start + length), mode="wrap")

    def best_length(self, longest: int, parts: int, block_size: int, start: int | None) -> int:
        """The window that gives the best SNR: a longer one holds more pulse, but more noise too."""

        def snr(length: int) -> float:
            phase = self.best_start(length) if start is None else start
            energy = max(float(self.in_window(phase, length).sum()), 0) / self.noise_power
            # Noise times noise matters less as more symbols serve as each other's reference.
            return energy**2 / (energy + length / block_size)

        steps = np.geomspace(min(4 // parts, longest), longest, 40)
        return int(max(np.unique(steps.round()).astype(int), key=snr))


def survey(samples: Samples, dc: complex | None) -> Survey:
    total, least, greatest = 0j, math.inf, -math.inf
    for _, chunk in samples.chunks("levels"):
        total += chunk.sum()
        least, greatest = min(least, chunk.real.min()), max(greatest, chunk.real.max())
    level = total / len(samples) if dc is None else dc

    phases, length = int(samples.period), len(samples)
    sums, counts, at_rails = np.zeros(4 * phases), np.zeros(4 * phases), 0
    for start, chunk in samples.chunks("timing"):
        index = np.arange(start, start + len(chunk))
        bins = (index * (phases / samples.period)).astype(np.int64) % (2 * phases)
        bins[index >= length // 2] += 2 * phases
        power = np.abs(chunk - (level if samples.parts == 2 else level.real)) ** 2 / samples.parts
        sums += np.bincount(bins, power, len(sums))
        counts += np.bincount(bins, minlength=len(sums))
        at_rails += int(np.count_nonzero((chunk.real == least) | (chunk.real == greatest)))
    if not sums.max() > 1e-200 or (samples.parts == 1 and least == greatest):
        raise InputError(f"it holds no signal: every sample is {least:g}")
    return Survey(level, sums.reshape(2, 2, -1), counts.reshape(2, 2, -1), at_rails / length)


def _sliding(values: Floats, weights: Floats) -> Floats:
    """At each phase, the weighted sum of the values from there on, going round the period."""
    spectrum = np.fft.rfft(values) * np.fft.rfft(weights, len(values)).conj()
    return np.fft.irfft(spectrum, len(values))
