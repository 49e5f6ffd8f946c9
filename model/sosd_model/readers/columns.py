"""Which of a table's columns are data, what they answer to, and whether two are I and Q."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sosd_model.errors import InputError
from sosd_model.readers.axes import TIME_NAME, clock_rate, find_axes
from sosd_model.readers.facts import spelled_rate
from sosd_model.readers.table import MAX_CHANNELS, Hints, Table

_IQ_NAMES = (
    r"(?i)(.*[\W_])?(i|re|real|in.?phase)(\d*|[\W_].*)",
    r"(?i)(.*[\W_])?(q|im|imag\w*|quad\w*)(\d*|[\W_].*)",
)
# A unit or a bus's range, but not the index in "cir[7]".
_UNIT = re.compile(r"\s*[(\[](?!\d+[)\]])[^(\[]*[)\]]$")
_MOST_PICKED = 1 << 16


def data_columns(table: Table, hints: Hints, width: int | None = None) -> Table:
    """The columns that the user picked, or else all but times, counters, flags and diagnostics.

    A time column gives the sample rate. Only its name marks a column as no data in a table that has
    the `width` expected.
    """
    if table.settled:
        return table
    columns = table.shape[1]
    axes = find_axes(table, by_values=columns != width)
    picked = picked_columns(hints, table.names, columns)
    data: Sequence[int] = picked or range(columns)
    series = []
    if not picked and (axes or table.names):
        data = [n for n in data if n not in axes]
        if not data:
            raise InputError("it has a column of times or indices, but none of data")
        series = _series(table, data, hints) if table.names else []
        data = [n for group in zip(*series, strict=True) for n in group] or data
    # Beside a long series a row is a record, and records need not come evenly.
    table = _with_clock(
        table, axes, data, hints, bool(picked or (series and len(data) > MAX_CHANNELS))
    )
    table = with_columns(table, data)
    if len(series) == 2:
        pairs = table.converted(lambda rows: rows.view(np.complex128), np.complex128)
        return replace(pairs, names=table.names[::2], numbers=table.numbers[::2])
    return table


def _with_clock(
    table: Table, axes: dict[int, str], data: Sequence[int], hints: Hints, lenient: bool
) -> Table:
    rate, timed = table.facts.sample_rate, table.timed
    for axis, kind in axes.items():
        column = table.seen_as(lambda a, n=axis: a[:, n : n + 1])  # type: ignore[misc]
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


def _series(table: Table, data: Sequence[int], hints: Hints) -> list[list[int]]:
    """The columns numbered like CIR0, CIR1, ..., if others stand beside them. I and Q make two."""
    by_stem = defaultdict(list)
    for n in data:
        name = _UNIT.sub("", table.names[n])
        by_stem[re.sub(r"[-+]?\d[\d.]*([eE][-+]?\d+)?", "#", name)].append(n)
    stem, *others = sorted(by_stem, key=lambda key: -len(by_stem[key]))
    longest = by_stem[stem]
    # pandas tells repeated names apart as z, z.1, z.2.
    if not others or "#" not in stem or len(longest) < 3 or stem.rstrip("#._ ") in by_stem:
        return []
    rival = by_stem[others[0]]
    if len(longest) <= MAX_CHANNELS:
        return [longest] if 2 * len(longest) >= len(data) and len(rival) < len(longest) else []
    if 2 * len(rival) <= len(longest):
        return [longest]
    for pair in ([longest, rival], [rival, longest]):
        stems = [re.sub(r"\d+", "", table.names[group[0]]) for group in pair]
        if len(rival) == len(longest) and all(map(re.fullmatch, _IQ_NAMES, stems)):
            return pair
    spans = " or ".join(f"{table.names[n[0]]}-{table.names[n[-1]]}" for n in (longest, rival))
    raise InputError(f"it has two series of columns; pick one with {hints.prefix}columns {spans}")


def with_columns(table: Table, data: Sequence[int]) -> Table:
    """The table cut to these columns for good, with a note of which they are."""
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


def is_iq(table: Table, hints: Hints) -> bool:
    """Whether the table is two real columns that its names or the user call I and Q."""
    if table.shape[1] != 2 or table.is_complex:
        return False
    named = bool(table.names) and all(map(re.fullmatch, _IQ_NAMES, table.names))
    return named or bool(hints.columns)


def unclear_columns(table: Table, whole: Table, hints: Hints) -> str:
    """Advice on a table of several columns, which `data_columns` took from `whole`."""
    numbers = table.numbers or range(1, whole.shape[1] + 1)
    # A column of one or two levels is likelier a trigger than the signal.
    dull = [len(set(column)) <= 2 for column in table.read(0, 4096).T]
    for n, name in enumerate(table.names):
        dull[n] |= bool(re.fullmatch(TIME_NAME, name))
    first, second, *_ = (number for _, number in sorted(zip(dull, numbers, strict=False)))
    names = f" ({_listed(table.names)})" if table.names else ""
    rate = f" at {spelled_rate(table.facts.sample_rate)}" if table.facts.sample_rate else ""
    return (
        f"it has {table.shape[1]} columns of data{names}{rate}; take one with "
        f"{hints.prefix}columns {first}, or two as I and Q with {hints.prefix}columns "
        f"{first},{second}"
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
            known = f", or just one of {', '.join(names[:40])}" if names else ""
            raise InputError(f"{hints.prefix}columns: {word!r} is not {number}{known}")
        picked += range(first, last + 1) if first <= last else range(first, last - 1, -1)
    if len(set(picked)) < len(picked):
        raise InputError(f"{hints.prefix}columns names a column twice")
    return picked
