"""Streams of ADC words with all that a whole receiver must survive."""

from collections.abc import Callable, Iterable
from typing import Any, Final

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.formats import Format
from sosd_model.fixed.sync.narrowband_params import NarrowbandSizes
from sosd_model.fixed.sync.params import SyncSizes
from sosd_model.link.channel_stream import CARRIER, ChannelStream, Scenario
from sosd_model.link.channels import MODELS, Channel, for_design
from sosd_model.link.interference import Interferer, Ofdm, Tone
from sosd_model.packet import polarities
from sosd_model.packet.format import MAX_PAYLOAD_BYTES, packet_format
from sosd_model.packet.preamble import SFD_SYMBOLS
from sosd_model.presets import PRESETS
from sosd_model.settings import BASEBAND_RATE, Design, make_design
from sosd_model.vectors.contention import Contention

_SOUND_DB: Final = 12.0  # An Es/N0 at which every packet should be received.


class ReceiverCases:
    """Streams of ADC words. Each mishap is followed by a packet that must still be received."""

    def __init__(self, design: Design, channel: Channel | None, rng: np.random.Generator) -> None:
        self._design, self._rng = design, rng
        self._packet = packet_format(design.config)
        self._header = len(self._packet.preamble)
        self._body = self._header + self._packet.header_symbols
        self._channel = for_design(channel or MODELS["cm2"], design)

    def all(self) -> dict[str, Callable[[], list[Ints]]]:
        extreme = float(self._rng.choice([-40, 40]))
        # A phase loop starts from a table of many frequencies.
        every_offset = {"every carrier offset": lambda: self._fully_offset(range(-52, 53, 2), 1)}
        return {
            "one packet": lambda: self.packets([_SOUND_DB], 1, gap=(16, 16)),
            "near the threshold": lambda: self.packets([3.0, 4.0, 5.0, 6.0, 7.0], 40),
            "clipping": lambda: self.packets([40.0, 30.0, 20.0], noise_rms=(16, 16)),
            "64 symbols apart": lambda: self.packets([_SOUND_DB] * 6, gap=(64, 64)),
            "weak after strong": lambda: self.packets([34.0, 9.0] * 2, gap=(256, 256)),
            "through a tone": lambda: self.packets([_SOUND_DB] * 2, tone_db=-10),
            "breaks off": self._broken_off,
            "damaged": self._damaged,
            "stuck ADC": self._stuck,
            "reset in mid-packet": self._joined_late,
            "noise, DC and a tone alone": self._no_packet,
            "longest packets": lambda: self.packets(
                [_SOUND_DB] * 3, MAX_PAYLOAD_BYTES, ppm=(extreme, extreme)
            ),
            "full carrier offset": self._fully_offset,
            **Contention(self._design, self._channel, self._rng).cases(),
            "ADC offsets": self._interleaved_adc,
            "a weak second transmitter": lambda: self.packets([20.0] * 2, second_esn0_db=-2),
            **(self._interference() if self._design.config.narrowband_filter else {}),
            **(self._iterating() if self._design.config.iterative else {}),
            "the other version": self._other_version,
            **(every_offset if self._design.config.carrier_loop == "phase" else {}),
        }

    def packets(self, levels: list[float], length: int | None = None, **changed: Any) -> list[Ints]:
        """A packet at each Es/N0, of `length` bytes or else of a few."""
        return self.carry([(self._pulses(length), level) for level in levels], **changed)

    def carry(self, packets: list[tuple[Ints, float]], **changed: Any) -> list[Ints]:
        """The words for polarities, each with its Es/N0."""
        link = self._link(**changed)
        return [*(words for each in packets for words in link.send(*each)), *link.silence(8)]

    def _link(self, **changed: Any) -> ChannelStream:
        scenario = Scenario.of(self._design, **changed)
        return ChannelStream(self._channel, self._design, scenario, self._rng)

    def _pulses(self, length: int | None = None) -> Ints:
        payload = self._rng.bytes(length or int(self._rng.integers(1, 33)))
        return polarities(payload, self._design, self._rng)

    def _each_then_a_packet(self, mishaps: list[Ints], **changed: Any) -> list[Ints]:
        packets = [(each, _SOUND_DB) for bad in mishaps for each in (bad, self._pulses())]
        return self.carry(packets, **changed)

    def _broken_off(self) -> list[Ints]:
        start = self._header
        ends = self._rng.integers([start // 2, start, self._body], [start, start + 88, 2000])
        return self._each_then_a_packet([self._pulses(200)[:end] for end in ends])

    def _damaged(self) -> list[Ints]:
        length, body = self._pulses(), self._pulses(6)
        symbols = self._packet.header_symbols
        for pulses, start in ((length, self._header), (body, self._body)):
            pulses[start : start + symbols] = self._rng.choice([1, -1], symbols)
        return self._each_then_a_packet([length, body])

    def _other_version(self) -> list[Ints]:
        other = make_design(packet_version=self._packet.other_version)
        return self._each_then_a_packet([polarities(self._rng.bytes(8), other, self._rng)])

    def _iterating(self) -> dict[str, Callable[[], list[Ints]]]:
        """What only version 2 has: sections, passes that may all be spent, and older samples."""

        def spoilt(length: int) -> Ints:
            """A fifth of the body's pulses are wrong, which is more than any pass can mend."""
            pulses = self._pulses(length)
            pulses[self._body :] *= self._rng.choice(
                [1, -1], len(pulses) - self._body, p=[0.8, 0.2]
            )
            return pulses

        def close(*packets: Ints) -> list[Ints]:
            return self.carry([(pulses, _SOUND_DB) for pulses in packets], gap=(64, 64))

        draw = Contention(self._design, self._channel, self._rng)
        return {
            "many passes": lambda: self.packets([0.5, 1.0, 1.5, 2.0, 2.5], 125),
            "short behind long, and weak": lambda: [draw.train([128, 1, 1, 1], 3, 64).words],
            "a late fade": lambda: [draw.broken_off(12, 12, gap).words for gap in (0, 0, 16, 32)],
            "sections": lambda: close(*map(self._pulses, (26, 27, 128, 129, 154, 155))),
            "every pass spent": lambda: close(*map(spoilt, (128, 128, 384, 1, 27, 128, 1, 1))),
            "breaks off in a later section": lambda: self._each_then_a_packet(
                [self._pulses(400)[: self._rng.integers(3000, 6000)]]
            ),
        }

    def _stuck(self) -> list[Ints]:
        config, words = self._design.config, []
        for code in (*Format(SyncSizes(config).input_bits, signed=True).limits, 0):
            words.append(np.full(300 * config.symbol_samples, code, np.int16))
            words += self.packets([_SOUND_DB], gap=(256, 320))
        return words

    def _joined_late(self) -> list[Ints]:
        """The stream starts somewhere after a SYNC field, as it would for a receiver just reset."""
        pulses = self._pulses()
        rest = pulses[self._rng.integers(self._header - SFD_SYMBOLS, len(pulses)) :]
        return self._each_then_a_packet([rest], gap=(0, 64))

    def _fully_offset(
        self, ppms: Iterable[int] = (-40, 40), length: int | None = None
    ) -> list[Ints]:
        """The CFO per symbol, each way, that 40 ppm gives `radio`, or the wide range's limit."""
        sizes, rate = SyncSizes(self._design.config), self._channel.sample_rate
        carrier = CARRIER * PRESETS["radio"]["period"] / sizes.period * (rate / BASEBAND_RATE)
        if sizes.wide_cfo:
            carrier = sizes.max_cfo_hz(rate) / 40e-6
        sent = (self.packets([_SOUND_DB], length, ppm=(ppm, ppm), carrier=carrier) for ppm in ppms)
        return [words for each in sent for words in each]

    def _interleaved_adc(self) -> list[Ints]:
        """A converter for each sample of a beat, with offsets as large as the noise."""
        sizes = SyncSizes(self._design.config)
        ways = sizes.lanes // sizes.rails
        offsets = {"adc_offsets": 1, "adc_ways": ways} if ways > 1 else {}
        return self.packets([_SOUND_DB] * 2, gap=(256, 320), **offsets)

    def _interference(self) -> dict[str, Callable[[], list[Ints]]]:
        """What only a design with the narrowband filter survives."""
        sizes, rate = SyncSizes(self._design.config), self._channel.sample_rate

        def through(*interferers: Interferer) -> list[Ints]:
            rms = 2.0 ** (sizes.input_bits - 6)
            return self.packets([_SOUND_DB] * 2, interferers=interferers, noise_rms=(rms, rms))

        # As wide as 20 MHz Wi-Fi is for `radio`.
        ofdm = Ofdm(bandwidth=20e6 * rate / BASEBAND_RATE * 8 / NarrowbandSizes(sizes).block)
        return {
            "through a strong tone": lambda: through(Interferer(Tone(), 20, (-0.5, 0.5))),
            "through bursts of OFDM": lambda: through(Interferer(ofdm, 15)),
            "a tone that hops, and one that clips": lambda: [
                words
                for level_db in (-8, 10, 35, 0)
                for words in through(Interferer(Tone(), level_db))
            ],
        }

    def _no_packet(self) -> list[Ints]:
        changes: list[dict[str, Any]] = [{}, {"noise_rms": (0.01, 0.01), "dc": (900, 900)}]
        changes.append({"tone_db": 10})
        silences = [words for each in changes for words in self._link(**each).silence(600)]
        return [*silences, *self.packets([_SOUND_DB])]
