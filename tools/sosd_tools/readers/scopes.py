"""Oscilloscopes' own binary files, read through the optional RigolWFM library."""

import re
import sys
from contextlib import redirect_stdout, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Final

import numpy as np

from sosd_model.errors import InputError
from sosd_tools.readers.facts import Facts, tidy
from sosd_tools.readers.table import DataTable, Hints, foreign_reader, spooled

#: Signatures, so that a format can be named even where the library is not installed.
SCOPES: Final = {
    rb"AG(01|03|10)": "Keysight .bin",
    rb"RG0[13]": "Rigol .bin",
    rb"\xa5\xa5(\xa4\x01|\x38\0|\0\0)|\xa1\xa5\0\0": "Rigol .wfm",
    rb".{0,64}WAVEDESC": "LeCroy .trc",
    rb"(\x0f\x0f|\xf0\xf0):WFM#|:?LLWFM": "Tektronix .wfm",
    rb"(\xef\xbb\xbf)?<\?xml.*<Database.*SaveItemType": "Rohde & Schwarz .bin",
}
_INSTALL = "pip install 'uwb-sosd[scopes]'"
# The formats of Siglent, Yokogawa and some Rigols have no sure signature, so the name must fit too.
_SUFFIXES = (".bin", ".wfm", ".hdr", ".wvf")
# Where LeCroy's descriptor holds the number of segments, which the library does not report.
_ONE_SEGMENT = rb"(?s)(?!.{0,64}WAVEDESC)|.{0,64}WAVEDESC.{136}([\0\x01]\0\0\0|\0\0\0\x01)"


def _header_file(path: Path) -> Path:
    """Rohde & Schwarz and Yokogawa describe the samples in a second file."""
    name = re.sub(r"(?i)\.wfm(\.bin)$", r"\1", path.name)
    return path.with_name(name.replace(".wvf", ".hdr").replace(".WVF", ".HDR"))


def is_scope_file(path: Path, head: bytes) -> bool:
    """Whether a file with no signature is an oscilloscope's, as far as the library can tell."""
    if _header_file(path) != path or b"$PublicInfo" in head:
        return _header_file(path).is_file()
    if path.suffix.lower() not in _SUFFIXES or not find_spec("RigolWFM"):
        return False
    from RigolWFM.wfm import Parse_WFM_Error, detect_model

    with suppress(Parse_WFM_Error):
        return bool(detect_model(str(path)))
    return False


def scope_advice(path: Path) -> str:
    """What to add to the refusal of an unrecognised binary file."""
    worth_trying = path.suffix.lower() in _SUFFIXES and not find_spec("RigolWFM")
    return f"; if an oscilloscope saved it, run {_INSTALL}" * worth_trying


def read_scope(path: Path, hints: Hints) -> DataTable:
    """A column of volts for each analogue channel. The library holds the whole file in memory."""
    try:
        from RigolWFM import Wfm
    except ImportError:
        raise InputError(
            f"reading it needs the RigolWFM library; run {_INSTALL}, or export it as CSV"
        ) from None

    with foreign_reader("waveform that RigolWFM can read"), redirect_stdout(sys.stderr):
        waveform = Wfm.from_file(str(_header_file(path)))
        channels = [channel for channel in waveform.channels if channel.points]
        if not channels:
            raise InputError("it has no analogue channel")
        volts = np.stack([channel.volts for channel in channels], axis=1)
        # Several formats store the interval in single precision.
        rate = tidy(1 / float(channels[0].seconds_per_point), 1e-7)
    names = tuple(f"CH{channel.channel_number}" for channel in channels)
    warnings = []
    if waveform.frame_count > 1:
        warnings.append(f"only the first of its {waveform.frame_count} frames is read")
    with path.open("rb") as file:
        if not re.match(_ONE_SEGMENT, file.read(256)):
            warnings.append("it has several segments, so the timing is lost where they are joined")
    return DataTable(
        spooled([volts], float, len(names)),
        ("I", "Q") if waveform.iq_info and len(names) == 2 else names,
        Facts(rate),
        stored="volts",
        warnings=tuple(warnings),
        timed=True,
    )
