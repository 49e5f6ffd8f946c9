"""The third harness: plays passes through a board, clock for clock as the compiled one does."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from sosd_hdl.board.protocol import MOST_STEPS, Route
from sosd_hdl.tops.description import Description
from sosd_model.arrays import Flags, Ints
from sosd_tb.scoring.passes import NEVER, SETTLE_CLOCKS, SPARE_BEATS, Bytes, Pass, Seen, Step
from sosd_tb.scoring.script import BENCHES
from sosd_tools.board.host import Host


class _Pattern:
    """Runs of going and of pausing in turn, over and over."""

    def __init__(self, runs: Sequence[int]) -> None:
        self._ends = list(accumulate(runs or (NEVER,)))

    def at(self, clock: int) -> tuple[bool, int]:
        """Whether it goes on this clock, and for how many more clocks it stays so."""
        place = clock % self._ends[-1]
        run = bisect_right(self._ends, place)
        return run % 2 == 0, self._ends[run] - place


class _Player:
    """Each command covers a stretch of clocks in which neither pattern changes."""

    def __init__(self, host: Host, played: Pass) -> None:
        self._host, self._steps = host, played.steps
        self._idles, self._stalls = _Pattern(played.idles), _Pattern(played.stalls)
        self._fields = {"route": int(Route.RECEIVER)}
        self._records: list[dict[str, int]] = []
        self._clocks = self._held = 0
        self._waiting = False
        # A counter of one byte must be read before it has gone all the way round.
        self._most_clocks = 255 if host.image.compact else MOST_STEPS

    def play(self) -> Seen:
        host = self._host
        host.run(1, None, reset=1, **self._fields)
        given_up = not all(map(self._play_step, self._steps))
        counters = self._counters()
        if not given_up:
            host.run(1, None, clear=1, **self._fields)

        def column(name: str) -> Ints:
            return np.array([record[name] for record in self._records], np.int64)

        size = host.image.port_bits["m_axis_tdata"] // 8
        tdata = b"".join(each["m_axis_tdata"].to_bytes(size, "little") for each in self._records)
        return Seen(
            np.frombuffer(tdata, np.uint8).reshape(-1, size),
            tuser=column("m_axis_tuser"),
            tlast=column("m_axis_tlast"),
            taken_at=column("clock"),
            clocks=self._clocks,
            held=self._held,
            unsteady=0,  # A stalled beat is not recorded.
            given_up=given_up,
            counters=counters,
            cleared=self._counters(),
        )

    def _counters(self) -> dict[str, int]:
        return {name: n for name, n in self._host.readings.items() if name.startswith("stat_")}

    def _play_step(self, step: Step) -> bool:
        """False if the pass must be given up."""
        self._fields |= step.pins
        deadline, sent = self._clocks + step.limit, 0
        while sent < len(step.tdata) or len(self._records) < step.outputs:
            awaited = step.outputs - len(self._records) if sent == len(step.tdata) else NEVER
            sent += self._run(deadline, awaited, step.tdata[sent:], step.tlast[sent:])
            if self._clocks == deadline or len(self._records) > step.outputs + SPARE_BEATS:
                return False
        settled = self._clocks + SETTLE_CLOCKS
        while self._clocks < settled:
            self._run(settled, NEVER, step.tdata[:0], step.tlast[:0])
        return True

    def _run(self, until: int, awaited: int, tdata: Bytes, tlast: Flags) -> int:
        """Send one command, and return how many beats the top took."""
        host = self._host
        offering, idles_change = self._idles.at(self._clocks) if len(tdata) else (False, NEVER)
        ready, stalls_change = self._stalls.at(self._clocks)
        clocks = min(idles_change, stalls_change, until - self._clocks, self._most_clocks)
        # A beat that is on offer stays so through a pause.
        count = min(len(tdata), clocks, host.image.most_beats) if offering else int(self._waiting)
        if last := bool(tlast[:count].any()):
            count = int(tlast[:count].argmax()) + 1
        room, burst = min(awaited, host.image.most_records), not (count or ready)
        fields = {"ready": ready, "last": last, "room": room, "burst": burst}
        reply = host.run(clocks, tdata[:count], **fields, **self._fields)
        self._records += [each | {"clock": self._clocks + each["clock"]} for each in reply.records]
        self._clocks += reply.clocks
        self._held += reply.clocks - reply.taken if count else 0
        self._waiting = reply.held
        return reply.taken


class BoardHarness:
    """A `Harness` for the top that this board holds."""

    name = "board"
    benches: Sequence[str] = BENCHES

    def __init__(self, host: Host) -> None:
        self._host = host

    def play(self, top: Description, passes: Sequence[Pass]) -> list[Seen]:
        return [_Player(self._host, played).play() for played in passes]
