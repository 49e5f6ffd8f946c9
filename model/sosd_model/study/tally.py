"""Raw counts from a run of frames, and the confidence intervals that follow from them."""

import itertools
import math
from dataclasses import dataclass
from typing import Any, Final, NamedTuple

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.link.frame import FRAME_BITS

CONFIDENCE: Final = 0.95
_TAIL = (1 - CONFIDENCE) / 2

#: Frame n counts towards group n % GROUPS. Leaving out one group at a time gives an interval for
#: any figure, in constant memory, and pairs the runs that saw the same frames.
GROUPS: Final = 32

# The histogram of C_SD keeps this many leading bits of a count, so a bin is at most 1/32 wide.
_NODE_BITS = 6


class Estimate(NamedTuple):
    """A figure with its 95 % interval. The ends are None where there are too few frames."""

    value: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Tally:
    """Counts over frames 0 to `frames` - 1. They are integers, so no order of adding matters.

    A frame is one independent trial: a coded frame, whose errors are wrong bits, or a stream of
    packets, whose errors are lost packets.

    Attributes:
        frame_errors: The frames with at least one error.
        squared_errors: The sum over the frames of each one's errors, squared.
        group_errors: The errors in each of the `GROUPS`.
        node_counts: The histogram of C_SD, whose bins end at `node_bin_ends`.
        packets, lost: The packets sent, and those that did not come out whole and good.
        falsely_good: Packets that passed their checks but were never sent.
    """

    frames: int = 0
    frame_errors: int = 0
    squared_errors: int = 0
    blocks: int = 0
    nodes: int = 0
    saturated_z: int = 0
    saturated_llr: int = 0
    nodes_max: int = 0
    group_errors: tuple[int, ...] = (0,) * GROUPS
    node_counts: tuple[int, ...] = ()
    packets: int = 0
    lost: int = 0
    falsely_good: int = 0
    saturated_accumulators: int = 0
    saturated_metrics: int = 0

    def __add__(self, other: Tally) -> Tally:
        sums: dict[str, Any] = {key: n + vars(other)[key] for key, n in vars(self).items()}
        sums["nodes_max"] = max(self.nodes_max, other.nodes_max)
        for key in ("group_errors", "node_counts"):
            pairs = itertools.zip_longest(vars(self)[key], vars(other)[key], fillvalue=0)
            sums[key] = tuple(map(sum, pairs))
        return Tally(**sums)

    @property
    def bits(self) -> int:
        """The information bits that were compared. A run of packets compares none."""
        return 0 if self.packets else self.frames * FRAME_BITS

    @property
    def bit_errors(self) -> int:
        return self.errors - self.lost

    @property
    def ber(self) -> float:
        return self.bit_errors / self.bits

    @property
    def sent(self) -> int:
        """The bits or the packets that the error rate is taken over."""
        return self.bits + self.packets

    @property
    def errors(self) -> int:
        return sum(self.group_errors)

    @property
    def error_rate(self) -> float:
        return self.errors / self.sent

    @property
    def nodes_mean(self) -> float:
        return self.nodes / max(self.blocks, 1)

    def nodes_tail(self) -> list[tuple[int, float]]:
        """Values of C_SD in rising order, each with the share of the blocks that take more."""
        counts = np.array(self.node_counts, np.int64)
        ends = np.minimum(node_bin_ends(len(counts)), self.nodes_max)[counts > 0]
        beyond = (counts.sum() - counts.cumsum())[counts > 0] / counts.sum()
        return list(zip(ends.tolist(), beyond.tolist(), strict=True))

    def nodes_enough_for(self, share: float) -> int | None:
        """The C_SD that this share of the blocks keep within, rounded up to the end of its bin."""
        return next((nodes for nodes, beyond in self.nodes_tail() if 1 - beyond >= share), None)

    def rate_interval(self) -> tuple[float, float]:
        """The error rate's interval. Errors come in bursts, whose size the frames' spread shows."""
        errors = self.errors
        if errors == 0 or self.frames == 1:
            # There is no spread to go by: take whole frames as the trials.
            return _binomial_interval(self.error_rate * self.frames, self.frames)
        spread = (self.squared_errors - errors**2 / self.frames) * self.frames / (self.frames - 1)
        burst = max(spread / errors, 1.0)
        return _binomial_interval(errors / burst, self.sent / burst)

    ber_interval = rate_interval

    def fer_interval(self) -> tuple[float, float]:
        return _binomial_interval(self.frame_errors, self.frames)

    def log_rate_replicates(self, groups: int) -> Floats:
        """The log of the error rate over all frames, then without each of the first `groups`."""
        group_frames = (self.frames - np.arange(groups) + GROUPS - 1) // GROUPS
        errors = self.errors - np.append(0, self.group_errors[:groups])
        frames = self.frames - np.append(0, group_frames)
        per_frame = self.sent // self.frames
        return np.asarray(np.log(np.maximum(errors, 0.5) / np.maximum(frames, 1) / per_frame))


def frame_tally(number: int, errors: int, **counts: Any) -> Tally:
    """The tally of frame `number` alone."""
    groups = tuple(errors if group == number % GROUPS else 0 for group in range(GROUPS))
    return Tally(1, int(errors > 0), errors**2, group_errors=groups, **counts)


def stored_tally(counts: dict[str, Any]) -> Tally:
    """A tally from a checkpoint. Format 1 kept lost packets only among the groups' errors."""
    fields: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in counts.items()}
    if fields.get("packets"):
        fields.setdefault("lost", sum(fields["group_errors"]))
    return Tally(**fields)


def node_histogram(nodes: Ints) -> tuple[int, ...]:
    """The `node_counts` of these blocks."""
    dropped = np.maximum(np.frexp(nodes)[1] - _NODE_BITS, 0)
    return tuple(np.bincount((dropped << _NODE_BITS - 1) + (nodes >> dropped)).tolist())


def node_bin_ends(bins: int) -> Ints:
    """The largest C_SD in each bin of the histogram."""
    index = np.arange(bins)
    dropped = np.maximum((index >> _NODE_BITS - 1) - 1, 0)
    return np.asarray((index - (dropped << _NODE_BITS - 1) + 1 << dropped) - 1)


def jackknife(replicates: Floats) -> Estimate:
    """From a figure over all frames, followed by the same with each group left out."""
    from scipy.special import stdtrit

    value, others = float(replicates[0]), replicates[1:]
    if len(others) < 2 or not np.isfinite(others).all():
        return Estimate(value, None, None)
    error = math.sqrt((len(others) - 1) * others.var())
    reach = float(stdtrit(len(others) - 1, 1 - _TAIL)) * error
    return Estimate(value, value - reach, value + reach)


def _binomial_interval(events: float, trials: float) -> tuple[float, float]:
    """Clopper and Pearson's."""
    from scipy.special import betaincinv

    low = betaincinv(events, trials - events + 1, _TAIL) if events else 0.0
    high = betaincinv(events + 1, trials - events, 1 - _TAIL) if events < trials else 1.0
    return float(low), float(high)
