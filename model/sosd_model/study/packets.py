"""Packets lost on a continuous stream, through the bit-true receiver."""

from collections import Counter
from dataclasses import astuple, dataclass

import numpy as np

from sosd_model.fixed import radio
from sosd_model.link import air
from sosd_model.link.channels import Channel
from sosd_model.packet.format import packet_symbols
from sosd_model.packet.preamble import PREAMBLE
from sosd_model.settings import Design


@dataclass(frozen=True)
class PacketCounts:
    """What became of some packets.

    Attributes:
        sent, lost: Those sent, and those of them that did not come out whole and called good.
        falsely_good: Packets called good that were never sent.
        found, bad: The receiver's own counts: start markers, and those that gave no good packet.
    """

    sent: int = 0
    lost: int = 0
    falsely_good: int = 0
    found: int = 0
    bad: int = 0

    def __add__(self, other: "PacketCounts") -> "PacketCounts":
        return PacketCounts(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))


def symbols_per_packet(payload_bytes: int) -> int:
    """All of a packet's pulses, the preamble's included."""
    return len(PREAMBLE) + packet_symbols(payload_bytes)


def run_stream(
    channel: Channel,
    design: Design,
    scenario: air.Scenario,
    esn0_db: float,
    rng: np.random.Generator,
) -> PacketCounts:
    """Send one stream of random packets to a receiver that is just out of reset."""
    payloads = [rng.bytes(scenario.payload_bytes) for _ in range(scenario.packets)]
    words = air.stream(payloads, channel, design, scenario, esn0_db, rng)
    frames = (frame for progress in radio.run(words, design) for frame in progress.frames)
    found = [frame.packet for frame in frames if frame.marker is not None]
    sent, good = Counter(payloads), Counter(each.payload for each in found if each and each.good)
    lost, false = (sent - good).total(), (good - sent).total()
    return PacketCounts(len(payloads), lost, false, len(found), len(found) - good.total())
