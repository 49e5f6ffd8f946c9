"""Logic analysers' CSV: Vivado's ILA, Quartus's SignalTap, and any table of named probes."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Final

from sosd_model.errors import InputError
from sosd_model.files.text import open_text, text_head
from sosd_tools.readers.columns import data_columns, picked_columns, with_columns
from sosd_tools.readers.handshake import Activity, find_gates, slower_clock, spare_bits
from sosd_tools.readers.probes import Line, Probe, data_probes, is_our_input, named_probes
from sosd_tools.readers.strobes import unused_strobe_warnings
from sosd_tools.readers.table import DataTable, Hints, Port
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
_BASES = {"hex": 16, "bin": 2, "oct": 8, "sign": 10, "unsign": 10, "dec": 10}


def read_analyser(path: Path, hints: Hints) -> DataTable:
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


def _read(lines: Iterator[Line], hints: Hints) -> DataTable:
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
    probes = named_probes(names, radices)

    picked = picked_columns(hints, [probe.name for probe in probes], len(probes))
    chosen = picked or data_probes(probes)
    used = [probes[n] for n in chosen]
    sample = [row for _, row in head if len(row) == len(names)]
    bases, words = zip(*(_format(probe, sample, hints) for probe in used), strict=True)
    warnings: dict[str, None] = {}
    sliced = len(used) > 1 and not picked and is_our_input(used)
    bus_bits = max(probe.lowest_bit + probe.bits for probe in used)
    port = _port(used, bus_bits, hints) if sliced or len(used) == 1 else None
    gates = find_gates(probes, used, hints)
    clocks = dict.fromkeys(slower_clock(probes, used[0], sample), "1")
    rows = _rows(chain(head, lines), names, clocks, hints.skip or 0, warnings)
    activity = Activity(gates, [] if hints.valid else spare_bits(probes, used, gates | clocks))
    values = (
        [
            word_value(p.text(row), base, line) if row else 0
            for p, base in zip(used, bases, strict=True)
        ]
        for line, row in activity.beats(rows, used[0], bool(port and port.idle_is_zero))
    )
    if sliced or (port and not picked):
        values, words = ([_joined(used, row)] for row in values), (_in_bytes(bus_bits),)
    if port and not hints.word:
        lanes = -(-bus_bits // port.lane_bits)
        values = ([_lanes_aligned(bus, lanes, port)] for (bus,) in values)
        words = (Word(port.lane_bits, True, lanes),)
        hints = replace(hints, word=f"{lanes}xs{port.bits}")
    if len({word.lanes for word in words}) > 1:
        raise InputError(f"its buses differ in their lanes; pick one with {hints.prefix}columns")
    table = word_table(values, words, hints)
    warnings |= dict.fromkeys(unused_strobe_warnings(activity.likely_strobes(), hints))
    if activity.idle and hints.port and hints.port.idle_is_zero:
        idle = f"{activity.idle} of its clocks are idle, without {activity.condition}"
        taken = "each is a beat of zeros, as in this design's RTL"
        if not port:
            taken = "they are left out, but this design's RTL would take each as a beat of zeros"
        warnings[f"{idle}; {taken}; with {hints.prefix}idle-clocks skip they are no samples"] = None
    elif gates:
        table = table.noting(f"rows with {activity.condition}")
    table = replace(table.with_warnings(*warnings), port_bits=bus_bits * bool(port))
    if sliced:
        return table.noting(f"{used[0].stem} from {len(used)} probes")
    table = replace(
        table, names=tuple(probe.name for probe in used), numbers=tuple(n + 1 for n in chosen)
    )
    return with_columns(table, range(len(used))) if picked else data_columns(table, hints)


def _joined(slices: list[Probe], values: list[int]) -> int:
    bus = 0
    for probe, value in zip(slices, values, strict=True):
        bus |= value % (1 << probe.bits) << probe.lowest_bit
    return bus


def _in_bytes(bits: int) -> Word:
    return Word(8, signed=True, lanes=-(-bits // 8), exact=False)


def _format(probe: Probe, sample: list[list[str]], hints: Hints) -> tuple[int, Word]:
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
    if probe.bits and not probe.bits % 8 and is_our_input([probe]):
        return base, _in_bytes(probe.bits)
    if (
        probe.bits > 16
        and "tdata" in probe.name.lower()
        and not (hints.word or _port([probe], probe.bits, hints))
    ):
        raise several_lanes(probe.name, probe.bits, f"{hints.prefix}word")
    if base == 10:
        unsigned = radix.startswith("unsign")
        return base, Word(probe.bits, not unsigned) if radix and probe.bits else DECIMAL
    if probe.bits == 1 or (not probe.bits and cells <= {"0", "1"}):
        return base, Word(1, signed=False)
    return base, Word(probe.bits or digits * (base - 1).bit_length(), exact=bool(probe.bits))


def _port(used: list[Probe], bus_bits: int, hints: Hints) -> Port | None:
    """The design's input port, if these probes have its name, or are a tdata of its width."""
    port = hints.port
    as_wide = port and bus_bits == port.lanes * port.lane_bits and "tdata" in used[0].name.lower()
    return port if bus_bits and (as_wide or is_our_input(used)) else None


def _lanes_aligned(bus: int, lanes: int, port: Port) -> int:
    """The bus with each lane's word at the bottom of the lane, and its unused bits cleared."""
    word_masks = ((1 << port.bits) - 1) * sum(1 << n * port.lane_bits for n in range(lanes))
    return bus >> port.shift & word_masks


def _rows(
    lines: Iterator[Line],
    names: list[str],
    clocks: Iterable[Probe],
    skip: int,
    notes: dict[str, None],
) -> Iterator[Line]:
    """A row for each clock that was stored. `notes` gains a warning if the analyser paused."""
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
        if all(clock.text(row) == "1" for clock in clocks):
            yield line, row
