"""Writing long outputs a piece at a time: a capture's detections, and test waveforms."""

import json
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any, Final

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from sosd_model.errors import InputError
from sosd_model.files.atomic import is_signed, replacing, require_replaceable
from sosd_model.files.results import require_writable, stamp
from sosd_model.files.sidecar import checksum, write_sidecar
from sosd_tools.readers.facts import WAVEFORM, WAVEFORM_FORMAT, Facts
from sosd_tools.readers.sigmf_file import DATA, META, NAMESPACE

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
WAVEFORM_SUFFIXES: Final = (META, ".npy", ".csv")

Pieces = Iterable[NDArray[Any]]


def require_output(path: Path, suffixes: tuple[str, ...]) -> None:
    """Refuse an output whose name gives none of these formats."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path} should end in {' or '.join(suffixes)}, which sets its format")


def write_detections(path: Path, pieces: Pieces, count: int, about: Mapping[str, Any]) -> None:
    """Write `count` DETECTION records. CSV has no room for `about`."""
    signed = stamp("detections")
    if path.suffix.lower() == ".npy":
        _write_npy(path, pieces, DETECTION, count, signed | dict(about))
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


def _write_npy(
    path: Path, pieces: Pieces, dtype: Any, count: int, about: Mapping[str, Any]
) -> None:
    """Byte for byte what `numpy.save` writes. `about` goes into the sidecar."""
    layout = {"descr": npy.dtype_to_descr(dtype), "fortran_order": False, "shape": (count,)}
    with replacing(path) as scratch:
        with scratch.open("wb") as file:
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


def require_waveform_output(path: Path, inputs: Iterable[Path]) -> None:
    require_output(path, WAVEFORM_SUFFIXES)
    require_writable([path], inputs)
    if path.suffix.lower() == META:

        def is_ours(data: Path) -> bool:
            return (
                path.exists() and is_signed(path) and checksum(data).encode() in path.read_bytes()
            )

        require_replaceable(path.with_suffix(DATA), is_ours)


def write_waveform(path: Path, pieces: Pieces, count: int, iq: bool, facts: Facts) -> None:
    """Write `count` samples in single precision, with the facts that `sosd detect` needs."""
    dtype = np.dtype("<c8" if iq else "<f4")
    if path.suffix.lower() == ".npy":
        about = stamp("waveform") | {"format": WAVEFORM_FORMAT} | vars(facts)
        _write_npy(path, pieces, dtype, count, about)
        return
    with replacing(path) as scratch, scratch.open("wb") as file:
        if path.suffix.lower() == ".csv":
            lines = [*(f"# {line}" for line in facts.lines()), "i,q" if iq else "amplitude", ""]
            file.write("\n".join(lines).encode())
            row = "%.9g,%.9g\n" if iq else "%.9g\n"
            for piece in pieces:
                numbers = piece.astype(dtype).view("<f4").tolist()
                file.write((row * len(piece) % tuple(numbers)).encode())
        else:
            with replacing(path.with_suffix(DATA)) as data, data.open("wb") as samples:
                samples.writelines(piece.astype(dtype).tobytes() for piece in pieces)
                samples.flush()
                file.write(_sigmf_metadata(iq, facts, checksum(data)).encode())


def _sigmf_metadata(iq: bool, facts: Facts, sha512: str) -> str:
    from sigmf import SigMFFile

    fields = {
        "core:datatype": "cf32_le" if iq else "rf32_le",
        "core:description": WAVEFORM,
        "core:extensions": [{"name": NAMESPACE, "version": "1.0.0", "optional": True}],
        "core:sample_rate": facts.sample_rate,
        "core:sha512": sha512,
        f"{NAMESPACE}:format": WAVEFORM_FORMAT,
        f"{NAMESPACE}:symbol_period": facts.symbol_period,
        f"{NAMESPACE}:bits": facts.bits,
    }
    recording = SigMFFile(global_info={k: v for k, v in fields.items() if v is not None})
    recording.add_capture(0)
    return f"{recording.dumps()}\n"
