"""Error rates at given SNRs, the SNR that a target error rate needs, and losses in dB."""

import itertools
import math
from collections.abc import Generator, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Final

import numpy as np

from sosd_model.arrays import Floats
from sosd_model.errors import InputError, whole_number
from sosd_model.link.waveform import checked_esn0
from sosd_model.study.simulator import TARGET_BER, Link, Point, Simulator
from sosd_model.study.tally import CONFIDENCE, GROUPS, Estimate, Tally, jackknife

#: The search for a target keeps to multiples of this step, so that links share their points.
STEP_DB: Final = 0.25
SEARCH_RANGE_DB: Final = (-20.0, 40.0)

FIRST_GUESS_DB: Final = 6.0

_FIRST_FRAMES = 16
_SHORT_RUN_DIVISOR = 16


@dataclass(frozen=True)
class Effort:
    """Run a point until it has `frame_errors` wrong frames, or `frames` frames in all.

    With `frame_errors` None, every point gets exactly `frames`.
    """

    frames: int = 10_000
    frame_errors: int | None = 200

    def __post_init__(self) -> None:
        whole_number("frames", self.frames, 1)
        if self.frame_errors is not None:
            whole_number("frame_errors", self.frame_errors, 1)

    def next_frames(self, tally: Tally) -> int:
        """The frames to have run at the next look. If it has as many already, the point is done."""
        if self.frame_errors is None:
            return self.frames
        if tally.frame_errors >= self.frame_errors:
            return tally.frames
        enough = 1.1 * tally.frames * self.frame_errors / max(tally.frame_errors, 1)
        return min(max(math.ceil(min(enough, 4 * tally.frames)), _FIRST_FRAMES), self.frames)


@dataclass(frozen=True)
class Curve:
    """A link's tallies by Es/N0 in dB, in rising order."""

    link: Link
    tallies: Mapping[float, Tally]

    def required_esn0(self, target: float = TARGET_BER) -> Estimate | None:
        """Where the error rate falls through `target`, or None if no two points enclose it.

        If the second of them has no errors, it counts as half an error, and there is no interval.
        """
        replicates = self._crossings(target, self._groups)
        return None if replicates is None else jackknife(replicates)

    def loss(self, reference: Curve, target: float = TARGET_BER) -> Estimate | None:
        """The dB that this link needs beyond `reference`. Shared frames narrow the interval."""
        groups = min(self._groups, reference._groups)
        mine, theirs = self._crossings(target, groups), reference._crossings(target, groups)
        return None if mine is None or theirs is None else jackknife(mine - theirs)

    def rows(self) -> list[dict[str, Any]]:
        """One record per point, with plain values, ready for JSON, CSV or a data frame."""
        return [self._row(esn0_db, tally) for esn0_db, tally in self.tallies.items()]

    @property
    def burst(self) -> float:
        """The errors in a wrong frame, at the highest SNR where a minority of frames is wrong."""
        sparse = [each for each in self.tallies.values() if 0 < 2 * each.frame_errors < each.frames]
        return sparse[-1].errors / sparse[-1].frame_errors if sparse else self.link.usual_burst

    def _row(self, esn0_db: float, tally: Tally) -> dict[str, Any]:
        link, (low, high) = self.link, tally.rate_interval()
        # With no errors, fewer than about three bursts were to be expected.
        bound = min(-math.log(1 - CONFIDENCE) * self.burst / tally.sent, high)
        return {
            "esn0_db": esn0_db,
            "ebn0_db": link.ebn0_db(esn0_db),
            **{name: getattr(tally, name) for name in link.count_names},
            **estimate_fields(link.rate_name, Estimate(tally.error_rate, low, high)),
            **link.statistics(tally),
            f"{link.rate_name}_bound": None if tally.errors else bound,
        }

    @property
    def _groups(self) -> int:
        return min(GROUPS, *(tally.frames for tally in self.tallies.values()))

    def _crossings(self, target: float, groups: int) -> Floats | None:
        """The crossing of the log error rate, from all frames and then with each group left out."""
        for (low, above), (high, below) in itertools.pairwise(self.tallies.items()):
            if above.error_rate > target >= max(below.errors, 0.5) / below.sent:
                start, end = above.log_rate_replicates(groups), below.log_rate_replicates(groups)
                fall = np.where(start > end, start - end, np.nan)
                fall[1:] = fall[1:] if below.errors else np.nan
                return np.asarray(low + (high - low) * (start - math.log(target)) / fall)
        return None


