"""Opening a file of numbers in whichever format it has."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sosd_model.errors import InputError
from sosd_model.files.text import printable
from sosd_tools.readers.formats import find_format
from sosd_tools.readers.integers import as_words
from sosd_tools.readers.scopes import read_scope
from sosd_tools.readers.strobes import gated
from sosd_tools.readers.table import LARGEST, DataTable, Hints


def open_table(path: Path, hints: Hints) -> DataTable:
    """The file's numbers, all of them finite. The caller adds the file's name to any error."""
    if not path.is_file():
        raise InputError("it is not a regular file" if path.exists() else "there is no such file")
    kind = find_format(path, hints)
    for name in ("variable", "skip", "radix"):
        if getattr(hints, name) and name not in kind.hints:
            raise InputError(f"it is {kind.name}, to which {hints.prefix}{name} does not apply")
    try:
        table = kind.read(path, hints)
    except InputError as error:
        named = f"it is {kind.name}, and " * (kind.read is read_scope)
        raise InputError(named + printable(str(error))) from None
    _require_finite(table, hints)
    names = tuple(map(printable, table.names))
    table = replace(table, names=names, origin=(f"{path} as {kind.name}", *table.origin))
    if hints.transpose:
        table = table.transposed().noting("transposed")
    if "valid" not in kind.hints:
        table = gated(table, hints)
    return as_words(table, hints) if hints.word and "word" not in kind.hints else table


def _require_finite(table: DataTable, hints: Hints) -> None:
    if table.dtype.kind in "biu":
        return
    # The check runs along the longer side, so that a long row is not loaded whole.
    wide = table.shape[1] > table.shape[0]
    for start, chunk in (table.transposed() if wide else table).chunks():
        if (bad := np.argwhere(~(np.abs(chunk) <= LARGEST))).size:
            row, column = (bad[0] + (start + 1, 1))[:: -1 if wide else 1]
            advice = f"; check {hints.prefix}raw-type and its byte order" if hints.raw_type else ""
            value = chunk[tuple(bad[0])]
            raise InputError(
                f"row {row}, column {column} is {value}, which is not a usable number{advice}"
            )
