"""Where a text table's numbers begin, and what the rows above them call its columns."""

import re
from itertools import pairwise
from typing import Final

from sosd_model.errors import InputError
from sosd_tools.readers.axes import TIME_NAME
from sosd_tools.readers.table import MAX_CHANNELS, Hints

#: What spreadsheets and instruments write in place of a number.
MISSING: Final = r"nan|-?inf(inity)?|#?n/?a|null|none|#[a-z/0]+[!?]|ovld|over(load|range)|clipped"
STAMP: Final = re.compile(r"\d+([-:/])\d+\1\d+.*")

_NUMERIC = re.compile(rf"(?i)\(?[-+]?([.,]?\d[-+\d.,'_ eij]*|{MISSING})\)?")
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|[munp\u00b5\u03bc]?[sVAW]|sec(ond)?s?|(milli)?volts?|dBm?|sequence|counts?"
    r"|lsb|a\.?u\.?|[-=_]*"
)
_SETTING = re.compile(
    r"(?i).*([:=]|[)\]])|.*(scale|offset|gain|atten|probe|range|interval|rate|freq|length|points"
    r"|samples|position|channel|unit|trigger|delay|period|coupling|bandwidth|resolution).*"
)
_COLUMN = re.compile(
    rf"{TIME_NAME}|(?i:(amp\w*|volt\w*|ch(annel)?|signal|value|sample|data|adc|real|imag|[iqvxyz])"
    r"s?[ _]?\d*( ?[(\[].*)?)"
)
# Rigol and LabVIEW end the header with cells that have no column below them.
_NO_COLUMN = re.compile(r"Start|Increment|Comment|.*=.*")
_FAULT = re.compile(r"(?i)err(or)?|inv(alid)?|(over|under)\w*|ovf|clip|sat\w*|missing|[*?]+")
_PREAMBLE_ROWS, _SETTINGS_ROWS = 100, 8

Row = list[str]


def is_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell)) and not STAMP.fullmatch(cell)


def first_row(rows: list[Row], usual: tuple[bool, ...], hints: Hints) -> int:
    """The first row of data. `usual` says which cells of such a row are numbers.

    A row that may be data with a fault counts as data, so that it is refused and not passed over.
    """
    lines = [n for n, row in enumerate(rows) if row]
    filled, width = [rows[n] for n in lines], len(usual)
    like = [any(usual) and tuple(map(is_numeric, row)) == usual for row in filled]
    if like[:1] == [True] and width > MAX_CHANNELS and _numbers_columns(filled[0]):
        like[0] = False  # Its words stand above a column of words.
    if True not in like:
        raise InputError("it holds no row of numbers")
    start = like.index(True, _last_header(filled, like, width) + 1)
    while start and _may_be_data(filled[start - 1], filled[start - 2] if start > 1 else [], width):
        start -= 1

    row, below, line = filled[start], filled[start + 1 :][:1], lines[start]
    if row == ["", *map(str, range(width - 1))]:  # What pandas writes above an index.
        return line + 1
    if usual[0] and row[0] and not is_numeric(row[0]):
        raise InputError(
            f"line {line + 1}, column 1: {row[0][:40]!r} is not a finite number; "
            f"if that line is not data, give {hints.prefix}skip {line + 1}"
        )
    titled = row[0] == "0" or (row[0] == "1" and width > 4)
    if width > 2 and titled and _counts_up(row) and not any(map(_counts_up, below)):
        raise InputError(
            f"line {line + 1} counts the columns, so it could be a header or data; "
            f"give {hints.prefix}skip {line + 1} or {hints.prefix}skip {line}"
        )
    return line


def _last_header(rows: list[Row], like: list[bool], width: int) -> int:
    """The index of a row of names that has only a few numeric settings above it, or -1."""
    for n, row in reversed(list(enumerate(rows[:_PREAMBLE_ROWS]))):
        named = len(row) == width and len(set(row)) > 1 and not any(map(is_numeric, row))
        if named and row not in rows[:n] and sum(like[:n]) < min(_SETTINGS_ROWS, sum(like[n:])):
            return n
    return -1


def _may_be_data(row: Row, above: Row, width: int) -> bool:
    """Whether a row between the header and the first clean row of numbers may be data."""
    numbers = sum(map(is_numeric, row))
    mostly_numbers = numbers > sum(map(bool, row)) / 2
    if _numbers_columns(row):
        return False
    if is_numeric(row[0]) or (not row[0] and mostly_numbers):
        return True
    if len(row) != width or _is_setting(row):
        return False
    if len(above) != width or any(map(is_numeric, above)):
        return mostly_numbers and not above
    if mostly_numbers or all(is_numeric(cell) or _FAULT.fullmatch(cell) for cell in row):
        return True
    doubtful = numbers > 0 or (len(set(row)) == 1 and row[0].isupper())
    title = _COLUMN.fullmatch(row[0]) or _UNIT.fullmatch(row[0])
    return doubtful and not title and all(map(_COLUMN.fullmatch, above))


def _is_setting(row: Row) -> bool:
    return bool(_SETTING.fullmatch(row[0])) and any(map(is_numeric, row))


def _numbers_columns(row: Row) -> bool:
    """Whether it is a header such as "x-axis,1,2" or "label,0,1,2,3"."""
    if re.fullmatch(TIME_NAME, row[0]):
        return all(cell.isdecimal() or not is_numeric(cell) for cell in row)
    numbers = [cell for cell in row if is_numeric(cell)]
    labelled = any(cell and not is_numeric(cell) for cell in row)
    return labelled and len(numbers) > 2 and numbers[0] in ("0", "1") and _counts_up(numbers)


def _counts_up(row: Row) -> bool:
    whole = all(re.fullmatch(r"\d{1,9}", cell) for cell in row)
    return whole and all(int(right) == int(left) + 1 for left, right in pairwise(row))


def column_names(preamble: list[Row], width: int) -> tuple[str, ...]:
    """The header nearest to the numbers, joined with any row of units below it."""
    units: Row = []
    for row in filter(None, reversed(preamble)):
        if len(row) > width and all(_NO_COLUMN.fullmatch(c) or is_numeric(c) for c in row[width:]):
            row = [] if _is_setting(row) or (width == 1 and is_numeric(row[1])) else row[:width]
        if len(row) != width:
            break
        # Siglent writes "Value" for each channel's unit.
        if not units and (all(map(_UNIT.fullmatch, row)) or row.count("Value") > 1):
            units = row
        elif _numbers_columns(row) or not _is_setting(row):
            bare = [unit.strip("()[]-=_") for unit in units] or [""] * width
            return tuple(f"{n} ({unit})" if unit else n for n, unit in zip(row, bare, strict=True))
    return tuple(units)
