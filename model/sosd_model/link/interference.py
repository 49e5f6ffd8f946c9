"""What a stream holds besides its packets and noise: tones, OFDM, recordings and ADC offsets."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import repeat
from typing import Any, Final

import numpy as np
from numpy.typing import ArrayLike

from sosd_model.arrays import Floats
from sosd_model.errors import InputError

Range = tuple[float, float]

LEVEL_LIMITS: Final = (-100, 100)
FREQUENCY_LIMITS: Final = (-1, 1)
#: The most samples of a recording that are played.
LONGEST_RECORDING: Final = 1 << 21

# A waveform is oversampled this much, so that linear interpolation leaves images 47 dB down.
_OVERSAMPLING: Final = 8
_POWER_BLOCK: Final = 32
_PIECE: Final = 1 << 15

# The numerology of 802.11n in a 20 MHz channel.
_FFT, _PREFIX, _HIGHEST_SUBCARRIER = 64, 16, 28
_BURSTS: Final = 64
_BURST_SYMBOLS: Final = (10, 75)


def check_range(name: str, value: float | Range, limits: Range) -> Range:
    """A number or a range as a range, if it lies within the limits."""
    (low, high), (least, most) = value if isinstance(value, tuple) else (value, value), limits
    for end in (low, high):
        if not least <= end <= most:
            raise InputError(f"{name} must be from {least:g} to {most:g}, not {end:g}")
    if low > high:
        raise InputError(f"{name} must run from low to high, not {low:g}:{high:g}")
    return low, high


@dataclass(frozen=True)
class Tone:
    """A steady carrier."""

    def baseband(self) -> tuple[Floats, float]:
        """Complex samples that can be played in a loop, with a power of 1, and their rate in Hz."""
        return np.ones(1, complex), 1.0

    def values(self) -> dict[str, Any]:
        return {"kind": "tone"}


@dataclass(frozen=True)
class Ofdm:
    """Bursts like Wi-Fi's: 10 to 75 symbols, each of 56 QPSK subcarriers and a cyclic prefix.

    Attributes:
        bandwidth: The channel's, in Hz. The subcarriers fill 7/8 of it.
        duty: The share of the time that the bursts fill.
    """

    bandwidth: float = 20e6
    duty: float = 0.5

    def __post_init__(self) -> None:
        check_range("the OFDM bandwidth in Hz", self.bandwidth, (1e3, 1e10))
        check_range("the OFDM duty", self.duty, (0.05, 1))

    def baseband(self) -> tuple[Floats, float]:
        rng, pieces = np.random.default_rng(0), []
        used = np.setdiff1d(np.arange(-_HIGHEST_SUBCARRIER, _HIGHEST_SUBCARRIER + 1), [0])
        for symbols in rng.integers(*_BURST_SYMBOLS, _BURSTS, endpoint=True):
            spectra = np.zeros((symbols, _FFT), complex)
            spectra[:, used] = rng.choice([1, 1j, -1, -1j], (symbols, len(used)))
            bodies = np.fft.ifft(spectra) * _FFT / math.sqrt(len(used))
            burst = np.hstack([bodies[:, -_PREFIX:], bodies]).ravel()
            gap = len(burst) * (1 / self.duty - 1) * rng.uniform(0.5, 1.5)
            pieces += [burst, np.zeros(round(gap))]
        return np.concatenate(pieces), self.bandwidth

    def values(self) -> dict[str, Any]:
        return {"kind": "ofdm", "bandwidth_hz": self.bandwidth, "duty": self.duty}


@dataclass(frozen=True, init=False)
class Recording:
    """Real or complex samples, taken at `rate` Hz and played in a loop.

    Its power is taken while it is on: over the stretches that lie within 6 dB of its bursts' level.
    """

    name: str
    rate: float
    digest: str
    _samples: Floats = field(repr=False, compare=False)

    def __init__(self, samples: ArrayLike, rate: float, name: str = "recording") -> None:
        x = np.ravel(samples)[:LONGEST_RECORDING]
        if x.dtype.kind not in "iufc" or len(x) < _POWER_BLOCK or not np.isfinite(x).all():
            raise InputError(f"{name}: a recording needs {_POWER_BLOCK} finite samples or more")
        if not x.any():
            raise InputError(f"{name}: the recording is all zeros")
        check_range(f"{name}: the sample rate in Hz", rate, (1e3, 1e12))
        x = x.astype(complex) / abs(x.astype(complex)).max()
        starts = np.arange(0, len(x), _POWER_BLOCK)
        powers = np.add.reduceat(abs(x) ** 2, starts) / np.diff(starts, append=len(x))
        on = powers > np.average(powers, weights=powers) / 4
        scaled = (x / math.sqrt(powers[on].mean())).astype(np.complex64)
        digest = hashlib.sha256(scaled.tobytes()).hexdigest()[:20]
        vars(self).update(name=name, rate=float(rate), digest=digest, _samples=scaled)

    def baseband(self) -> tuple[Floats, float]:
        return self._samples, self.rate

    def values(self) -> dict[str, Any]:
        return {"kind": "recording", "name": self.name, "rate_hz": self.rate, "digest": self.digest}


Source = Tone | Ofdm | Recording


@dataclass(frozen=True, init=False)
class Interferer:
    """A source in the receiver's band. Each stream draws from the two ranges.

    Attributes:
        level_db: Its power while it is on, over that of the noise in the whole band.
        frequency: Its centre, in cycles a sample.
    """

    source: Source
    level_db: Range
    frequency: Range

    def __init__(
        self, source: Source, level_db: float | Range, frequency: float | Range = (-0.25, 0.25)
    ) -> None:
        kind = source.values()["kind"]
        vars(self).update(
            source=source,
            level_db=check_range(f"{kind}_db", level_db, LEVEL_LIMITS),
            frequency=check_range(f"{kind}_frequency", frequency, FREQUENCY_LIMITS),
        )

    def values(self) -> dict[str, Any]:
        return self.source.values() | {"level_db": self.level_db, "frequency": self.frequency}


class Player:
    """Adds an interferer to one stream, piece after piece."""

    def __init__(
        self, interferer: Interferer, draws: Floats, sample_rate: float, rails: int
    ) -> None:
        """`draws`, each from 0 to 1, pick the frequency, the start and the level."""
        self._loop, self._step = _resampled(interferer.source, sample_rate)
        self._frequency = float(np.interp(draws[0], (0, 1), interferer.frequency))
        self._phase, self._position = float(draws[1]), float(draws[1] * len(self._loop) // 1)
        self._amplitude = math.sqrt(
            2 * 10 ** (np.interp(draws[2], (0, 1), interferer.level_db) / 10)
        )
        self._rails = rails

    def add_to(self, samples: Floats) -> None:
        """`samples` are in units of the noise's RMS. Real ones get the real part."""
        from sosd_model.link.channel_kernel import add_interferer

        first = self._amplitude * np.exp(2j * np.pi * self._phase)
        by = np.exp(2j * np.pi * self._frequency)
        add_interferer(samples, self._rails, self._loop, self._position, self._step, first, by)
        count = len(samples) // self._rails
        self._phase = (self._phase + count * self._frequency) % 1
        self._position = (self._position + count * self._step) % len(self._loop)


