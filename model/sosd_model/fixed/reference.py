"""The receiver written to be read beside the paper. It is slow; the kernels are tested against it.

Symbols are numbered 0..m within a block. A hypothesis `b` is the tuple (b_0, ..., b_i) with
b_0 = +1, and it implies a_k = b_(k-1) b_k. Metrics are half of the paper's Lambda.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.config import Config
from sosd_model.fixed import formats
from sosd_model.fixed.acr.model import Accumulators, Correlations
from sosd_model.fixed.detector import Detection
from sosd_model.fixed.feedback import reference as feedback_reference
from sosd_model.fixed.trellis import reference as trellis_reference
from sosd_model.settings import Design

Hypothesis = tuple[int, ...]
Pairs = dict[tuple[int, int], int]
Outcome = Literal["pruned", "expanded", "best", "counter", "unused"]


def digitise(samples: Floats, config: Config, step: float) -> Ints:
    codes = formats.sample_format(config).quantise(samples / step)
    return np.maximum(codes, -1) if config.ternary else codes


def correlate(codes: Ints, config: Config, z_gain: int, z_shift: int) -> Ints:
    """The paper's Z(l,i) for whole symbols, one symbol to a row of `codes`."""
    return scale(accumulate(codes, config).sums, config, z_gain, z_shift).z


def correlate_frame(codes: Ints, design: Design) -> Correlations:
    """`detector.correlate_frame`, the plain way."""
    config, settings = design.config, design.settings
    if config.takes_z:
        found = accumulate(codes, config)
    else:
        found = feedback_reference.gaps(codes, config, settings)
    rows = scale(found.sums, config, settings.z_gain, settings.z_shift)
    return replace(rows, accumulator_saturated=found.saturated)


def windows(codes: Ints, config: Config) -> Ints:
    """The levels of each symbol's window. Samples that a frame's last symbol lacks are zero."""
    c = np.ravel(codes).astype(np.int64)
    levels = formats.level_format(config).exact(np.sign(c) if config.ternary else 2 * c + 1)
    whole = np.pad(levels, (0, -len(levels) % config.symbol_samples))
    return whole.reshape(-1, config.symbol_samples)[:, : config.window]


def accumulate(codes: Ints, config: Config) -> Accumulators:
    r = windows(codes, config)
    sums = np.zeros((len(r) - 1, config.block_size), int)
    saturated = np.zeros_like(sums, bool)
    for i in range(1, len(r)):
        size = config.block_size
        first = max(i - size, 0) if config.sliding else (i - 1) // size * size
        for earlier in range(first, i):
            lag = i - 1, i - earlier - 1
            sums[lag], saturated[lag] = formats.integrate(r[earlier] * r[i], config)
    return Accumulators(sums, saturated)


def scale(accumulators: Ints, config: Config, z_gain: int, z_shift: int) -> Correlations:
    scaled = accumulators * z_gain / 2**z_shift
    word = formats.z_format(config)
    z, unsaturated = word.quantise(scaled), replace(word, bits=48).quantise(scaled)
    return Correlations(z, saturated=z != unsaturated)


@dataclass
class BlockResult:
    """What a search found. `headroom` is the largest margin that narrow metrics can show."""

    signs: list[int]
    margins: list[float]
    nodes: int
    stopped: bool = False
    cut_off: bool = False
    headroom: float = math.inf


@dataclass(frozen=True)
class Node:
    """One branch that a tree search evaluated.

    Attributes:
        b: The hypothesis b_0 to b_i, where i is the node's depth.
        metric: D over the pairs within `b`.
        bound: What is compared with the radius: the metric, plus the look-ahead if there is one.
        radius: The radius that it met. It is infinite while a counter-metric is still unknown.
        outcome: It was "pruned", or "expanded" into its children; or it is a leaf that became the
            "best" sequence, lowered a "counter"-metric, or did neither and is "unused".
    """

    b: Hypothesis
    metric: float
    bound: float
    radius: float
    outcome: Outcome


def _decisions(b: Hypothesis) -> dict[int, int]:
    return {k: b[k - 1] * b[k] for k in range(1, len(b))}


def _branch_metric(z: Pairs, b: Hypothesis, i: int, b_i: int) -> int:
    """What choosing b_i costs against the symbols in `b`."""
    return sum(abs(z[j, i]) for j in range(len(b)) if b[j] * b_i * z[j, i] < 0)


def _path_metric(z: Pairs, b: Hypothesis) -> int:
    return sum(_branch_metric(z, b[:i], i, b[i]) for i in range(1, len(b)))


