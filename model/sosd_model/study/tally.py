"""Raw counts from a run of frames, and the confidence intervals that follow from them."""

import math
import operator
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np

from sosd_model.arrays import Floats
from sosd_model.link.frame import FRAME_BITS

CONFIDENCE: Final = 0.95
_TAIL = (1 - CONFIDENCE) / 2

#: Frame n counts towards group n % GROUPS. Leaving out one group at a time gives an interval for
#: any figure, in constant memory, and pairs the runs that saw the same frames.
GROUPS: Final = 32


class Estimate(NamedTuple):
    """A figure with its 95 % interval. The ends are None where there are too few frames."""

    value: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Tally:
    """Counts over frames 0 to `frames` - 1. They are integers, so no order of adding matters."""

    frames: int = 0
    frame_errors: int = 0
    squared_errors: int = 0
    blocks: int = 0
    nodes: int = 0
    saturated_z: int = 0
    saturated_llr: int = 0
    nodes_max: int = 0
    group_errors: tuple[int, ...] = (0,) * GROUPS

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.frames + other.frames,
            self.frame_errors + other.frame_errors,
            self.squared_errors + other.squared_errors,
            self.blocks + other.blocks,
            self.nodes + other.nodes,
            self.saturated_z + other.saturated_z,
            self.saturated_llr + other.saturated_llr,
            max(self.nodes_max, other.nodes_max),
            tuple(map(operator.add, self.group_errors, other.group_errors)),
        )

    @property
    def bits(self) -> int:
        return self.frames * FRAME_BITS

    @property
    def bit_errors(self) -> int:
        return sum(self.group_errors)

    @property
    def ber(self) -> float:
        return self.bit_errors / self.bits

    @property
    def nodes_mean(self) -> float:
        return self.nodes / max(self.blocks, 1)

    def ber_interval(self) -> tuple[float, float]:
        """Errors come in bursts, so count as many independent bits as the frames' spread shows."""
        errors = self.bit_errors
        if errors == 0 or self.frames == 1:
            # There is no spread to go by: take whole frames as the trials.
            return _binomial_interval(self.ber * self.frames, self.frames)
        spread = (self.squared_errors - errors**2 / self.frames) * self.frames / (self.frames - 1)
        burst = max(spread / errors, 1.0)
        return _binomial_interval(errors / burst, self.bits / burst)

    def fer_interval(self) -> tuple[float, float]:
        return _binomial_interval(self.frame_errors, self.frames)

    def log_ber_replicates(self, groups: int) -> Floats:
        """log(BER) over all frames, then with each of the first `groups` groups left out."""
        group_frames = (self.frames - np.arange(groups) + GROUPS - 1) // GROUPS
        errors = self.bit_errors - np.append(0, self.group_errors[:groups])
        frames = self.frames - np.append(0, group_frames)
        return np.asarray(np.log(np.maximum(errors, 0.5) / np.maximum(frames, 1) / FRAME_BITS))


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
