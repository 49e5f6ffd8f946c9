"""A user's measured channel responses."""

import re
from pathlib import Path

import numpy as np

from sosd_model.errors import InputError, naming
from sosd_tools.readers.axes import LEAST_RADIO_RATE, find_axes
from sosd_tools.readers.columns import data_columns, is_iq, unclear_columns
from sosd_tools.readers.opening import open_table
from sosd_tools.readers.table import MAX_CHANNELS, DataTable, Hints, Numbers

_TAP_AXIS = r"(?i)(taps?|delay|lag|tau|bin)([\W_].*)?"
_NO_AMPLITUDE = re.compile(r"(?i)(^|[\W_])((?<!in.)phase|angle|dBm?)([\W_\d]|$)")
# Fewer numbers than this may rise evenly by chance.
_SHORTEST_AXIS = 16


def read_responses(path: Path, hints: Hints | None = None) -> Numbers:
    """Float64 or complex128 responses, one a row. A row or a column vector is one response."""
    hints = hints or Hints()
    with naming(path):
        whole = _without_axis_row(open_table(path, hints))
        table = data_columns(whole, hints)
        table = table if hints.columns else _in_order(table)
        rows = table.read()
        count, columns = rows.shape
        length = hints.length or _stacked_length(table, whole)
        timed = _runs_down(table, whole)
        if is_iq(table, hints):
            rows = rows.view(np.complex128)
        elif not hints.columns and (odd := [*filter(_NO_AMPLITUDE.search, table.names)]):
            raise InputError(
                f"its column {odd[0][:60]!r} is a phase or in dB, and taps are linear; "
                f"save real and imaginary parts, or pick amplitudes with {hints.prefix}columns"
            )
        elif columns == 2 and count > 2 and not (timed or length):
            raise InputError(unclear_columns(table, whole, hints))
        if transposed := rows.shape[1] == 1 or timed:
            rows = rows.T
        if hints.iq:
            if rows.shape[1] % 2 or np.iscomplexobj(rows):
                raise InputError(
                    f"its responses are not pairs of real numbers; check {hints.prefix}iq"
                )
            rows = np.ascontiguousarray(rows).view(np.complex128)
        if length:
            if rows.shape[1] % length:
                raise InputError(
                    f"its runs of {rows.shape[1]} samples are not a whole number of responses; "
                    f"check {hints.prefix}length {length}, or whether it is cut off"
                )
            rows = rows.reshape(-1, length)
        if (empty := np.flatnonzero(~rows.any(axis=1))).size:
            raise InputError(f"response {empty[0] + 1} is all zeros")
    kind = f"{'complex' if np.iscomplexobj(rows) else 'real'} response{'s' * (len(rows) > 1)}"
    hints.report(table.reading(f"{len(rows)} {kind} of {rows.shape[1]} taps"))
    hints.warn(*table.warnings)
    if rows.shape[1] <= MAX_CHANNELS < len(rows) and not (transposed or length or hints.transpose):
        hints.warn(f"if each column is a response, give {hints.prefix}transpose")
    return rows


def _without_axis_row(table: DataTable) -> DataTable:
    """The table less a first row of the taps' times or numbers, as in MATLAB's [t; h]."""
    rows, columns = table.shape
    if table.names or rows < 2 or columns < _SHORTEST_AXIS:
        return table
    if find_axes(table.transposed(), by_values=True).keys() != {0}:
        return table
    return table.seen_as(lambda a: a[1:]).noting("below its first row, which is an axis")


def _in_order(table: DataTable) -> DataTable:
    """A long series by its numbers, since a sort by name puts CIR10 before CIR2."""
    parts = [re.fullmatch(r"(\D*)(\d{1,9})(\D*)", name) for name in table.names]
    numbers = [int(found[2]) for found in parts if found]
    stems = {found and (found[1], found[3]) for found in parts}
    if len(stems) > 1 or len(set(numbers)) < max(len(parts), MAX_CHANNELS + 1):
        return table
    if numbers == sorted(numbers):
        return table
    order = np.argsort(numbers, kind="stable")
    return table.converted(lambda rows: rows[:, order], table.dtype).noting("in numerical order")


def _stacked_length(table: DataTable, whole: DataTable) -> int | None:
    """The taps of responses that lie below each other, beside an axis that restarts for each."""
    for n, name in enumerate(whole.names if table.shape[1] <= MAX_CHANNELS else ()):
        if n + 1 not in table.numbers and re.fullmatch(_TAP_AXIS, name):
            axis = whole.column(n).read().real.ravel()
            length = int(np.argmax(np.diff(axis) <= 0)) + 1
            if length > 1 and (axis[length:] == axis[:-length]).all():
                return length
    return None


def _runs_down(table: DataTable, whole: DataTable) -> bool:
    """Whether an axis shows that each column is a response. Slow times may stamp rows instead."""
    if not table.timed and table.shape == whole.shape:
        return False
    count, columns = table.shape
    left_out = whole.names and 1 not in table.numbers
    return (
        (table.facts.sample_rate or 0) >= LEAST_RADIO_RATE
        or bool(left_out and re.fullmatch(_TAP_AXIS, whole.names[0]))
        or (table.timed and columns <= MAX_CHANNELS < count)
    )
