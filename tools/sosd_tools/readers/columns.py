"""Which of a table's columns are data, how the user names them, and whether two are I and Q."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sosd_model.errors import InputError
from sosd_tools.readers.axes import TIME_NAME, clock_rate, find_axes
from sosd_tools.readers.facts import spelled_rate
from sosd_tools.readers.table import MAX_CHANNELS, DataTable, Hints

# What stands before and after the mark of I or of Q, as in "adc_i", "re12", "rxI" and "Idata".
_IQ_NAMES = [
    re.compile(rf"(?i)(|.*[\W_\d]|.*(?-i:[a-z](?=[A-Z])))(?:{mark})(\d*|data|[\W_].*)")
    for mark in ("i|re|real|in.?phase", "q|im|imag[a-z]*|quad[a-z]*")
]
# A unit or a bus's range, but not the index in "cir[7]".
_UNIT = re.compile(r"(\s*[(\[](?!\d+[)\]])[^(\[]*[)\]]|( in |_)[munp]?[sV])$")
_NUMBER = re.compile(r"[-+]?\d[\d.]*([eE][-+]?\d+)?")
# A name with a number, unless it is an instrument's channel.
_LANE = re.compile(r"(?i)(?!(?:c|ch|chan|channel|ant|rx|tx)[ _]?\d)(.*?)(\d{1,4})(\D*)")
_MOST_PICKED = 1 << 16


def data_columns(table: DataTable, hints: Hints, width: int | None = None) -> DataTable:
    """The columns that the user picked, or else all but times, counters, flags and diagnostics.

    A time column gives the sample rate. Only its name excludes a column from a table that has
    the expected `width`.
    """
    if table.settled:
        return table
    columns = table.shape[1]
    axes = find_axes(table, by_values=columns != width)
    picked = picked_columns(hints, table.names, columns)
    data: Sequence[int] = picked or range(columns)
    among_others = []
    if not picked and (axes or table.names):
        data = [n for n in data if n not in axes]
        if not data:
            raise InputError("it has a column of times or indices, but none of data")
        if table.names:
            among_others = series(table.names, data, hints)
            data = among_others or data
            pairs = iq_pairs(table.names, data)
            if pairs and (len(data) <= MAX_CHANNELS or len(pairs) == len(data)):
                data = pairs
    # Beside a long series a row is a record, and records need not come evenly.
    stamped = any("stamp" in table.names[n].lower() for n in axes if table.names)
    lenient = bool(picked or (len(data) > MAX_CHANNELS and (among_others or stamped)))
    table = with_columns(_with_clock(table, axes, data, hints, lenient), data)
    if len(data) > MAX_CHANNELS and is_iq(table, hints):
        joined = table.converted(lambda rows: rows.view(np.complex128), np.complex128)
        return replace(joined, names=table.names[::2], numbers=table.numbers[::2])
    return table


def _with_clock(
    table: DataTable, axes: dict[int, str], data: Sequence[int], hints: Hints, lenient: bool
) -> DataTable:
    rate, timed = table.facts.sample_rate, table.timed
    for axis, kind in axes.items():
        column = table.column(axis)
        wraps = kind == "counter" and (np.diff(column.read(0, 1024).real, axis=0) < 0).any()
        if kind == "flag" or wraps or axis in data:
            continue
        timed = timed or kind == "time"
        try:
            found = clock_rate(column, table.names[axis] if table.names else "")
        except InputError as error:
            if lenient:
                continue
            advice = f"to ignore it, pick the data with {hints.prefix}columns"
            raise InputError(f"{error}; {advice}") from None
        rate = rate or found
    return replace(table, facts=replace(table.facts, sample_rate=rate), timed=timed)


def iq_pairs(names: Sequence[str], data: Sequence[int]) -> list[int]:
    """Those of these columns whose names differ only as I and Q do, each I before its Q."""
    found: defaultdict[tuple[str, ...], dict[int, int]] = defaultdict(dict)
    for n in data:
        for part, pattern in enumerate(_IQ_NAMES):
            if around := pattern.fullmatch(names[n]):
                found[around.groups()][part] = n
    return [pair[part] for pair in found.values() if len(pair) == 2 for part in (0, 1)]


def series(names: Sequence[str], data: Sequence[int], hints: Hints) -> list[int]:
    """The columns numbered like CIR0, CIR1, ..., if others stand beside them. Q goes with its I."""
    pairs, by_stem = iq_pairs(names, data), defaultdict(list)
    leader = dict(zip(pairs[1::2], pairs[::2], strict=True))
    for n in data:
        by_stem[_NUMBER.sub("#", _UNIT.sub("", names[leader.get(n, n)]))].append(n)
    stem, *others = sorted(by_stem, key=lambda key: -len(by_stem[key]))
    longest = by_stem[stem]
    # pandas tells repeated names apart as z, z.1, z.2.
    repeated = stem.endswith("#") and stem.rstrip("#._ ") in by_stem
    if not others or "#" not in stem or len(longest) < 3 or repeated:
        return []
    rival = by_stem[others[0]]
    if len(longest) <= MAX_CHANNELS:
        return longest if 2 * len(longest) >= len(data) and len(rival) < len(longest) else []
    if 2 * len(rival) <= len(longest):
        return longest
    spans = " or ".join(f"{names[n[0]]}-{names[n[-1]]}" for n in (longest, rival))
    raise InputError(f"it has two series of columns; pick one with {hints.prefix}columns {spans}")


def with_columns(table: DataTable, data: Sequence[int]) -> DataTable:
    """The table reduced to these columns, with a note of which they are."""
    if not (table.names or table.numbers) and data == range(table.shape[1]):
        return replace(table, settled=True)
    names = tuple(table.names[n] for n in data if table.names)
    numbers = tuple(table.numbers[n] if table.numbers else n + 1 for n in data)
    first, step = data[0], data[1] - data[0] if len(data) > 1 else 1
    if list(data) == list(range(first, data[-1] + step, step)):
        table = table.seen_as(lambda a: a[:, first::step][:, : len(data)])
    else:
        table = table.converted(lambda rows: rows[:, data], table.dtype)
    note = f"column{'s' * (len(data) > 1)} {_listed(list(map(str, numbers)))}"
    note += f" ({_listed(names)})" if names else ""
    return replace(table, names=names, numbers=numbers, settled=True).noting(note)


def _listed(words: Sequence[str]) -> str:
    shown = words if len(words) <= MAX_CHANNELS else [*words[:2], "...", words[-1]]
    return ", ".join(word[:60] for word in shown)


def is_iq(table: DataTable, hints: Hints) -> bool:
    """Whether its real columns are I and Q in turn: by their names, or as two that were picked."""
    names, columns = table.names, range(table.shape[1])
    if table.is_complex:
        return False
    if len(columns) == 2:
        return bool(
            hints.columns or (names and all(map(re.fullmatch, _IQ_NAMES, names, strict=False)))
        )
    return bool(names) and iq_pairs(names, columns) == list(columns)


def lane_order(names: Sequence[str]) -> list[int]:
    """The columns in order of time, if they are named like lanes: adc_0, adc_1, or i0, q0, i1."""
    pairs = iq_pairs(names, range(len(names)))
    parts = 2 if len(pairs) == len(names) else 1
    samples = [pairs[n : n + 2] for n in range(0, len(pairs), 2)] if parts == 2 else None
    lanes = {}
    for sample in samples or [[n] for n in range(len(names))]:
        if not (found := _LANE.fullmatch(_UNIT.sub("", names[sample[0]]))):
            return []
        lanes[found[1], found[3], int(found[2])] = sample
    alike = len({key[:2] for key in lanes}) == 1 and 1 < len(lanes) == len(names) // parts
    return [n for key in sorted(lanes) for n in lanes[key]] if alike else []


def unclear_columns(table: DataTable, whole: DataTable, hints: Hints) -> str:
    """Advice on a table of several columns, which `data_columns` took from `whole`."""
    numbers = table.numbers or range(1, whole.shape[1] + 1)
    # A column of one or two levels is likelier a trigger than the signal.
    dull = [len(set(column)) <= 2 for column in table.read(0, 4096).T]
    for n, name in enumerate(table.names):
        dull[n] |= bool(re.fullmatch(TIME_NAME, name))
    first, second, *_ = (number for _, number in sorted(zip(dull, numbers, strict=False)))
    one = f"one with {hints.prefix}columns {first}, or "
    if is_iq(table, hints):
        (first, second, *_), one = numbers, ""
    names = f" ({_listed(table.names)})" if table.names else ""
    rate = f" at {spelled_rate(table.facts.sample_rate)}" if table.facts.sample_rate else ""
    return (
        f"it has {table.shape[1]} columns of data{names}{rate}; "
        f"take {one}two as I and Q with {hints.prefix}columns {first},{second}"
    )


def column_index(word: str, names: Sequence[str]) -> int | None:
    """The column that a number from 1 stands for, or a name with or without its unit or path."""
    if word.isdecimal():
        return int(word[:12]) - 1 if word.strip("0") else None
    bare = [_UNIT.sub("", name) for name in names]
    short = [re.split(r"[/|]", name)[-1] for name in (*names, *bare)]
    # "CH1/V" has its unit after the stroke, where "top/adc" has its name.
    for spellings in (names, bare, short, [name.partition("/")[0] for name in names]):
        found = {n % len(names) for n, name in enumerate(spellings) if _key(name) == _key(word)}
        if found:
            return found.pop() if len(found) == 1 else None
    return None


def _key(name: str) -> str:
    return name.lower().replace(" ", "")


def picked_columns(hints: Hints, names: Sequence[str], width: int = _MOST_PICKED) -> list[int]:
    """The columns that the user named, of `width`."""
    picked: list[int] = []
    for word in hints.columns:
        ends = [column_index(word, names)] * 2
        if ends[0] is None:
            with suppress(ValueError):
                low, high = word.split("-")
                ends = [column_index(low.strip(), names), column_index(high.strip(), names)]
        first, last = ends
        if first is None or last is None or max(first, last) >= width:
            number = "a column's number" if width == _MOST_PICKED else f"1 to {width}"
            known = f", nor the name of just one ({', '.join(names[:40])})" if names else ""
            raise InputError(f"{hints.prefix}columns: {word!r} is not {number}{known}")
        picked += range(first, last + 1) if first <= last else range(first, last - 1, -1)
    if len(set(picked)) < len(picked):
        raise InputError(f"{hints.prefix}columns names a column twice")
    return picked
