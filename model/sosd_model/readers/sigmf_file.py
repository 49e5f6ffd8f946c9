"""Reading SigMF recordings and archives."""

import json
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, Final

from sosd_model.errors import InputError
from sosd_model.files.text import read_text
from sosd_model.readers.binary import mapped
from sosd_model.readers.facts import PER_SECOND, Facts, check_waveform_format, quantity
from sosd_model.readers.table import Hints, Table, foreign_reader

META: Final = ".sigmf-meta"
DATA: Final = ".sigmf-data"
ARCHIVE: Final = ".sigmf"
#: The extension that holds what SigMF's core has no key for.
NAMESPACE: Final = "sosd"


def read_sigmf(path: Path, hints: Hints) -> Table:
    # The library only warns of a data file that is cut off.
    with foreign_reader("SigMF recording"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.filterwarnings("error", "Data source")
        recording = _open(path, hints)
        if any(capture.get("core:header_bytes") for capture in recording.get_captures()[1:]):
            raise InputError("it has headers between its captures, which cannot be read")
        channels, start = recording.num_channels, recording.data_offset
        if not start and recording.get_captures():
            start = recording.get_captures()[0].get("core:header_bytes", 0)
        size = recording.sample_count * recording.get_sample_size() * channels
        table = mapped(recording.data_file, recording.datatype, start, size, channels)
        table.view()
        return replace(table, facts=_facts(recording.get_global_info()))


def _open(path: Path, hints: Hints) -> Any:
    from sigmf import sigmffile

    if path.suffix == ARCHIVE:
        return sigmffile.fromarchive(path)
    meta = path.with_suffix(META)
    if not meta.exists():
        raise InputError(f"{meta.name} is missing; state the type with {hints.prefix}raw-type")
    metadata = json.loads(read_text(meta))
    data = sigmffile.get_dataset_filename_from_metadata(meta, metadata)
    if data is None:
        raise InputError(f"{path.with_suffix(DATA).name}, which holds its samples, is missing")
    return sigmffile.SigMFFile(
        metadata, data, skip_checksum="core:sha512" not in metadata["global"]
    )


def _facts(fields: dict[str, Any]) -> Facts:
    if f"{NAMESPACE}:format" in fields:
        check_waveform_format(fields[f"{NAMESPACE}:format"])

    def positive(key: str) -> float | None:
        value = quantity(str(fields.get(key)), PER_SECOND)
        if key in fields and value is None:
            raise InputError(f"its {key} must be a positive number, not {fields[key]!r}")
        return value

    bits = fields.get(f"{NAMESPACE}:bits")
    period = positive(f"{NAMESPACE}:symbol_period")
    return Facts(positive("core:sample_rate"), period, None if bits is None else str(bits))
