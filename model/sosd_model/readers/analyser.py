"""Logic analysers' CSV: Vivado's ILA, Quartus's SignalTap, and any table of named probes."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Final

from sosd_model.errors import InputError
from sosd_model.files.text import open_text, text_head
from sosd_model.readers.axes import FLAG_NAME, TIME_NAME
from sosd_model.readers.columns import data_columns, picked_columns, with_columns
from sosd_model.readers.table import Hints, Table
from sosd_model.readers.words import DECIMAL, RADICES, Word, word_table, word_value

ILA: Final = r'(?m)^"?Sample in Buffer\W|Radix - \w|\bUNSIGNED\W+(HEX|BINARY|OCTAL|SIGNED)\b'
SIGNALTAP: Final = r'(?m)^"?time unit: ?\w+"?[,;\t]'

_RADIX_ROW = re.compile(r"Radix - |(^|,)(HEX|BINARY|OCTAL|(UN)?SIGNED)(,|$)")
_BUS = re.compile(r".*\[(\d{1,5})(?::|\.\.)(\d{1,5})\]")
_BIT = re.compile(r"(.*)\[(\d{1,5})\]")
_COUNTER = re.compile(rf"Sample in \w+|{TIME_NAME}")
# The core's own port, which has a byte for each lane.
_OUR_INPUT = re.compile(r"\bs_axis_tdata")
_BASES = {"hex": 16, "bin": 2, "oct": 8, "sign": 10, "unsign": 10, "dec": 10}

_Line = tuple[int, list[str]]


@dataclass(frozen=True)
class _Probe:
    """A column, or a bus whose bits stand in several. `bits` is 0 if its name does not say."""

    name: str
    cells: tuple[int, ...]
    radix: str
    bits: int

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
    gates = _handshake(probes, used[0])
    rows = _rows(chain(head, lines), names, gates, hints.skip or 0, warnings)
    values = (
        [word_value(probe.text(row), base, line) for probe, base in zip(used, bases, strict=True)]
        for line, row in rows
    )
    table = word_table(values, words, hints)
    table = replace(
        table,
        names=tuple(probe.name for probe in used),
        numbers=tuple(n + 1 for n in chosen),
        warnings=tuple(warnings),
    )
    if gates:
        table = table.noting(f"rows with {' and '.join(gate.name for gate in gates)} high")
    return with_columns(table, range(len(used))) if picked else data_columns(table, hints)


def _probes(names: list[str], radices: dict[str, str]) -> list[_Probe]:
    """A probe a column, and then one for each bus that was saved only bit by bit."""
    probes = []
    buses: defaultdict[str, dict[int, int]] = defaultdict(dict)
    for n, name in enumerate(names):
        bus = _BUS.fullmatch(name)
        bits = abs(int(bus[1]) - int(bus[2])) + 1 if bus else 0
        probes.append(_Probe(name, (n,), radices.get(name, "").lower(), bits))
        if bit := _BIT.fullmatch(name):
            buses[bit[1]][int(bit[2])] = n
    for stem, cells in buses.items():
        high, low = max(cells), min(cells)
        if 1 < len(cells) == high - low + 1 and not any(
            probe.bits and probe.name.startswith(f"{stem}[") for probe in probes
        ):
            order = tuple(cells[bit] for bit in range(high, low - 1, -1))
            probes.append(_Probe(f"{stem}[{high}..{low}]", order, "bin", len(cells)))
    return probes


def _signals(probes: list[_Probe]) -> list[int]:
    """The probes that may be data: the buses or, if there is none, the other signals."""
    signals = [
        n
        for n, probe in enumerate(probes)
        if not (_COUNTER.fullmatch(probe.name) or re.fullmatch(FLAG_NAME, _leaf(probe.name)))
    ]
    if not signals:
        raise InputError("it has counters and flags, but no probe of data")
    return [n for n in signals if probes[n].bits > 1] or signals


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
        elif digits == probe.bits and not text.strip("01"):
            base = 2
        elif digits == 1 or re.search("[a-f]", text):
            base = 16
        else:
            flag = f"{hints.prefix}radix"
            raise InputError(f"it states no radix for {probe.name}; give {flag} hex or decimal")
    if probe.bits and not probe.bits % 8 and _OUR_INPUT.search(probe.name):
        return base, Word(8, signed=True, lanes=probe.bits // 8, exact=False)
    if probe.bits > 16 and "tdata" in probe.name.lower() and not hints.word:
        raise InputError(
            f"{probe.name} may hold several lanes; give their number and format, as with "
            f"{hints.prefix}word {probe.bits // 8}xs8, or {hints.prefix}word s{probe.bits} for one"
        )
    if base == 10:
        unsigned = radix.startswith("unsign")
        return base, Word(probe.bits, not unsigned) if radix and probe.bits else DECIMAL
    if probe.bits == 1 or (not probe.bits and cells <= {"0", "1"}):
        return base, Word(1, signed=False)
    return base, Word(probe.bits or digits * (base - 1).bit_length(), exact=bool(probe.bits))


def _handshake(probes: list[_Probe], data: _Probe) -> list[_Probe]:
    """The valid and ready of a bus: s_axis_tvalid for s_axis_tdata, or adc_valid for adc."""
    stem = re.sub(r"(?i)_?(t?data)?(\[.*)?$", "", data.name)
    gate = rf"(?i){re.escape(stem)}_?t?(valid|ready)(\[0(:0)?\])?"
    return [probe for probe in probes if probe is not data and re.fullmatch(gate, probe.name)]


def _rows(
    lines: Iterator[_Line], names: list[str], gates: list[_Probe], skip: int, notes: dict[str, None]
) -> Iterator[_Line]:
    """The rows on which a word moved. `notes` gains a warning for each kind of break in them."""
    begun = paused = False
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
            yield line, row
