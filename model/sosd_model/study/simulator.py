"""Monte Carlo over frames. Frame n depends on the seed and n alone, and every link sees the same.

So a tally is a pure function of its point and its number of frames: workers may split the frames
any way they like, a checkpoint is only a memo, and differences between links are paired.
"""

import hashlib
import itertools
import math
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from tqdm import tqdm

from sosd_model.errors import whole_number
from sosd_model.files.checkpoint import read_checkpoint, write_checkpoint
from sosd_model.link.channels import MODELS, Channel
from sosd_model.link.code import PAPER_CODE, Code
from sosd_model.link.frame import FRAME_BITS, Frame
from sosd_model.link.receiver import Receiver
from sosd_model.settings import make_design
from sosd_model.study.tally import Tally, frame_tally, node_histogram
from sosd_model.study.workers import open_workers
from sosd_model.version import __version__

_RECEPTIONS_PER_TASK = 64
_SECONDS_BETWEEN_SAVES = 1.0


@dataclass(frozen=True)
class Link:
    """A code and a receiver."""

    receiver: Receiver = field(default_factory=Receiver)
    code: Code = PAPER_CODE

    def quickest(self) -> "Link":
        """A link with the same errors, for when the node counts do not matter."""
        design, config = self.receiver.design, self.receiver.design.config
        if config.search != "paper" or design.settings.budget is not None:
            return self
        design = replace(design, config=replace(config, search="lookahead"))
        return replace(self, receiver=replace(self.receiver, design=design))

    def ideal(self) -> "Link":
        """What losses are measured against: the same rule in floating point, with no short cut."""
        config, memory = self.receiver.design.config, self.receiver.design.settings.memory
        shape = {"block_size": config.block_size, "window": config.window, "lanes": 1}
        # The block searches all follow one rule.
        search = config.search if config.sliding else "lookahead"
        design = make_design(shape, search=search, memory=memory)
        return replace(self, receiver=Receiver(design, "float"))

    def ebn0_db(self, esn0_db: float) -> float:
        """The energy per information bit, with the code's tail paid for."""
        return esn0_db + 10 * math.log10(self.code.coded_length(FRAME_BITS) / FRAME_BITS)

    def complexity(self, nodes: float) -> float:
        """The paper's overall complexity per symbol, 2^nu + C_SD / L."""
        return self.code.states + nodes / self.receiver.design.config.block_symbols


class Point(NamedTuple):
    link: Link
    esn0_db: float


class Task(NamedTuple):
    points: list[Point]
    stream: int
    frames: range


def draw_frame(channel: Channel, seed: int, stream: int, number: int, link: Link) -> Frame:
    """Frame `number`. Its channel and noise are the same whatever the code."""
    data_rng, air_rng = (np.random.default_rng([part, stream, number, seed]) for part in (0, 1))
    return Frame(channel, link.code, link.receiver.design.config.window, data_rng, air_rng)


def run_task(channel: Channel, seed: int, task: Task) -> list[Tally]:
    """Run every point of a task over its frames, drawing each frame once."""
    sharing = defaultdict(list)
    for index, (link, _) in enumerate(task.points):
        sharing[link.code, link.receiver.design.config.window].append(index)
    tallies = [Tally()] * len(task.points)
    for number, indices in itertools.product(task.frames, sharing.values()):
        frame = draw_frame(channel, seed, task.stream, number, task.points[indices[0]].link)
        for index in indices:
            tallies[index] += _tally_frame(frame, number, task.points[index])
    return tallies


def _tally_frame(frame: Frame, number: int, point: Point) -> Tally:
    reception = point.link.receiver.receive(frame, point.esn0_db)
    fixed_time = point.link.receiver.design.config.fixed_time
    return replace(
        frame_tally(number, frame.count_errors(reception.llr)),
        blocks=len(reception.nodes),
        nodes=int(reception.nodes.sum()),
        saturated_z=reception.saturated_z,
        saturated_llr=reception.saturated_llr,
        nodes_max=int(reception.nodes.max(initial=0)),
        node_counts=() if fixed_time else node_histogram(reception.nodes),
    )


