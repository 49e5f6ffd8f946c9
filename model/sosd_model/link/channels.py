"""Channels: where each frame's receive pulse comes from, and what the noise is like."""

import copy
import hashlib
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Final, Self

import numpy as np
from numpy.typing import ArrayLike

from sosd_model.arrays import Floats
from sosd_model.errors import InputError
from sosd_model.link import pulse
from sosd_model.settings import BASEBAND_RATE, REAL_RATE, Design, checked_hertz

_FADING_DB = 3.3941
_DECAYS_KEPT = 10

_TAPS: Final = 64
_FIRST_PATH: Final = 4
# A Gaussian pulse of this width in samples is 10 dB down at plus and minus a quarter of the sample
# rate. At 998.4 MS/s, those are the edges of a UWB channel.
_PULSE_SIGMA: Final = 0.966


class Channel(ABC):
    """A source of receive pulses.

    Attributes:
        name: What the user called it.
        window: The integration window that suits it, in real samples.
        coloured: Whether the noise has passed the paper's receive filter, or is white.
        baseband: Whether its samples are I and Q, interleaved.
    """

    name: str
    window: int
    coloured: bool
    baseband = False
    _rate: float | None = None

    @property
    def sample_rate(self) -> float:
        """In Hz. I with Q counts as one sample."""
        return self._rate or (BASEBAND_RATE if self.baseband else REAL_RATE)

    def at_rate(self, sample_rate: float | None) -> Self:
        """The channel at another sample rate, if one is given.

        A built-in pulse keeps its shape in samples, so its bandwidth follows the rate, while a
        model's echoes keep their delays in seconds. Measured responses are taken as they stand.
        """
        if sample_rate is None or sample_rate == self.sample_rate:
            return self
        other = copy.copy(self)
        object.__setattr__(other, "_rate", checked_hertz("the sample rate", sample_rate))
        return other

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Floats:
        """One receive pulse as real samples, at any scale and of any length."""

    def split(self) -> list[Channel]:
        """Channels that together cover this one: one per response, if it has a list of them."""
        return [self]

    @property
    def fingerprint(self) -> str:
        """Equal for two channels only if they draw the same pulses."""
        return self.name + self._rate_suffix

    @property
    def _rate_suffix(self) -> str:
        return f" at {self._rate!r}" if self._rate else ""

    @property
    def noise_variance(self) -> float:
        """A noise sample's variance over N0, where a pulse's squared samples sum to Es."""
        return pulse.NOISE_BANDWIDTH / pulse.SAMPLE_RATE if self.coloured else 0.5


