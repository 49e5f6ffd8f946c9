"""The numeric variables of a MAT-file, level 4 or 5, after MathWorks' "MAT-File Format".

SciPy's reader loads a variable whole, and this one maps it, so memory does not grow with the file.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sosd_model.errors import InputError
from sosd_tools.readers.store import Store, View
from sosd_tools.readers.table import CHUNK

_HEADER_BYTES = 128
_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
_MATRIX, _COMPRESSED = 14, 15
_STORED_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
}  # fmt: skip
_STRUCTURE, _NUMERIC_CLASSES, _COMPLEX_FLAG = 2, range(6, 16), 0x800
_LEVEL_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")


@dataclass(frozen=True)
class _Element:
    store: Store
    kind: int
    start: int
    size: int

    def read(self) -> bytes:
        return self.store.read(self.start, self.size)


def mat_variables(path: Path) -> dict[str, View]:
    """Every array of numbers, with a structure's fields under dotted names."""
    file, scratch = Store(path), Store()
    # The header's text is free. Only the version and the byte order that end it are fixed.
    if not (order := _ORDERS.get(file.read(_HEADER_BYTES - 4, 4))):
        return dict(_level_4(file, scratch))
    variables: dict[str, View] = {}
    for element in _elements(file, _HEADER_BYTES, file.size, order):
        if element.kind == _COMPRESSED:
            start = scratch.append(_inflated(element))
            element = next(_elements(scratch, start, scratch.size, order))
        variables.update(_arrays(element, order, scratch))
    return variables


def _elements(store: Store, start: int, end: int, order: str) -> Iterator[_Element]:
    while start < end:
        kind, size = struct.unpack(f"{order}II", store.read(start, 8))
        if kind >> 16:  # Up to four bytes fit in the tag itself.
            element, start = _Element(store, kind & 0xFFFF, start + 4, kind >> 16), start + 8
        else:
            element = _Element(store, kind, start + 8, size)
            start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        _require_end(element.start + element.size, end)
        yield element


def _require_end(needed: int, end: int) -> None:
    if needed > end:
        raise InputError(f"it is cut off or damaged: a variable lacks {needed - end} bytes")


def _inflated(element: _Element) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    for piece in element.store.pieces(element.start, element.size):
        while piece:
            yield inflater.decompress(piece, 8 * CHUNK)
            piece = b"" if inflater.eof else inflater.unconsumed_tail
    yield inflater.flush()
    if not inflater.eof:
        raise ValueError("a compressed variable has no end")


def _arrays(
    matrix: _Element, order: str, scratch: Store, field: str = ""
) -> Iterator[tuple[str, View]]:
    if matrix.kind != _MATRIX:
        raise ValueError(f"no variable begins at byte {matrix.start - 8}")
    if not matrix.size:
        return
    parts = _elements(matrix.store, matrix.start, matrix.start + matrix.size, order)

    def integers() -> list[int]:
        return [int(word) for word in np.frombuffer(next(parts).read(), f"{order}u4")]

    flags = integers()[0]
    kind = flags & 0xFF
    if kind != _STRUCTURE and kind not in _NUMERIC_CLASSES:
        return
    shape, name = tuple(integers()), _text(next(parts).read()) or field
    if kind == _STRUCTURE and math.prod(shape) == 1:
        length, keys = integers()[0], next(parts).read()
        for start, part in zip(range(0, len(keys), length or 1), parts, strict=True):
            yield from _arrays(part, order, scratch, f"{name}.{_text(keys[start:][:length])}")
    elif kind != _STRUCTURE and name and all(shape):  # What has no name is MATLAB's own.
        halves = []
        for part in parts:
            dtype = np.dtype(order + _STORED_TYPES[part.kind])
            if part.size != math.prod(shape) * dtype.itemsize:
                raise ValueError(f"{name} does not fill its shape {shape}")
            halves.append((dtype, part.start))
        if len(halves) != (2 if flags & _COMPLEX_FLAG else 1):
            raise ValueError(f"{name} is neither real nor complex")
        yield name, _joined(matrix.store, halves, shape, scratch)


def _level_4(file: Store, scratch: Store) -> Iterator[tuple[str, View]]:
    start = 0
    while start < file.size:
        header = file.read(start, 20)
        order = "<" if int.from_bytes(header[:4], "little") < 1000 else ">"
        digits, rows, columns, is_complex, name_bytes = struct.unpack(f"{order}5I", header)
        dtype = np.dtype(order + _LEVEL_4_TYPES[digits % 1000 // 10])
        first, size = start + 20 + name_bytes, rows * columns * dtype.itemsize
        halves = [(dtype, first), (dtype, first + size)][: 1 + bool(is_complex)]
        start = first + size * len(halves)
        _require_end(start, file.size)
        if size and digits % 10 == 0:  # Neither text nor sparse.
            name = _text(file.read(first - name_bytes, name_bytes))
            yield name, _joined(file, halves, (rows, columns), scratch)


def _joined(
    store: Store, halves: list[tuple[np.dtype[Any], int]], shape: tuple[int, ...], scratch: Store
) -> View:
    """The array whose real part, and any imaginary part, have these types and starts."""
    if len(halves) == 1:
        return store.view(*halves[0], shape, "F")
    count = math.prod(shape)
    real, imaginary = (store.view(*half, (count,)) for half in halves)
    dtype = np.result_type(real(), imaginary(), np.float32)
    pairs = (
        np.stack([real()[n : n + CHUNK], imaginary()[n : n + CHUNK]], 1, dtype=dtype).tobytes()
        for n in range(0, count, CHUNK)
    )
    return scratch.view(np.result_type(dtype, np.complex64), scratch.append(pairs), shape, "F")


def _text(padded: bytes) -> str:
    return padded.partition(b"\0")[0].decode("utf-8", "replace")
