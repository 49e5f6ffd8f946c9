"""Writing outputs safely: whole or not at all, and never over a file that is not ours."""

import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sosd_model.errors import InputError

#: Text outputs carry this near their start, which is how a later run knows them as its own.
SIGNATURE = "uwb-sosd"
#: A PDF lists the offsets of all that precedes its trailer, so its signature is a comment there.
PDF_SIGNATURE = f"%{SIGNATURE}\nstartxref".encode()
_HEAD_BYTES = 512


def is_signed(path: Path) -> bool:
    """Whether the file carries our signature."""
    with path.open("rb") as file:
        if not (head := file.read(_HEAD_BYTES)).startswith(b"%PDF"):
            return SIGNATURE.encode() in head
        file.seek(max(path.stat().st_size - _HEAD_BYTES, 0))
        return PDF_SIGNATURE in file.read()


def require_replaceable(path: Path, is_ours: Callable[[Path], bool] = is_signed) -> None:
    """Refuse a path that holds anything but an earlier output. Call it before long work."""
    if path.is_symlink() or (path.exists() and not (path.is_file() and is_ours(path))):
        raise InputError(f"{path} exists and sosd did not write it; move it or choose another name")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` if the block ends without an error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{secrets.token_hex(4)}.{path.name}")
    try:
        yield scratch
        with scratch.open("r+b") as file:  # Windows syncs only a handle that may write.
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Replace `path` with `text` in one step."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