def measure_ber(
    simulator: Simulator,
    esn0_db: Mapping[Link, Iterable[float]],
    effort: Effort = Effort(),
    stream: int = 0,
) -> dict[Link, Curve]:
    """Measure each link at its own list of SNRs."""
    grids = {link: sorted({*map(checked_esn0, values)}) for link, values in esn0_db.items()}
    tallies = {Point(link, value): Tally() for link, grid in grids.items() for value in grid}
    while wanted := {
        point: frames
        for point, tally in tallies.items()
        if (frames := effort.next_frames(tally)) > tally.frames
    }:
        tallies |= simulator.run(wanted, stream)
    return {
        link: Curve(link, {value: tallies[Point(link, value)] for value in grid})
        for link, grid in grids.items()
    }


def find_required(
    simulator: Simulator,
    links: Iterable[Link],
    effort: Effort = Effort(),
    target: float = TARGET_BER,
    stream: int = 0,
) -> dict[Link, Curve]:
    """Find where each link's error rate crosses `target`, and measure the points either side."""
    checked_target(target)
    searches = {link: _search(effort, target) for link in links}
    wanted = {link: next(search) for link, search in searches.items()}
    curves = {}
    while wanted:
        # Those that are ahead wait for the others, so that all draw the long runs' frames once.
        frames = min(count for _, count in wanted.values())
        asked = {link: values for link, (values, count) in wanted.items() if count <= 2 * frames}
        points = {Point(link, value): wanted[link][1] for link in asked for value in asked[link]}
        tallies = simulator.run(points, stream)
        for link, values in asked.items():
            try:
                wanted[link] = searches[link].send({v: tallies[Point(link, v)] for v in values})
            except StopIteration as end:
                curves[link] = Curve(link, end.value)
                del wanted[link]
    return {link: curves[link] for link in searches}


def count_nodes(
    simulator: Simulator, esn0_db: Mapping[Link, float], effort: Effort
) -> dict[Link, Tally]:
    """A short run of each link. C_SD settles in far fewer frames than an error rate does."""
    tallies = simulator.run({Point(*point): short_run(effort) for point in esn0_db.items()})
    return {point.link: tally for point, tally in tallies.items()}


def short_run(effort: Effort) -> int:
    """The frames for a figure that needs no rare errors."""
    return max(effort.frames // _SHORT_RUN_DIVISOR, min(effort.frames, _FIRST_FRAMES))


def checked_target(target: object, name: str = "the target BER") -> float:
    """Return a target error rate as a plain float, or refuse it."""
    if not isinstance(target, Real) or not 0 < float(target) < 0.5:
        raise InputError(f"{name} must be above 0 and below 0.5, not {target!r}")
    return float(target)


_Tallies = dict[float, Tally]
_Search = Generator[tuple[list[float], int], _Tallies, _Tallies]


def _search(effort: Effort, target: float) -> _Search:
    """Yields the SNRs and the frames that it wants next, and is sent their tallies.

    It encloses the target with a few frames, then again from there with ever more of them.
    """
    frames, values = min(_FIRST_FRAMES, effort.frames), [FIRST_GUESS_DB]
    while True:
        tallies = yield from _enclose(values, frames, target)
        above = [value for value, tally in tallies.items() if tally.error_rate > target]
        if not above or above[-1] == SEARCH_RANGE_DB[1]:
            if frames >= min(effort.frames, 16 * _FIRST_FRAMES):
                return tallies
            values, wanted = [above[-1] if above else SEARCH_RANGE_DB[0]], effort.frames
        else:
            values = [above[-1], above[-1] + STEP_DB]
            wanted = effort.next_frames(tallies[values[1]])
        if wanted <= frames:
            return tallies
        frames = min(wanted, 4 * frames)


def _enclose(values: list[float], frames: int, target: float) -> _Search:
    """Stride outwards, then bisect, until neighbouring points lie either side of the target."""
    tallies: _Tallies = {}
    least, most = SEARCH_RANGE_DB
    stride = STEP_DB if len(values) > 1 else 4 * STEP_DB
    while True:
        tallies = dict(sorted((tallies | (yield values, frames)).items()))
        low = max(
            (value for value, tally in tallies.items() if tally.error_rate > target), default=None
        )
        high = min((value for value in tallies if low is None or value > low), default=None)
        if low is None:
            value = max(min(tallies) - stride, least)
        elif high is None:
            value = min(low + stride, most)
        else:
            value = low + (high - low) // (2 * STEP_DB) * STEP_DB
        if value in tallies:
            return tallies
        values, stride = [value], 2 * stride


def estimate_fields(name: str, estimate: Estimate | None) -> dict[str, float | None]:
    """An estimate as three fields of a record."""
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate or (None,) * 3, strict=True))
