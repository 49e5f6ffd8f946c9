"""Packets lost on a continuous stream, through the bit-true receiver."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Final

import numpy as np

from sosd_model.fixed import radio
from sosd_model.fixed.adc import levels
from sosd_model.fixed.formats import Format
from sosd_model.fixed.ranges import RangeMeter, WordMeter, WordRange
from sosd_model.fixed.sync.params import SyncSizes
from sosd_model.link import channel_stream
from sosd_model.link.channels import Channel
from sosd_model.packet.format import packet_format
from sosd_model.settings import Design
from sosd_model.study.simulator import Link, Trial
from sosd_model.study.tally import Tally, frame_tally

TARGET_PER: Final = 0.01


@dataclass(frozen=True)
class PacketLink(Link):
    """A whole receiver, bit-true. Its frame is one stream of random packets, sent after a reset."""

    scenario: channel_stream.Scenario = field(default_factory=channel_stream.Scenario)

    rate_name = "per"
    count_names = "packets", "lost", "falsely_good"

    def tally(self, trial: Trial, esn0_db: float) -> Tally:
        rng = np.random.default_rng([trial.stream, trial.number, trial.seed])
        design = self.receiver.design
        return run_stream(trial.channel, design, self.scenario, esn0_db, rng, trial.number)

    def statistics(self, tally: Tally) -> dict[str, Any]:
        return {}

    def conditions(self, channel: Channel) -> dict[str, Any]:
        return {
            "carrier_hz": self.scenario.carrier if channel.baseband else None,
            "design": self.receiver.design.values(),
            "scenario": self.scenario.values(),
        }

    def word_ranges(
        self, channel: Channel, esn0_db: float, frames: int, seed: int
    ) -> list[WordRange]:
        """The ADC's word, and those of the core on what the synchroniser gives it."""
        design, rng = self.receiver.design, np.random.default_rng(seed)
        word = Format(SyncSizes(design.config).input_bits, signed=True)
        adc, core = WordMeter("ADC word", word, -word.limits[0]), RangeMeter(design)
        for _ in range(frames):  # Each stream has a noise level of its own, and here one packet.
            payloads = [rng.bytes(self.scenario.payload_bytes)]
            words = [*channel_stream.stream(payloads, channel, design, self.scenario, esn0_db, rng)]
            for piece in words:
                adc.add(piece, np.isin(piece, word.limits))
            stages = [progress.stages for progress in radio.run(words, design)]
            windows = np.concatenate([each.derotated for each in stages])
            ends = np.flatnonzero(np.concatenate([each.symbols["last"] for each in stages])) + 1
            for frame in np.split(windows, ends):
                if len(frame) > 1:
                    core.add_levels(levels(frame, design.config))
        return [adc.range(), *core.ranges()]

    @property
    def usual_burst(self) -> int:
        return 1

    def quickest(self) -> Link:
        """A receiver always limits a tree search's nodes, so no other search has its errors."""
        return self

    def ebn0_db(self, esn0_db: float) -> float:
        """The energy per payload bit, with the preamble, header, checks and tails paid for."""
        size = self.scenario.payload_bytes
        pulses = packet_format(self.receiver.design.config).pulses(size)
        return esn0_db + 10 * math.log10(pulses / (8 * size))


def run_stream(
    channel: Channel,
    design: Design,
    scenario: channel_stream.Scenario,
    esn0_db: float,
    rng: np.random.Generator,
    number: int = 0,
) -> Tally:
    """Send stream `number`. A packet is lost unless it comes out whole and passes its checks."""
    payloads = [rng.bytes(scenario.payload_bytes) for _ in range(scenario.packets)]
    words = channel_stream.stream(payloads, channel, design, scenario, esn0_db, rng)
    sent = Counter(payloads)
    good = Counter(packet.payload for packet in radio.receive(words, design) if packet.good)
    unsent = good - sent
    if scenario.second_esn0_db is not None:
        del unsent[scenario.second_payload]
    lost, falsely_good = (sent - good).total(), unsent.total()
    return frame_tally(number, lost, packets=len(payloads), lost=lost, falsely_good=falsely_good)