class TreeSearch:
    """The single-tree-search sphere decoder on one block of `size` decisions.

    With narrow metrics it is the same search on min(D, ceiling). That never falls along a path
    either, so the pruning stays exact.
    """

    def __init__(
        self, z: Pairs, size: int, config: Config, clip: float, stop: bool, budget: float
    ) -> None:
        self.z, self.size, self.config = z, size, config
        self.clip, self.stop, self.budget = clip, stop, budget
        self.best: Hypothesis = (1,) * (size + 1)
        self.best_metric = math.inf
        self.counter_metric = dict.fromkeys(range(1, size + 1), math.inf)
        self.ceiling = config.metric_ceiling if config.metric_saturates else math.inf
        self.visited: list[Node] = []
        self.stopped = self.cut_off = False

    def run(self) -> BlockResult:
        self._visit((1,), 0)
        best, counters = self.best_metric, self.counter_metric
        if (self.stopped or self.cut_off) and self.config.stop_fill == "flip":
            flips = [best + max(self._flip_cost(j), 0) for j in range(self.size + 1)]
            for k in counters:
                counters[k] = min(counters[k], flips[k - 1], flips[k], self.ceiling)
        return BlockResult(
            signs=list(_decisions(self.best).values()),
            margins=[counter - best for counter in counters.values()],
            nodes=len(self.visited),
            stopped=self.stopped,
            cut_off=self.cut_off,
            headroom=self.ceiling - best,
        )

    def _visit(self, b: Hypothesis, path_metric: float) -> None:
        i = len(b)
        # The sort is stable, so +1 goes first on equal cost.
        for b_i in sorted((+1, -1), key=lambda b_i: _branch_metric(self.z, b, i, b_i)):
            if self.stopped:
                return
            if len(self.visited) >= max(self.budget, self.size):
                self.cut_off = True
                return
            child = (*b, b_i)
            metric = min(path_metric + _branch_metric(self.z, b, i, b_i), self.ceiling)
            bound, radius = min(metric + self._look_ahead(child), self.ceiling), self._radius(child)
            node = child, metric, bound, radius
            if bound >= radius:
                self.visited.append(Node(*node, "pruned"))
                if self.config.search == "paper":
                    return  # The sibling costs no less.
            elif i < self.size:
                self.visited.append(Node(*node, "expanded"))
                self._visit(child, metric)
            else:
                self.visited.append(Node(*node, self._reach_leaf(child, metric)))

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

    def _reach_leaf(self, b: Hypothesis, metric: float) -> Outcome:
        a, best = _decisions(b), _decisions(self.best)
        differing = [k for k in a if a[k] != best[k]]
        if metric < self.best_metric:
            for k in differing:
                self.counter_metric[k] = self.best_metric
            self.best, self.best_metric = b, metric
            outcome: Outcome = "best"
        else:
            lowers = any(metric < self.counter_metric[k] for k in differing)
            outcome = "counter" if lowers else "unused"
            for k in differing:
                self.counter_metric[k] = min(self.counter_metric[k], metric)
        for k in a:
            self.counter_metric[k] = min(self.counter_metric[k], self.best_metric + self.clip)
        if self.stop and metric < self.ceiling:  # A saturated metric proves nothing.
            self.stopped = 2 * metric <= self.size * min(map(abs, self.z.values()))
        return outcome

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


def block_pairs(rows: Ints) -> Pairs:
    """z(l,i) by (l, i), from the rows of one block."""
    return {(j, i): int(row[i - j - 1]) for i, row in enumerate(rows, 1) for j in range(i)}


def with_prior(z: Ints, prior: Ints) -> Ints:
    """a_i is b_(i-1) b_i, so an a-priori LLR on it simply adds to z(i-1,i)."""
    return np.column_stack([z[:, 0] + prior, z[:, 1:]])


def search_clip(clip: float, prior: Ints) -> float:
    """The margin up to which a block is searched. Beyond it, every extrinsic LLR is clipped."""
    return clip + int(max(abs(prior)))


def _blocks(
    z: Ints, config: Config, clip: float, stop: bool, budget: float, prior: Ints
) -> Iterator[BlockResult]:
    z = with_prior(z, prior)
    if config.sliding:
        # The feedback correlator's one lag is the gap itself.
        gaps = trellis_reference.gaps(z) if config.takes_z else z[:, 0].tolist()
        yield from (_decided([gap], config, math.inf) for gap in gaps)
        return
    for start in range(0, len(z), config.block_size):
        block = slice(start, start + config.block_size)
        pairs, size, level = block_pairs(z[block]), len(z[block]), search_clip(clip, prior[block])
        if config.fixed_time:
            yield search_exhaustively(pairs, size, config, level)
        else:
            yield TreeSearch(pairs, size, config, level, stop, budget).run()


def detect(
    z: Ints,
    config: Config,
    clip: int | None = None,
    stop: bool = False,
    budget: int | None = None,
    prior: Ints | None = None,
) -> Detection:
    """`sosd_model.detect`, the plain way."""
    clip_level = math.inf if clip is None else clip
    node_limit = math.inf if budget is None else budget
    prior = formats.prior_format(config).exact(np.zeros(len(z)) if prior is None else prior)
    blocks = list(_blocks(np.asarray(z), config, clip_level, stop, node_limit, prior))
    return in_words(blocks, config, clip_level, prior)


def in_words(blocks: Sequence[BlockResult], config: Config, clip: float, prior: Ints) -> Detection:
    """The searches' results, less the prior, clipped, and cut to the detector's output words."""
    signs = np.array([sign for block in blocks for sign in block.signs], int)
    margins = np.array([margin for block in blocks for margin in block.margins], float)
    headroom = np.array([block.headroom for block in blocks for _ in block.signs], float)
    # A margin at the clip level may stand for one that was never found.
    formats.metric_format(config).exact(margins[margins < clip])
    extrinsic = signs * margins - prior
    size = np.minimum(abs(extrinsic), clip) / 2**config.llr_shift
    return Detection(
        signs=signs,
        llr=np.sign(extrinsic).astype(int) * formats.llr_magnitude_format(config).quantise(size),
        nodes=formats.node_format(config).exact([block.nodes for block in blocks]),
        stopped=np.array([block.stopped for block in blocks], bool),
        cut_off=np.array([block.cut_off for block in blocks], bool),
        # A saturated counter-metric does no harm if its LLR is clipped all the same.
        saturated=(headroom == 0) | (margins == headroom) & (signs * extrinsic < clip),
    )
