"""A circuit's words, written in any radix, as whole numbers: their width, sign and lanes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Final

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.errors import InputError
from sosd_tools.readers.table import DataTable, Hints, spooled

RADICES: Final = {"hex": 16, "binary": 2, "octal": 8, "decimal": 10}

_WIDEST = 60
# No ADC or correlator has more bits than this.
_WIDEST_SAMPLE = 24
# This many words are too few to judge by their spread.
_FEW = 32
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


def several_lanes(bus: str, bits: int, flag: str) -> InputError:
    whole = f", or {flag} s{bits} for one" if bits <= _WIDEST else ""
    return InputError(
        f"{bus} has {bits} bits, and may hold several lanes; give their number and format, "
        f"as with {flag} {-(-bits // 8)}xs8{whole}"
    )


def look_binary(cells: Sequence[str]) -> bool:
    """Whether they are like 0010 and 1111: nobody pads decimals that have no other digits."""
    if cells and all(re.fullmatch("0b[01]+|[01]{3,}b", cell) for cell in cells):
        return True
    padded = any(cell[:1] == "0" for cell in cells) and any(cell[:-1].strip("0") for cell in cells)
    return padded and len(set(map(len, cells))) == 1 and not "".join(cells).strip("01xz")


def word_value(cell: str, base: int, line: int) -> int:
    try:
        return int(cell.removesuffix({2: "b", 16: "h"}.get(base, "")), base)
    except ValueError:
        raise InputError(f"line {line}: {cell[:40]!r} is not a word in base {base}") from None


def word_table(rows: Iterable[Sequence[int]], words: Sequence[Word], hints: Hints) -> DataTable:
    """A column for each of `words`, in which the lanes of a bus follow each other."""
    flag, bus_bits = f"{hints.prefix}word", words[0].bits * words[0].lanes
    if hints.word:
        words = [named_word(hints.word, flag)] * len(words)
    elif (widest := max(word.bits for word in words)) > _WIDEST:
        raise several_lanes("a word", widest, flag)
    batches = _batches(iter(rows), words[0], bus_bits, flag)
    table = DataTable(spooled(batches, np.int64, len(words)), shaped=words[0].lanes == 1)
    fitted = [_fitted(table.column(n), word, flag) for n, word in enumerate(words)]
    for n, word in enumerate(fitted):
        if not hints.word and word != DECIMAL:
            _require_lanes_as_taken(table.column(n), word, flag)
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


def _both_ways(raw: DataTable, bits: int) -> tuple[Floats, Floats]:
    """Some of a column's words, as unsigned numbers and in two's complement.

    A signal stays near its mean, so the wrong one of the two shows by a far wider spread.
    """
    unsigned = raw.seen_as(lambda a: a[:: -(-len(a) // 4099) | 1]).read().real % (1 << bits)
    return unsigned, np.where(unsigned >= 1 << bits - 1, unsigned - (1 << bits), unsigned)


def _fitted(raw: DataTable, word: Word, flag: str) -> Word:
    """The word with its sign and its width inferred from the values. If they cannot be, raise."""
    least, greatest = raw.whole_range() or (0, 0)
    if (too_large := greatest >= 1 << word.bits) or least < -(1 << word.bits - 1):
        value = greatest if too_large else least
        raise InputError(f"{value:#x} does not fit a word of {word.bits} bits; check {flag}")
    if least < 0 or (word.exact and word.signed is not None):
        return word if word.signed is not None else replace(word, signed=True)
    bits = word.bits if word.exact else max(greatest.bit_length(), 2)
    unsigned, signed = _both_ways(raw, bits)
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


def _require_lanes_as_taken(raw: DataTable, word: Word, flag: str) -> None:
    """Ask about words whose bytes behave like other lanes than those assumed."""
    if word.lanes == 1:
        values = _both_ways(raw, word.bits)[bool(word.signed)]
        # Far from the usual value a number's lowest byte is random, where a lane stays small.
        low = (values[np.abs(values - np.median(values)) > 255] + 128) % 256 - 128
        in_bytes = len(low) > _FEW and len(set(low)) > 3 and (np.abs(low) < 32).mean() > 0.8
        if in_bytes or values.std() > 1 << _WIDEST_SAMPLE:
            raise several_lanes("a word", word.bits, flag)
    elif word.lanes % 2 == 0 and word.bits <= 8:
        # A lane of over 8 bits takes two bytes, of which the upper one holds little.
        lower, upper = ((raw.read(0, 4096).real.reshape(-1, 2) + 128) % 256).std(axis=0)
        if lower > max(32, 4 * upper):
            raise InputError(
                f"its lanes seem to be two bytes wide; give their format, as with "
                f"{flag} {word.lanes // 2}xs12, or else {flag} {word}"
            )
