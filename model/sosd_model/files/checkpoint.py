"""The counts of an unfinished run, kept so that the same job can pick up where it was killed."""

import json
from pathlib import Path
from typing import Any

from sosd_model.errors import InputError
from sosd_model.files.atomic import SIGNATURE, require_replaceable, write_text

FORMAT_VERSION = 2


def read_checkpoint(path: Path) -> dict[str, Any]:
    """The saved counts by name, or none if there is no such file."""
    require_replaceable(path)
    if not path.exists():
        return {}
    try:
        stored = json.loads(path.read_bytes())
        version, counts = stored["format"], dict(stored["counts"])
    except ValueError, KeyError, TypeError:
        raise InputError(f"{path} is not a whole checkpoint; delete it to start afresh") from None
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format {version!r}, and this release reads 1 to {FORMAT_VERSION}"
        )
    return counts


def write_checkpoint(path: Path, counts: dict[str, Any]) -> None:
    stored = {"kind": f"{SIGNATURE} checkpoint", "format": FORMAT_VERSION, "counts": counts}
    write_text(path, json.dumps(stored))
