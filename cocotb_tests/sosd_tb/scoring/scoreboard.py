"""Compares what a harness saw with what the model says, and names each difference."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Final

import numpy as np

from sosd_hdl.ports import Interface
from sosd_hdl.tops import describe
from sosd_hdl.tops.description import Description, unpacked
from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.fixed.detector import Detection
from sosd_model.fixed.fec.model import Packet
from sosd_tb.scoring.passes import SETTLE_CLOCKS, Pass, Seen

#: Output beats, as a column of numbers for each lane, each field of tuser, and tlast.
Fields = dict[str, Ints]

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

    def add(self, other: Score) -> None:
        for name, value in vars(other).items():
            ours = getattr(self, name)
            setattr(self, name, max(ours, value) if name == "max_nodes" else ours + value)
        del self.messages[MOST_MESSAGES:]


def score(config: Config, top: str, passes: Iterable[Pass], seen: Iterable[Seen]) -> Score:
    total, described = Score(), describe(config, top)
    for played, observed in zip(passes, seen, strict=True):
        total.add(_PassChecker(described, played, observed).verdict())
    return total


def result(top: Description, seen: Seen) -> Any:
    """The output beats, in the form that the model's functions return."""
    beats, lanes = observed(seen, top.interface), top.interface.sink.lanes
    if "good" in beats:
        packets = packets_of(beats)
        return [Packet(bytes(each["byte"].tolist()), bool(each["good"][-1])) for each in packets]
    if "nodes" in beats:
        ends = beats["block_last"] == 1
        flags = (beats[name][ends] == 1 for name in ("stopped", "cut_off"))
        return Detection(1 - 2 * beats["negative"], beats["llr"], beats["nodes"][ends], *flags)
    return beats[lanes.name] if lanes.scalar else unpacked(seen.tdata, lanes)


def observed(seen: Seen, interface: Interface) -> Fields:
    return _fields(interface, unpacked(seen.tdata, interface.sink.lanes), seen.tuser, seen.tlast)


def packets_of(beats: Fields) -> list[Fields]:
    """The beats up to each tlast."""
    ends = np.flatnonzero(beats["tlast"]) + 1
    spans = map(slice, [0, *ends], ends, strict=False)
    return [{name: column[span] for name, column in beats.items()} for span in spans]


def _fields(interface: Interface, values: Ints, tuser: Ints, tlast: Ints) -> Fields:
    lanes, spare = interface.sink.lanes, tuser
    named = {lanes.name + f"[{n}]" * (not lanes.scalar): lane for n, lane in enumerate(values.T)}
    for part in interface.user:
        named[part.name] = tuser >> part.offset & (1 << part.bits) - 1
        spare = spare ^ named[part.name] << part.offset
    return named | {"tlast": tlast, "the rest of tuser": spare}


def _joined(parts: list[Fields]) -> Fields:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


class _PassChecker:
    def __init__(self, top: Description, played: Pass, seen: Seen) -> None:
        self._top, self._pass, self._seen = top, played, seen
        self._cases = list(played.frames.values())
        self._got = observed(seen, top.interface)
        self._due = _joined([_fields(top.interface, *top.expected(case)) for case in self._cases])
        self._score = Score(cycles=seen.clocks, held=seen.held)

    def verdict(self) -> Score:
        seen, counters = self._seen, self._top.counters(self._cases)
        if self._top.free_running and self._pass.stalls and not self._pass.cut_short:
            self._remove_dropped_packets(counters)
        self._compare()
        if seen.unsteady:
            self._score.fail(f"a stalled output beat changed, on {seen.unsteady} clocks")
        if self._top.free_running and seen.held:
            self._score.fail(f"the input was held up for {seen.held} clocks")
        if self._pass.cut_short:
            return self._score

        if (missing := len(self._due["tlast"]) - len(seen.tlast)) > 0:
            self._score.fail(f"{self._place(len(seen.tlast))[0]}: it never came out", missing)
        elif seen.given_up and not counters.get("dropped"):
            self._score.fail("the RTL stopped taking its input")
        else:
            self._check_counters(counters)
        self._tally()
        return self._score

    def _remove_dropped_packets(self, counters: dict[str, int]) -> None:
        """Keep the model's packets that came out, in order, and count the others as dropped."""
        waiting, kept = packets_of(self._got), [{name: c[:0] for name, c in self._due.items()}]
        for packet in packets_of(self._due):
            if waiting and np.array_equal([*packet.values()], [*waiting[0].values()]):
                kept.append(waiting.pop(0))
            else:
                counters["good" if packet["good"][-1] else "bad"] -= 1
                counters["dropped"] += 1
        self._due = _joined(kept)

    def _compare(self) -> None:
        got, due, seen = self._got, self._due, self._seen
        common = min(len(got["tlast"]), len(due["tlast"]))
        differs = {name: got[name][:common] != due[name][:common] for name in got}
        wrong = np.flatnonzero(np.any(list(differs.values()), axis=0)).tolist()
        for beat in wrong[:MOST_MESSAGES]:
            values = "; ".join(
                f"{name} is {got[name][beat]} in the RTL and {due[name][beat]} in the model"
                for name in got
                if differs[name][beat]
            )
            (place, inputs), clock = self._place(beat), seen.taken_at[beat]
            lines = [f"{place}, {clock} clocks after reset: {values}"]
            if beat == wrong[0]:
                if seen.start_ns is not None:
                    time = seen.start_ns + clock * seen.clock_ns
                    lines.append(f"in the VCD, it leaves on the rising edge at {time:.15g} ns")
                lines += inputs
            self._score.fail("\n  ".join(lines))
        self._score.mismatches += len(wrong[MOST_MESSAGES:])
        if extra := len(got["tlast"]) - common:
            self._score.fail(f"{extra} beats came out after the last", extra)

    def _place(self, beat: int) -> tuple[str, list[str]]:
        """What to call an output beat of the pass, and the input behind it."""
        for number, case in self._pass.frames.items():
            if beat < self._top.outputs(case):
                place = f"frame {number} ({case.name}), {self._top.place(beat)}"
                return place, self._top.inputs_behind(case, beat)
            beat -= self._top.outputs(case)
        raise IndexError(beat)

    def _check_counters(self, counters: dict[str, int]) -> None:
        for port, value in self._seen.counters.items():
            if value != (due := counters.get(port.removeprefix("stat_"), value)):
                self._score.fail(f"{port} is {value} in the RTL and {due} in the model")
        # A pass that was given up clears nothing.
        for counter in () if self._seen.given_up else self._top.interface.counters:
            if value := self._seen.cleared.get(counter.name, 0):
                self._score.fail(f"{counter.name} is {value} after stat_clear")

    def _tally(self) -> None:
        total, got = self._score, result(self._top, self._seen)
        total.blocks = sum(len(case.streams.get("nodes", ())) for case in self._cases)
        total.busy_cycles = self._seen.clocks - SETTLE_CLOCKS * len(self._pass.steps)
        total.packets = int(self._seen.tlast.sum()) if self._top.unit == "packets" else 0
        if isinstance(got, list):
            total.received = [(packet.payload.hex(), packet.good) for packet in got]
        if isinstance(got, Detection):
            total.nodes, total.max_nodes = int(got.nodes.sum()), int(got.nodes.max(initial=0))
            # Zero stands for a symbol that nobody sent.
            known = [np.zeros(len(c.z), int) if c.sent is None else c.sent for c in self._cases]
            sent = np.concatenate(known)[: len(got.signs)]
            signs = got.signs[: len(sent)]
            total.bits_sent, total.bit_errors = int(abs(sent).sum()), int((sent == -signs).sum())
