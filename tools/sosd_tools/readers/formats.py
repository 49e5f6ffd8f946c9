"""Recognising a file's format from its content, or else from its name."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from sosd_model.errors import InputError
from sosd_model.files.text import text_head
from sosd_tools.readers.analyser import ILA, SIGNALTAP, read_analyser
from sosd_tools.readers.binary import raw_type_of, read_npy, read_raw
from sosd_tools.readers.decaranging import DECARANGING, read_decaranging
from sosd_tools.readers.delimited import read_delimited
from sosd_tools.readers.hdf5 import HDF5, has_user_block, read_hdf5
from sosd_tools.readers.octave import OCTAVE, read_octave
from sosd_tools.readers.readmem import is_memory_file, read_memory_file
from sosd_tools.readers.scopes import SCOPES, is_scope_file, read_scope, scope_advice
from sosd_tools.readers.sigmf_file import ARCHIVE, DATA, META, PACKED, read_sigmf
from sosd_tools.readers.table import DataTable, Hints
from sosd_tools.readers.tektronix import IQ_CSV, ISF, read_iq_csv, read_isf
from sosd_tools.readers.variables import read_mat, read_npz
from sosd_tools.readers.wav import WAV, read_wav

HEAD_BYTES = 1024


class Format(NamedTuple):
    """A file format. `hints` names the format-specific hints that its reader follows itself."""

    name: str
    read: Callable[[Path, Hints], DataTable]
    hints: tuple[str, ...] = ()


_WORDS = ("skip", "radix", "word")
_NPY = Format(".npy", lambda path, hints: read_npy(path))
_MAT = Format(".mat", read_mat, ("variable",))
_HDF5 = Format("HDF5", read_hdf5, ("variable",))
_SIGMF = Format("SigMF", read_sigmf, ("variable",))
_RAW = Format("raw binary", read_raw, ("skip",))
_TEXT = Format("text", read_delimited, ("skip",))
_ANALYSER = Format("a table of words", read_analyser, (*_WORDS, "valid"))

#: Binary formats, by the bytes that they begin with.
_SIGNATURES = {
    rb"\x93NUMPY": _NPY,
    HDF5: _HDF5,
    rb"MATLAB 5\.0|.{124}(\x00\x01IM|\x01\x00MI)": _MAT,
    WAV: Format("WAV", read_wav),
    ISF: Format("Tektronix .isf", read_isf),
    rb"PK\x03\x04.{26,120}\.npy": Format(".npz", read_npz, ("variable",)),
    PACKED: _SIGMF,
    **{mark: Format(name, read_scope) for mark, name in SCOPES.items()},
}
#: Text formats, by a line near their start.
_TEXT_MARKS = {
    OCTAVE: Format("Octave text", read_octave, ("variable",)),
    ILA: _ANALYSER._replace(name="Vivado ILA"),
    SIGNALTAP: _ANALYSER._replace(name="SignalTap"),
    DECARANGING: Format("DecaRanging log", read_decaranging),
    IQ_CSV: Format("Tektronix I/Q text", read_iq_csv, ("skip",)),
}
_AS_CSV = "export the capture as CSV"
#: Formats that are recognised only to be refused. The first match counts.
_REFUSED = {
    rb"BLUE(EEEI|IEEE|VAX )": "X-Midas BLUE is not read; convert it to SigMF",
    rb"PK\x03\x04.{26}(version|metadata|logic-1|analog-1)": f"sigrok's .sr is not read; {_AS_CSV}",
    rb"PK\x03\x04.{26}(waveform\.|hw_ila|probes\.)": f"Vivado's .ila is not read; {_AS_CSV}",
    rb"PK\x03\x04": "it is a spreadsheet or a zip file; save it as CSV, or unpack it",
    rb"\xd0\xcf\x11\xe0": "it is a spreadsheet; save it as CSV",
    rb"<SALEAE>": f"Saleae's binary export is not read; {_AS_CSV}",
    rb"(\xef\xbb\xbf)?(META [^\n]*\n)?\s*\$(date|version|timescale|comment|scope|var)\s": (
        f"VCD is not read; {_AS_CSV}"
    ),
    rb"\0{7}\x01\x49.{24}(iW\x14\x8b|@\x05\xbf\n)": f"GTKWave's FST is not read; {_AS_CSV}",
    rb"TDS[mh]": f"LabVIEW's TDMS is not read; {_AS_CSV}",
    rb"{TYPE: ?SM[A-Z]-M?WV": "Rohde & Schwarz's .wv is not read; save the waveform as CSV",
    rb"\t\x07\x02\0.{1,200}rx_(rate|time)": "GNU Radio's metadata file is not read; use SigMF",
    rb"fLaC|OggS|FORM....AIF[FC]|riff\x2e\x91": "FLAC, Ogg, AIFF and W64 are not read; use WAV",
    rb"PAR1|ARROW1": "Parquet and Arrow are not read; save the table as CSV or .npy",
    rb"CDF[\x01\x02\x05]": "classic NetCDF is not read; save it as NetCDF-4, which is HDF5",
    rb"\x80[\x04\x05]\x95...\0{5}": "it is a pickle, which is never loaded; save it as .npy",
    rb"\xd4\xc3\xb2\xa1|\n\r\r\n": "it is a network capture; extract the samples first",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "it is compressed; unpack it first",
    rb"\x89PNG|\xff\xd8\xff.{3}(JFIF|Exif)|%PDF-": "it is a picture or a PDF, not samples",
    rb"Octave-1-[LB]": "Octave's -binary is not read; save it again with -v7 or -text",
    rb"(?i)(\s*![^\n]*\n)*\s*# *[kmg]?hz +s ": "it is Touchstone; transform it to the time domain",
    rb"(?i)(.*\n)?data_radix *=": "Quartus's .mif is not read; save the words alone, in hex",
    rb"(?i):[\da-f]{10,}\r?\n": "Intel HEX is not read; save the words alone, in hex",
    rb'\s*{\s*"collection"': "it is a SigMF collection; name one of its recordings",
}


def find_format(path: Path, hints: Hints) -> Format:
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not head:
        raise InputError("it is empty")
    suffix = path.suffix.lower()
    signed = signed_format(head) or (_HDF5 if has_user_block(path) else None)
    if hints.raw_type:
        # A user who skips the header has chosen to describe the samples in its place.
        if suffix == META or signed in (_NPY, _MAT) or (signed and hints.skip is None):
            raise InputError(f"it states its own type; leave out {hints.prefix}raw-type")
        if hints.skip is None:
            refuse_known_format(head)
        return _RAW
    if suffix in (META, DATA, ARCHIVE):
        return _SIGMF
    if signed or suffix == ".npy":
        return signed or _NPY
    # Level 4 has no signature, and MATLAB's -ascii writes text under the same suffix.
    if suffix == ".mat" and b"\0\0" in head[:4]:
        return _MAT
    refuse_known_format(head)
    if raw_type_of(path):
        return _RAW
    if is_scope_file(path, head):
        return Format("an oscilloscope's waveform", read_scope)
    return _text_format(path, head, hints)


def signed_format(head: bytes) -> Format | None:
    """The binary format whose signature these first bytes have, if any."""
    return next((kind for mark, kind in _SIGNATURES.items() if re.match(mark, head, re.S)), None)


def refuse_known_format(head: bytes) -> None:
    for mark, reason in _REFUSED.items():
        if re.match(mark, head, re.S):
            raise InputError(reason)


def is_text(head: bytes) -> bool:
    """Whether these first bytes are nearly all printable ASCII, with cells or lines."""
    printable = re.findall(rb"[\s -~]", head)
    return len(printable) > 0.95 * len(head) and bool(re.search(rb"\d[\n,;\t]", head))


def _text_format(path: Path, start: bytes, hints: Hints) -> Format:
    advice = (
        f", nor any format that is recognised{scope_advice(path)}; if it is bare samples with "
        f"no header, state their type with {hints.prefix}raw-type"
    )
    head = text_head(path, ", since it holds a control character" if is_text(start) else advice)
    # Offset-binary samples lie around 128, and so include no control characters.
    if len(re.findall(r"[\d\s]", head)) < len(re.findall(r"[^\0-\x7f]", head)) / 8:
        raise InputError(f"it is not text{advice}")
    for mark, kind in _TEXT_MARKS.items():
        # If the user skips the header of a format that needs it, a plain table is left.
        if re.search(mark, head) and not (hints.skip and "skip" not in kind.hints):
            return kind
    if is_memory_file(path, hints):
        return Format("a memory file", read_memory_file, _WORDS)
    return _ANALYSER if hints.radix or hints.word else _TEXT
