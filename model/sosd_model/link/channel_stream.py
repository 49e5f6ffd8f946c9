"""A whole receiver's input: a continuous stream of ADC words, with packets in it.

Pulses keep their whole length, so each overlaps the next. Nothing is aligned to the receiver.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle
from typing import Final

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.fixed.sync.params import SyncSizes
from sosd_model.link import waveform
from sosd_model.link.channels import Channel, require_rails
from sosd_model.link.crystal import Crystal, interpolator
from sosd_model.link.interference import LEVEL_LIMITS, Adder, Player, adc_offsets, check_range
from sosd_model.link.scenario import USUAL_ADC_WAYS
from sosd_model.link.scenario import Scenario as Scenario
from sosd_model.packet import polarities
from sosd_model.settings import PACKET_CARRIER, Design

CARRIER: Final = PACKET_CARRIER
#: Without noise, pulses are as strong as they would be at this Es/N0.
NOISELESS_DB: Final = 20.0

_FRACTIONS: Final = 64  # A pulse's time is rounded to this fraction of a sample.
_ENERGY_LOST: Final = 1e-4
_PIECE_SYMBOLS: Final = 1024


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
        require_rails(channel, sizes.rails)
        self._design = design
        self._channel, self._scenario, self._rng, self._noisy = channel, scenario, rng, noisy
        self._rms = math.exp(rng.uniform(*np.log(scenario.noise_rms)))
        dc = rng.uniform(*scenario.dc, sizes.rails)
        self._dc = np.float32(dc[0]), np.float32(dc[-1])
        self._echoes = np.zeros(0, np.float32)
        # With a generator of their own, the impairments leave the packets and the noise the same.
        (self._impairment_rng,) = rng.spawn(1)
        self._additions = [*self._impairments(design, tone_draws=rng.random(2))]

    def silence(self, symbols: float) -> Iterator[Ints]:
        """The words for this many symbol periods with no packet."""
        return map(self._digitise, self._silence(symbols))

    def send(self, pulses: Ints, esn0_db: float) -> Iterator[Ints]:
        """A gap, and then these polarities through a new draw of the channel and the crystal."""
        return map(self._digitise, self._send(pulses, esn0_db))

    def packets(
        self,
        payloads: Iterable[bytes],
        levels_db: Sequence[float] | None,
        seeds: np.random.Generator | None = None,
    ) -> Iterator[Ints]:
        """These packets, at each Es/N0 in turn, and then a gap in which the last can end.

        `seeds` draws their scramblers' seeds, in place of the stream's own generator.
        """
        for payload, level in zip(payloads, cycle(levels_db or [NOISELESS_DB])):
            yield from self.send(polarities(payload, self._design, seeds or self._rng), level)
        yield from self.silence(self._scenario.gap[0] + 4)

    def _impairments(self, design: Design, tone_draws: Floats) -> Iterator[Player | Adder]:
        scenario, rng = self._scenario, self._impairment_rng
        sampling = self._channel.sample_rate, self._sizes.rails
        if scenario.tone:
            yield Player(scenario.tone, np.append(tone_draws, rng.random()), *sampling)
        for interferer in scenario.interferers or ():
            yield Player(interferer, rng.random(3), *sampling)
        if scenario.adc_offsets:
            ways = scenario.adc_ways or USUAL_ADC_WAYS
            yield adc_offsets(scenario.adc_offsets, ways, self._sizes.rails, rng)
        if scenario.second_esn0_db is not None:
            alone = Scenario(ppm=scenario.ppm, carrier=scenario.carrier, gap=scenario.gap)
            second = ChannelStream(self._channel, design, alone, rng.spawn(1)[0], noisy=False)
            levels = check_range("second_esn0_db", scenario.second_esn0_db, LEVEL_LIMITS)
            pulses = polarities(scenario.second_payload, design, rng)
            yield Adder(second._for_ever(pulses, levels))

    def _for_ever(self, pulses: Ints, esn0_db: tuple[float, float]) -> Iterator[Floats]:
        """The same packet again and again. The first starts within a packet's time."""
        yield from self._silence(self._rng.uniform(0, len(pulses)))
        while True:
            yield from self._send(pulses, self._rng.uniform(*esn0_db))

    def _silence(self, symbols: float) -> Iterator[Floats]:
        s = self._sizes
        left = math.ceil(symbols * s.period / s.rails) * s.rails
        for start in range(0, left, _PIECE_SYMBOLS * s.period):
            length = min(left - start, _PIECE_SYMBOLS * s.period)
            yield self._cut(self._background(length, 0), length)

    def _send(self, pulses: Ints, esn0_db: float) -> Iterator[Floats]:
        from sosd_model.link.channel_kernel import add_pulses

        s, scenario, rng = self._sizes, self._scenario, self._rng
        # Up to a symbol more, so that even a fixed gap leaves the timing unknown.
        yield from self._silence(rng.uniform(*scenario.gap) + rng.random())
        crystal = Crystal(rng.uniform(*scenario.ppm), scenario.carrier, self._channel.sample_rate)
        shapes = self._shapes(crystal) * np.float32(waveform.amplitude(self._channel, esn0_db))
        times = rng.random() + crystal.period(s.period // s.rails) * np.arange(len(pulses) + 1)
        whole, kinds = np.divmod(np.rint(times * _FRACTIONS).astype(np.int64), _FRACTIONS)
        carrier = self._carrier(crystal, whole[:-1]) if s.rails == 2 else np.ones(len(pulses))
        weights = (carrier * pulses).view(np.float64).reshape(-1, s.rails).astype(np.float32)
        for first in range(0, len(pulses), _PIECE_SYMBOLS):
            starts = (whole[first : first + _PIECE_SYMBOLS + 1] - whole[first]) * s.rails
            samples = self._background(starts[-1], shapes.shape[-1])
            add_pulses(samples, starts[:-1], kinds[first:], weights[first:], shapes)
            yield self._cut(samples, starts[-1])

    def _carrier(self, crystal: Crystal, times: Ints) -> Floats:
        """The factor that the frequency offset and the phase noise put on pulses at these times."""
        carrier = crystal.phasor(times.astype(np.float64))
        if linewidth := self._scenario.linewidth:
            seconds = np.diff(times, prepend=0) / crystal.sample_rate
            steps = self._impairment_rng.normal(0, np.sqrt(2 * np.pi * linewidth * seconds))
            carrier = carrier * np.exp(1j * np.cumsum(steps))
        return carrier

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
            delayed = delayed * np.outer(
                [1, 1j], crystal.phasor(np.arange(float(delayed.shape[-1])))
            )
        return np.asarray(delayed.view(np.float64), np.float32)

    def _background(self, length: int, spare: int) -> Floats:
        """`length` samples of noise and earlier pulses, with room for more pulses after."""
        samples = np.zeros(max(length + spare, len(self._echoes)), np.float32)
        if self._noisy:
            samples[:length] = waveform.draw_noise(self._channel, (length,), self._rng)
        samples[: len(self._echoes)] += self._echoes
        return samples

    def _cut(self, samples: Floats, length: int) -> Floats:
        """The first `length` samples. The rest are echoes, which the next piece starts with."""
        self._echoes = samples[length:]
        return samples[:length]

    def _digitise(self, samples: Floats) -> Ints:
        from sosd_model.link.channel_kernel import to_words

        for addition in self._additions:
            addition.add_to(samples)
        return to_words(samples, np.float32(self._rms), *self._dc, self._sizes.input_bits)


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
    return link.packets(payloads, None if esn0_db is None else [esn0_db])
