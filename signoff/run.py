"""The options of a sign-off run, and the result of one check."""

import multiprocessing
import textwrap
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str = ""

    def __str__(self) -> str:
        first, _, rest = self.detail.strip().partition("\n")
        line = f"  {'ok' if self.passed else 'FAIL':4}  {self.name}{': ' if first else ''}{first}"
        return f"{line}\n{textwrap.indent(rest, ' ' * 8)}" if rest else line


@dataclass(frozen=True)
class Run:
    folder: Path
    quick: bool = False
    seed: int = 1
    jobs: int = 1

    def subfolder(self, *names: str) -> Path:
        folder = self.folder.joinpath(*names)
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def map[Item, Answer](
        self, work: Callable[[Run, Item], Answer], items: Iterable[Item]
    ) -> Iterator[Answer]:
        """`work` on each item, in order. It takes processes, since Amaranth is not for threads."""
        if self.jobs == 1:
            yield from map(partial(work, self), items)
            return
        with ProcessPoolExecutor(self.jobs, multiprocessing.get_context("spawn")) as pool:
            yield from pool.map(partial(work, self), items)
