"""Writing a study's results: JSON, CSV and figures. Each is signed, so a rerun may replace it."""

from __future__ import annotations

import csv
import io
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final

from sosd_model.errors import InputError
from sosd_model.files.atomic import (
    PDF_SIGNATURE,
    SIGNATURE,
    replacing,
    require_replaceable,
    write_text,
)
from sosd_model.files.sidecar import require_replaceable_npy
from sosd_model.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
FIGURE_FORMATS: Final = ("png", "pdf", "svg")
FIGURE_SUFFIXES: Final = tuple(f".{kind}" for kind in FIGURE_FORMATS)


def stamp(kind: str) -> dict[str, Any]:
    """The first fields of a result: what wrote it, and in which format."""
    return {"generator": f"{SIGNATURE} {__version__} {kind}", "format": FORMAT_VERSION}


def require_output(path: Path, suffixes: tuple[str, ...]) -> Path:
    """Refuse an output whose name gives none of these formats."""
    if path.suffix.lower() not in suffixes:
        listed = f"{', '.join(suffixes[:-1])} or {suffixes[-1]}".removeprefix(" or ")
        raise InputError(f"{path} should end in {listed}, which sets its format")
    return path


def require_writable(
    paths: Iterable[Path], inputs: Iterable[Path] = (), with_sidecar: bool = False
) -> None:
    """Refuse, before any long work, outputs that would harm a file or could not be made."""
    taken = {path.resolve() for path in inputs}
    for path in paths:
        if path.resolve() in taken:
            raise InputError(f"{path} is already an input or an output; choose another name")
        taken.add(path.resolve())
        unsigned = with_sidecar or path.suffix.lower() == ".npy"
        (require_replaceable_npy if unsigned else require_replaceable)(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        if not os.access(path.parent, os.W_OK):
            raise InputError(f"{path.parent} is not writable")


def write_json(path: Path, result: Mapping[str, Any]) -> None:
    """Write a result that starts with its `stamp`."""
    write_text(path, json.dumps(result, indent=1, allow_nan=False) + "\n")


def write_csv(path: Path, kind: str, records: Sequence[Mapping[str, Any]]) -> None:
    """Write records with like keys. The stamp is two columns, so that any CSV reader copes."""
    rows = [stamp(kind) | dict(record) for record in records]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(path, text.getvalue())


def write_figure(path: Path, figure: Figure) -> None:
    """Write PNG, PDF or SVG. Text stays text, and journals' checks pass: no font is Type 3."""
    from matplotlib import rc_context

    kind, drawn = require_output(path, FIGURE_SUFFIXES).suffix.lower()[1:], io.BytesIO()
    # With no date and a fixed salt, the same figure gives the same bytes.
    metadata = {
        "png": {"Software": SIGNATURE},
        "pdf": {"CreationDate": None},
        "svg": {"Date": None},
    }
    with rc_context({"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": SIGNATURE}):
        figure.savefig(drawn, format=kind, dpi=100, metadata=metadata[kind])
    data = drawn.getvalue()
    if kind == "svg":
        data = data.replace(b"?>\n", f"?>\n<!-- {SIGNATURE} -->\n".encode(), 1)
    elif kind == "pdf":
        data = PDF_SIGNATURE.join(data.rsplit(b"startxref", 1))
    with replacing(path) as scratch:
        scratch.write_bytes(data)
