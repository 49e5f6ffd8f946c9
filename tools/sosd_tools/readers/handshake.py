"""Which rows of a logic analyser's dump are beats: by valid and ready, a clock, or a strobe."""

import re
from collections import Counter, defaultdict
from collections.abc import Container, Iterator
from operator import eq

from sosd_model.errors import InputError
from sosd_tools.readers.probes import COUNTER, Line, Probe, leaf
from sosd_tools.readers.strobes import STROBE_NAME, chosen_strobes
from sosd_tools.readers.table import Hints

# Synthesis may add to a net's name, as in "s_axis_tvalid_IBUF".
_HANDSHAKE = re.compile(r"(?i)(.*?)t?(?:valid|ready|vld|rdy)(?:_\d+|_[io]buf)*(?:\[0(?::0)?\])?")
_CLOCK = re.compile(r"(?i)(.*[\W_])?(a?clk|clock)([\W_].*)?")
_LEVELS = {"1": "high", "0": "low"}
_FEW = 16


def _handshake(probes: list[Probe], used: list[Probe]) -> list[Probe]:
    """The valid and ready whose names begin most like a bus's: adc_valid for adc_i or adc_data."""
    # A bare "valid" might be another bus's.
    alone = all(probe in used for probe in probes if probe.bits > 1)
    by_stem = defaultdict(list)
    for probe in probes:
        if probe not in used and probe.bits < 2 and (gate := _HANDSHAKE.fullmatch(probe.name)):
            stem = gate[1].lower().rstrip("_")
            if used[0].name.lower().startswith(stem) and (alone or leaf(stem)):
                by_stem[stem].append(probe)
    return by_stem[max(by_stem, key=len, default="")]


def slower_clock(probes: list[Probe], data: Probe, sample: list[list[str]]) -> list[Probe]:
    """A clock whose low and high halves both have a row, so that each word stands there twice."""
    stored = [row for row in sample if "X" not in data.text(row)]
    words = [data.text(row) for row in stored]
    doubled = any(all(map(eq, words[n::2], words[n + 1 :: 2], strict=False)) for n in (0, 1))
    for probe in probes:
        if doubled and _CLOCK.fullmatch(probe.name):
            levels = "".join(map(probe.text, stored))
            if levels and levels in "01" * len(levels):
                return [probe]
    return []


def find_gates(probes: list[Probe], used: list[Probe], hints: Hints) -> dict[Probe, str]:
    """The probes that mark a row as a beat, each with its active level."""
    if not hints.valid:
        return dict.fromkeys(_handshake(probes, used), "1")
    chosen = chosen_strobes(hints, [probe.name for probe in probes], len(probes))
    if wide := [probes[n].name for n in chosen if probes[n].bits > 1]:
        raise InputError(f"{hints.prefix}valid: {wide[0]} is a bus, not one bit")
    return {probes[n]: str(level) for n, level in chosen.items()}


def spare_bits(probes: list[Probe], used: list[Probe], gates: Container[Probe]) -> list[Probe]:
    """The one-bit probes that are not read, and belong to no bus."""
    buses = [probe.stem.lower() for probe in probes if probe.bits > 1]
    others = [stem for stem in buses if all(stem != probe.stem.lower() for probe in used)]

    def serves_another_bus(probe: Probe) -> bool:
        gate = _HANDSHAKE.fullmatch(probe.name)
        stem = gate[1].lower().rstrip("_") if gate else ""
        return bool(leaf(stem)) and any(bus.startswith(stem) for bus in others)

    return [
        probe
        for probe in probes
        if probe.bits < 2
        and not (probe in used or probe in gates or probe.stem.lower() in buses)
        and not (COUNTER.fullmatch(probe.name) or serves_another_bus(probe))
    ]


class Activity:
    """Applies the gates to the rows, and watches the spare probes for a strobe that was missed.

    Attributes:
        condition: What marks a row, in words.
        idle: The number of rows that the gates did not mark.
    """

    def __init__(self, gates: dict[Probe, str], spare: list[Probe]) -> None:
        self._gates, self._spare, self.idle = gates, spare, 0
        self.condition = " and ".join(f"{gate.name} {_LEVELS[on]}" for gate, on in gates.items())
        self._seen: Counter[tuple[str, str, bool]] = Counter()

    def beats(self, rows: Iterator[Line], data: Probe, keep_idle: bool) -> Iterator[Line]:
        """The marked rows. With `keep_idle`, each other row comes too, with no cells."""
        previous = None
        for line, row in rows:
            if all(gate.text(row) == level for gate, level in self._gates.items()):
                word = data.text(row)
                fresh, previous = word != previous and bool(word.strip("0")), word
                self._seen.update((probe.name, probe.text(row), fresh) for probe in self._spare)
                yield line, row
            else:
                self.idle += 1
                yield from [(line, [])] * keep_idle
        if self._gates and previous is None:
            raise InputError(f"no row has {self.condition}")

    def likely_strobes(self) -> Iterator[str]:
        """Probes that change, and have a strobe's name or are never low beside a new word."""
        for name in (probe.name for probe in self._spare):
            seen = [[self._seen[name, level, fresh] for fresh in (False, True)] for level in "01"]
            (low_stale, low_fresh), high = seen
            named = low_stale + low_fresh and STROBE_NAME.fullmatch(leaf(name))
            if sum(high) and (named or (low_stale > _FEW and low_fresh < 2 <= high[1])):
                yield name
