"""Readers for arrays that lie on disk as they do in memory: .npy and raw binary."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.lib import format as npy

from sosd_model.errors import InputError
from sosd_model.files.sidecar import read_sidecar
from sosd_tools.readers.facts import keyed_facts, stated_facts
from sosd_tools.readers.store import Store, View
from sosd_tools.readers.table import DataTable, Hints, foreign_reader, matrix_table

RAW_TYPES = (
    "int8 to int64, uint8 to uint64, float32, float64, complex64, complex128, or the names of "
    "SigMF and SDR tools, such as ci16, cu8, cs8, sc16 and cf32; add _be for big-endian"
)
#: Other tools' names for raw samples, with SigMF's. Either kind serves as a file's suffix too.
_ALIASES = {
    **{f"{prefix}{bits}": f"ci{bits}" for prefix in ("cs", "sc") for bits in (8, 16, 32)},
    **{f"{old}{bits}": f"r{new}{bits}" for old, new in ("si", "uu") for bits in (8, 16)},
    "sc16q11": "ci16", "fc32": "cf32", "fc64": "cf64", "cfile": "cf32", "f32": "rf32",
}  # fmt: skip
_NUMPY_TYPE = r"u?int(8|16|32|64)|float(16|32|64)|complex(64|128)"
_SIGMF_TYPE = r"([rc])(f(?:32|64)|[iu](?:8|16|32))"


def read_npy(path: Path) -> DataTable:
    with foreign_reader(".npy file"):
        store = Store(path)
        view, header = npy_array(store, 0)
        table = matrix_table(view)
    # A file with no sidecar may state its facts in a comment in its header.
    sidecar = read_sidecar(path)
    facts = keyed_facts(sidecar) if sidecar else stated_facts(header.replace("#", "\n"))
    return replace(table, facts=facts)


def npy_array(store: Store, start: int) -> tuple[View, str]:
    """The array in .npy format that runs from `start` to the store's end, and its header."""
    file = store.file
    file.seek(start)
    old = npy.read_magic(file) == (1, 0)
    shape, fortran, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    first = file.tell()
    if dtype.hasobject:
        raise InputError("it holds pickled objects, which are never loaded; save plain numbers")
    needed, size = first - start + math.prod(shape) * dtype.itemsize, store.size - start
    if size != needed:
        fault = "it is cut off" if size < needed else "more follows its array"
        raise InputError(f"{fault}: it has {size} bytes, and shape {shape} takes {needed}")
    header = store.read(start, first - start).decode("latin-1")
    if not math.prod(shape):
        return np.empty(shape, dtype).view, header
    return store.view(dtype, first, shape, "F" if fortran else "C"), header


def read_raw(path: Path, hints: Hints) -> DataTable:
    skip, kind = hints.skip or 0, hints.raw_type or raw_type_of(path) or ""
    try:
        table = mapped(path, kind, skip, path.stat().st_size - skip)
    except InputError as error:
        flags = f"{hints.prefix}raw-type, and {hints.prefix}skip for the bytes of any header"
        raise InputError(f"{error}; check {flags}") from None
    return replace(table, facts=keyed_facts(read_sidecar(path)), stored=kind, raw=True)


def raw_type_of(path: Path) -> str | None:
    """The sample type that a file's suffix names, as in capture.cs8."""
    suffix = path.suffix[1:].lower()
    return suffix if suffix in _ALIASES or re.fullmatch(_SIGMF_TYPE, suffix) else None


def mapped(path: Path, kind: str, start: int, size: int, channels: int = 1) -> DataTable:
    """`size` bytes of a file's samples."""
    return interleaved(Store(path), kind, start, size, channels)


def interleaved(store: Store, kind: str, start: int, size: int, channels: int) -> DataTable:
    """`size` bytes of samples, a column a channel. Complex integers become columns I and Q."""
    dtype, parts = sample_type(kind)
    sample_bytes = dtype.itemsize * parts * channels
    if size <= 0 or size % sample_bytes:
        raise InputError(
            f"it is cut off, or not {kind}: {max(size, 0)} bytes are not a whole number of "
            f"{sample_bytes}-byte samples"
        )
    shape = (size // sample_bytes, parts * channels)
    suffixes = [""] if channels == 1 else range(1, channels + 1)
    stems = ("I", "Q") if parts == 2 else ("CH",) * (channels > 1)
    names = tuple(f"{stem}{suffix}" for suffix in suffixes for stem in stems)
    return DataTable(store.view(dtype, start, shape), names, shaped=False)


def sample_type(kind: str) -> tuple[np.dtype[Any], int]:
    """NumPy's type, and how many of it make a sample."""
    name = re.sub("_[lb]e$", "", kind.lower())
    name = _ALIASES.get(name, name)
    order: Literal["<", ">"] = ">" if kind.lower().endswith("_be") else "<"
    if re.fullmatch(_NUMPY_TYPE, name):
        return np.dtype(name).newbyteorder(order), 1
    if not (found := re.fullmatch(_SIGMF_TYPE, name)):
        raise InputError(f"{kind!r} is not a sample type ({RAW_TYPES})")
    letter, size, parts = found[2][0], int(found[2][1:]) // 8, 2 if found[1] == "c" else 1
    if letter == "f" and parts == 2:
        return np.dtype(f"{order}c{2 * size}"), 1
    return np.dtype(f"{order}{letter}{size}"), parts
