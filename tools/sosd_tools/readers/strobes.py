"""Strobes: one-bit columns that say which rows of a table hold a sample."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from sosd_model.errors import InputError
from sosd_tools.readers.columns import picked_columns
from sosd_tools.readers.table import DataTable, Hints

STROBE_NAME = re.compile(
    r"(?i).*(valid|vld|ready|rdy|strobe|stb|enable).*|(.*[\W_])?(en|ena|ce|de|dv|we|wr|wren|clken)"
    r"([\W_\d].*)?"
)
_ROWS_EXAMINED = 1 << 16


def chosen_strobes(hints: Hints, names: Sequence[str], width: int) -> dict[int, int]:
    """The columns that the user named as strobes, each with its active level."""
    levels: dict[int, int] = {}
    for word in hints.valid if hints.valid != ("none",) else ():
        name, low = word.removesuffix("=0"), word.endswith("=0")
        try:
            columns = picked_columns(replace(hints, columns=(name,)), names, width)
        except InputError as error:
            raise InputError(str(error).replace("columns:", "valid:", 1)) from None
        levels |= dict.fromkeys(columns, int(not low))
    return levels


def unused_strobe_warnings(names: Iterable[str], hints: Hints) -> tuple[str, ...]:
    def advice(name: str) -> str:
        active_low = re.search(r"(?i)_[nb](\[.*)?$", name)
        return f"{hints.prefix}valid {re.sub(r'.0(:0)?]$| ', '', name)}{'=0' * bool(active_low)}"

    return tuple(
        f"{name} changes and may be a strobe, but every row was taken as a sample; to take only "
        f"the rows that it marks, give {advice(name)}"
        for name in names
    )


def gated(table: DataTable, hints: Hints) -> DataTable:
    """The rows that the user's strobes mark. Without any, a likely strobe gets a warning."""
    if not hints.valid:
        likely = (
            name
            for n, name in enumerate(table.names)
            if STROBE_NAME.fullmatch(name) and _levels(table.column(n)) == {0, 1}
        )
        return table.with_warnings(*unused_strobe_warnings(likely, hints))
    levels = chosen_strobes(hints, table.names, table.shape[1])
    if not levels:
        return table
    for n in levels:
        if not _levels(table.column(n)) <= {0, 1}:
            raise InputError(f"{hints.prefix}valid: column {n + 1} holds more than 0 and 1")
    strobes, active = list(levels), list(levels.values())
    table = table.converted(lambda rows: rows[(rows[:, strobes] == active).all(1)], table.dtype)
    return table.noting(f"rows marked by {' and '.join(hints.valid)}")


def _levels(column: DataTable) -> set[complex]:
    return set(np.unique(column.read(0, _ROWS_EXAMINED)))
