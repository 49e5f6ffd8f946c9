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
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar, Final, NamedTuple, Self

import numpy as np
from tqdm import tqdm

from sosd_model.errors import InputError, whole_number
from sosd_model.files.checkpoint import read_checkpoint, write_checkpoint
from sosd_model.fixed.acr.model import lags_in_reach
from sosd_model.fixed.ranges import WordRange
from sosd_model.link.channels import MODELS, Channel
from sosd_model.link.code import PAPER_CODE, Code
from sosd_model.link.frame import FRAME_BITS, CodedFrame
from sosd_model.link.ranges import word_ranges
from sosd_model.link.receiver import Receiver
from sosd_model.settings import make_design
from sosd_model.study.tally import Tally, frame_tally, node_histogram, stored_tally
from sosd_model.study.workers import open_workers
from sosd_model.version import __version__

TARGET_BER: Final = 1e-3

#: A point's record has the C_SD that these shares of the blocks keep within.
NODE_PERCENTILES: Final = {
    "nodes_p50": 0.5,
    "nodes_p90": 0.9,
    "nodes_p99": 0.99,
    "nodes_p999": 0.999,
}

_RECEPTIONS_PER_TASK = 64
_SECONDS_BETWEEN_SAVES = 1.0


@dataclass(frozen=True)
class Link:
    """A code and a receiver, and how a frame is sent through them and counted.

    Attributes:
        channel: None means the simulator's own. `Simulator.over` sets another.
        rate_name, count_names: In a record, the error rate's key, and those of the raw counts.
    """

    receiver: Receiver = field(default_factory=Receiver)
    code: Code = PAPER_CODE
    channel: Channel | None = field(default=None, repr=False, kw_only=True)

    rate_name: ClassVar[str] = "ber"
    count_names: ClassVar[tuple[str, ...]] = "frames", "frame_errors", "bits", "bit_errors"

    def __post_init__(self) -> None:
        receiver = self.receiver
        if self.code.iterations > 1:
            if receiver.kind == "coherent" or not receiver.design.config.takes_z:
                raise InputError("iterations need a search of z: only those take a-priori LLRs")
            if receiver.clip_level(coloured=False) == 0:
                raise InputError("iterations need soft output, and clip level 0 is hard output")

    def tally(self, trial: Trial, esn0_db: float) -> Tally:
        """Receive one frame, and count."""
        reception = self.receiver.receive(trial.frame, esn0_db)
        fixed_time = self.receiver.design.config.fixed_time
        return frame_tally(
            trial.number,
            trial.frame.count_errors(reception.llr),
            blocks=len(reception.nodes),
            nodes=int(reception.nodes.sum()),
            saturated_z=reception.saturated_z,
            saturated_llr=reception.saturated_llr,
            saturated_accumulators=reception.saturated_accumulators,
            saturated_metrics=reception.saturated_metrics,
            nodes_max=int(reception.nodes.max(initial=0)),
            node_counts=() if fixed_time else node_histogram(reception.nodes),
        )

    def statistics(self, tally: Tally) -> dict[str, Any]:
        """What a point's record has beside the counts and the error rate."""
        fer = tally.frame_errors / tally.frames, *tally.fer_interval()
        return {
            **dict(zip(("fer", "fer_low", "fer_high"), fer, strict=True)),
            "nodes_mean": tally.nodes_mean,
            "nodes_max": tally.nodes_max,
            **{key: tally.nodes_enough_for(share) for key, share in NODE_PERCENTILES.items()},
            "complexity_mean": self.complexity(tally.nodes_mean),
            "complexity_max": self.complexity(tally.nodes_max),
            **saturation(self, tally),
        }

    def conditions(self, channel: Channel) -> dict[str, Any]:
        """What a result says of the link, so that it can be run again."""
        receiver = self.receiver
        return {
            "nu": self.code.nu,
            "iterations": self.code.iterations,
            "receiver": receiver.kind,
            "llr_max": None if receiver.llr_max == math.inf else receiver.llr_max,
            "design": receiver.design.values() | {"clip": receiver.clip_level(channel.coloured)},
        }

    def word_ranges(
        self, channel: Channel, esn0_db: float, frames: int, seed: int
    ) -> list[WordRange]:
        """The range of each word of the bit-true design."""
        clip = self.receiver.clip_level(channel.coloured)
        design = make_design(self.receiver.design.values(), clip=clip)
        return word_ranges(design, channel, esn0_db, frames, seed)

    @property
    def usual_burst(self) -> int:
        """The errors that one wrong frame is taken to have, where none has been seen."""
        return self.code.nu + 1

    def with_receiver(self, **changes: Any) -> Self:
        return replace(self, receiver=replace(self.receiver, **changes))

    def quickest(self) -> Link:
        """A link with the same errors, for when the node counts do not matter."""
        design, config = self.receiver.design, self.receiver.design.config
        limited = design.settings.budget is not None or config.metric_saturates
        if config.search != "paper" or limited:
            return self
        return self.with_receiver(
            design=replace(design, config=replace(config, search="lookahead"))
        )

    def ideal(self) -> Link:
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
        """The paper's overall complexity per symbol, 2^nu + C_SD / L, over all the passes."""
        per_pass = self.code.states + nodes / self.receiver.design.config.block_symbols
        return self.code.iterations * per_pass


