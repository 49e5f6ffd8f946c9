"""Timing contenders fairly, measuring a command, and one row of the table."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Row:
    """`ratio` is better when larger, unless `at_most`. A row with no target is for information."""

    what: str
    ours: str
    against: str
    ratio: float
    target: float | None
    at_most: bool = False

    def __str__(self) -> str:
        target = met = ""
        if self.target is not None:
            target = f"{self.target:g} or {'less' if self.at_most else 'more'}"
            good = self.ratio <= self.target if self.at_most else self.ratio >= self.target
            met = "yes" if good else "no"
        return (
            f"| {self.what} | {self.ours} | {self.against} | {self.ratio:.2f} | {target} | {met} |"
        )


def cpu_seconds(*contenders: Callable[[], object], rounds: int) -> list[float]:
    """Each one's median CPU time. They take turns, so that all meet the same machine."""
    times: list[list[float]] = [[] for _ in contenders]
    for _ in range(rounds + 1):
        for contender, taken in zip(contenders, times, strict=True):
            start = time.process_time()
            contender()
            taken.append(time.process_time() - start)
    return [statistics.median(taken[1:]) for taken in times]  # The first round compiles.


def usage(command: list[str], folder: Path | None = None) -> tuple[float, float]:
    """A command's CPU seconds and its peak memory in MB."""
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet) as process:
        _, status, used = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    per_megabyte = 1e6 if sys.platform == "darwin" else 1e3
    return used.ru_utime + used.ru_stime, used.ru_maxrss / per_megabyte
