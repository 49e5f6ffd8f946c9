"""Writes a bundle into a folder without harming the other files there.

A manifest, in the format of `sha256sum`, records what was written. Only a file that still matches
it is ever replaced or removed.
"""

import hashlib
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Final

from sosd_model.errors import InputError
from sosd_model.files.atomic import SIGNATURE, replacing, write_text

FORMAT_VERSION: Final = 1

_TITLE = f"# {SIGNATURE} bundle, format "
_ENTRY = re.compile(r"([0-9a-f]{64})  ((?:\w+/)?\w+\.\w+)", re.ASCII)

#: A file's name in the folder, and the SHA-256 of its content.
_Entry = tuple[str, str]


def require_untouched(folder: Path, manifest: str, names: Iterable[str]) -> None:
    """Refuse a folder in which any of `names` is taken by something that we did not leave there."""
    recorded = _read_manifest(folder / manifest)
    for name in names:
        path = folder / name
        for parent in path.parents:
            if _is_there(parent) and not parent.is_dir():
                raise InputError(f"{parent} exists and is not a folder")
        if _is_there(path) and _entry_on_disk(folder, name) not in recorded:
            ours = any(name == known for known, _ in recorded)
            cause = "has changed since it was exported" if ours else "is not from this export"
            raise InputError(f"{path} {cause}; move it, or choose another folder or name")


def write_files(folder: Path, manifest: str, texts: Mapping[str, str | bytes]) -> list[Path]:
    """Write `texts` by name, remove what is left of an earlier bundle, and list the files."""
    require_untouched(folder, manifest, texts)
    earlier = _read_manifest(folder / manifest)
    contents = {name: t.encode() if isinstance(t, str) else t for name, t in texts.items()}
    current = {(name, _digest(content)) for name, content in contents.items()}
    # The manifest first lists the old files and the new, so an interrupted export can be rerun.
    _write_manifest(folder / manifest, earlier | current)
    for name, content in contents.items():
        with replacing(folder / name) as scratch:
            scratch.write_bytes(content)
    for name, digest in earlier:
        if name not in texts and _entry_on_disk(folder, name) == (name, digest):
            (folder / name).unlink()
    _write_manifest(folder / manifest, current)
    return [folder / name for name in (*texts, manifest)]


def _is_there(path: Path) -> bool:
    return path.is_symlink() or path.exists()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _entry_on_disk(folder: Path, name: str) -> _Entry | None:
    path = folder / name
    return (name, _digest(path.read_bytes())) if path.is_file() and not path.is_symlink() else None


def _write_manifest(path: Path, entries: set[_Entry]) -> None:
    lines = [f"{digest}  {name}\n" for name, digest in sorted(entries)]
    write_text(path, f"{_TITLE}{FORMAT_VERSION}\n{''.join(lines)}")


def _read_manifest(path: Path) -> set[_Entry]:
    if not _is_there(path):
        return set()
    if path.is_file() and not path.is_symlink():
        title, *lines = path.read_text(encoding="utf-8", errors="replace").splitlines() or [""]
        version = title.removeprefix(_TITLE)
        if version != title and version != str(FORMAT_VERSION):
            raise InputError(f"{path} has format {version}; this release reads {FORMAT_VERSION}")
        entries = [entry for line in lines if (entry := _ENTRY.fullmatch(line))]
        if version != title and len(entries) == len(lines):
            return {(entry[2], entry[1]) for entry in entries}
    raise InputError(f"{path} is not as sosd wrote it; move it, or choose another folder or name")