class Adder:
    """Adds an endless signal, which comes in pieces of its own, to the pieces of one stream."""

    def __init__(self, pieces: Iterator[Floats]) -> None:
        self._pieces = pieces
        self._left: Floats = np.zeros(0)

    def add_to(self, samples: Floats) -> None:
        while len(samples) > len(self._left):
            samples[: len(self._left)] += self._left
            samples, self._left = samples[len(self._left) :], next(self._pieces)
        samples += self._left[: len(samples)]
        self._left = self._left[len(samples) :]


def adc_offsets(rms: float, ways: int, rails: int, rng: np.random.Generator) -> Adder:
    """A Gaussian offset for each converter of each rail, scaled to this RMS about a mean of 0."""
    offsets = rng.standard_normal((ways, rails))
    offsets = rms * (offsets - offsets.mean(axis=0)) / offsets.std(axis=0)
    return Adder(repeat(np.tile(offsets.ravel(), _PIECE // ways).astype(np.float32)))


@lru_cache(maxsize=4)
def _resampled(source: Source, sample_rate: float) -> tuple[Floats, float]:
    """The source's loop, cut to the receiver's band, and its samples in one of the receiver's."""
    from scipy.signal import resample

    samples, rate = source.baseband()
    if isinstance(source, Tone):
        return samples.astype(np.complex64), 0.0
    oversampled = sample_rate > _OVERSAMPLING * rate
    length = max(round(len(samples) * min(sample_rate / rate, _OVERSAMPLING)), 1)
    loop = resample(samples.astype(np.complex64), length).astype(np.complex64)
    return loop, _OVERSAMPLING * rate / sample_rate if oversampled else 1.0