class Simulator:
    """Runs frames over one channel. Use it in a `with` block, which starts and ends its workers.

    Args:
        channel: From `load_channel`.
        seed: Decides every frame.
        jobs: Worker processes. None means one per core.
        scheduler: The address of a Dask cluster to use instead.
        checkpoint: A file that keeps the counts until the block ends without an error.
        progress: Show a progress bar on standard error.
    """

    _unit = " frames"

    def __init__(
        self,
        channel: Channel = MODELS["cm2"],
        seed: int = 0,
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        checkpoint: Path | None = None,
        progress: bool = False,
    ) -> None:
        self.channel, self.seed = channel, whole_number("seed", seed, 0)
        self._workers = open_workers(partial(self._runner(), channel, self.seed), jobs, scheduler)
        self._checkpoint, self._progress = checkpoint, progress
        self._save_at = time.monotonic() + _SECONDS_BETWEEN_SAVES
        stored = read_checkpoint(checkpoint) if checkpoint else {}
        self._known = {name: [*map(_stored_tally, runs)] for name, runs in stored.items()}

    def _runner(self) -> Callable[[Channel, int, Task], list[Tally]]:
        return run_task

    def __enter__(self) -> Self:
        self._stack = ExitStack()
        self._map = self._stack.enter_context(self._workers)
        if self._known and self._progress:
            tqdm.write(f"Resuming from {self._checkpoint}", file=sys.stderr)
        # In a log file a bar cannot redraw itself, so there it shows seldom.
        pause = 0.2 if sys.stderr.isatty() else 10
        bar = tqdm(total=0, unit=self._unit, mininterval=pause, delay=1, disable=not self._progress)
        self._bar = self._stack.enter_context(bar)
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: Any) -> None:
        try:
            if kind:
                self._save()
            elif self._checkpoint:
                self._checkpoint.unlink(missing_ok=True)
        finally:
            self._stack.__exit__(kind, *details)

    def announce(self, stage: str) -> None:
        """Name the work in hand, and start the progress bar again for it."""
        self._bar.set_description_str(stage, refresh=False)
        self._bar.total = 0
        self._bar.update(-self._bar.n)

    def run(self, frames: Mapping[Point, int], stream: int = 0) -> dict[Point, Tally]:
        """Tally each point over its first so many frames. Another `stream` is fresh noise."""
        histories = {point: self._history(point, stream, count) for point, count in frames.items()}
        spans = [(point, histories[point][-1].frames, count) for point, count in frames.items()]
        self._bar.total = self._bar.n + sum(count - done for _, done, count in spans)
        sent, received = itertools.tee(_tasks(spans, stream))
        for task, tallies in zip(received, self._map(sent), strict=True):
            for point, tally in zip(task.points, tallies, strict=True):
                histories[point][-1] += tally
            self._bar.update(len(task.points) * len(task.frames))
            if time.monotonic() > self._save_at:
                self._save()
        return {point: history[-1] for point, history in histories.items()}

    def _history(self, point: Point, stream: int, frames: int) -> list[Tally]:
        """The point's known tallies, with the best start for `frames` frames copied to the end."""
        identity = __version__, self.channel.fingerprint, self.seed, stream, point
        name = hashlib.sha256(repr(identity).encode()).hexdigest()[:20]
        by_frames = {tally.frames: tally for tally in self._known.get(name, [])}
        start = by_frames.get(max((n for n in by_frames if n <= frames), default=0), Tally())
        history = self._known[name] = [*by_frames.values(), start]
        return history

    def _save(self) -> None:
        began = time.monotonic()
        if self._checkpoint and self._known:
            counts = {name: [*map(vars, runs)] for name, runs in self._known.items()}
            write_checkpoint(self._checkpoint, counts)
        # A long study has much to save, which must not take over its time.
        self._save_at = began + max(_SECONDS_BETWEEN_SAVES, 50 * (time.monotonic() - began))


def _stored_tally(counts: dict[str, Any]) -> Tally:
    """A count that an earlier release did not keep starts from nothing."""
    fields: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in counts.items()}
    return Tally(**fields)


def _tasks(spans: list[tuple[Point, int, int]], stream: int) -> Iterator[Task]:
    """Cut each point's frames, from start to end, into tasks that share frames among points."""
    edges = sorted({edge for _, start, end in spans for edge in (start, end)})
    for first, last in itertools.pairwise(edges):
        if points := [point for point, start, end in spans if start <= first < end]:
            frames = range(first, last)
            while frames:
                # Tasks shrink towards the end, so that the workers finish together.
                size = max(min(_RECEPTIONS_PER_TASK // len(points), len(frames) // 8), 1)
                yield Task(points, stream, frames[:size])
                frames = frames[size:]
