"""Packet error rates, on the simulator's workers and checkpoints. Here a frame is one stream."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Final

import numpy as np

from sosd_model.link.air import Scenario
from sosd_model.link.channels import Channel
from sosd_model.study.ber import Curve
from sosd_model.study.packets import run_stream, symbols_per_packet
from sosd_model.study.simulator import Link, Point, Simulator, Task
from sosd_model.study.tally import Tally, frame_tally

TARGET_PER: Final = 0.01


@dataclass(frozen=True)
class PacketLink(Link):
    """A whole receiver, bit-true, and the streams that it meets."""

    scenario: Scenario = field(default_factory=Scenario)

    def ebn0_db(self, esn0_db: float) -> float:
        """The energy per payload bit, with the preamble, header, checks and tails paid for."""
        size = self.scenario.payload_bytes
        return esn0_db + 10 * math.log10(symbols_per_packet(size) / (8 * size))


class PacketSimulator(Simulator):
    """Runs `PacketLink`s. `measure_ber` and `find_required` then count packets for bits."""

    _unit = " streams"

    def _runner(self) -> Callable[[Channel, int, Task], list[Tally]]:
        return _run_task


def packet_rows(curve: Curve) -> list[dict[str, Any]]:
    """One record per point, with plain values."""
    return [
        {
            "esn0_db": esn0_db,
            "ebn0_db": curve.link.ebn0_db(esn0_db),
            "packets": tally.packets,
            "lost": tally.bit_errors,
            "falsely_good": tally.falsely_good,
            "per": tally.ber,
            **dict(zip(("per_low", "per_high"), tally.ber_interval(), strict=True)),
        }
        for esn0_db, tally in curve.tallies.items()
    ]


def _run_task(channel: Channel, seed: int, task: Task) -> list[Tally]:
    def tally(point: Point, number: int) -> Tally:
        link, rng = point.link, np.random.default_rng([task.stream, number, seed])
        assert isinstance(link, PacketLink)
        counts = run_stream(channel, link.receiver.design, link.scenario, point.esn0_db, rng)
        lost = frame_tally(number, counts.lost)
        return replace(lost, packets=counts.sent, falsely_good=counts.falsely_good)

    return [sum((tally(point, number) for number in task.frames), Tally()) for point in task.points]