def saturation(link: Link, tally: Tally) -> dict[str, float]:
    """The share of each word's values that saturated. An LLR counts if it is at its limit."""
    length = link.code.coded_length(FRAME_BITS)
    sums = tally.frames * int(lags_in_reach(length, link.receiver.design.config).sum())
    return {
        "z_saturation": tally.saturated_z / sums,
        "llr_saturation": tally.saturated_llr / (tally.frames * length),
        "accumulator_saturation": tally.saturated_accumulators / sums,
        "metric_saturation": tally.saturated_metrics / (tally.frames * length),
    }


class Point(NamedTuple):
    link: Link
    esn0_db: float


class Task(NamedTuple):
    points: list[Point]
    stream: int
    frames: range


@dataclass
class Trial:
    """Frame `number` of a run. Links with the code, window and channel of `link` share its draw."""

    channel: Channel
    seed: int
    stream: int
    number: int
    link: Link

    @cached_property
    def frame(self) -> CodedFrame:
        return draw_frame(self.channel, self.seed, self.stream, self.number, self.link)


def draw_frame(channel: Channel, seed: int, stream: int, number: int, link: Link) -> CodedFrame:
    """Frame `number`. Its channel and noise are the same whatever the code."""
    rngs = (np.random.default_rng([part, stream, number, seed]) for part in (0, 1))
    return CodedFrame(channel, link.code, link.receiver.design.config.window, *rngs)


def run_task(channel: Channel, seed: int, task: Task) -> list[Tally]:
    """Run every point of a task over its frames, drawing each frame once."""
    sharing = defaultdict(list)
    for index, (link, _) in enumerate(task.points):
        sharing[link.channel, link.code, link.receiver.design.config.window].append(index)
    tallies = [Tally()] * len(task.points)
    for number, indices in itertools.product(task.frames, sharing.values()):
        first = task.points[indices[0]].link
        trial = Trial(first.channel or channel, seed, task.stream, number, first)
        for index in indices:
            link, esn0_db = task.points[index]
            tallies[index] += link.tally(trial, esn0_db)
    return tallies


class Simulator:
    """Runs links over a channel. Use it in a `with` block, which starts and ends its workers.

    Args:
        channel: From `make_channel`.
        seed: Decides every frame.
        jobs: Worker processes. None means one per core.
        scheduler: The address of a Dask cluster to use instead.
        checkpoint: A file that keeps the counts until the block ends without an error.
        progress: Show a progress bar on standard error.
    """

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
        self._workers = open_workers(partial(run_task, channel, self.seed), jobs, scheduler)
        self._checkpoint, self._progress = checkpoint, progress
        self._save_at = time.monotonic() + _SECONDS_BETWEEN_SAVES
        stored = read_checkpoint(checkpoint) if checkpoint else {}
        self._known = {name: [*map(stored_tally, runs)] for name, runs in stored.items()}

    def __enter__(self) -> Self:
        self._stack = ExitStack()
        self._map = self._stack.enter_context(self._workers)
        if self._known and self._progress:
            tqdm.write(f"Resuming from {self._checkpoint}", file=sys.stderr)
        # In a log file a bar cannot redraw itself, so there it shows seldom.
        pause = 0.2 if sys.stderr.isatty() else 10
        bar = tqdm(total=0, unit=" frames", mininterval=pause, delay=1, disable=not self._progress)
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

    def over(self, channel: Channel, link: Link) -> Link:
        """The link over this channel. The workers hold the simulator's own one already."""
        is_own = channel.fingerprint == self.channel.fingerprint
        return replace(link, channel=None if is_own else channel)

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
        channel = point.link.channel or self.channel
        identity = __version__, channel.fingerprint, self.seed, stream, point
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
