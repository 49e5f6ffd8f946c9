"""WAV files, as SDR programs record them: RIFF, RIFX or RF64, of integers or floats.

SciPy's reader cannot map 24-bit samples, and would hold such a file in memory.
"""

import struct
from dataclasses import replace
from pathlib import Path
from typing import Final, Literal

import numpy as np

from sosd_model.errors import InputError
from sosd_tools.readers.facts import Facts
from sosd_tools.readers.store import Store
from sosd_tools.readers.table import Hints, Table, foreign_reader

WAV: Final = rb"(RIFF|RIFX|RF64|BW64)....WAVE"

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNSTATED = 0xFFFF_FFFF


def read_wav(path: Path, hints: Hints) -> Table:
    """Two channels are I and Q."""
    store = Store(path)
    order: Literal["<", ">"] = ">" if store.read(0, 4) == b"RIFX" else "<"
    with foreign_reader("WAV file"):
        chunks, start = {}, 12
        while True:
            name, size = struct.unpack(f"{order}4sI", store.read(start, 8))
            start += 8
            if name == b"data":
                break
            chunks[name] = store.read(start, min(size, 40))
            start += size + size % 2
        coding, channels, rate, _, row_bytes = struct.unpack_from(f"{order}HHIIH", chunks[b"fmt "])
        if coding == _EXTENSIBLE:
            (coding,) = struct.unpack_from(f"{order}I", chunks[b"fmt "], 24)
        if coding not in (_PCM, _FLOAT):
            raise InputError(f"its samples are compressed (WAV format {coding}); save it as PCM")
        if b"ds64" in chunks:
            (size,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
        elif size in (0, _UNSTATED):  # A recorder that streams cannot go back to fill it in.
            size = (store.size - start) // row_bytes * row_bytes
        if start + size > store.size or size % row_bytes or row_bytes % channels or not size:
            raise InputError(f"it is cut off or damaged: its samples should have {size} bytes")

        width, rows = row_bytes // channels, size // row_bytes
        if coding == _PCM and width in (1, 3):
            table = _widened(Table(store.view("u1", start, (rows, row_bytes))), width, order)
        else:
            dtype = np.dtype(f"{order}{'f' if coding == _FLOAT else 'i'}{width}")
            table = Table(store.view(dtype, start, (rows, channels)))
    names = {1: (), 2: ("I", "Q")}.get(channels, tuple(f"CH{n + 1}" for n in range(channels)))
    return replace(table, names=names, facts=Facts(float(rate) or None), shaped=False)


def _widened(octets: Table, width: int, order: str) -> Table:
    """The two widths that are no plain signed integer."""
    if width == 1:
        return replace(octets.converted(lambda rows: rows - 128, np.int8), stored="uint8 less 128")
    weights = 256 ** np.arange(3)[:: 1 if order == "<" else -1]
    table = octets.converted(
        lambda rows: (rows.reshape(len(rows), -1, 3) @ weights + 2**23) % 2**24 - 2**23, np.int32
    )
    return replace(table, stored="int24")
