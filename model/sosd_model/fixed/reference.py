"""The receiver written to be read beside the paper. It is slow; the kernels are tested against it.

Symbols are numbered 0..m within a block. A hypothesis `b` is the tuple (b_0, ..., b_i) with
b_0 = +1, and it implies a_k = b_(k-1) b_k. Metrics are half of the paper's Lambda.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.config import Config
from sosd_model.fixed import formats
from sosd_model.fixed.acr.model import Correlations
from sosd_model.fixed.detector import Detection
from sosd_model.fixed.feedback import reference as feedback_reference
from sosd_model.fixed.trellis import reference as trellis_reference
from sosd_model.settings import Design

Hypothesis = tuple[int, ...]
Pairs = dict[tuple[int, int], int]


def digitise(samples: Floats, config: Config, step: float) -> Ints:
    codes = formats.sample_format(config).quantise(samples / step)
    return np.maximum(codes, -1) if config.ternary else codes


def correlate(codes: Ints, config: Config, z_gain: int, z_shift: int) -> Ints:
    """The paper's Z(l,i) for whole symbols, one symbol to a row of `codes`."""
    return scale(accumulate(codes, config), config, z_gain, z_shift).z


def correlate_frame(codes: Ints, design: Design) -> Correlations:
    """`detector.correlate_frame`, the plain way."""
    config, settings = design.config, design.settings
    if config.takes_z:
        sums = accumulate(codes, config)
    else:
        sums = feedback_reference.gaps(codes, config, settings)
    return scale(sums, config, settings.z_gain, settings.z_shift)


def windows(codes: Ints, config: Config) -> Ints:
    """The levels of each symbol's window. Samples that a frame's last symbol lacks are zero."""
    c = np.ravel(codes).astype(np.int64)
    levels = formats.level_format(config).exact(np.sign(c) if config.ternary else 2 * c + 1)
    whole = np.pad(levels, (0, -len(levels) % config.symbol_samples))
    return whole.reshape(-1, config.symbol_samples)[:, : config.window]


def accumulate(codes: Ints, config: Config) -> Ints:
    r = windows(codes, config)
    sums = np.zeros((len(r) - 1, config.block_size))
    for i in range(1, len(r)):
        size = config.block_size
        first = max(i - size, 0) if config.sliding else (i - 1) // size * size
        for earlier in range(first, i):
            sums[i - 1, i - earlier - 1] = np.sum(r[earlier] * r[i])
    return formats.accumulator_format(config).exact(sums)


def scale(accumulators: Ints, config: Config, z_gain: int, z_shift: int) -> Correlations:
    scaled = accumulators * z_gain / 2**z_shift
    z = formats.z_format(config).quantise(scaled)
    return Correlations(z, saturated=z != np.floor(scaled + 0.5))


@dataclass
class BlockResult:
    signs: list[int]
    margins: list[float]
    nodes: int
    stopped: bool = False
    cut_off: bool = False


def _decisions(b: Hypothesis) -> dict[int, int]:
    return {k: b[k - 1] * b[k] for k in range(1, len(b))}


def _branch_metric(z: Pairs, b: Hypothesis, i: int, b_i: int) -> int:
    """What choosing b_i costs against the symbols in `b`."""
    return sum(abs(z[j, i]) for j in range(len(b)) if b[j] * b_i * z[j, i] < 0)


def _path_metric(z: Pairs, b: Hypothesis) -> int:
    return sum(_branch_metric(z, b[:i], i, b[i]) for i in range(1, len(b)))


