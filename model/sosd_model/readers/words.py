"""A circuit's words, written in any radix, as whole numbers: their width, sign and lanes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Final

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.errors import InputError
from sosd_model.readers.table import Hints, Table, spooled

RADICES: Final = {"hex": 16, "binary": 2, "octal": 8, "decimal": 10}

_WIDEST = 60
_BATCH = 1 << 14


@dataclass(frozen=True)
class Word:
    """A word's format. `signed` is None where the file leaves it open.

    Attributes:
        lanes: How many such words share a bus, each in an equal part of it, from its lowest bits.
        exact: False if `bits` is only the room that it has.
    """

    bits: int
    signed: bool | None = None
    lanes: int = 1
    exact: bool = True

    def __str__(self) -> str:
        if self == DECIMAL:
            return "decimal"
        return f"{f'{self.lanes}x' * (self.lanes > 1)}{'us'[bool(self.signed)]}{self.bits}"


#: Decimals of no stated width are taken as they stand.
DECIMAL: Final = Word(_WIDEST, signed=True)


def named_word(text: str, flag: str) -> Word:
    found = re.fullmatch(r"(?:([1-9]\d{0,3})x)?([su])([1-9]\d?)", text)
    if not found or int(found[3]) > _WIDEST:
        raise InputError(
            f"{flag} must be like s4, u12 or, for a bus of 8 lanes, 8xs4; not {text!r}"
        )
    return Word(int(found[3]), found[2] == "s", int(found[1] or 1))


def look_binary(cells: Sequence[str]) -> bool:
    """Whether they are like 0010 and 1111: nobody pads decimals that have no other digits."""
    padded = any(cell[:1] == "0" for cell in cells) and any(cell[:-1].strip("0") for cell in cells)
    return padded and len(set(map(len, cells))) == 1 and not "".join(cells).strip("01xz")


def word_value(cell: str, base: int, line: int) -> int:
    try:
        return int(cell.removesuffix("h") if base == 16 else cell, base)
    except ValueError:
        raise InputError(f"line {line}: {cell[:40]!r} is not a word in base {base}") from None


def word_table(rows: Iterable[Sequence[int]], words: Sequence[Word], hints: Hints) -> Table:
    """A column for each of `words`, in which the lanes of a bus follow each other."""
    flag, bus_bits = f"{hints.prefix}word", words[0].bits * words[0].lanes
    if hints.word:
        words = [named_word(hints.word, flag)] * len(words)
    elif (widest := max(word.bits for word in words)) > _WIDEST:
        raise InputError(
            f"its words have {widest} bits; part their lanes, as with {flag} {widest // 8}xs8"
        )
    batches = _batches(iter(rows), words[0], bus_bits, flag)
    table = Table(spooled(batches, np.int64, len(words)), shaped=words[0].lanes == 1)
    fitted = [_fitted(table, n, word, flag) for n, word in enumerate(words)]
    halves = np.array([1 << word.bits - 1 if word.signed else 1 << 62 for word in fitted])
    table = table.converted(lambda raw: np.where(raw >= halves, raw - 2.0 * halves, raw), np.int64)
    stored = " ".join(dict.fromkeys(map(str, fitted)))
    if any(word.signed is None for word in words):
        stored += f" (two's complement assumed; {flag} sets it)"
    return replace(table, stored=stored)


def _batches(rows: Iterator[Sequence[int]], word: Word, bus_bits: int, flag: str) -> Iterator[Ints]:
    room, spare = divmod(bus_bits, word.lanes)
    room = word.bits if spare or room < word.bits else room
    shifts, mask = range(0, word.lanes * room, room), (1 << word.bits) - 1
    # The bits above a lone word may repeat its sign.
    negative = (1 << room) - (1 << word.bits - 1)
    while batch := list(islice(rows, _BATCH // word.lanes)):
        if word.lanes > 1:
            if any(bus >> word.lanes * room > 0 for row in batch for bus in row):
                raise InputError(f"its words have more bits than {word} takes; check {flag}")
            batch = [[bus >> shift & mask for bus in row] for row in batch for shift in shifts]
        elif word.signed and room > word.bits:
            batch = [[v - (1 << room) if v >= negative else v for v in row] for row in batch]
        try:
            yield np.array(batch, np.int64)
        except OverflowError:
            raise InputError(f"its words are over {_WIDEST} bits wide; check {flag}") from None


def _fitted(table: Table, column: int, word: Word, flag: str) -> Word:
    """The word with its sign and its width settled by the values, or else a question."""
    raw = table.seen_as(lambda a: a[:, column : column + 1])
    least, greatest = raw.whole_range() or (0, 0)
    if (too_large := greatest >= 1 << word.bits) or least < -(1 << word.bits - 1):
        value = greatest if too_large else least
        raise InputError(f"{value:#x} does not fit a word of {word.bits} bits; check {flag}")
    if least < 0 or (word.exact and word.signed is not None):
        return word if word.signed is not None else replace(word, signed=True)
    bits = word.bits if word.exact else max(greatest.bit_length(), 2)
    # A signal stays near its mean, so the wrong sign shows as a far wider spread.
    unsigned = raw.seen_as(lambda a: a[:: -(-len(a) // 4099) | 1]).read()
    signed = np.where(unsigned >= 1 << bits - 1, unsigned - (1 << bits), unsigned)
    if word.signed:  # Only the width is open, and the spare bits may be zeros.
        return replace(word, bits=bits) if signed.var() < 1.5 * unsigned.var() else word
    if bits < word.bits:
        return Word(bits if 2 * signed.var() < unsigned.var() else word.bits, True)
    if 2 * unsigned.var() < signed.var():
        raise InputError(
            f"its words do not state their sign, and look unsigned; "
            f"give {flag} u{bits}, or {flag} s{bits} for two's complement"
        )
    return Word(bits, True)
