"""Opening a file of numbers in whichever format it has."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sosd_model.errors import InputError
from sosd_model.files.text import printable, text_head
from sosd_tools.readers.analyser import ILA, SIGNALTAP, read_analyser
from sosd_tools.readers.binary import read_npy, read_raw
from sosd_tools.readers.decaranging import DECARANGING, read_decaranging
from sosd_tools.readers.delimited import read_delimited
from sosd_tools.readers.hdf5 import HDF5, read_hdf5
from sosd_tools.readers.octave import OCTAVE, read_octave
from sosd_tools.readers.readmem import is_memory_file, read_memory_file
from sosd_tools.readers.sigmf_file import ARCHIVE, DATA, META, PACKED, read_sigmf
from sosd_tools.readers.table import LARGEST, Hints, Table
from sosd_tools.readers.tektronix import IQ_CSV, ISF, read_iq_csv, read_isf
from sosd_tools.readers.variables import read_mat, read_npz
from sosd_tools.readers.wav import WAV, read_wav


class _Format(NamedTuple):
    """`heeded` are the hints, of those in `_PARTIAL_HINTS`, that its reader follows."""

    name: str
    read: Callable[[Path, Hints], Table]
    heeded: tuple[str, ...] = ()


_PARTIAL_HINTS = ("variable", "skip", "radix", "word")
_WORDS = ("skip", "radix", "word")
_NPY = _Format(".npy", lambda path, hints: read_npy(path))
_MAT = _Format(".mat", read_mat, ("variable",))
_SIGMF = _Format("SigMF", read_sigmf, ("variable",))
_TEXT = _Format("text", read_delimited, ("skip",))
_ANALYSER = _Format("a table of words", read_analyser, _WORDS)

#: By what the file begins with.
_BINARY = {
    rb"\x93NUMPY": _NPY,
    HDF5: _Format("HDF5", read_hdf5, ("variable",)),
    rb"MATLAB 5\.0|.{124}(\x00\x01IM|\x01\x00MI)": _MAT,
    WAV: _Format("WAV", read_wav),
    ISF: _Format("Tektronix .isf", read_isf),
    rb"PK\x03\x04.{26,120}\.npy": _Format(".npz", read_npz, ("variable",)),
    PACKED: _SIGMF,
}
#: By a line near the start.
_DESCRIBED_TEXT = {
    OCTAVE: _Format("Octave text", read_octave, ("variable",)),
    ILA: _ANALYSER._replace(name="Vivado ILA"),
    SIGNALTAP: _ANALYSER._replace(name="SignalTap"),
    DECARANGING: _Format("DecaRanging log", read_decaranging),
    IQ_CSV: _Format("Tektronix I/Q text", read_iq_csv, ("skip",)),
}
_REFUSED = {
    rb"PK\x03\x04": "it is a spreadsheet or a zip file; save it as CSV, or unpack it",
    rb"Octave-1-[LB]": "Octave's -binary is not read; save it again with -v7 or -text",
    rb"(\x0f\x0f|\xf0\xf0):WFM#": "Tektronix's .wfm is not read; save the waveform as CSV or .isf",
    rb".{0,16}WAVEDESC": "LeCroy's .trc is not read; save the waveform as CSV or MATLAB",
    rb"\s*\$(date|version|timescale)\b": "VCD is not read; export the capture as CSV",
    rb"(?i)(\s*![^\n]*\n)*\s*# *[kmg]?hz +s ": "it is Touchstone; transform it to the time domain",
    rb"(?i)(.*\n)?data_radix *=": "Quartus's .mif is not read; save the words alone, in hex",
    rb"(?i):[\da-f]{10,}\r?\n": "Intel HEX is not read; save the words alone, in hex",
    rb'\s*{\s*"collection"': "it is a SigMF collection; name one of its recordings",
}


def open_table(path: Path, hints: Hints) -> Table:
    """The file's numbers, every one of them finite. Messages leave the file's name to `naming`."""
    if not path.is_file():
        raise InputError("it is not a regular file" if path.exists() else "there is no such file")
    kind = _format(path, hints)
    for name in _PARTIAL_HINTS:
        if getattr(hints, name) and name not in kind.heeded:
            raise InputError(f"it is {kind.name}, to which {hints.prefix}{name} does not apply")
    try:
        table = kind.read(path, hints)
    except InputError as error:
        raise InputError(printable(str(error))) from None
    _require_finite(table, hints)
    names = tuple(map(printable, table.names))
    table = replace(table, names=names, origin=(f"{path} as {kind.name}", *table.origin))
    return table.transposed().noting("transposed") if hints.transpose else table


def _format(path: Path, hints: Hints) -> _Format:
    with path.open("rb") as file:
        head = file.read(1024)
    if not head:
        raise InputError("it is empty")
    suffix = path.suffix.lower()
    signed = next((kind for mark, kind in _BINARY.items() if re.match(mark, head, re.S)), None)
    if hints.raw_type:
        # With the header skipped, the user has taken its place.
        if suffix == META or signed in (_NPY, _MAT) or (signed and hints.skip is None):
            raise InputError(f"it states its own type; leave out {hints.prefix}raw-type")
        return _Format("raw binary", read_raw, ("skip",))
    if suffix in (META, DATA, ARCHIVE):
        return _SIGMF
    if signed or suffix == ".npy":
        return signed or _NPY
    # Level 4 has no signature, and MATLAB's -ascii writes text under the same suffix.
    if suffix == ".mat" and b"\0\0" in head[:4]:
        return _MAT
    for mark, reason in _REFUSED.items():
        if re.match(mark, head, re.S):
            raise InputError(reason)
    return _text_format(path, hints)


def _text_format(path: Path, hints: Hints) -> _Format:
    advice = f"; if it is raw binary, state its type with {hints.prefix}raw-type"
    head = text_head(path, advice)
    for mark, kind in _DESCRIBED_TEXT.items():
        # Skipping lines of a format that has no use for it leaves a plain table.
        if re.search(mark, head) and not (hints.skip and "skip" not in kind.heeded):
            return kind
    if is_memory_file(path, hints):
        return _Format("a memory file", read_memory_file, _WORDS)
    return _ANALYSER if hints.radix or hints.word else _TEXT


def _require_finite(table: Table, hints: Hints) -> None:
    # The check runs along the longer side, so that a long row is not loaded whole.
    wide = table.shape[1] > table.shape[0]
    for start, chunk in (table.transposed() if wide else table).chunks():
        if (bad := np.argwhere(~(np.abs(chunk) <= LARGEST))).size:
            row, column = (bad[0] + (start + 1, 1))[:: -1 if wide else 1]
            advice = f"; check {hints.prefix}raw-type and its byte order" if hints.raw_type else ""
            value = chunk[tuple(bad[0])]
            raise InputError(f"row {row}, column {column} is {value}, no usable number{advice}")
