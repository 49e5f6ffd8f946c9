"""Logic analysers' CSV: Vivado's ILA, Quartus's SignalTap, and any table of named probes."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from operator import eq
from pathlib import Path
from typing import Final

from sosd_model.errors import InputError
from sosd_model.files.text import open_text, text_head
from sosd_tools.readers.axes import FLAG_NAME, TIME_NAME
from sosd_tools.readers.columns import data_columns, picked_columns, with_columns
from sosd_tools.readers.table import Hints, Table
from sosd_tools.readers.words import (
    DECIMAL,
    RADICES,
    Word,
    several_lanes,
    word_table,
    word_value,
)

ILA: Final = r'(?m)^"?Sample in Buffer\W|Radix - \w|\bUNSIGNED\W+(HEX|BINARY|OCTAL|SIGNED)\b'
SIGNALTAP: Final = r'(?m)^"?time unit: ?\w+"?[,;\t]'

_RADIX_ROW = re.compile(r"Radix - |(^|,)(HEX|BINARY|OCTAL|(UN)?SIGNED)(,|$)")
_BUS = re.compile(r".*\[(\d{1,5})(?::|\.\.)(\d{1,5})\]")
_BIT = re.compile(r"(.*)\[(\d{1,5})\]")
_COUNTER = re.compile(rf"Sample in \w+|{TIME_NAME}")
# The core's own port, which has a byte for each lane of up to 8 bits.
_OUR_INPUT = re.compile(r"(?i)(?<![a-z])s_axis_tdata")
# Synthesis may add to a net's name, as in "s_axis_tvalid_IBUF".
_HANDSHAKE = re.compile(r"(?i)(.*?)t?(?:valid|ready|vld|rdy)(?:_\d+|_[io]buf)*(?:\[0(?::0)?\])?")
_CLOCK = re.compile(r"(?i)(.*[\W_])?(a?clk|clock)([\W_].*)?")
_BASES = {"hex": 16, "bin": 2, "oct": 8, "sign": 10, "unsign": 10, "dec": 10}

_Line = tuple[int, list[str]]


@dataclass(frozen=True)
class _Probe:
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


def read_analyser(path: Path, hints: Hints) -> Table:
    head = text_head(path)
    delimiter = max(" ,;\t", key=lambda mark: mark != " " and head.count(mark))
    with open_text(path) as file:
        reader = csv.reader(file, delimiter=delimiter, skipinitialspace=True)
        lines = ((reader.line_num, row) for row in map(_trimmed, reader) if row)
        try:
            return _read(lines, hints)
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: {error}") from None


def _trimmed(row: list[str]) -> list[str]:
    cells = [cell.strip(" \t\x1a\ufeff") for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return [] if cells and cells[0].startswith(("#", "//")) else cells


def _read(lines: Iterator[_Line], hints: Hints) -> Table:
    head = list(islice(lines, 2000))
    titles = [row for _, row in head]
    headers = (n for n, row in enumerate(titles) if re.match("Sample in |time unit", row[0]))
    above_radix = (n for n, row in enumerate(titles[1:]) if _RADIX_ROW.search(",".join(row)))
    top = next(chain(above_radix, headers), 0)
    if len(titles) < top + 2:
        raise InputError("it holds no row of numbers")
    names, radices = titles[top], {row[0].rstrip("= "): row[-1] for row in titles[:top]}
    stated = bool(_RADIX_ROW.search(",".join(titles[top + 1])))
    if stated:
        radices = dict(zip(names, titles[top + 1], strict=False))
    head = head[top + 1 + stated :]
    probes = _probes(names, radices)

    picked = picked_columns(hints, [probe.name for probe in probes], len(probes))
    chosen = picked or _signals(probes)
    used = [probes[n] for n in chosen]
    sample = [row for _, row in head if len(row) == len(names)]
    bases, words = zip(*(_format(probe, sample, hints) for probe in used), strict=True)
    warnings: dict[str, None] = {}
    gates = _handshake(probes, used) + _slower_clock(probes, used[0], sample)
    rows = _rows(chain(head, lines), names, gates, hints.skip or 0, warnings)
    values = (
        [word_value(probe.text(row), base, line) for probe, base in zip(used, bases, strict=True)]
        for line, row in rows
    )
    if sliced := len(used) > 1 and not picked and _is_our_input(used):
        values = ([_joined(used, row)] for row in values)
        words = (_in_bytes(max(probe.lowest_bit + probe.bits for probe in used)),)
    if len({word.lanes for word in words}) > 1:
        raise InputError(f"its buses differ in their lanes; pick one with {hints.prefix}columns")
    table = word_table(values, words, hints)
    table = replace(table, warnings=(*table.warnings, *warnings))
    if gates:
        table = table.noting(f"rows with {' and '.join(gate.name for gate in gates)} high")
    if sliced:
        return table.noting(f"{used[0].stem} from {len(used)} probes")
    table = replace(
        table, names=tuple(probe.name for probe in used), numbers=tuple(n + 1 for n in chosen)
    )
    return with_columns(table, range(len(used))) if picked else data_columns(table, hints)


def _probes(names: list[str], radices: dict[str, str]) -> list[_Probe]:
    """A probe a column, and then one for each bus that was saved only bit by bit."""
    probes = []
    buses: defaultdict[str, dict[int, int]] = defaultdict(dict)
    for n, name in enumerate(names):
        bus, bit = _BUS.fullmatch(name), _BIT.fullmatch(name)
        ends = [*map(int, bus.groups() if bus else [bit[2]] if bit else [])] or [0]
        bits = max(ends) - min(ends) + 1 if bus or bit else 0
        probes.append(_Probe(name, (n,), radices.get(name, "").lower(), bits, min(ends)))
        if bit:
            buses[bit[1]][int(bit[2])] = n
    for stem, cells in buses.items():
        high, low = max(cells), min(cells)
        if 1 < len(cells) == high - low + 1 and not any(
            probe.bits > 1 and probe.stem == stem for probe in probes
        ):
            order = tuple(cells[bit] for bit in range(high, low - 1, -1))
            probes.append(_Probe(f"{stem}[{high}..{low}]", order, "bin", len(cells), low))
    return probes


def _signals(probes: list[_Probe]) -> list[int]:
    """The probes that may be data: the core's input, or else the buses, or else other signals."""
    ours = [n for n, probe in enumerate(probes) if probe.bits and _OUR_INPUT.search(probe.name)]
    ours = [n for n in ours if probes[n].bits > 1] or ours
    if _is_our_input([probes[n] for n in ours]):
        return ours
    signals = [
        n
        for n, probe in enumerate(probes)
        if not (_COUNTER.fullmatch(probe.name) or re.fullmatch(FLAG_NAME, _leaf(probe.name)))
    ]
    if not signals:
        raise InputError("it has counters and flags, but no probe of data")
    return [n for n in signals if probes[n].bits > 1] or signals


