"""What every reader hands back: a table of numbers that is read a few rows at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from sosd_model.errors import InputError
from sosd_model.readers.facts import Facts
from sosd_model.readers.store import View

Numbers = NDArray[np.inexact[Any]]

#: How many numbers are held in memory at a time.
CHUNK: Final = 1 << 18
#: Beyond this, squares and their sums would overflow.
LARGEST: Final = 1e100


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What a user can say about a file that is ambiguous.

    Attributes:
        variable: The array to take from a .mat or .npz file.
        raw_type: The file is raw binary of this type.
        columns: The columns to take, by name or counted from 1.
        decimal: "point" or "comma".
        skip: The lines of text, or bytes of raw binary, before the numbers.
        transpose: Swap rows and columns.
        length: The samples of each channel response, in a file that is one long run of them.
        prefix: What the flags that give these begin with, for messages.
    """

    variable: str | None = None
    raw_type: str | None = None
    columns: tuple[str, ...] = ()
    decimal: str | None = None
    skip: int | None = None
    transpose: bool = False
    length: int | None = None
    prefix: str = "--"


@dataclass(frozen=True)
class Table:
    """A 2-D array on disk.

    Attributes:
        names: The columns' names, if the file has any.
        shaped: False for raw binary, which says nothing of rows and columns.
    """

    view: View
    names: tuple[str, ...] = ()
    facts: Facts = field(default_factory=Facts)
    shaped: bool = True

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.view().shape
        return rows, columns

    @property
    def is_complex(self) -> bool:
        return self.view().dtype.kind == "c"

    def read(self, start: int = 0, stop: int | None = None) -> Numbers:
        """These rows, as float64 or complex128."""
        rows = self.view()[start:stop]
        with np.errstate(all="ignore"):
            return np.array(rows, np.complex128 if rows.dtype.kind == "c" else float, order="C")

    def chunks(self) -> Iterator[tuple[int, Numbers]]:
        """Every row, a chunk at a time, with the index of each chunk's first row."""
        rows, columns = self.shape
        step = max(CHUNK // columns, 1)
        return ((start, self.read(start, start + step)) for start in range(0, rows, step))

    def seen_as(
        self, change: Callable[[NDArray[Any]], NDArray[Any]], names: Sequence[str] = ()
    ) -> "Table":
        """The table after `change`, which must return a view and not a copy."""
        return replace(self, view=lambda: change(self.view()), names=tuple(names))

    def transposed(self) -> "Table":
        return self.seen_as(np.transpose)


def as_matrix(array: NDArray[Any]) -> NDArray[Any]:
    """A vector as a column. Anything but a vector or a matrix of numbers is refused."""
    if array.dtype.kind not in "biufc":
        raise InputError(f"it holds {array.dtype}, not numbers")
    matrix = array if array.ndim <= 2 else array.squeeze()
    if matrix.ndim > 2 or matrix.size == 0:
        raise InputError(f"its shape is {array.shape}, not that of a vector or a matrix")
    return matrix if matrix.ndim == 2 else matrix.reshape(-1, 1)


@contextmanager
def foreign_reader(kind: str) -> Iterator[None]:
    """Around the decoding of a binary format, which may raise anything on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = (str(error) or type(error).__name__).splitlines()[0][:200]
        raise InputError(f"it is cut off, damaged or no {kind} ({cause})") from None
