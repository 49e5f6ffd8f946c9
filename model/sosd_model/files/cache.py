"""Where builds are kept between runs. Anything in there may be deleted."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sosd_model.errors import ToolError


def cache_folder(kind: str, *contents: str) -> Path:
    """A folder named by everything that goes into it, so that a stale one is never reused."""
    default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "uwb-sosd"
    root = Path(os.environ.get("SOSD_CACHE") or default).resolve()
    return root / kind / hashlib.sha256("\0".join(contents).encode()).hexdigest()[:20]


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other thread or process is working on this cache folder, and keep them out."""
    from filelock import FileLock

    with FileLock(writable(folder.parent) / f"{folder.name}.lock"):
        yield


def writable(folder: Path) -> Path:
    """Make a folder of the cache, or say how to move the cache."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ToolError(
            f"the cache cannot be written at {folder} ({error.strerror}); "
            "set SOSD_CACHE to a folder that can"
        ) from None
    return folder
