"""Integers that were stored in another format than the one they are read in.

A signal stays near its mean. Read with the wrong sign, width or byte order, it jumps between the
extremes of its word instead, so the right reading is the one with a far smaller variance.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sosd_model.errors import InputError
from sosd_tools.readers.table import DataTable, Hints, Numbers
from sosd_tools.readers.words import Word, named_word

_SAMPLED = 4099
_FEWEST = 33
_VARIANCE_RATIO = 4


def word_values(numbers: NDArray[Any], word: Word) -> NDArray[np.float64]:
    """The values of the words in the low bits of these whole numbers."""
    if ((numbers >= 1 << word.bits) | (numbers < -(1 << word.bits - 1)) | (numbers % 1 != 0)).any():
        raise InputError(
            f"its numbers do not fit the word {word}; words at the top of a wider type, or with "
            "their sign extended, need no format"
        )
    return _reinterpreted(numbers, word)


def as_words(table: DataTable, hints: Hints) -> DataTable:
    """The numbers of a binary format, taken as the words that the user described."""
    word = stored_word(hints)

    def convert(rows: Numbers) -> Numbers:
        return word_values(rows.view(np.float64), word).view(rows.dtype)

    converted = table.converted(convert, complex if table.is_complex else np.int64)
    return replace(converted, stored=f"{word} in {table.stored or table.dtype.name}")


def stored_word(hints: Hints) -> Word:
    word = named_word(hints.word or "", f"{hints.prefix}word")
    if word.lanes > 1:
        raise InputError(f"{hints.prefix}word takes lanes only for text, not {word}")
    return word


def _reinterpreted(numbers: NDArray[Any], word: Word) -> NDArray[np.float64]:
    lowest = -(1 << word.bits - 1) if word.signed else 0
    return np.asarray((np.asarray(numbers, np.float64) - lowest) % (1 << word.bits) + lowest)


def with_wrap_warning(table: DataTable, hints: Hints) -> DataTable:
    """The table of data columns, with a warning if another integer format fits it far better."""
    rows, columns = table.shape
    row_step, column_step = -(-rows // _SAMPLED) | 1, -(-columns // _SAMPLED) | 1
    spread = table.seen_as(lambda a: a[::row_step, ::column_step][: 64 * _SAMPLED // columns + 1])
    warning = wrap_warning(spread.read().view(np.float64), table.stored, table.dtype, hints)
    return table.with_warnings(warning) if warning else table


def wrap_warning(values: NDArray[Any], stored: str, dtype: np.dtype[Any], hints: Hints) -> str:
    """What to say of a sample of a file's numbers, or nothing. `stored` names their type."""
    values = np.ravel(values).astype(np.float64)
    if len(values) < _FEWEST or (values % 1).any() or np.abs(values).max() >= 2**53:
        return ""
    least, greatest = int(values.min()), int(values.max())
    bits = greatest.bit_length() if least >= 0 else max(greatest, ~least).bit_length() + 1
    raw_type = stored if stored == hints.raw_type else ""
    likelier = Word(bits, signed=least >= 0)
    if bits > 2 and values.var() > _VARIANCE_RATIO * _reinterpreted(values, likelier).var() > 0:
        advice = f"{hints.prefix}word {likelier}"
        if stored == "decimal":
            advice = f"{hints.prefix}radix decimal {advice}"
        elif raw_type and bits == 8 * dtype.itemsize:
            advice = f"{hints.prefix}raw-type {_respelled(dtype, raw_type, other_sign=True)}"
    elif raw_type and dtype.kind in "iu" and _looks_byte_swapped(values.astype(dtype)):
        advice = f"{hints.prefix}raw-type {_respelled(dtype, raw_type, other_sign=False)}"
    else:
        return ""
    return f"read as {stored or dtype.name}, its values wrap around; {advice} may be right"


def _looks_byte_swapped(words: NDArray[Any]) -> bool:
    # Words at the top of their type have a constant low byte, and swapping only scales them.
    low_bytes = len(np.unique(words.astype(np.uint8)))
    return low_bytes > 1 and bool(words.var() > _VARIANCE_RATIO**3 * words.byteswap().var())


def _respelled(dtype: np.dtype[Any], raw_type: str, other_sign: bool) -> str:
    """The name of the raw type with the other sign, or else with the other byte order."""
    signed = (dtype.kind == "i") != other_sign
    big_endian = (dtype.byteorder == ">") == other_sign and dtype.itemsize > 1
    is_iq = re.match("(?i)c|sc", raw_type)
    stem = ("ci" if signed else "cu") if is_iq else ("int" if signed else "uint")
    return f"{stem}{8 * dtype.itemsize}{'_be' * big_endian}"
