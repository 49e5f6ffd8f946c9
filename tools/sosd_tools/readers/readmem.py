"""Memory files: what $readmemh and $readmemb take, Xilinx's .coe, and our own golden tables."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import dropwhile
from pathlib import Path
from typing import TextIO

import numpy as np

from sosd_model.errors import InputError
from sosd_model.files.atomic import SIGNATURE
from sosd_model.files.text import line_pieces, open_text, text_head
from sosd_tools.readers.header import is_numeric
from sosd_tools.readers.table import DataTable, Hints
from sosd_tools.readers.words import (
    DECIMAL,
    RADICES,
    Word,
    look_binary,
    named_word,
    word_table,
    word_value,
)

_OURS = re.compile(rf"// {SIGNATURE} vectors, format (\d+)\. Words are (\w+)\.")
_COE = re.compile(r"(?i)memory_initialization_radix\s*=\s*(2|10|16)\b")
_NOT_WORDS = re.compile(r"(?im)/\*.*?\*/|(//|#|^\s*;).*|memory_initialization_\w+\s*=(\s*\d+\s*;)?")
_BLOCK_COMMENT = re.compile(r"(?s)/\*.*?(\*/|$)")
_SUFFIXES = (".hex", ".mem", ".memh", ".memb", ".vmem")


def _cells(text: str) -> list[str]:
    return _NOT_WORDS.sub(" ", text).replace(",", " ").replace(";", " ").replace("_", "").split()


def _head_words(head: str, hints: Hints) -> list[str]:
    """The words of the file's head, without the last, which may be cut short."""
    cells = _cells(_BLOCK_COMMENT.sub(" ", "\n".join(head.split("\n")[hints.skip or 0 :])))
    return [cell.lower() for cell in cells[:-1] or cells if cell[0] != "@"]


def is_memory_file(path: Path, hints: Hints) -> bool:
    """Only ours have a signature, so others are recognised by words that cannot be decimal."""
    head = text_head(path)
    if _OURS.match(head) or _COE.search(head):
        return True
    words = _head_words(head, hints)
    called_so = path.suffix.lower() in _SUFFIXES
    if words[:1] in (["adc"], ["dac"]) and not called_so:  # A header that happens to be hex.
        return False
    if hints.radix or hints.word:
        return all(re.fullmatch(r"-?(0x)?[\da-f]+", word) for word in words[:1])
    if not words or not all(re.fullmatch(r"(0x)?[\da-f]+|[xz]+", word) for word in words):
        return False
    if called_so or words[0].startswith("0x"):
        # Words that end in every digit but in no letter are decimal.
        return (
            not "".join(words).isdecimal()
            or len({word[-1] for word in words}) < 10
            or look_binary(words)
        )
    alike = len(set(map(len, words))) == 1
    lettered = sum(not is_numeric(word) for word in dropwhile(str.isalpha, words))
    return alike and (look_binary(words) or lettered > max(len(words) / 50, 3))


def _base(path: Path, head: str, words: list[str], hints: Hints) -> int:
    if hints.radix:
        return RADICES[hints.radix]
    if stated := _COE.search(head):
        return int(stated[1])
    called_hex = path.suffix.lower() in (".hex", ".memh")
    if _OURS.match(head):
        return 16
    if look_binary(words):
        if not called_hex:
            return 2
    elif (
        called_hex
        or re.search("[a-f]|0x", "".join(words))
        or all(len(word.lstrip("0")) <= 1 for word in words)
    ):
        return 16
    flag = f"{hints.prefix}radix"
    raise InputError(f"its words do not show their radix; give {flag} hex, binary or decimal")


def read_memory_file(path: Path, hints: Hints) -> DataTable:
    head = text_head(path)
    words = _head_words(head, hints)
    base = _base(path, head, words, hints)
    marks = "^0b|b$" if base == 2 else "^0x"
    digits = max((len(re.sub(marks, "", word)) for word in words), default=1)
    word = Word(digits * (base - 1).bit_length(), exact=base == 2)
    if base == 10:
        word = DECIMAL
    if ours := _OURS.match(head):
        if ours[1] != "1":
            raise InputError(f"it has format {ours[1]}, and this release reads 1")
        word = named_word(ours[2], "its word")
    widths: set[int] = set()
    with open_text(path) as file:
        table = word_table(_values(file, base, hints.skip or 0, widths), [word], hints)
    in_lanes = not table.shaped
    table = replace(table, shaped=False).noting(f"base {base}")
    if len(re.findall(r"// frame \d", head)) > 1:
        joined = "its frames are read as one; sosd sim --vectors plays them one by one"
        table = table.with_warnings(joined)
    if len(widths) > 1 or in_lanes:
        return table
    # Lines of equal length may be rows of z, but a beat's lanes are samples in turn.
    (width,) = widths
    lines = table.seen_as(lambda flat: flat.reshape(-1, width))
    if width > 1 and ("and then tlast" in head if ours else _ends_in_flag(lines, hints)):
        beats = lines.converted(lambda rows: rows[:, :-1].reshape(-1, 1), np.int64)
        return beats.noting("less the flag that ends each line")
    # Two words a line may as well be I and Q, or two channels.
    in_columns = width == 2 and not (ours or path.suffix.lower() in _SUFFIXES)
    return table if "A line is a beat" in head else replace(lines, shaped=in_columns)


def _ends_in_flag(lines: DataTable, hints: Hints) -> bool:
    """Whether the last word is nearly always 0 and else 1, as tlast is, beside larger words."""
    last = lines.column(lines.shape[1] - 1)
    flag = last.whole_range() == (0, 1) and last.read(0, 4096).mean() < 0.1
    return bool(flag and not hints.columns and np.abs(lines.read(0, 4096)).max() > 1)


def _values(file: TextIO, base: int, skip: int, widths: set[int]) -> Iterator[list[int]]:
    """Each word as a row of its own. `widths` gains the lengths of the lines."""
    address, commented = None, False
    for line, text in line_pieces(file):
        if commented or "/*" in text:
            text = "/*" * commented + text
            commented = text.rfind("/*") > text.rfind("*/")
            text = _BLOCK_COMMENT.sub(" ", text)
        count = 0
        for cell in _cells(text) if line > skip else ():
            if cell[0] != "@":
                yield [word_value(cell, base, line)]
                count, address = count + 1, (address or 0) + 1
                continue
            expected, address = address, word_value(cell[1:], 16, line)
            if expected not in (None, address):
                raise InputError(f"line {line}: the address {cell} leaves a gap, or goes back")
        if count:
            widths.add(count)
