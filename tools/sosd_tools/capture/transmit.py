"""A test waveform: known bits over a channel, at any offset, period and crystal error."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sosd_model.arrays import Ints
from sosd_model.errors import InputError, whole_number
from sosd_model.link.channels import Channel
from sosd_model.link.crystal import REACH, Crystal, interpolator
from sosd_model.link.drift import ChangingPulse
from sosd_model.link.waveform import amplitude, draw_noise
from sosd_tools.readers.table import CHUNK, Numbers

_MOST_SAMPLES = 1 << 34


def usual_period(channel: Channel) -> int:
    """A symbol period in samples that is a third longer than the channel's pulse."""
    return round(channel.window / (1 + channel.baseband) * 4 / 3) + (channel.window < 4)


@dataclass(frozen=True, kw_only=True)
class Transmission:
    """A reference symbol and `symbols` more, which carry `signs` over and over.

    Attributes:
        period, offset: In samples, whole or not. The reference's pulse begins at the offset.
        esn0_db: None adds no noise.
        gain: The noise's RMS or, with no noise, the first pulse's peak.
        crystal: Moves the period off its nominal value, and the carrier of I/Q.
        coherence: Symbols in which the channel turns into a new draw. None keeps the first.
        sample_rate, bits: What a file of it states: the rate in Hz, and the name of the bits.
    """

    channel: Channel
    signs: Ints
    symbols: int
    period: float
    offset: float = 0.0
    esn0_db: float | None = None
    gain: float = 1.0
    seed: int = 0
    crystal: Crystal = field(default_factory=Crystal)
    coherence: float | None = None
    sample_rate: float | None = None
    bits: str | None = None

    def __post_init__(self) -> None:
        whole_number("symbols", self.symbols, 1, _MOST_SAMPLES)
        if not 1e-20 < self.gain < 1e20:
            raise InputError(f"gain must be a number from 1e-20 to 1e20, not {self.gain}")
        if self.offset > _MOST_SAMPLES or len(self) > _MOST_SAMPLES:
            raise InputError(f"that is over {_MOST_SAMPLES} samples; lower the symbols or offset")

    def __len__(self) -> int:
        return math.ceil(self.offset + (self.symbols + 1) * self.crystal.period(self.period))

    @property
    def content(self) -> str:
        return f"{self.symbols} bits"

    def record(self) -> dict[str, Any]:
        """The parameters, for JSON."""
        own = {k: getattr(self, k) for k in ("symbols", "offset", "esn0_db", "gain", "coherence")}
        offset = self.crystal.offset if self.channel.baseband else None
        return own | {"ppm": self.crystal.ppm, "carrier_offset_hz": offset}

    def chunks(self) -> Iterator[Numbers]:
        rng = np.random.default_rng(self.seed)
        parts, dtype = (2, np.complex128) if self.channel.baseband else (1, np.float64)
        period, length = self.crystal.period(self.period), int(self.period)
        changing = ChangingPulse(self.channel, parts * length, self.coherence, rng)
        if self.esn0_db is None:
            peak = np.abs(changing.at(np.zeros(1, int)).astype(float).view(dtype)).max()
            size = 1 / (peak or 1)
        else:
            size = amplitude(self.channel, self.esn0_db)

        # A chunk's last pulses reach into the next, so the run is longer than a chunk.
        run: NDArray[Any] = np.zeros(CHUNK + length + 3 * REACH, dtype)
        done, polarity = 0, 1
        for start in range(0, len(self), CHUNK):
            reached = math.ceil((start + CHUNK + REACH - self.offset) / period)
            symbols = np.arange(done, min(reached, self.symbols + 1))
            places, fractions = np.divmod(self.offset + symbols * period - start, 1)
            pulses = size * changing.at(symbols).astype(float).view(dtype)
            for symbol, pulse, place, weights in zip(
                symbols, pulses, places, interpolator(fractions), strict=True
            ):
                shape, first = np.convolve(pulse, polarity * weights), int(place) - REACH
                run[max(first, 0) : first + len(shape)] += shape[max(-first, 0) :]
                polarity *= int(self.signs[symbol % len(self.signs)])
            done += len(symbols)
            chunk = run[: min(CHUNK, len(self) - start)]
            if self.channel.baseband and self.crystal.ppm:
                chunk = chunk * self.crystal.phasor(start + np.arange(len(chunk)))
            if self.esn0_db is not None:
                noise = draw_noise(self.channel, (parts * len(chunk),), rng)
                chunk = chunk + noise.astype(float).view(dtype)
            yield chunk * self.gain
            run = np.append(run[CHUNK:], np.zeros(CHUNK, dtype))
