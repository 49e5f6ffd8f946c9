"""Opening a file of numbers in whichever format it has."""

from pathlib import Path

import numpy as np

from sosd_model.errors import InputError
from sosd_model.readers import sigmf_file
from sosd_model.readers.binary import read_npy, read_raw
from sosd_model.readers.delimited import read_delimited
from sosd_model.readers.table import LARGEST, Hints, Table
from sosd_model.readers.variables import read_mat, read_npz

_REFUSED = {
    b"MATLAB 7.3": "MATLAB's -v7.3 is HDF5, which is not read; save it again with -v7",
    b"\x89HDF": "HDF5 is not read; save it as .npy, .mat (-v7), CSV or SigMF",
    b"\x1f\x8b\x08": "it is compressed; unpack it first",
    b"\xfd7zXZ": "it is compressed; unpack it first",
}


def open_table(path: Path, hints: Hints) -> Table:
    """The file's numbers, every one of them finite. Messages leave the file's name to `naming`."""
    if not path.is_file():
        raise InputError("it is not a regular file" if path.exists() else "there is no such file")
    table = _read(path, hints)
    # The check runs along the longer side, so that a long row is not loaded whole.
    wide = table.shape[1] > table.shape[0]
    for start, chunk in (table.transposed() if wide else table).chunks():
        if (bad := np.argwhere(~(np.abs(chunk) <= LARGEST))).size:
            row, column = (bad[0] + (start + 1, 1))[:: -1 if wide else 1]
            advice = f"; check {hints.prefix}raw-type and its byte order" if hints.raw_type else ""
            value = chunk[tuple(bad[0])]
            raise InputError(f"row {row}, column {column} is {value}, no usable number{advice}")
    return table.transposed() if hints.transpose else table


def _read(path: Path, hints: Hints) -> Table:
    with path.open("rb") as file:
        head = file.read(128)
    suffix = path.suffix.lower()
    if not head:
        raise InputError("it is empty")
    is_npy, is_mat = head.startswith(b"\x93NUMPY"), head.startswith(b"MATLAB 5.0")
    if hints.raw_type:
        if is_npy or is_mat or suffix == sigmf_file.META:
            raise InputError(f"it states its own type; leave out {hints.prefix}raw-type")
        return read_raw(path, _only(hints, "raw binary", "skip"))
    if suffix in (sigmf_file.META, sigmf_file.DATA, sigmf_file.ARCHIVE):
        return sigmf_file.read_sigmf(path, _only(hints, "SigMF"))
    for magic, reason in _REFUSED.items():
        if head.startswith(magic):
            raise InputError(reason)
    if is_npy or suffix == ".npy":
        _only(hints, ".npy")
        return read_npy(path)
    if head.startswith(b"PK\x03\x04"):
        if b".npy" not in head:
            raise InputError("it is a spreadsheet or a zip file; save it as CSV, or unpack it")
        return read_npz(path, _only(hints, ".npz", "variable"))
    # Version 4 has no magic number, and MATLAB's -ascii writes text under the same suffix.
    if is_mat or (suffix == ".mat" and b"\0\0" in head[:4]):
        return read_mat(path, _only(hints, ".mat", "variable"))
    return read_delimited(path, _only(hints, "text", "skip"))


def _only(hints: Hints, kind: str, *heeded: str) -> Hints:
    """Refuse a hint that would change what is read, if this kind of file cannot follow it."""
    for name in ("variable", "skip"):
        if getattr(hints, name) and name not in heeded:
            raise InputError(f"it is {kind}, to which {hints.prefix}{name} does not apply")
    return hints
