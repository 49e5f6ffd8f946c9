"""Holds what a harness saw to what the model says, and names each difference."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Final

import numpy as np

from sosd_hdl import ports
from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.vectors.frames import Frame
from sosd_tb.scoring.script import SETTLE_CLOCKS, Pass, Seen, search_clocks

MOST_MESSAGES: Final = 3


@dataclass
class Score:
    """Totals of what the RTL emitted, and how often it differed from the model.

    Attributes:
        busy_cycles: `cycles`, less the waits for settings and counters to settle.
        held: Clocks on which a paced input was held up.
        bits_sent, bit_errors: Decisions on symbols that were really transmitted; the wrong ones.
        messages: The first few mismatches in words.
        packets, received: The packets that came out; a receiver's as hex, and whether each is good.
    """

    blocks: int = 0
    mismatches: int = 0
    cycles: int = 0
    busy_cycles: int = 0
    held: int = 0
    nodes: int = 0
    max_nodes: int = 0
    bits_sent: int = 0
    bit_errors: int = 0
    messages: list[str] = field(default_factory=list)
    packets: int = 0
    received: list[tuple[str, bool]] = field(default_factory=list)

    def fail(self, message: str, count: int = 1) -> None:
        self.mismatches += count
        self.messages = [*self.messages, message][:MOST_MESSAGES]

    def add(self, other: "Score") -> None:
        for name, value in vars(other).items():
            ours = getattr(self, name)
            setattr(self, name, max(ours, value) if name == "max_nodes" else ours + value)
        del self.messages[MOST_MESSAGES:]


def score(config: Config, top: str, passes: Iterable[Pass], seen: Iterable[Seen]) -> Score:
    total = Score()
    for played, observed in zip(passes, seen, strict=True):
        total.add(_Judge(config, top, played, observed).verdict())
    return total


class _Judge:
    def __init__(self, config: Config, top: str, played: Pass, seen: Seen) -> None:
        self._config, self._top, self._pass, self._seen = config, top, played, seen
        self._frames = list(played.frames.values())
        self._score = Score(cycles=seen.clocks, held=seen.held)

    def verdict(self) -> Score:
        seen, got = self._seen, self._observed()
        parts = [self._expected(frame) for frame in self._frames]
        wanted = {name: np.concatenate([part[name] for part in parts]) for name in got}
        self._compare(got, wanted)
        if seen.unsteady:
            self._score.fail(f"a stalled output beat changed, on {seen.unsteady} clocks")
        if self._pass.cut_short:
            return self._score

        missing = len(wanted["tlast"]) - len(seen.tlast)
        if missing > 0:
            self._score.fail(f"{self._place(len(seen.tlast))}: it never came out", missing)
        elif seen.given_up:
            self._score.fail("the RTL stopped taking its input")
        else:
            self._check_counters()
        self._tally(got, len(wanted["tlast"]))
        return self._score

    def _observed(self) -> dict[str, Ints]:
        """The output beats, field by field. Whole bytes are read, so the sign's copies count."""
        seen, lanes = self._seen, ports.output_lanes(self._config, self._top)
        shape = (len(seen.tdata), lanes.count, lanes.stride // 8)
        octets = seen.tdata.reshape(shape).astype(np.int64)
        words = (octets << 8 * np.arange(shape[2])).sum(axis=2)
        values = words - (words >> (lanes.stride - 1) << lanes.stride)
        got, spare = self._data(values), seen.tuser
        for part in ports.user_fields(self._config, self._top):
            got[part.name] = seen.tuser >> part.offset & (1 << part.bits) - 1
            spare = spare ^ got[part.name] << part.offset
        return got | {"tlast": seen.tlast, "the rest of tuser": spare}

    def _data(self, values: Ints) -> dict[str, Ints]:
        if self._top == "acr":
            return {f"z(i-{lag}, i)": column for lag, column in enumerate(values.T, start=1)}
        return {"llr": values[:, 0]}

    def _expected(self, frame: Frame) -> dict[str, Ints]:
        found, size, symbol = frame.detection, self._config.block_symbols, np.arange(len(frame.z))
        block, last = symbol // size, symbol == len(symbol) - 1
        flagged = last if self._top == "acr" else block == len(found.nodes) - 1
        fields = {
            "negative": found.signs < 0,
            "block_last": last | (symbol % size == size - 1),
            "stopped": found.stopped[block],
            "cut_off": found.cut_off[block],
            "truncated": flagged & frame.truncated & (self._top != "detector"),
            "nodes": found.nodes[block],
            "tlast": last,
            "the rest of tuser": 0 * symbol,
        }
        data = self._data(frame.z if self._top == "acr" else found.llr[:, None])
        return data | {name: values.astype(np.int64) for name, values in fields.items()}

    def _compare(self, got: dict[str, Ints], wanted: dict[str, Ints]) -> None:
        emitted, due = len(got["tlast"]), len(wanted["tlast"])
        common = min(emitted, due)
        differs = {name: got[name][:common] != wanted[name][:common] for name in got}
        wrong = np.flatnonzero(np.any(list(differs.values()), axis=0))
        for beat in wrong[:MOST_MESSAGES]:
            values = "; ".join(
                f"{name} is {got[name][beat]} in the RTL and {wanted[name][beat]} in the model"
                for name in got
                if differs[name][beat]
            )
            clock = self._seen.taken_at[beat]
            self._score.fail(f"{self._place(beat)}, {clock} clocks after reset: {values}")
        self._score.mismatches += len(wrong[MOST_MESSAGES:])
        if emitted > due:
            self._score.fail(f"{emitted - due} beats came out after the last", emitted - due)

    def _place(self, beat: int) -> str:
        for number, frame in self._pass.frames.items():
            if beat < len(frame.z):
                block, symbol = divmod(beat, self._config.block_symbols)
                return f"frame {number} ({frame.name}), block {block}, symbol {symbol}"
            beat -= len(frame.z)
        raise IndexError(beat)

    def _check_counters(self) -> None:
        frames = self._frames
        nodes = np.concatenate([frame.detection.nodes for frame in frames])
        wanted = {
            "stat_saturations": sum(frame.saturations for frame in frames),
            "stat_truncated": sum(frame.truncated for frame in frames),
            "stat_blocks": len(nodes),
            "stat_nodes": nodes.sum(),
            "stat_cycles": sum(search_clocks(frame, self._config).sum() for frame in frames),
            "stat_max_nodes": nodes.max(initial=0),
        }
        for name, value in self._seen.counters.items():
            if value != wanted[name]:
                self._score.fail(f"{name} is {value} in the RTL and {wanted[name]} in the model")
            if self._seen.cleared[name]:
                self._score.fail(f"{name} is {self._seen.cleared[name]} after stat_clear")

    def _tally(self, got: dict[str, Ints], due: int) -> None:
        total = self._score
        total.blocks = sum(len(frame.detection.nodes) for frame in self._frames)
        total.busy_cycles = self._seen.clocks - SETTLE_CLOCKS * len(self._pass.steps)
        if self._top == "acr":
            return
        nodes = got["nodes"][got["block_last"] == 1]
        total.nodes, total.max_nodes = int(nodes.sum()), int(nodes.max(initial=0))
        signs = 1 - 2 * got["negative"][:due]
        # Zero stands for a symbol that nobody sent.
        sent = np.concatenate(
            [np.zeros(len(f.z), int) if f.sent is None else f.sent for f in self._frames]
        )[: len(signs)]
        total.bits_sent, total.bit_errors = int(abs(sent).sum()), int((sent == -signs).sum())
