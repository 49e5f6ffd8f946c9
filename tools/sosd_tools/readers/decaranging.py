"""The channel log of DecaRanging, the program of the DW1000's evaluation kit."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Final, TextIO

import numpy as np

from sosd_model.errors import InputError
from sosd_model.files.text import open_text, text_head
from sosd_tools.readers.facts import Facts
from sosd_tools.readers.table import DataTable, Hints, Numbers, spooled

DECARANGING: Final = r"(?m)^\s*Accum Len +(\d{1,6})\b"

#: The accumulator has two taps for each chip of 499.2 MHz.
_TAP_RATE = 998.4e6
_TAP = re.compile(r"\s*([-+]?\d{1,15})\s*,\s*([-+]?\d{1,15})\s*")


def read_decaranging(path: Path, hints: Hints) -> DataTable:
    """A row for each accumulator in the log."""
    length = int(re.findall(DECARANGING, text_head(path))[0])
    with open_text(path) as file:
        view = spooled(_accumulators(file, length), np.complex128, length)
    return DataTable(view, facts=Facts(_TAP_RATE), stored="decimal")


def _accumulators(file: TextIO, length: int) -> Iterator[Numbers]:
    lines = ((line, text) for line, text in enumerate(file, 1) if text.strip())
    for start, text in lines:
        if not (stated := re.match(DECARANGING, text)):
            continue
        if int(stated[1]) != length:
            raise InputError(
                f"line {start}: a response of {stated[1]} taps follows ones of {length}"
            )
        taps = [_TAP.fullmatch(tap) for _, tap in islice(lines, length)]
        if len(taps) < length or not all(taps):
            raise InputError(f"line {start}: the response of {length} taps is cut off or damaged")
        yield np.array([complex(int(tap[1]), int(tap[2])) for tap in taps if tap])
