"""A test capture for the whole receiver: packets as the words of a free-running ADC."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Final

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.sync.params import SyncSizes
from sosd_model.link.channel_stream import NOISELESS_DB, ChannelStream, Scenario
from sosd_model.link.channels import Channel
from sosd_model.packet import polarities
from sosd_model.packet.format import HEADER_SYMBOLS
from sosd_model.packet.preamble import PREAMBLE
from sosd_model.settings import Design
from sosd_tools.readers.table import Numbers

#: What can go wrong ahead of the first packet, which the receiver should get all the same.
FAULTS: Final = {
    "break-off": "a packet that ends in mid-body",
    "length": "a packet with a damaged header",
    "stuck": "an ADC stuck at full scale",
    "silent": "an ADC that gives zeros",
}
_FAULT_SYMBOLS: Final = 1000
_FAULTY_PAYLOAD: Final = bytes(32)
_SYMBOLS_TO_FINISH: Final = 4


@dataclass(frozen=True, kw_only=True)
class PacketWaveform:
    """Packets with a gap before each and after the last.

    Attributes:
        esn0_db: For each packet in turn, over and over. None adds no noise.
        fault: One of `FAULTS`.
    """

    payloads: Sequence[bytes]
    channel: Channel
    design: Design
    scenario: Scenario
    esn0_db: Sequence[float] | None
    fault: str | None = None
    seed: int = 0

    def chunks(self) -> Iterator[Numbers]:
        """The ADC's words, as real or complex numbers. Each call gives the same."""
        for words in self._words():
            yield words.astype(float).view(complex if self.channel.baseband else float)

    def _words(self) -> Iterator[Ints]:
        rng, levels = np.random.default_rng(self.seed), self.esn0_db or [NOISELESS_DB]
        link = ChannelStream(
            self.channel, self.design, self.scenario, rng, noisy=self.esn0_db is not None
        )
        if self.fault:
            yield from self._fault(link, levels[0], rng)
        for payload, level in zip(self.payloads, cycle(levels)):
            yield from link.send(polarities(payload, self.design), level)
        yield from link.silence(self.scenario.gap[0] + _SYMBOLS_TO_FINISH)

    def _fault(
        self, link: ChannelStream, esn0_db: float, rng: np.random.Generator
    ) -> Iterator[Ints]:
        pulses = polarities(_FAULTY_PAYLOAD, self.design)
        body = len(PREAMBLE) + HEADER_SYMBOLS
        if self.fault == "break-off":
            yield from link.send(pulses[: (body + len(pulses)) // 2], esn0_db)
        elif self.fault == "length":
            pulses[len(PREAMBLE) : body] = rng.choice([-1, 1], HEADER_SYMBOLS)
            yield from link.send(pulses, esn0_db)
        else:
            full_scale = (1 << SyncSizes(self.design.config).input_bits - 1) - 1
            for words in link.silence(_FAULT_SYMBOLS):
                yield np.full_like(words, full_scale if self.fault == "stuck" else 0)
