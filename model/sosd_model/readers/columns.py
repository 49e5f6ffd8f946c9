"""What a table's columns are: a time axis, I and Q, or the ones that the user picks."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import Final

import numpy as np

from sosd_model.errors import InputError
from sosd_model.readers.facts import SI_EXPONENTS, tidy
from sosd_model.readers.table import Hints, Table

TIME_NAME: Final = r"(?i:t|(time|zeit|temps|second)\w*|x-axis)([\W_].*)?"
_INDEX_NAME = r"(?i:|index|row|symbol|sample[ _]?(index|number|no\.?))"
_IQ_NAMES = (
    r"(?i)(.*[\W_])?(i|re|real|in.?phase)(\d*|[\W_].*)",
    r"(?i)(.*[\W_])?(q|im|imag\w*|quad\w*)(\d*|[\W_].*)",
)
_TIME_UNIT = rf"[\W_]([{''.join(SI_EXPONENTS)}]?)(?:s|[sS]ec|[sS]econds?)\W*$"
# An axis with no unit is taken as seconds only if that gives a radio's sample rate.
_LEAST_UNSTATED_RATE = 1e6


def data_columns(table: Table, hints: Hints, width: int | None = None) -> Table:
    """The columns that the user picked, or else all but the time and index columns at its sides.

    A time column gives the sample rate. Unless it is named, it is not looked for in a table that
    has the `width` expected.
    """
    axes, columns = _axes(table, width), table.shape[1]
    picked = [_picked(table, word, hints) for word in hints.columns]
    for axis in set(axes) - set(picked):
        try:
            rate = clock_rate(_column(table, axis), table.names[axis] if table.names else "")
        except InputError as error:
            if picked:
                continue
            advice = f"to ignore it, pick the data with {hints.prefix}columns"
            raise InputError(f"{error}; {advice}") from None
        facts = replace(table.facts, sample_rate=table.facts.sample_rate or rate)
        table = replace(table, facts=facts)
    if not picked:
        first = next((n for n in range(columns) if n not in axes), None)
        if first is None:
            raise InputError("it has a column of times or indices, but none of data")
        data = slice(first, first + columns - len(axes))
        return table.seen_as(lambda a: a[:, data], table.names[data])

    step = picked[1] - picked[0] if len(picked) > 1 else 1
    if not step or picked != list(range(picked[0], picked[-1] + step, step)):
        raise InputError(f"{hints.prefix}columns must be different, and evenly spaced")
    names = [table.names[n] for n in picked if table.names]
    return table.seen_as(lambda a: a[:, picked[0] :: step][:, : len(picked)], names)


def is_iq(table: Table, hints: Hints) -> bool:
    """Whether the table is two real columns that its names or the user call I and Q."""
    if table.shape[1] != 2 or table.is_complex:
        return False
    named = bool(table.names) and all(map(re.fullmatch, _IQ_NAMES, table.names))
    return named or bool(hints.columns)


def unclear_columns(table: Table, whole: Table, hints: Hints) -> str:
    """Advice on a table of several columns, which `data_columns` took from `whole`."""
    names = f" ({', '.join(table.names[:8])})" if table.names else ""
    first = next(n for n in count() if n not in _axes(whole, None)) + 1
    return (
        f"it has {table.shape[1]} columns of data{names}; take one with {hints.prefix}columns "
        f"{first}, or two as I and Q with {hints.prefix}columns {first},{first + 1}"
    )


def column_index(word: str, names: Sequence[str]) -> int | None:
    """The column that a number from 1, or a name, stands for."""
    if word.isdecimal() and int(word):
        return int(word) - 1
    lower = [name.lower() for name in names]
    return lower.index(word.lower()) if lower.count(word.lower()) == 1 else None


def clock_rate(times: Table, name: str) -> float | None:
    """The sample rate of a column of times, if it shows one. Uneven steps are refused."""
    steps = times.shape[0] - 1
    first, last = (float(times.read(row, row + 1)[0, 0].real) for row in (0, steps))
    if not last > first:
        return None
    step = (last - first) / steps
    jitter, previous = 0.0, first - step
    for start, chunk in times.chunks():
        values = chunk[:, 0].real
        errors = np.abs(np.diff(values, prepend=previous) - step)
        row, previous = int(errors.argmax()), values[-1]
        # Times printed with six digits step unevenly once they have grown.
        rounding = 1e-5 * abs(values[row]) if float(f"{values[row]:.7g}") == values[row] else 0
        if not errors[row] <= max(0.4 * step, rounding):
            raise InputError(f"its time column steps unevenly at row {start + row + 1}")
        jitter = max(jitter, errors[row])
    unit = re.search(_TIME_UNIT, name)
    rate = 10.0 ** -SI_EXPONENTS[unit[1] if unit else ""] / step
    if not (_LEAST_UNSTATED_RATE if unit is None else 0) < rate < 1e30:
        return None
    return tidy(rate, jitter / (last - first) + 1e-13)


def _column(table: Table, index: int) -> Table:
    return table.seen_as(lambda a: a[:, index : index + 1])


def _axes(table: Table, width: int | None) -> list[int]:
    """The columns of times or indices: those in front, and a named one at the end."""
    names, last = table.names, table.shape[1] - 1
    axes = []
    for index, name in enumerate(names):
        if not re.fullmatch(f"{TIME_NAME}|{_INDEX_NAME}", name):
            break
        axes.append(index)
    if not last and not (names and re.fullmatch(r"(?i)time\W*[munp]?s?\W*", names[0])):
        return []  # A lone column may well be called "time domain".
    if not axes and last + 1 != width and _begins_with_ramp(table):
        axes.append(0)
    if names and last not in axes and re.fullmatch(TIME_NAME, names[last]):
        axes.append(last)
    return axes


def _begins_with_ramp(table: Table) -> bool:
    steps = np.diff(table.seen_as(lambda a: a[:64, :2]).read().real, axis=0)
    if len(steps) < 3:
        return False
    # A ramp beside another ramp is a test pattern, not an axis.
    even = (np.abs(steps - np.median(steps, axis=0)) < 0.25 * np.median(steps, axis=0)).mean(axis=0)
    return bool(even[0] > 0.9 and even[1] <= 0.9)


def _picked(table: Table, word: str, hints: Hints) -> int:
    index = column_index(word, table.names)
    if index is not None and index < table.shape[1]:
        return index
    known = f", or one of {', '.join(table.names[:40])}" if table.names else ""
    raise InputError(f"{hints.prefix}columns: {word!r} is not 1 to {table.shape[1]}{known}")
