"""Runs a board's link test, at full speed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from sosd_hdl.board.protocol import MOST_CLOCKS
from sosd_model.errors import whole_number
from sosd_model.fixed.emulator.model import (
    TAIL_SYMBOLS,
    LinkCounts,
    LinkRun,
    expected_counts,
    slot_clocks,
)
from sosd_model.fixed.emulator.params import NOISE_RMS, EmulatorParams
from sosd_model.link.channels import Channel
from sosd_model.link.emulator import draw_run, require_playable
from sosd_model.link.waveform import checked_esn0
from sosd_model.settings import Design
from sosd_model.study.packets import PacketLink
from sosd_model.study.simulator import Link, Trial
from sosd_model.study.tally import Tally, frame_tally
from sosd_tools.board.host import Host
from sosd_tools.board.images import standing_fields

# A counter of one byte must be read before it has gone all the way round.
_MOST_SLOTS = 128
# Each stream costs a few exchanges with the host, so a long measurement gets long streams.
_STREAMS, _MOST_STREAM_PACKETS = 1024, 4096
_CHECKED_PACKETS, _CHECKED_DB = 8, (3.0, 5.0, 7.0)


def run_link(host: Host, run: LinkRun, design: Design) -> LinkCounts:
    """`design` is the board's, but may have other run-time settings."""
    longest = host.image.most_payload_bytes
    whole_number("on this board, payload_bytes", run.payload_bytes, 1, longest)
    params, slot = EmulatorParams(design.config), slot_clocks(design, run.payload_bytes)
    fields = standing_fields(design) | {"burst": 1, "last_byte": run.payload_bytes - 1}

    def burst(clocks: int, sending: int) -> None:
        most = min(MOST_CLOCKS, _MOST_SLOTS * slot)
        for first in range(0, clocks, most):
            host.run(min(clocks - first, most), None, **fields | {"sending": sending})

    host.load(run)
    # The transmitter has the last payload by the end of the gap before it.
    burst((run.packets - 1) * slot + params.gap, sending=1)
    burst(slot - params.gap + TAIL_SYMBOLS * params.beats, sending=0)
    names = ("sent", "stat_found", "stat_good", "received")
    return LinkCounts(*(host.readings[name] for name in names))


@dataclass(frozen=True)
class BoardLink(PacketLink):
    """A board's link test. Its frame is one run, with a new draw of the pulse and of the noise."""

    host: Host = field(repr=False, compare=False, kw_only=True)

    @classmethod
    def like(cls, link: Link, channel: Channel, host: Host, packets: int) -> Self:
        """The software link's receiver and payloads, for a measurement of so many packets."""
        assert isinstance(link, PacketLink)
        require_playable(channel, link.receiver.design)
        params, usual = EmulatorParams(link.receiver.design.config), link.scenario.packets
        gap, noise_rms = params.gap / params.beats, NOISE_RMS * 2.0**params.shift
        size = min(usual * max(packets // (usual * _STREAMS), 1), _MOST_STREAM_PACKETS)
        fixed = {"ppm": 0.0, "dc": 0.0, "gap": gap, "noise_rms": noise_rms}
        ranges: dict[str, Any] = {name: (value, value) for name, value in fixed.items()}
        scenario = replace(link.scenario, packets=size, **ranges)
        return cls(link.receiver, link.code, scenario=scenario, host=host)

    def tally(self, trial: Trial, esn0_db: float) -> Tally:
        rng = np.random.default_rng([trial.stream, trial.number, trial.seed])
        run = self._draw(trial.channel, esn0_db, self.scenario.packets, rng)
        counts = run_link(self.host, run, self.receiver.design)
        lost, falsely_good = counts.sent - counts.received, counts.good - counts.received
        return frame_tally(
            trial.number, lost, packets=counts.sent, lost=lost, falsely_good=falsely_good
        )

    def conditions(self, channel: Channel) -> dict[str, Any]:
        image = self.host.image
        return super().conditions(channel) | {"board": image.board, "clock_mhz": image.top_hz / 1e6}

    def check(
        self, channel: Channel, esn0_db: Sequence[float] | None, seed: int
    ) -> list[dict[str, Any]]:
        """The board's counts and the model's, at the lowest, middle and highest of these levels."""
        levels = sorted(map(checked_esn0, esn0_db or _CHECKED_DB))
        design, seed, checks = self.receiver.design, whole_number("seed", seed, 0), []
        for level in sorted({levels[0], levels[len(levels) // 2], levels[-1]}):
            run = self._draw(channel, level, _CHECKED_PACKETS, np.random.default_rng([0, 0, seed]))
            board, model = run_link(self.host, run, design), expected_counts(run, design)
            checks.append({"esn0_db": level, "board": board._asdict(), "model": model._asdict()})
        return checks

    def _draw(
        self, channel: Channel, esn0_db: float, packets: int, rng: np.random.Generator
    ) -> LinkRun:
        design = self.receiver.design
        return draw_run(channel, design, esn0_db, packets, self.scenario.payload_bytes, rng)
