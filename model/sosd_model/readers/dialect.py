"""Working out from its first lines how a text table is laid out and how it spells numbers."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

from sosd_model.errors import InputError
from sosd_model.readers.table import Hints

_MISSING = r"nan|-?inf(inity)?|#?n/?a|null|none|#[a-z/0]+[!?]"
_NUMERIC = re.compile(rf"(?i)\(?[-+]?([.,]?\d[-+\d.,'_ eij]*|{_MISSING})\)?")
_STAMP = re.compile(r"\d+([-:/])\d+\1\d+.*")
_COMMENT = re.compile(rf"(?i)\s*(?!{_MISSING})(#|%|//)")
_SPACED_IMAGINARY = re.compile(r"(?<=\d) *([-+]) +(?=[\d.,]+([eE][-+]?\d+)?[ij])")
_UNIT = re.compile(r"[(\[]?([munp\u00b5\u03bc]?[sV]|[sS]econds?|[vV]olts?)[)\]]?")
_PLAIN = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": "", "\x1a": ""})
_MARKS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class Dialect:
    """How to read a table's lines.

    Attributes:
        delimiter: What parts the cells. A space stands for any run of blanks.
        decimal: The decimal mark.
        grouping: Whether the decimal mark is certain, so that the other one may group thousands.
        margin: Leading columns that hold no data: blanks, time stamps or an instrument's settings.
    """

    delimiter: str
    decimal: str = "."
    grouping: bool = False
    margin: int = 0

    def split(self, line: str) -> list[str]:
        """A line's cells, without the empty ones at its end."""
        line = line.translate(_PLAIN)
        if "i" in line or "j" in line:
            line = _SPACED_IMAGINARY.sub(r"\1", line)
        if self.delimiter == " ":
            return line.replace('"', "").rstrip().rstrip(";").split()
        quoted = '"' in line and len(line) < csv.field_size_limit()
        cells = (
            next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
            if quoted
            else line.rstrip().rstrip(";").split(self.delimiter)
        )
        cells = [cell.strip(" \t\n'\"") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def data(self, line: str) -> list[str]:
        """The cells that should be numbers. A comment or a blank row has none."""
        if _COMMENT.match(line) or not line.strip(" \t,;"):
            return []
        cells = self.split(line)
        # A number in the margin is a column that most rows lack, and must not be dropped.
        margin = self.margin if cells and not is_numeric(cells[0]) else 0
        return cells[margin:] or cells

    def number(self, cell: str) -> complex:
        """A cell's value. Raises ValueError."""
        other = "," if self.decimal == "." else "."
        if self.grouping and other in cell and _is_grouped(cell, other):
            cell = cell.replace(other, "")
        # NumPy brackets complex numbers, but an accountant's (5) is -5.
        if other in cell or "_" in cell or ("(" in cell and not cell.endswith(("i)", "j)"))):
            raise ValueError(cell)
        return complex(cell.replace(",", ".").replace("i", "j").replace("+-", "-"))


@dataclass(frozen=True)
class Layout:
    """A dialect, the lines above the first row of numbers, and the names of the columns."""

    dialect: Dialect
    preamble: list[str]
    names: tuple[str, ...]


def find_delimiter(text: str) -> str:
    """The delimiter of some lines of numbers."""
    bare = re.sub(r'"[^"\n]*"', "0", _SPACED_IMAGINARY.sub(r"\1", text))
    inner = "\n".join(line.strip().rstrip(";") for line in bare.split("\n"))
    for delimiter, sign in ((";", ";"), ("|", r"\|"), (",", r",\s|\s,"), ("\t", "\t")):
        if re.search(sign, inner):
            return delimiter
    spaced = re.search(r"[\d.ij)] +[-+(]?\.?\d", inner) and not _STAMP.search(inner)
    if "," in inner and not spaced:
        return ","
    return " " if spaced else next((mark for mark in ";\t" if mark in bare), ";")


def find_layout(head: str, hints: Hints) -> Layout:
    """Sniff the start of a file. What is ambiguous is refused, with the flag that settles it."""
    lines = head.split("\n")
    body = [line for line in lines[hints.skip or 0 :] if not _COMMENT.match(line)]
    # The last lines are the likeliest to be below any preamble.
    numeric = [line for line in body if re.search(r"\d", line)]
    wordless = [line for line in numeric if not re.search(r"[^\W\d_]{2}", line)]
    sample = (wordless or numeric)[-max(min(len(wordless) // 2, 500), 1) :]
    if not sample:
        raise InputError("it holds no numbers")
    dialect = Dialect(find_delimiter("\n".join(sample)))
    dialect = replace(dialect, margin=_commonest([_margin(dialect.split(x)) for x in sample]))
    if dialect.delimiter == "," and _is_one_column_of_commas(dialect, body, sample, hints):
        dialect = Dialect(";")

    rows = [dialect.data(line) for line in lines]
    width = _commonest([len(dialect.data(line)) for line in sample])
    start = _first_row(rows, width, hints) if hints.skip is None else hints.skip
    cells = [cell for row in rows[start:] for cell in row]
    dialect = _with_decimal(dialect, cells, hints)
    if hints.skip is None and (name := _empty_column(dialect, lines[: start + 1], width)):
        raise InputError(
            f"its column {name!r} has no values; to do without it, give {hints.prefix}skip {start}"
        )
    return Layout(dialect, lines[:start], _names(dialect, lines[:start], width))


def _commonest(values: list[int]) -> int:
    return Counter(values).most_common(1)[0][0]


def is_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell)) and not _STAMP.fullmatch(cell)


def _is_grouped(cell: str, mark: str) -> bool:
    """Whether `mark` could be grouping the thousands of `cell`."""
    other = "," if mark == "." else "."
    return bool(re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d*)?", cell))


def _margin(cells: list[str]) -> int:
    return next((n for n, cell in enumerate(cells) if cell and not _STAMP.fullmatch(cell)), 0)


def _is_one_column_of_commas(
    dialect: Dialect, body: list[str], sample: list[str], hints: Hints
) -> bool:
    """Tell "1,5" the number from "1,5" the two cells."""
    part = r"\d+(,\d+)?([eE][-+]?\d+)?"
    number = re.compile(rf"\s*[-+]?{part}([-+]{part}[ij])?\s*")
    lines = [line.translate(_PLAIN) for line in body if re.match(r"\s*[-+\u2212]?\d", line)]
    if not all(number.fullmatch(line.translate(_PLAIN)) for line in sample):
        return False
    if hints.decimal:
        return hints.decimal == "comma"
    if any(re.search(r",-|,\d+,|\.", line) for line in lines):
        return False
    if any(re.search(r",0\d|^\s*-0,|[ij]", line) for line in lines):
        return True
    if titles := [line for line in body if re.search(r"[^\W\d_]{2}|^\W*[^\W\d_]", line)]:
        return len(dialect.split(titles[-1])) == 1
    raise _ambiguous(next(line.strip() for line in sample if "," in line), "two cells", hints)


def _ambiguous(cell: str, otherwise: str, hints: Hints) -> InputError:
    return InputError(
        f"{cell!r} could be a fraction or {otherwise}; "
        f"give {hints.prefix}decimal comma or {hints.prefix}decimal point"
    )


def _with_decimal(dialect: Dialect, cells: list[str], hints: Hints) -> Dialect:
    if hints.decimal:
        return replace(dialect, decimal=_MARKS[hints.decimal], grouping=True)
    for mark in ".,":
        if any(mark in cell and not _is_grouped(cell, mark) for cell in cells):
            return replace(dialect, decimal=mark, grouping=True)
    # Semicolons come from the countries where a point may group thousands.
    semicolons = dialect.delimiter == ";" and any("." not in cell for cell in cells)
    for cell in cells:
        if "," in cell or ("." in cell and semicolons):
            raise _ambiguous(cell, "thousands", hints)
    return dialect


def _first_row(rows: list[list[str]], width: int, hints: Hints) -> int:
    def is_data(row: list[str]) -> bool:
        # A row with a bad cell still counts, so that it is refused and not taken for a title.
        numeric = [is_numeric(cell) for cell in row]
        return bool(row) and (numeric[0] or sum(numeric) > sum(map(bool, row)) / 2)

    start = next((n for n, row in enumerate(rows) if len(row) == width and is_data(row)), None)
    if start is None:
        raise InputError("it holds no row of numbers")
    while start and (is_data(rows[start - 1]) or not rows[start - 1]):
        start -= 1
    while not rows[start]:
        start += 1
    if rows[start] == ["", *map(str, range(width - 1))]:  # What pandas writes above an index.
        return start + 1
    below = rows[start + 1] if start + 1 < len(rows) else []
    titled = rows[start][0] == "0" or (rows[start][0] == "1" and width > 4)
    if width > 2 and titled and _counts_up(rows[start]) and not _counts_up(below):
        raise InputError(
            f"line {start + 1} counts the columns, so it could be a header or data; "
            f"give {hints.prefix}skip {start + 1} or {hints.prefix}skip {start}"
        )
    return start


def _counts_up(row: list[str]) -> bool:
    whole = all(re.fullmatch(r"\d{1,9}", cell) for cell in row)
    return whole and all(int(right) == int(left) + 1 for left, right in pairwise(row))


def _empty_column(dialect: Dialect, lines: list[str], width: int) -> str | None:
    """The header's last name, if the row of numbers that ends `lines` leaves its cell empty."""
    header = dialect.split(lines[-2]) if len(lines) > 1 else []
    if dialect.delimiter == " " or not len(header) - 1 == width == lines[-1].count(
        dialect.delimiter
    ):
        return None
    return None if header[-1] == "Comment" or is_numeric(header[-1]) else header[-1]


def _names(dialect: Dialect, preamble: list[str], width: int) -> tuple[str, ...]:
    """The header nearest to the numbers, joined with any row of units below it."""
    rows = [dialect.split(line.lstrip("#% "))[dialect.margin :] for line in preamble]
    rows = [row for row in rows if row]
    if not rows or len(rows[-1]) != width:
        return ()
    if len(rows) > 1 and len(rows[-2]) == width and all(map(_UNIT.fullmatch, rows[-1])):
        return tuple(f"{n} ({unit.strip('()[]')})" for n, unit in zip(*rows[-2:], strict=True))
    return tuple(rows[-1])
