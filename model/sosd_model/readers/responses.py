"""A user's measured channel responses."""

import re
from pathlib import Path

import numpy as np

from sosd_model.errors import InputError, naming
from sosd_model.readers.axes import LEAST_RADIO_RATE
from sosd_model.readers.columns import data_columns, is_iq, unclear_columns
from sosd_model.readers.opening import open_table
from sosd_model.readers.table import MAX_CHANNELS, Hints, Numbers, Table

_TAP_AXIS = r"(?i)(taps?|delay|lag|tau|bin)([\W_].*)?"


def read_responses(path: Path, hints: Hints | None = None) -> Numbers:
    """Float64 or complex128 responses, one a row. A row or a column vector is one response."""
    hints = hints or Hints()
    with naming(path):
        whole = open_table(path, hints)
        table = data_columns(whole, hints)
        rows = table.read()
        count, columns = rows.shape
        timed = _runs_down(table, whole)
        if is_iq(table, hints):
            rows = rows.view(np.complex128)
        elif columns == 2 and count > 2 and not (timed or hints.length):
            raise InputError(unclear_columns(table, whole, hints))
        if rows.shape[1] == 1 or timed:
            rows = rows.T
        if hints.iq:
            if rows.shape[1] % 2 or np.iscomplexobj(rows):
                raise InputError(
                    f"its responses are no pairs of real numbers; check {hints.prefix}iq"
                )
            rows = np.ascontiguousarray(rows).view(np.complex128)
        if hints.length:
            if rows.shape[1] % hints.length:
                raise InputError(
                    f"its runs of {rows.shape[1]} samples are no whole number of responses; "
                    f"check {hints.prefix}length {hints.length}, or whether it is cut off"
                )
            rows = rows.reshape(-1, hints.length)
        if (empty := np.flatnonzero(~rows.any(axis=1))).size:
            raise InputError(f"response {empty[0] + 1} is all zeros")
    kind = f"{'complex' if np.iscomplexobj(rows) else 'real'} response{'s' * (len(rows) > 1)}"
    hints.report(table.reading(f"{len(rows)} {kind} of {rows.shape[1]} taps"))
    for warning in table.warnings:
        hints.report(f"warning: {warning}")
    return rows


def _runs_down(table: Table, whole: Table) -> bool:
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
