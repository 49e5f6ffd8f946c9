"""A user's measured channel responses."""

from pathlib import Path

import numpy as np

from sosd_model.errors import InputError, naming
from sosd_model.readers.columns import data_columns, is_iq, unclear_columns
from sosd_model.readers.opening import open_table
from sosd_model.readers.table import Hints, Numbers


def read_responses(path: Path, hints: Hints | None = None) -> Numbers:
    """Float64 or complex128 responses, one a row. A row or a column vector is one response."""
    hints = hints or Hints()
    with naming(path):
        whole = open_table(path, hints)
        table = data_columns(whole, hints)
        rows = table.read()
        timed = table.shape != whole.shape and table.facts.sample_rate
        if is_iq(table, hints):
            rows = rows.view(np.complex128)
        elif rows.shape[1] == 2 and len(rows) > 2 and not (timed or hints.length):
            raise InputError(unclear_columns(table, whole, hints))
        # Beside a time column, each column is a response.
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
    return rows
