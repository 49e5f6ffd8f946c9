"""A logic analyser's probes: their names and widths, and which of them hold the data."""

import re
from collections import defaultdict
from dataclasses import dataclass

from sosd_model.errors import InputError
from sosd_tools.readers.axes import FLAG_NAME, TIME_NAME

_BUS = re.compile(r".*\[(\d{1,5})(?::|\.\.)(\d{1,5})\]")
_BIT = re.compile(r"(.*)\[(\d{1,5})\]")
COUNTER = re.compile(rf"Sample in \w+|{TIME_NAME}")
# The core's own port, which has a byte for each lane of up to 8 bits.
_OUR_INPUT = re.compile(r"(?i)(?<![a-z])s_axis_tdata")

#: A row's line number, and its cells.
Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Probe:
    """A column, or a bus whose bits stand in several. `bits` is 0 if its name does not say."""

    name: str
    cells: tuple[int, ...]
    radix: str
    bits: int
    lowest_bit: int = 0

    @property
    def stem(self) -> str:
        return self.name.rpartition("[")[0]

    def text(self, row: list[str]) -> str:
        return "".join([row[n] for n in self.cells])


def named_probes(names: list[str], radices: dict[str, str]) -> list[Probe]:
    """A probe a column, and then one for each bus that was saved only bit by bit."""
    probes = []
    buses: defaultdict[str, dict[int, int]] = defaultdict(dict)
    for n, name in enumerate(names):
        bus, bit = _BUS.fullmatch(name), _BIT.fullmatch(name)
        ends = [*map(int, bus.groups() if bus else [bit[2]] if bit else [])] or [0]
        bits = max(ends) - min(ends) + 1 if bus or bit else 0
        probes.append(Probe(name, (n,), radices.get(name, "").lower(), bits, min(ends)))
        if bit:
            buses[bit[1]][int(bit[2])] = n
    for stem, cells in buses.items():
        high, low = max(cells), min(cells)
        if 1 < len(cells) == high - low + 1 and not any(
            probe.bits > 1 and probe.stem == stem for probe in probes
        ):
            order = tuple(cells[bit] for bit in range(high, low - 1, -1))
            probes.append(Probe(f"{stem}[{high}..{low}]", order, "bin", len(cells), low))
    return probes


def data_probes(probes: list[Probe]) -> list[int]:
    """The probes that may be data: the core's input, or else the buses, or else other signals."""
    ours = [n for n, probe in enumerate(probes) if probe.bits and _OUR_INPUT.search(probe.name)]
    ours = [n for n in ours if probes[n].bits > 1] or ours
    if is_our_input([probes[n] for n in ours]):
        return ours
    signals = [
        n
        for n, probe in enumerate(probes)
        if not (COUNTER.fullmatch(probe.name) or re.fullmatch(FLAG_NAME, leaf(probe.name)))
    ]
    if not signals:
        raise InputError("it has counters and flags, but no probe of data")
    return [n for n in signals if probes[n].bits > 1] or signals


def is_our_input(probes: list[Probe]) -> bool:
    """Whether these are one core's input. Synthesis drops spare bits, and so may slice it."""
    return len({probe.stem for probe in probes}) == 1 and bool(_OUR_INPUT.search(probes[0].stem))


def leaf(name: str) -> str:
    return re.split(r"[/|]", name)[-1]