def _is_our_input(probes: list[_Probe]) -> bool:
    """Whether these are one core's input. Synthesis drops spare bits, and so may slice it."""
    return len({probe.stem for probe in probes}) == 1 and bool(_OUR_INPUT.search(probes[0].stem))


def _joined(slices: list[_Probe], values: list[int]) -> int:
    bus = 0
    for probe, value in zip(slices, values, strict=True):
        bus |= value % (1 << probe.bits) << probe.lowest_bit
    return bus


def _in_bytes(bits: int) -> Word:
    return Word(8, signed=True, lanes=-(-bits // 8), exact=False)


def _leaf(name: str) -> str:
    return re.split(r"[/|]", name)[-1]


def _format(probe: _Probe, sample: list[list[str]], hints: Hints) -> tuple[int, Word]:
    """A probe's base and word, from its radix or else from its first cells."""
    cells = {probe.text(row).lower() for row in sample if "X" not in probe.text(row)}
    digits = max(map(len, cells), default=1)
    radix = probe.radix.removeprefix("radix - ")
    base = next((base for word, base in _BASES.items() if radix.startswith(word)), 0)
    if not base and hints.radix:
        base = RADICES[hints.radix]
    elif not base:
        text = "".join(cells)
        if "-" in text or (text.isdecimal() and len(set(map(len, cells))) > 1):
            base = 10
        elif probe.bits and all(re.fullmatch(f"[01]{{{probe.bits}}}b?", cell) for cell in cells):
            base = 2
        elif digits == 1 or re.search("[a-f]", text):
            base = 16
        else:
            flag = f"{hints.prefix}radix"
            raise InputError(f"it states no radix for {probe.name}; give {flag} hex or decimal")
    if probe.bits and not probe.bits % 8 and _is_our_input([probe]):
        return base, _in_bytes(probe.bits)
    if probe.bits > 16 and "tdata" in probe.name.lower() and not hints.word:
        raise several_lanes(probe.name, probe.bits, f"{hints.prefix}word")
    if base == 10:
        unsigned = radix.startswith("unsign")
        return base, Word(probe.bits, not unsigned) if radix and probe.bits else DECIMAL
    if probe.bits == 1 or (not probe.bits and cells <= {"0", "1"}):
        return base, Word(1, signed=False)
    return base, Word(probe.bits or digits * (base - 1).bit_length(), exact=bool(probe.bits))


def _handshake(probes: list[_Probe], used: list[_Probe]) -> list[_Probe]:
    """The valid and ready whose names begin most like a bus's: adc_valid for adc_i or adc_data."""
    # A bare "valid" might be another bus's.
    alone = all(probe in used for probe in probes if probe.bits > 1)
    by_stem = defaultdict(list)
    for probe in probes:
        if probe not in used and probe.bits < 2 and (gate := _HANDSHAKE.fullmatch(probe.name)):
            stem = gate[1].lower().rstrip("_")
            if used[0].name.lower().startswith(stem) and (alone or _leaf(stem)):
                by_stem[stem].append(probe)
    return by_stem[max(by_stem, key=len, default="")]


def _slower_clock(probes: list[_Probe], data: _Probe, sample: list[list[str]]) -> list[_Probe]:
    """A clock whose low and high halves both have a row, so that each word stands there twice."""
    stored = [row for row in sample if "X" not in data.text(row)]
    words = [data.text(row) for row in stored]
    doubled = any(all(map(eq, words[n::2], words[n + 1 :: 2])) for n in (0, 1))
    for probe in probes:
        if doubled and _CLOCK.fullmatch(probe.name):
            levels = "".join(map(probe.text, stored))
            if levels and levels in "01" * len(levels):
                return [probe]
    return []


def _rows(
    lines: Iterator[_Line], names: list[str], gates: list[_Probe], skip: int, notes: dict[str, None]
) -> Iterator[_Line]:
    """The rows on which a word moved. `notes` gains a warning for each kind of break in them."""
    begun = paused = moved = False
    windowed = names[1:2] == ["Sample in Window"]
    for line, row in lines:
        if line <= skip:
            continue
        if len(row) != len(names):
            raise InputError(
                f"line {line} has {len(row)} cells, and the header has {len(names)}: "
                "the table is ragged or cut off"
            )
        if row[1:] and not "".join(row[1:]).strip("X"):  # SignalTap stored nothing here.
            paused = begun
            continue
        if paused or (begun and windowed and row[1] == "0"):
            notes["the analyser paused, so the timing is lost where its windows are joined"] = None
        begun, paused = True, False
        if all(gate.text(row) == "1" for gate in gates):
            moved = True
            yield line, row
    if gates and not moved:
        raise InputError(f"no row has {' and '.join(gate.name for gate in gates)} high")
