"""Time-varying pulses: a crystal error, and a channel that changes within a frame."""

import math
from dataclasses import dataclass, field
from typing import Any, Final

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.errors import InputError
from sosd_model.link.channels import Channel
from sosd_model.link.crystal import REACH, Crystal, interpolator

_LEAST_ENERGY: Final = 1e-6


class ChangingPulse:
    """A pulse of unit energy that turns into a new draw of the channel every `coherence` symbols.

    On the way it is cos(x) times the old draw plus sin(x) times the new, with x from 0 to pi / 2.
    So pulses d symbols apart have a correlation of about cos(pi d / (2 coherence)).

    Args:
        samples: How much of each pulse to keep, in real numbers.
        coherence: None holds the first draw for ever.
    """

    def __init__(
        self, channel: Channel, samples: int, coherence: float | None, rng: np.random.Generator
    ) -> None:
        self._channel, self._samples, self._rng = channel, samples, rng
        self._coherence = checked_coherence(coherence)
        self._draws = {0: self._draw()}

    def at(self, symbols: Ints) -> Floats:
        """The pulse of each symbol, as a row of float32. Calls must be in time order."""
        rows = np.empty((len(symbols), self._samples), np.float32)
        if self._coherence is None:
            rows[:] = self._draws[0][: self._samples]
            return rows
        draws, progress = np.divmod(symbols / self._coherence, 1)
        for draw in np.unique(draws):
            rows[draws == draw] = self._blend(*self._ends(int(draw)), progress[draws == draw])
        return rows

    def _draw(self) -> Floats:
        whole = self._channel.draw(self._rng)
        whole = whole / math.sqrt(np.square(whole).sum())
        return np.pad(whole, (0, max(self._samples - len(whole), 0)))

    def _ends(self, draw: int) -> tuple[Floats, Floats]:
        while (newest := max(self._draws)) <= draw:
            self._draws = {newest: self._draws[newest], newest + 1: self._draw()}
        return self._draws[draw], self._draws[draw + 1]

    def _blend(self, old: Floats, new: Floats, progress: Floats) -> Floats:
        shared = min(len(old), len(new))
        energy = 1 + np.sin(np.pi * progress) * (old[:shared] * new[:shared]).sum()
        weights = np.stack([np.cos(np.pi / 2 * progress), np.sin(np.pi / 2 * progress)])
        weights /= np.sqrt(np.maximum(energy, _LEAST_ENERGY))
        ends = np.array([old[: self._samples], new[: self._samples]], np.float32)
        return np.asarray(np.einsum("es,et->st", weights.astype(np.float32), ends))


def checked_coherence(coherence: float | None) -> float | None:
    """Return a coherence as it is, or refuse it."""
    if coherence is not None and not 1 <= coherence < math.inf:
        raise InputError(f"the coherence must be 1 symbol or more, not {coherence:g}")
    return coherence


@dataclass(frozen=True)
class Drifting(Channel):
    """A channel whose pulse moves during a frame. A core does not track it.

    Attributes:
        still: The channel that the pulses are drawn from.
        period: The nominal symbol period in samples, where an I/Q pair is one sample.
        coherence: See `ChangingPulse`.
    """

    still: Channel
    period: float
    crystal: Crystal = field(default_factory=Crystal)
    coherence: float | None = None

    def __post_init__(self) -> None:
        checked_coherence(self.coherence)
        for name in ("name", "window", "coloured", "baseband", "_rate"):
            object.__setattr__(self, name, getattr(self.still, name))

    @property
    def fingerprint(self) -> str:
        return repr((self.still.fingerprint, self.period, self.crystal, self.coherence))

    def draw(self, rng: np.random.Generator) -> Floats:
        return self.still.draw(rng)

    def pulses(self, symbols: int, window: int, rng: np.random.Generator) -> Floats:
        """What each symbol's window holds of its pulse. The window suits the earliest of them."""
        from sosd_model.link.channel_kernel import filter_rows

        parts, numbers = 1 + self.baseband, np.arange(symbols)
        samples = -(-window // parts) + REACH
        rows = ChangingPulse(self.still, parts * samples, self.coherence, rng).at(numbers)
        if self.crystal.ppm:
            period = self.crystal.period(self.period)
            walk = numbers * (period - self.period)
            whole, fractions = np.divmod(walk - walk.min(), 1)
            weights = interpolator(fractions).astype(np.float32)
            rows = filter_rows(rows, weights, whole.astype(np.int64) - REACH, parts)
            if self.baseband:
                taps = rows.view(np.complex64)
                taps *= self.crystal.phasor(numbers * self.period).astype(np.complex64)[:, None]
                taps *= self.crystal.phasor(np.arange(samples)).astype(np.complex64)
        return np.ascontiguousarray(rows[:, :window])


def drift_record(channel: Channel) -> dict[str, Any]:
    """What a result says of the sample rate and, if there is any, of the drift."""
    if not isinstance(channel, Drifting):
        return {"sample_rate_hz": channel.sample_rate}
    crystal = channel.crystal
    return {
        "ppm": crystal.ppm,
        "carrier_hz": crystal.carrier if channel.baseband else None,
        "sample_rate_hz": crystal.sample_rate,
        "symbol_rate_hz": crystal.sample_rate / channel.period,
        "coherence": channel.coherence,
    }
