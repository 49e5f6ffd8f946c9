"""Running outside programs from several threads, so that Ctrl-C can stop them all."""

import os
import subprocess
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

_running: set[subprocess.Popen[bytes]] = set()
_stopping = threading.Event()


def run(
    command: Sequence[str | Path],
    folder: Path | None = None,
    environment: Mapping[str, str] | None = None,
    given: bytes = b"",
) -> subprocess.CompletedProcess[bytes]:
    """Run a program to its end, with `environment` added to ours, and collect what it prints."""
    with subprocess.Popen(
        command,
        cwd=folder,
        env={**os.environ, **(environment or {})},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        _running.add(process)
        try:
            if _stopping.is_set():
                raise KeyboardInterrupt
            output, errors = process.communicate(given)
        finally:
            _running.discard(process)
            process.kill()
    return subprocess.CompletedProcess(command, process.returncode, output, errors)


@contextmanager
def stopped() -> Iterator[None]:
    """Kill the programs that are running, and any that start before the block ends."""
    _stopping.set()
    try:
        for process in list(_running):
            process.kill()
        yield
    finally:
        _stopping.clear()


@contextmanager
def scratch() -> Iterator[Path]:
    """A folder for a program to run in, which is deleted afterwards."""
    with tempfile.TemporaryDirectory(prefix="sosd-") as name:
        yield Path(name)


def last_words(printed: bytes, lines: int = 12) -> str:
    return "\n".join(printed.decode(errors="replace").strip().splitlines()[-lines:])
