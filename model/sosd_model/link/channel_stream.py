"""The air as a whole receiver meets it: one endless stream of ADC words, with packets in it.

Pulses keep their whole length, so each runs on into the next. Nothing is aligned to the receiver.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Final, Self

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.errors import InputError, whole_number
from sosd_model.fixed.sync.params import SyncSizes
from sosd_model.link import waveform
from sosd_model.link.channels import Channel
from sosd_model.link.crystal import MAX_PPM, Crystal, interpolator
from sosd_model.packet import polarities
from sosd_model.packet.format import MAX_PAYLOAD_BYTES
from sosd_model.settings import PACKET_CARRIER, Design

CARRIER: Final = PACKET_CARRIER
#: Without noise, pulses are as strong as they would be at this Es/N0.
NOISELESS_DB: Final = 20.0

_FRACTIONS: Final = 64  # A pulse's time is rounded to this fraction of a sample.
_ENERGY_LOST: Final = 1e-4
_PIECE_SYMBOLS: Final = 1024

Range = tuple[float, float]

_LIMITS: Final[dict[str, Range]] = {
    "ppm": (-MAX_PPM, MAX_PPM),
    "gap": (0, 1e7),
    "noise_rms": (1e-3, 1e4),
    "dc": (-1e4, 1e4),
    "tone_db": (-100, 100),
    "tone_frequency": (-1, 1),
}


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """What a stream is like. A pair is a range to draw from; equal ends fix the value.

    Attributes:
        payload_bytes, packets: For a study, the size of each packet and how many make a stream.
        ppm: For each packet, how much faster its crystal runs than the receiver's.
        carrier: In Hz. It matters only to I/Q samples.
        gap: Before each packet, the symbols of silence.
        noise_rms: For each stream, the noise on each rail in ADC steps. It is drawn evenly in dB.
        dc: For each stream and rail, in units of that RMS.
        tone_db: A steady tone's power over the noise's. None is no tone.
        tone_frequency: In cycles a sample. None draws it for each stream.
    """

    payload_bytes: int = 125
    packets: int = 8
    ppm: Range = (-40.0, 40.0)
    carrier: float = CARRIER
    gap: Range = (64, 320)
    noise_rms: Range = (2.0, 16.0)
    dc: Range = (-1.0, 1.0)
    tone_db: float | None = None
    tone_frequency: float | None = None

    @classmethod
    def of(cls, design: Design, **changed: Any) -> Self:
        """The usual stream, on the carrier that a design is meant for."""
        return cls(**{"carrier": design.nominal_carrier} | changed)

    def __post_init__(self) -> None:
        whole_number("payload_bytes", self.payload_bytes, 1, MAX_PAYLOAD_BYTES)
        whole_number("packets", self.packets, 1)
        for name, (least, most) in _LIMITS.items():
            if (value := getattr(self, name)) is None:
                continue
            low, high = value if isinstance(value, tuple) else (value, value)
            for end in (low, high):
                if not least <= end <= most:
                    raise InputError(f"{name} must be from {least:g} to {most:g}, not {end:g}")
            if low > high:
                raise InputError(f"{name} must run from low to high, not {low:g}:{high:g}")


class ChannelStream:
    """One stream. Each method gives its next words, in pieces, with I before Q."""

    def __init__(
        self,
        channel: Channel,
        design: Design,
        scenario: Scenario,
        rng: np.random.Generator,
        noisy: bool = True,
    ) -> None:
        self._sizes = sizes = SyncSizes(design.config)
        if channel.baseband != (sizes.rails == 2):
            kinds = ("real", "I/Q")
            raise InputError(
                f"the design takes {kinds[sizes.rails - 1]} samples, "
                f"but channel {channel.name} gives {kinds[channel.baseband]} ones"
            )
        self._channel, self._scenario, self._rng, self._noisy = channel, scenario, rng, noisy
        self._rms = math.exp(rng.uniform(*np.log(scenario.noise_rms)))
        dc = rng.uniform(*scenario.dc, sizes.rails)
        self._dc = float(dc[0]), float(dc[-1])
        drawn = rng.uniform(-0.5, 0.5)
        self._tone_frequency = drawn if scenario.tone_frequency is None else scenario.tone_frequency
        self._tone_phase = rng.random()
        self._echoes = np.zeros(0, np.float32)

    def silence(self, symbols: float) -> Iterator[Ints]:
        s = self._sizes
        left = math.ceil(symbols * s.period / s.rails) * s.rails
        for start in range(0, left, _PIECE_SYMBOLS * s.period):
            length = min(left - start, _PIECE_SYMBOLS * s.period)
            yield self._digitise(self._background(length, 0), length)

    def send(self, pulses: Ints, esn0_db: float) -> Iterator[Ints]:
        """A gap, and then these polarities through a new draw of the channel and the crystal."""
        # numba takes most of a second to import, which `sosd --help` should not pay.
        from sosd_model.link.channel_kernel import add_pulses

        s, scenario, rng = self._sizes, self._scenario, self._rng
        # Up to a symbol more, so that even a fixed gap leaves the timing unknown.
        yield from self.silence(rng.uniform(*scenario.gap) + rng.random())
        crystal = Crystal(rng.uniform(*scenario.ppm), scenario.carrier, self._channel.sample_rate)
        shapes = self._shapes(crystal) * np.float32(waveform.amplitude(self._channel, esn0_db))
        times = rng.random() + crystal.period(s.period // s.rails) * np.arange(len(pulses) + 1)
        whole, kinds = np.divmod(np.rint(times * _FRACTIONS).astype(np.int64), _FRACTIONS)
        turns = (
            crystal.turn(whole[:-1].astype(np.float64)) if s.rails == 2 else np.ones(len(pulses))
        )
        weights = (turns * pulses).view(np.float64).reshape(-1, s.rails).astype(np.float32)
        for first in range(0, len(pulses), _PIECE_SYMBOLS):
            starts = (whole[first : first + _PIECE_SYMBOLS + 1] - whole[first]) * s.rails
            samples = self._background(starts[-1], shapes.shape[-1])
            add_pulses(samples, starts[:-1], kinds[first:], weights[first:], shapes)
            yield self._digitise(samples, starts[-1])

    def _shapes(self, crystal: Crystal) -> Floats:
        """A pulse of unit energy at each fraction of a sample. For I/Q, j times it as well."""
        pulse = self._channel.draw(self._rng)
        energy = np.cumsum(np.square(pulse))
        length = np.searchsorted(energy, (1 - _ENERGY_LOST) * energy[-1]) // 2 * 2 + 2
        pulse = pulse[:length] / math.sqrt(energy[-1])
        taps = pulse.view(np.complex128) if self._channel.baseband else pulse
        weights = interpolator(np.arange(_FRACTIONS) / _FRACTIONS)
        delayed = np.array([np.convolve(taps, row) for row in weights])[:, None]
        if self._channel.baseband:
            delayed = delayed * np.outer([1, 1j], crystal.turn(np.arange(float(delayed.shape[-1]))))
        return np.asarray(delayed.view(np.float64), np.float32)

    def _background(self, length: int, spare: int) -> Floats:
        """`length` samples of noise, tone and earlier pulses, with room for more pulses after."""
        samples = np.zeros(max(length + spare, len(self._echoes)), np.float32)
        if self._noisy:
            samples[:length] = waveform.draw_noise(self._channel, (length,), self._rng)
        samples[: len(self._echoes)] += self._echoes
        if self._scenario.tone_db is not None:
            count = length // self._sizes.rails
            turns = self._tone_phase + self._tone_frequency * np.arange(count + 1)
            angles = (2 * np.pi * (turns[:-1] % 1)).astype(np.float32)
            size = math.sqrt(2 * 10 ** (self._scenario.tone_db / 10))
            self._tone_phase = turns[-1] % 1
            for rail, wave in enumerate((np.cos, np.sin)[: self._sizes.rails]):
                samples[rail : length : self._sizes.rails] += size * wave(angles)
        return samples

    def _digitise(self, samples: Floats, length: int) -> Ints:
        from sosd_model.link.channel_kernel import to_words

        self._echoes = samples[length:]
        return to_words(samples[:length], self._rms, self._dc, self._sizes.input_bits)


def stream(
    payloads: Iterable[bytes],
    channel: Channel,
    design: Design,
    scenario: Scenario,
    esn0_db: float | None,
    rng: np.random.Generator,
) -> Iterator[Ints]:
    """The ADC's words for these packets, with a gap before each and after the last.

    An Es/N0 of None leaves out the noise.
    """
    link = ChannelStream(channel, design, scenario, rng, noisy=esn0_db is not None)
    for payload in payloads:
        yield from link.send(
            polarities(payload, design), NOISELESS_DB if esn0_db is None else esn0_db
        )
    yield from link.silence(scenario.gap[0] + 4)
