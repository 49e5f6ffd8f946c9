"""The JSON file beside a .npy of ours, whose own header has no room for anything but its layout."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sosd_model.files.atomic import is_signed, require_replaceable, write_text


def sidecar_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.json")


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha512").hexdigest()


def write_sidecar(path: Path, sha512: str, fields: Mapping[str, Any]) -> None:
    """`fields` start with a stamp. The checksum ties them to these very bytes."""
    write_text(sidecar_of(path), json.dumps({**fields, "sha512": sha512}, indent=1) + "\n")


def read_sidecar(path: Path) -> dict[str, Any]:
    """The fields that were written beside this file, or none if it has changed since."""
    sidecar = sidecar_of(path)
    if not (sidecar.is_file() and is_signed(sidecar)):
        return {}
    try:
        fields = json.loads(sidecar.read_bytes())
    except ValueError:
        return {}
    return fields if isinstance(fields, dict) and fields.get("sha512") == checksum(path) else {}


def require_replaceable_npy(path: Path) -> None:
    """Refuse unless both files are ours or absent. The first release signed the header itself."""
    require_replaceable(path, lambda npy: is_signed(npy) or bool(read_sidecar(npy)))
    require_replaceable(sidecar_of(path), lambda s: is_signed(s) and b'"sha512"' in s.read_bytes())
