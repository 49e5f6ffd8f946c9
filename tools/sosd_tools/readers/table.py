"""What every reader returns: a table of numbers that is read a few rows at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Final

import numpy as np
from numpy.typing import DTypeLike, NDArray
from tqdm import tqdm

from sosd_model.errors import InputError
from sosd_tools.readers.facts import Facts, spelled_rate
from sosd_tools.readers.store import Store, View

Numbers = NDArray[np.inexact[Any]]

#: How many numbers are held in memory at a time.
CHUNK: Final = 1 << 18
#: Beyond this, squares and their sums would overflow.
LARGEST: Final = 1e100
#: A table with more columns than this holds symbols, lags or taps, not an instrument's channels.
MAX_CHANNELS: Final = 8

#: A progress bar for a pass over a file. It shows only if the pass is slow.
progress: Final = partial(tqdm, unit="chunk", delay=2, leave=False)


@dataclass(frozen=True)
class Port:
    """A receiver's AXI4-Stream input. Each lane is a whole number of bytes.

    Attributes:
        bits, shift: The width of a lane's word, and the number of unused bits below it.
        idle_is_zero: Whether a clock with tvalid low is a beat of zeros, rather than no beat.
    """

    lanes: int
    bits: int
    shift: int
    idle_is_zero: bool

    @property
    def lane_bits(self) -> int:
        return -(-self.bits // 8) * 8


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What a user can say about a file that is ambiguous.

    Attributes:
        variable: The array or the recording to take from a file of several.
        raw_type: The file is raw binary of this type.
        columns: The columns to take, by name or counted from 1. "a-b" is a range.
        decimal: "point" or "comma".
        skip: The lines of text, or bytes of raw binary, before the numbers.
        transpose: Swap rows and columns.
        length: The samples of each channel response, in a file that is one long run of them.
        prefix: What the flags that give these begin with, for messages.
        radix: "hex", "binary", "octal" or "decimal", for text that holds a circuit's words.
        word: Their format, as in "s4" or "u12". "8xs4" is a bus of 8 lanes.
        iq: The real numbers are interleaved I and Q.
        report: Is given one line for each file, which says what was read.
        valid: The columns whose 1 marks a row as a sample, or with "=0" added, whose 0 does.
            ("none",) takes every row.
        interleave: The columns are the lanes of one converter, so each row is successive samples.
        port: The input port that an analyser's dump is to be read for.
    """

    variable: str | None = None
    raw_type: str | None = None
    columns: tuple[str, ...] = ()
    decimal: str | None = None
    skip: int | None = None
    transpose: bool = False
    length: int | None = None
    prefix: str = "--"
    radix: str | None = None
    word: str | None = None
    iq: bool = False
    report: Callable[[str], None] = field(default=lambda line: None, compare=False, repr=False)
    valid: tuple[str, ...] = ()
    interleave: bool = False
    port: Port | None = None

    def warn(self, *warnings: str) -> None:
        for warning in warnings:
            self.report(f"warning: {warning}")


