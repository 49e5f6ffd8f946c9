"""Working out from its first lines how a text table is laid out and how it spells numbers."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, replace

from sosd_model.errors import InputError
from sosd_tools.readers.header import MISSING, STAMP, column_names, first_row, is_numeric
from sosd_tools.readers.table import Hints
from sosd_tools.readers.words import look_binary

_COMMENT = re.compile(rf"(?i)\s*(?!{MISSING})(#|%|//)")
_SPACED_IMAGINARY = re.compile(r"(?<=\d) *([-+]) +(?=[\d.,]+([eE][-+]?\d+)?[ij])")
_PLAIN = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": "", "\x1a": ""})
_MARKS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class Dialect:
    """How to read a table's lines.

    Attributes:
        delimiter: What separates the cells. A space stands for any run of blanks.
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

    def titles(self, line: str) -> list[str]:
        """The cells of a line above the data, which may be a comment."""
        line = line.lstrip("#%/ ")
        if self.delimiter == " ":  # Blanks split neither a quoted name, nor a name from its unit.
            found = re.findall(r'"([^"]*)"|(\S+(?: [(\[]\S+[)\]])?)', line.translate(_PLAIN))
            return [quoted or plain for quoted, plain in found][self.margin :]
        return self.split(line)[self.margin :]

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
    """A dialect, the lines above the numbers, the columns' names, and settings in the margin."""

    dialect: Dialect
    preamble: list[str]
    names: tuple[str, ...]
    beside: tuple[str, ...] = ()


def find_delimiter(text: str) -> str:
    """The delimiter of some lines of numbers."""
    bare = re.sub(r'"[^"\n]*"', "0", _SPACED_IMAGINARY.sub(r"\1", text))
    inner = "\n".join(line.strip().rstrip(";") for line in bare.split("\n"))
    for delimiter, sign in ((";", ";"), ("|", r"\|"), (",", r",\s|\s,"), ("\t", "\t")):
        if re.search(sign, inner):
            return delimiter
    spaced = re.search(r"[\d.ij)] +[-+(]?\.?\d", inner) and not STAMP.search(inner)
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
    if not hints.decimal:
        _refuse_binary([dialect.data(line) for line in sample], hints)
    if dialect.delimiter == "," and _is_one_column_of_commas(dialect, body, sample, hints):
        dialect = Dialect(";")

    rows = [dialect.data(line) for line in lines]
    labelled = _settings_above(dialect, lines, rows)
    rows[:labelled] = [[]] * labelled
    usual = _commonest([tuple(map(is_numeric, dialect.data(line))) for line in sample])
    width = len(usual)
    start = first_row(rows, usual, hints) if hints.skip is None else hints.skip
    cells = [cell for row in rows[start:] for cell in row]
    dialect = _with_decimal(dialect, cells, hints)
    if hints.skip is None and (name := _empty_column(dialect, lines[: start + 1], width)):
        raise InputError(
            f"its column {name!r} has no values; to do without it, give {hints.prefix}skip {start}"
        )
    above = [dialect.titles(line) for line in lines[:start]]
    beside = (",".join(dialect.split(line)[: dialect.margin]) for line in lines[start:][:50])
    return Layout(dialect, lines[:start], column_names(above, width), tuple(beside))


def _settings_above(dialect: Dialect, lines: list[str], rows: list[list[str]]) -> int:
    """The lines before data that is indented by a cell, which Yokogawa's settings fill."""
    if dialect.margin != 1:
        return 0
    top = next((n for n, x in enumerate(lines) if rows[n] and not dialect.split(x)[0]), 0)
    return top if sum(bool(row) and is_numeric(row[0]) for row in rows[:top]) > 1 else 0


def _refuse_binary(rows: list[list[str]], hints: Hints) -> None:
    for n, column in enumerate(zip(*rows, strict=False)):
        wanted = str(n + 1) in hints.columns or not hints.columns
        if wanted and len(column) > 7 and len(column[0]) > 2 and look_binary(column):
            flags = f"{hints.prefix}radix binary {hints.prefix}columns {n + 1}"
            raise InputError(f"column {n + 1} looks like binary words; if it is, give {flags}")


def _commonest[T](values: list[T]) -> T:
    return Counter(values).most_common(1)[0][0]


def _is_grouped(cell: str, mark: str) -> bool:
    """Whether `mark` could be grouping the thousands of `cell`."""
    other = "," if mark == "." else "."
    return bool(re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d*)?", cell))


def _margin(cells: list[str]) -> int:
    return next((n for n, cell in enumerate(cells) if cell and not STAMP.fullmatch(cell)), 0)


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


def _empty_column(dialect: Dialect, lines: list[str], width: int) -> str | None:
    """The header's last name, if the row of numbers that ends `lines` leaves its cell empty."""
    header = dialect.split(lines[-2]) if len(lines) > 1 else []
    if dialect.delimiter == " " or not len(header) - 1 == width == lines[-1].count(
        dialect.delimiter
    ):
        return None
    return None if header[-1] == "Comment" or is_numeric(header[-1]) else header[-1]
