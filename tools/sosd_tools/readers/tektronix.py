"""Tektronix's own layouts: the .isf waveform, and the CSV of interleaved I and Q."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Final

from sosd_model.errors import InputError
from sosd_tools.readers.columns import data_columns
from sosd_tools.readers.delimited import read_delimited
from sosd_tools.readers.facts import Facts, tidy
from sosd_tools.readers.store import Store
from sosd_tools.readers.table import DataTable, Hints, foreign_reader

ISF: Final = rb":WFM(P|O)"
IQ_CSV: Final = r'(?m)^"?IQ_(centerFrequency|fftLength|rbw|span|windowType|sampleRate)\b'

_NUMBER_KINDS = {"RI": "i", "RP": "u", "FP": "f"}


def read_isf(path: Path, hints: Hints) -> DataTable:
    """The answer to `WFMPre?` and `CURVe?`, in the vertical unit. A key may be cut short."""
    store = Store(path)
    head = store.read(0, 4096).decode("latin-1")

    def setting(key: str, default: str = "") -> str:
        return next(iter(re.findall(rf"[:;]{key}\w* ([^;]+)", head)), default)

    with foreign_reader(".isf file"):
        curve = re.search(r":CURVE? #(\d)", head)
        if not curve or setting("PT_F", "Y") != "Y":
            raise InputError("its curve is not a binary trace of single points; export it as CSV")
        start = curve.end() + int(curve[1])
        size, width = int(head[curve.end() : start]), int(setting("BYT_N"))
        if start + size > store.size or not size or size % width:
            raise InputError(f"it is cut off: its curve should have {size} bytes")
        order = "<" if setting("BYT_O") == "LSB" else ">"
        dtype = f"{order}{_NUMBER_KINDS[setting('BN_F')]}{width}"
        codes = DataTable(store.view(dtype, start, (size // width, 1)), shaped=False)
        scale, offset, zero = (float(setting(key)) for key in ("YMU", "YOF", "YZE"))
        table = codes.converted(lambda rows: (rows - offset) * scale + zero, float)
        facts = Facts(tidy(1 / abs(float(setting("XIN")))))
        return replace(table, facts=facts, stored=codes.dtype.name)


def read_iq_csv(path: Path, hints: Hints) -> DataTable:
    """Its interval and its length count I and Q as a sample each."""
    table = data_columns(read_delimited(path, hints), hints)
    return table if table.shape[1] != 1 or table.is_complex else table.in_pairs()
