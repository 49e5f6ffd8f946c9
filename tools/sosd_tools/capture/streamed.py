"""Writing a capture's detections, or any long array, a piece at a time."""

import json
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any, Final

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from sosd_model.files.atomic import replacing
from sosd_model.files.results import stamp
from sosd_model.files.sidecar import checksum, write_sidecar

#: One record a symbol. The fields from `block` to `cut_off` are those of the symbol's block.
DETECTION: Final = np.dtype(
    [
        ("signs", "i1"),
        ("llr", "<i4"),
        ("true_llr", "<f4"),
        ("block", "<i8"),
        ("nodes", "<i8"),
        ("stopped", "?"),
        ("cut_off", "?"),
        ("calibrated_llr", "<f4"),
    ]
)
FIELDS: Final = DETECTION.names or ()
DETECTION_SUFFIXES: Final = (".csv", ".npy", ".json")

Pieces = Iterable[NDArray[Any]]


def write_detections(path: Path, pieces: Pieces, count: int, about: Mapping[str, Any]) -> None:
    """Write `count` DETECTION records. CSV has no room for `about`."""
    signed = stamp("detections")
    if path.suffix.lower() == ".npy":
        write_array(path, pieces, DETECTION, count, signed | dict(about))
        return
    with replacing(path) as scratch, scratch.open("wb") as file:
        if path.suffix.lower() == ".json":
            _write_json(file, pieces, signed | dict(about))
        else:
            # The stamp takes two more columns, of which only the first row is filled.
            file.write(",".join([*FIELDS, *signed]).encode() + b"\n")
            tail = ",".join(map(str, signed.values())).encode() + b"\n"
            for records in pieces:
                for row in records.tolist():
                    file.write(b"%d,%d,%.7g,%d,%d,%d,%d,%.7g," % row + tail)
                    tail = b",\n"


def write_array(
    path: Path, pieces: Pieces, dtype: Any, count: int, about: Mapping[str, Any]
) -> None:
    """Write what `numpy.save` would, or bare numbers if it is no .npy. `about` goes beside it."""
    layout = {"descr": npy.dtype_to_descr(dtype), "fortran_order": False, "shape": (count,)}
    with replacing(path) as scratch:
        with scratch.open("wb") as file:
            if path.suffix.lower() == ".npy":
                npy.write_array_header_1_0(file, layout)
            file.writelines(piece.astype(dtype).tobytes() for piece in pieces)
        write_sidecar(path, checksum(scratch), about)


def _write_json(file: IO[bytes], pieces: Pieces, head: Mapping[str, Any]) -> None:
    """One list a field, so the records wait in a temporary file."""
    with tempfile.TemporaryFile() as spool:
        for records in pieces:
            spool.write(records.tobytes())
        file.write(json.dumps(head, indent=1).removesuffix("\n}").encode())
        for name in FIELDS:
            spool.seek(0)
            lead = f',\n "{name}": ['
            while chunk := spool.read(DETECTION.itemsize << 14):
                values = np.frombuffer(chunk, DETECTION)[name].tolist()
                file.write((lead + json.dumps(values)[1:-1]).encode())
                lead = ", "
            file.write(b"]")
        file.write(b"\n}\n")