@dataclass(frozen=True)
class DataTable:
    """A 2-D array on disk.

    Attributes:
        names: The columns' names, if the file has any.
        shaped: False for a format that is one run of numbers, such as raw binary.
        origin: Where the numbers come from: the file, its format, a variable, columns.
        stored: Their type in the file, if that is not `dtype`.
        warnings: What the user should know of them.
        numbers: Each column's place in the file, from 1, once some have been left out.
        settled: Whether the columns have been chosen.
        raw: Whether the file is bare samples, with no header.
        port_bits: The width of the receiver's input port, in an analyser's dump of it.
        timed: Whether an axis beside the data showed that time runs down the rows.
    """

    view: View
    names: tuple[str, ...] = ()
    facts: Facts = field(default_factory=Facts)
    shaped: bool = True
    origin: tuple[str, ...] = ()
    stored: str = ""
    warnings: tuple[str, ...] = ()
    numbers: tuple[int, ...] = ()
    settled: bool = False
    timed: bool = False
    port_bits: int = 0
    raw: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.view().shape
        return rows, columns

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.view().dtype

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c"

    def read(self, start: int = 0, stop: int | None = None) -> Numbers:
        """These rows, as float64 or complex128."""
        rows = self.view()[start:stop]
        with np.errstate(all="ignore"):
            return np.array(rows, np.complex128 if rows.dtype.kind == "c" else float, order="C")

    @property
    def _chunk_starts(self) -> range:
        rows, columns = self.shape
        return range(0, rows, max(CHUNK // columns, 1))

    def chunks(self) -> Iterator[tuple[int, Numbers]]:
        """Every row, a chunk at a time, with the index of each chunk's first row."""
        starts = self._chunk_starts
        return ((start, self.read(start, start + starts.step)) for start in starts)

    def stored_chunks(self, task: str = "") -> Iterator[NDArray[Any]]:
        """The same as flat real numbers of the file's own type. A `task` shows on a terminal."""
        starts = self._chunk_starts
        for start in progress(starts, task, disable=None) if task else starts:
            flat = np.ravel(self.view()[start : start + starts.step])
            yield flat.view(flat.real.dtype)

    def seen_as(
        self, change: Callable[[NDArray[Any]], NDArray[Any]], names: Sequence[str] = ()
    ) -> DataTable:
        """The table after `change`, which must return a view and not a copy."""
        return replace(self, view=lambda: change(self.view()), names=tuple(names), numbers=())

    def transposed(self) -> DataTable:
        return self.seen_as(np.transpose)

    def column(self, n: int) -> DataTable:
        return self.seen_as(lambda a: a[:, n : n + 1])

    def converted(self, change: Callable[[Numbers], NDArray[Any]], dtype: DTypeLike) -> DataTable:
        """The table after a `change` to each chunk's rows that no view can make."""
        width = change(self.read(0, 1)).shape[1]
        return replace(self, view=spooled((change(c) for _, c in self.chunks()), dtype, width))

    def in_pairs(self) -> DataTable:
        """Interleaved I and Q as two columns. The stated rate and length are halved."""
        if self.is_complex or (self.shape[1] > 1 and self.timed):
            raise InputError(
                "it is not one run of real numbers, so it cannot be interleaved I and Q"
            )
        if self.shape[1] > 1:
            return self.converted(lambda rows: rows.reshape(-1, 1), self.dtype).in_pairs()
        if self.shape[0] % 2:
            raise InputError("it is cut off: its last I has no Q")
        rate, count = self.facts.sample_rate, self.facts.samples
        facts = replace(self.facts, sample_rate=rate and rate / 2, samples=count and count // 2)
        return replace(self.seen_as(lambda a: a.reshape(-1, 2), "IQ"), facts=facts)

    def noting(self, *origin: str) -> DataTable:
        return replace(self, origin=self.origin + origin)

    def with_warnings(self, *warnings: str) -> DataTable:
        return replace(self, warnings=self.warnings + warnings)

    def whole_range(self) -> tuple[int, int] | None:
        """The least and the greatest number, I and Q alike, if all are whole in whatever type."""
        least, greatest = LARGEST, -LARGEST
        for parts in self.stored_chunks():
            if parts.dtype.kind == "f" and (parts != np.floor(parts)).any():
                return None
            least, greatest = min(least, parts.min().item()), max(greatest, parts.max().item())
        return int(least), int(greatest)

    def reading(self, shape: str, rate: float | None = None) -> str:
        """What was read, for people. `shape` is what the rows and columns were taken to be."""
        kind = self.stored or self.dtype.name
        if whole := self.whole_range():
            kind += f", whole numbers from {whole[0]} to {whole[1]}"
        speed = spelled_rate(rate or self.facts.sample_rate)
        return f"read {', '.join(self.origin)}: {shape}, {kind}, {speed}"


def spooled(pieces: Iterable[NDArray[Any]], dtype: DTypeLike, width: int = 1) -> View:
    """Numbers that come a piece at a time, as rows in a temporary file."""
    store = Store()
    store.append(piece.astype(dtype, copy=False).tobytes() for piece in pieces)
    if not store.size:
        raise InputError("it holds no numbers")
    return store.view(dtype, 0, (store.size // np.dtype(dtype).itemsize // width, width))


def matrix_table(view: View) -> DataTable:
    """An array as a table, if `as_matrix` takes it."""
    as_matrix(view())
    return DataTable(lambda: as_matrix(view()))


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
    """Turn whatever a decoder raises on a damaged file into an InputError."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = (str(error) or type(error).__name__).splitlines()[0][:200]
        raise InputError(f"it is cut off, damaged, or not a valid {kind} ({cause})") from None
