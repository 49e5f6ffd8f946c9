"""Reading text tables. They are parsed once, into a temporary file that is then mapped."""

import re
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from sosd_model.errors import InputError
from sosd_model.files.text import open_text
from sosd_tools.readers.columns import picked_columns, series
from sosd_tools.readers.dialect import Dialect, Layout, find_delimiter, find_layout
from sosd_tools.readers.facts import stated_facts
from sosd_tools.readers.header import is_numeric
from sosd_tools.readers.store import Store
from sosd_tools.readers.table import LARGEST, MAX_CHANNELS, DataTable, Hints, Numbers, progress

_HEAD = 1 << 16
_PIECE = 1 << 19


def read_delimited(path: Path, hints: Hints) -> DataTable:
    with open_text(path) as file:
        head = "".join(islice(file, hints.skip or 0)) + file.read(_HEAD)
        if file.read(1):
            # It ends on a whole line or, where lines are very long, on a whole cell.
            ends = "\n" if "\n" in head[-_HEAD // 16 :] else ";,\t "
            head = head[: max(map(head.rfind, ends))]
        layout = find_layout(head, hints)
        file.seek(0)
        for _ in layout.preamble:
            file.readline()
        parser = _Parser(layout, hints)
        with progress(desc="reading", total=path.stat().st_size, unit="B", unit_scale=True) as bar:
            for piece in _pieces(file, _PIECE):
                parser.feed(piece)
                bar.update(file.buffer.tell() - bar.n)
    return parser.table()


def _pieces(file: TextIO, size: int) -> Iterator[str]:
    """Whole lines, or whole cells of a line that is longer than a piece."""
    text = file.read(size)
    while more := file.read(size):
        cut = text.rfind("\n") + 1 or text.rfind(find_delimiter(text)) + 1 or len(text)
        yield text[:cut]
        text = text[cut:] + more
    yield text + "\n"


def _needed_columns(names: tuple[str, ...], hints: Hints) -> set[int]:
    """The columns that must be numeric: those picked, or a long series. Empty means all."""
    if hints.transpose:
        return set()
    if hints.columns or not names:
        return set(picked_columns(hints, names))
    taps = series(names, range(len(names)), hints)
    return set(taps) if len(taps) > MAX_CHANNELS else set()


class _Parser:
    """Turns pieces of text into numbers on disk, and names the first cell that is wrong."""

    def __init__(self, layout: Layout, hints: Hints) -> None:
        self.layout, self.prefix = layout, hints.prefix
        self.line = len(layout.preamble) + 1
        self.width = 0  # Cells in a row, once the first has ended.
        self.filled = 0  # Cells so far in this line.
        self.count = 0
        self.dtype: type[np.inexact] = np.float64
        self.spool = Store()
        self.picked = _needed_columns(layout.names, hints)

    def feed(self, piece: str) -> None:
        values = self._quickly(piece, self.layout.dialect)
        if values is None:
            values = self._cell_by_cell(piece, self.layout.dialect)
        if values.imag.any() and self.dtype is np.float64:
            self._turn_complex()
        self.spool.append([(values.real if self.dtype is np.float64 else values).tobytes()])
        self.count += values.size

    def _turn_complex(self) -> None:
        real, self.spool, self.dtype = self.spool, Store(), np.complex128
        pieces = map(np.frombuffer, real.pieces(0, real.size))
        self.spool.append(piece.astype(self.dtype).tobytes() for piece in pieces)

    def _quickly(self, piece: str, dialect: Dialect) -> Numbers | None:
        """NumPy's parser, which is ten times as fast but only takes tidy lines."""
        if self.filled or not piece.endswith("\n"):
            return None
        if "(" in piece and piece.count("(") != piece.count("j)"):
            return None
        if dialect.margin:
            blanks = "\n" + dialect.delimiter * dialect.margin
            if f"\n{piece}".count(blanks) != piece.count("\n"):
                return None
            piece = f"\n{piece}".replace(blanks, "\n")[1:]
        if dialect.decimal == ",":
            piece = piece.replace(".", "?").replace(",", ".")
        lines = piece.replace(dialect.delimiter + "\n", "\n").replace("i", "j").split("\n")
        try:
            with warnings.catch_warnings(action="error"):
                rows = np.loadtxt(
                    lines,
                    complex if "i" in piece or "j" in piece else float,
                    comments=None,
                    delimiter=dialect.delimiter.strip(" ") or None,
                    ndmin=2,
                )
        except ValueError, UserWarning:
            return None
        if self.width not in (0, rows.shape[1]) or not (np.abs(rows) <= LARGEST).all():
            return None
        self.width, self.line = rows.shape[1], self.line + len(lines) - 1
        return rows

    def _cell_by_cell(self, piece: str, dialect: Dialect) -> Numbers:
        values = []
        *whole, part = piece.split("\n")
        for index, line in enumerate([*whole, part]):
            for cell in dialect.data(line):
                self.filled += 1
                values.append(self._number(cell, dialect))
            if index < len(whole):
                self._end_line()
        return np.array(values, np.complex128)

    def _number(self, cell: str, dialect: Dialect) -> complex:
        try:
            value = dialect.number(cell)
            if abs(value.real) <= LARGEST and abs(value.imag) <= LARGEST:
                return value
        except ValueError:
            pass
        if self.picked and self.filled - 1 not in self.picked:
            return 0
        fault = f"{cell[:40]!r} is not a finite number" if cell else "the cell is empty"
        if is_numeric(cell) and ("," if dialect.decimal == "." else ".") in cell:
            fault += f" with {dialect.decimal!r} as decimal mark (see {self.prefix}decimal)"
        if re.fullmatch(r"(?i)(0x)?[\da-f]+", cell):
            fault += f"; for words in hex give {self.prefix}radix hex"
        if self.filled > 1 and not self.picked:
            fault += f"; {self.prefix}columns can leave this column out"
        elif cell and not is_numeric(cell):
            fault += self._skip_advice()
        raise InputError(f"line {self.line}, column {self.filled}: {fault}")

    def _end_line(self) -> None:
        self.width = self.width or self.filled
        if self.filled not in (0, self.width):
            raise InputError(
                f"line {self.line} has {self.filled} cells, and the rows above have {self.width}: "
                f"the table is ragged or cut off{self._skip_advice()}"
            )
        self.line, self.filled = self.line + 1, 0

    def _skip_advice(self) -> str:
        early = self.line <= len(self.layout.preamble) + 50
        return f"; if the data starts lower, give {self.prefix}skip LINES" if early else ""

    def table(self) -> DataTable:
        if not self.count:
            raise InputError("it holds no row of numbers")
        view = self.spool.view(self.dtype, 0, (self.count // self.width, self.width))
        names = self.layout.names if len(self.layout.names) == self.width else ()
        facts = stated_facts("\n".join([*self.layout.preamble, *self.layout.beside]))
        return DataTable(view, names, facts, stored="decimal")
