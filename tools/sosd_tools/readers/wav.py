"""WAV files, as SDR programs record them: RIFF, RIFX or RF64, of integers or floats.

SciPy's reader cannot map 24-bit samples, and would hold such a file in memory.
"""

import re
import struct
from dataclasses import replace
from pathlib import Path
from typing import Final, Literal

import numpy as np

from sosd_model.errors import InputError
from sosd_tools.readers.facts import Facts
from sosd_tools.readers.store import Store
from sosd_tools.readers.table import DataTable, Hints, foreign_reader

WAV: Final = rb"(RIFF|RIFX|RF64|BW64)....WAVE"

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNSTATED = 0xFFFF_FFFF
# The chunks and tags that recorders put after the samples.
_TRAILER = rb"LIST|id3 |ID3[ \2-\4]|TAG[\0 -~]|auxi|cue |bext|iXML|JUNK|PEAK"
_TAIL_BYTES = 1 << 16


def read_wav(path: Path, hints: Hints) -> DataTable:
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
        stated, size = size, _data_end(store, start, size, order) - start
        width, rows = row_bytes // channels, size // row_bytes
        if row_bytes % channels or not rows:
            raise InputError("it is cut off or damaged: it holds no whole sample")
        if coding == _PCM and width in (1, 3):
            table = _widened(DataTable(store.view("u1", start, (rows, row_bytes))), width, order)
        else:
            dtype = np.dtype(f"{order}{'f' if coding == _FLOAT else 'i'}{width}")
            table = DataTable(store.view(dtype, start, (rows, channels)))
    names = {1: (), 2: ("I", "Q")}.get(channels, tuple(f"CH{n + 1}" for n in range(channels)))
    warnings = []
    # A recorder that streams cannot go back to fill the size in.
    if (stated != size and stated not in (0, _UNSTATED)) or size % row_bytes:
        cause = "the file may be cut off" if stated >= size else "its header may be out of date"
        warnings.append(
            f"its header states {stated} bytes of samples, but {size} follow, and all whole "
            f"samples were read; {cause}"
        )
    facts = Facts(float(rate) or None)
    return replace(table, names=names, facts=facts, shaped=False, warnings=tuple(warnings))


def _data_end(store: Store, start: int, stated: int, order: str) -> int:
    """Where the samples end. The stated size holds only if more chunks, or nothing, follow it."""
    # The size wraps at 4 GiB. It is also wrong if the recorder died or wrote a placeholder.
    for end in range(start + stated, store.size + 1, 1 << 32):
        after = {end, end + stated % 2}
        if any(_only_chunks_follow(store, place, order) for place in after):
            return end
        if any(re.match(_TRAILER, store.read(place, 4)) for place in after):
            return end
    tail = max(store.size - _TAIL_BYTES, start)
    places = (
        tail + found.start() for found in re.finditer(_TRAILER, store.read(tail, _TAIL_BYTES))
    )
    return next((n for n in places if _only_chunks_follow(store, n, order)), store.size)


def _only_chunks_follow(store: Store, place: int, order: str) -> bool:
    size = 0
    while re.fullmatch(rb"(?s)[ -~]{4}.{4}", header := store.read(place, 8)):
        (size,) = struct.unpack(f"{order}4xI", header)
        place += 8 + size + size % 2
    return place in (store.size, store.size + size % 2)


def _widened(octets: DataTable, width: int, order: str) -> DataTable:
    """8-bit samples are offset binary, and NumPy has no type for 24-bit ones."""
    if width == 1:
        return replace(octets.converted(lambda rows: rows - 128, np.int8), stored="uint8 less 128")
    weights = 256 ** np.arange(3)[:: 1 if order == "<" else -1]
    table = octets.converted(
        lambda rows: (rows.reshape(len(rows), -1, 3) @ weights + 2**23) % 2**24 - 2**23, np.int32
    )
    return replace(table, stored="int24")