class TreeSearch:
    """The single-tree-search sphere decoder on one block of `size` decisions."""

    def __init__(
        self, z: Pairs, size: int, config: Config, clip: float, stop: bool, budget: float
    ) -> None:
        self.z, self.size, self.config = z, size, config
        self.clip, self.stop, self.budget = clip, stop, budget
        self.best: Hypothesis = (1,) * (size + 1)
        self.best_metric = math.inf
        self.counter_metric = dict.fromkeys(range(1, size + 1), math.inf)
        self.nodes = 0
        self.stopped = self.cut_off = False

    def run(self) -> BlockResult:
        self._visit((1,), 0)
        margins = [metric - self.best_metric for metric in self.counter_metric.values()]
        if (self.stopped or self.cut_off) and self.config.stop_fill == "flip":
            flips = [max(self._flip_cost(j), 0) for j in range(self.size + 1)]
            margins = [min(margin, flips[k], flips[k + 1]) for k, margin in enumerate(margins)]
        signs = list(_decisions(self.best).values())
        return BlockResult(signs, margins, self.nodes, self.stopped, self.cut_off)

    def _visit(self, b: Hypothesis, path_metric: int) -> None:
        i = len(b)
        # The sort is stable, so +1 goes first on equal cost.
        for b_i in sorted((+1, -1), key=lambda b_i: _branch_metric(self.z, b, i, b_i)):
            if self.stopped:
                return
            if self.nodes >= max(self.budget, self.size):
                self.cut_off = True
                return
            self.nodes += 1
            child, metric = (*b, b_i), path_metric + _branch_metric(self.z, b, i, b_i)
            if metric + self._look_ahead(child) >= self._radius(child):
                if self.config.search == "paper":
                    return  # The sibling costs no less.
            elif i < self.size:
                self._visit(child, metric)
            else:
                self._reach_leaf(child, metric)

    def _look_ahead(self, b: Hypothesis) -> int:
        """The least that the undecided symbols will add."""
        if self.config.search == "paper":
            return 0
        return sum(
            min(_branch_metric(self.z, b, j, +1), _branch_metric(self.z, b, j, -1))
            for j in range(len(b), self.size + 1)
        )

    def _radius(self, b: Hypothesis) -> float:
        """The largest metric that a leaf below `b`, or below its sibling, could still improve."""
        a, best, i = _decisions(b), _decisions(self.best), len(b) - 1
        return max(self.counter_metric[k] for k in best if k >= i or a[k] != best[k])

    def _reach_leaf(self, b: Hypothesis, metric: int) -> None:
        a, best = _decisions(b), _decisions(self.best)
        differing = [k for k in a if a[k] != best[k]]
        if metric < self.best_metric:
            for k in differing:
                self.counter_metric[k] = self.best_metric
            self.best, self.best_metric = b, metric
        else:
            for k in differing:
                self.counter_metric[k] = min(self.counter_metric[k], metric)
        for k in a:
            self.counter_metric[k] = min(self.counter_metric[k], self.best_metric + self.clip)
        self.stopped = self.stop and 2 * metric <= self.size * min(map(abs, self.z.values()))

    def _flip_cost(self, j: int) -> int:
        flipped = tuple(-b if i == j else b for i, b in enumerate(self.best))
        return _path_metric(self.z, flipped) - _path_metric(self.z, self.best)


def search_exhaustively(z: Pairs, size: int, config: Config, clip: float) -> BlockResult:
    """Try every sequence, and decide each a_k on its own: +1 on a tie."""
    least = {(k, a_k): math.inf for k in range(1, size + 1) for a_k in (+1, -1)}
    for tail in itertools.product((+1, -1), repeat=size):
        metric = _path_metric(z, (1, *tail))
        for decision in _decisions((1, *tail)).items():
            least[decision] = min(least[decision], metric)
    return _decided([least[k, -1] - least[k, +1] for k in range(1, size + 1)], config, clip)


def _decided(gaps: Sequence[float], config: Config, clip: float) -> BlockResult:
    signs = [+1 if gap >= 0 else -1 for gap in gaps]
    return BlockResult(signs, [min(abs(gap), clip) for gap in gaps], config.max_nodes)


def _blocks(
    z: Ints, config: Config, clip: float, stop: bool, budget: float
) -> Iterator[BlockResult]:
    if config.sliding:
        # The feedback correlator's one lag is the gap itself.
        gaps = trellis_reference.gaps(z) if config.takes_z else z[:, 0].tolist()
        yield from (_decided([gap], config, clip) for gap in gaps)
        return
    for start in range(0, len(z), config.block_size):
        rows = z[start : start + config.block_size]
        size = len(rows)
        pairs = {(j, i): int(rows[i - 1, i - j - 1]) for i in range(1, size + 1) for j in range(i)}
        if config.fixed_time:
            yield search_exhaustively(pairs, size, config, clip)
        else:
            yield TreeSearch(pairs, size, config, clip, stop, budget).run()


def detect(
    z: Ints, config: Config, clip: int | None = None, stop: bool = False, budget: int | None = None
) -> Detection:
    """`sosd_model.detect`, the plain way."""
    clip_level = math.inf if clip is None else clip
    node_limit = math.inf if budget is None else budget
    blocks = list(_blocks(z, config, clip_level, stop, node_limit))
    signs = np.array([sign for block in blocks for sign in block.signs], int)
    margins = np.array([margin for block in blocks for margin in block.margins], float)
    # A margin at the clip level may stand for one that was never found.
    formats.metric_format(config).exact(margins[margins < clip_level])
    return Detection(
        signs=signs,
        llr=signs * formats.llr_magnitude_format(config).quantise(margins / 2**config.llr_shift),
        nodes=formats.node_format(config).exact([block.nodes for block in blocks]),
        stopped=np.array([block.stopped for block in blocks], bool),
        cut_off=np.array([block.cut_off for block in blocks], bool),
    )