class _Modelled(Channel):
    """Rays that carry the paper's pulse."""

    window = pulse.WINDOW
    coloured = True

    @abstractmethod
    def draw_rays(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Delays in ns after the first arrival, and amplitudes."""

    def draw(self, rng: np.random.Generator) -> Floats:
        delays, sizes = self.draw_rays(rng)
        return pulse.superpose(delays * (self.sample_rate / REAL_RATE), sizes)


class SinglePath(_Modelled):
    name = "single"

    def draw_rays(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        return np.zeros(1), np.ones(1)


@dataclass(frozen=True, eq=False)
class Multipath(_Modelled):
    """IEEE 802.15.3a: Poisson clusters of Poisson rays. Rates are per ns, decays in ns."""

    name: str
    cluster_rate: float
    ray_rate: float
    cluster_decay: float
    ray_decay: float
    line_of_sight: bool = False

    def draw_rays(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        first = 0.0 if self.line_of_sight else rng.exponential(1 / self.cluster_rate)
        span = max(_DECAYS_KEPT * self.cluster_decay - first, 0.0)
        starts = np.append(0.0, rng.uniform(0, span, rng.poisson(self.cluster_rate * span)))

        span = _DECAYS_KEPT * self.ray_decay
        counts = 1 + rng.poisson(self.ray_rate * span, len(starts))
        cluster = np.repeat(np.arange(len(starts)), counts)
        offsets = rng.uniform(0, span, len(cluster))
        offsets[np.cumsum(counts) - counts] = 0.0

        fading = rng.standard_normal(len(starts))[cluster] + rng.standard_normal(len(cluster))
        decay = starts[cluster] / self.cluster_decay + offsets / self.ray_decay
        sizes = np.exp(fading * (_FADING_DB * math.log(10) / 20) - decay / 2)
        return starts[cluster] + offsets, np.copysign(sizes, rng.random(len(cluster)) - 0.5)


@dataclass(frozen=True, eq=False)
class Baseband(Channel):
    """A model's rays, each at a phase of its own, as I/Q taps in white noise.

    There are 64 taps, or above 998.4 MS/s as many as span the same time.
    """

    name: str
    rays: _Modelled
    window = 2 * _TAPS
    coloured = False
    baseband = True

    def draw(self, rng: np.random.Generator) -> Floats:
        delays, sizes = self.rays.draw_rays(rng)
        times = np.arange(math.ceil(_TAPS * max(self.sample_rate / BASEBAND_RATE, 1)))
        distances = times[:, None] - _FIRST_PATH - delays * self.sample_rate / 1e9
        gains = sizes * np.exp(2j * np.pi * rng.random(len(sizes)))
        taps = (np.exp(-np.square(distances / _PULSE_SIGMA) / 2) * gains).sum(axis=1)
        return np.asarray(taps.view(np.float64))


class Measured(Channel):
    """Receive pulses as they stand, one a row, with white noise at their own sample rate.

    Complex rows are baseband: each draw gets a random carrier phase, and I and Q are interleaved.
    """

    coloured = False

    def __init__(self, responses: ArrayLike, name: str = "measured") -> None:
        rows = np.atleast_2d(responses)
        if rows.ndim != 2 or rows.size == 0 or rows.dtype.kind not in "iufc":
            raise InputError(f"{name}: responses must be a table of numbers, one response a row")
        rows = rows.astype(np.complex128 if rows.dtype.kind == "c" else np.float64)
        peaks = np.abs(rows).max(axis=1, keepdims=True)
        if (unusable := np.flatnonzero(~np.isfinite(peaks) | (peaks == 0))).size:
            raise InputError(f"{name}: response {unusable[0] + 1} is all zeros or not finite")
        self.name, self._rows = name, np.ascontiguousarray(rows / peaks)
        self.baseband = rows.dtype.kind == "c"
        self.window = self._rows.view(np.float64).shape[1]

    def split(self) -> list[Channel]:
        return [Measured(row, self.name).at_rate(self._rate) for row in self._rows]

    @property
    def fingerprint(self) -> str:
        layout = f"{self._rows.dtype}{self._rows.shape}".encode()
        return hashlib.sha256(layout + self._rows.tobytes()).hexdigest()[:20] + self._rate_suffix

    def draw(self, rng: np.random.Generator) -> Floats:
        row = self._rows[rng.integers(len(self._rows))]
        if np.iscomplexobj(row):
            row = row * np.exp(2j * np.pi * rng.random())
        return np.asarray(row.view(np.float64))


def _echoes(name: str, *gains: complex) -> Measured:
    """Four fixed paths within 16 samples, short enough for the link on the smallest board."""
    distances = np.arange(16)[:, None] - np.array([2.5, 5.8, 9.3, 12.6])
    return Measured(np.exp(-np.square(distances / _PULSE_SIGMA) / 2) @ np.array(gains), name)


_CM2, _SINGLE = Multipath("cm2", 0.4, 0.5, 5.5, 6.7), SinglePath()
MODELS: Final = {
    channel.name: channel
    for channel in (
        Multipath("cm1", 0.0233, 2.5, 7.1, 4.3, line_of_sight=True),
        _CM2,
        Multipath("cm3", 0.0667, 2.1, 14.0, 7.9),
        Multipath("cm4", 0.0667, 2.1, 24.0, 12.0),
        _SINGLE,
        Baseband("cm2-iq", _CM2),
        Baseband("single-iq", _SINGLE),
        _echoes("echoes", 1, -0.7, 0.5, 0.3),
        _echoes("echoes-iq", 1, -0.7j, -0.5, 0.3j),
    )
}


def for_rails(channel: Channel, rails: int | None) -> Channel:
    """For a receiver of I/Q samples, the baseband form of a channel model, if it has one."""
    return MODELS.get(f"{channel.name}-iq", channel) if rails == 2 else channel


def require_rails(channel: Channel, rails: int | None) -> None:
    """Refuse a real channel for a receiver of I/Q samples, and the reverse."""
    if channel.baseband != (rails == 2):
        taken, given = ("real", "I/Q") if channel.baseband else ("I/Q", "real")
        raise InputError(
            f"the design takes {taken} samples, but channel {channel.name} gives {given} ones"
        )


def for_design(channel: Channel, design: Design) -> Channel:
    """The channel in the form that a receiver takes, and at the design's rate if it states one."""
    return for_rails(channel, design.config.rails).at_rate(design.settings.sample_rate)
