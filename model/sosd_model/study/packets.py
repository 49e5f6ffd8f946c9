"""Packets lost on a continuous stream, through the bit-true receiver."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from sosd_model.fixed import radio
from sosd_model.link import air
from sosd_model.link.channels import Channel
from sosd_model.packet.format import packet_symbols
from sosd_model.packet.preamble import PREAMBLE
from sosd_model.settings import Design


class PacketCounts(NamedTuple):
    """What became of some packets.

    Attributes:
        sent, lost: Those sent, and those of them that did not come out whole and called good.
        falsely_good: Packets called good that were never sent.
    """

    sent: int
    lost: int
    falsely_good: int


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
    sent = Counter(payloads)
    good = Counter(packet.payload for packet in radio.receive(words, design) if packet.good)
    return PacketCounts(len(payloads), (sent - good).total(), (good - sent).total())
