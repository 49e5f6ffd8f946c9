"""A user's measured channel responses."""

from pathlib import Path

import numpy as np

from sosd_model.errors import InputError, naming
from sosd_model.readers.axes import LEAST_RADIO_RATE
from sosd_model.readers.columns import data_columns, is_iq, unclear_columns
from sosd_model.readers.opening import open_table
from sosd_model.readers.table import MAX_CHANNELS, Hints, Numbers


def read_responses(path: Path, hints: Hints | None = None) -> Numbers:
    """Float64 or complex128 responses, one a row. A row or a column vector is one response."""
    hints = hints or Hints()
    with naming(path):
        whole = open_table(path, hints)
        table = data_columns(whole, hints)
        rows = table.read()
        count, columns = rows.shape
        # Time runs down a radio's samples, or down a few channels; slow stamps mark responses.
        fast = (table.facts.sample_rate or 0) >= LEAST_RADIO_RATE
        beside_axis = table.timed or table.shape != whole.shape
        timed = (fast and beside_axis) or (table.timed and columns <= MAX_CHANNELS < count)
        if is_iq(table, hints):
            rows = rows.view(np.complex128)
        elif columns == 2 and count > 2 and not (timed or hints.length):
            raise InputError(unclear_columns(table, whole, hints))
        if rows.shape[1] == 1 or timed:
            rows = rows.T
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
