"""Where builds are kept between runs. Anything in there may be deleted."""

import fcntl
import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def cache_folder(kind: str, *contents: str) -> Path:
    """A folder named by everything that goes into it, so that a stale one is never reused."""
    default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "uwb-sosd"
    root = Path(os.environ.get("SOSD_CACHE") or default).resolve()
    return root / kind / hashlib.sha256("\0".join(contents).encode()).hexdigest()[:20]


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other thread or process is working on this cache folder, and keep them out."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield
