"""The script of each bench: a vector set, as passes that any harness can play."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Final, NamedTuple

import numpy as np

from sosd_hdl.ports import Lanes
from sosd_hdl.tops import describe
from sosd_hdl.tops.description import Description
from sosd_model.arrays import Flags, Ints
from sosd_model.settings import Settings, setting_words
from sosd_model.vectors.vector_set import Vectors
from sosd_tb.scoring.passes import NEVER, SETTLE_CLOCKS, Bytes, Pass, Step

BENCHES: Final = ("steady", "backpressure", "reset")
HARNESSES: Final = ("cocotb", "compiled")

_PATIENCE = 20
_QUICK_CLOCKS = 4096
# A receiver's buffer holds more than this many bytes, so a stutter drops none of them.
_BUFFERED_BEATS = 2048


class _Piece(NamedTuple):
    """Beats of one test case that share their settings."""

    pins: dict[str, int]
    beats: Ints
    tlast: Flags
    outputs: int
    work: int


class Scripts:
    """The passes of each bench, for one vector set on one top."""

    def __init__(self, vectors: Vectors, top: str, seed: int) -> None:
        self.top, self._seed = describe(vectors.design.config, top), seed
        cases = enumerate(vectors.frames)
        self._cases = {n: case for n, case in cases if len(self.top.stimulus(case)[0])}
        self._work = {n: self.top.clocks(c) + 2 * SETTLE_CLOCKS for n, c in self._cases.items()}
        numbers = [*self._cases]
        self._groups = [[n] for n in numbers] if vectors.layout.reset_between else [numbers]

    @property
    def work(self) -> int:
        """Roughly the clocks that the set takes at full rate."""
        return sum(self._work.values())

    def passes(self, bench: str) -> list[Pass]:
        rng = np.random.default_rng([self._seed, BENCHES.index(bench)])
        if bench == "steady":
            return [self._pass(group) for group in self._groups]
        if bench == "backpressure":
            return [self._stalled(group, rng) for group in self._groups]
        return list(self._resets(rng))

    def paced(self, interval: int) -> list[Pass]:
        """A beat on offer every `interval` clocks, and the output always ready."""
        return [self._pass(group, idles=(1, interval - 1)) for group in self._groups]

    def _stalled(self, group: list[int], rng: np.random.Generator) -> Pass:
        # The longest pauses last several blocks, so that every queue runs full and runs dry.
        work = sum(self._work[n] for n in group)
        longest = 4 * work // max(len(group), 32)
        idles = _bursts(longest // 4, rng) if self.top.takes_idles else []
        stalls = _bursts(longest, rng)
        if not self.top.free_running:
            return self._pass(group, idles, stalls, rng)
        # Stutter all through the input, or stall for so long that the buffer overflows.
        played = self._pass(group, idles, (), rng)
        beats, runs = len(played.steps[0].tdata), np.resize(stalls, work // 2 * 2)
        stalls = runs[: np.searchsorted(np.cumsum(runs), beats) // 2 * 2].tolist()
        if rng.random() < 0.5 or played.steps[-1].outputs >= _BUFFERED_BEATS:
            stalls = [0, beats]
        return replace(played, stalls=[*stalls, NEVER, 0])

    def _resets(self, rng: np.random.Generator) -> Iterator[Pass]:
        """Reset at each of the top's `reset_points`, and in a stall; then play a short case."""
        cases = {n: c for n, c in self._cases.items() if self.top.outputs(c)} or self._cases
        bound = max(min(self._work[n] for n in cases), _QUICK_CLOCKS)
        quick = [n for n in cases if self._work[n] <= bound]
        cuts = [*self.top.reset_points(cases, rng)]
        cuts.append((cuts[0][0], self._work[cuts[0][0]], (0, NEVER)))
        for number, clocks, stalls in cuts:
            played = self._pass([number])
            step = replace(played.steps[0], outputs=NEVER, limit=clocks)
            yield replace(played, steps=[step], stalls=stalls, cut_short=True)
            yield self._pass([int(rng.choice(quick))])

    def _pass(
        self,
        numbers: list[int],
        idles: Sequence[int] = (),
        stalls: Sequence[int] = (),
        padding: np.random.Generator | None = None,
    ) -> Pass:
        # A pause can stretch every beat by as much as it stretches the pattern.
        stretch = max(-(-sum(idles) // max(sum(idles[::2]), 1)), 1)
        if self.top.interface.prior and idles:
            stretch += -(-sum(idles) // max(sum(idles[1::2]), 1))
        # A top that drops packets may never give all of its output, so its pass runs out of time.
        patience = stretch * (1 if self.top.free_running else _PATIENCE)
        slack, lanes = 4 * (sum(idles) + sum(stalls)), self.top.interface.source.lanes
        runs = ([*run] for _, run in groupby(self._pieces(numbers), lambda piece: piece.pins))
        steps = [
            Step(
                pins=run[0].pins,
                tdata=packed(np.concatenate([piece.beats for piece in run]), lanes, padding),
                tlast=np.concatenate([piece.tlast for piece in run]),
                outputs=run[-1].outputs,
                limit=patience * sum(piece.work for piece in run) + slack,
            )
            for run in runs
        ]
        played = Pass({n: self._cases[n] for n in numbers}, steps, idles, stalls)
        if not (prior := self.top.interface.prior):
            return played
        priors = np.concatenate([self._cases[n].streams["prior"] for n in numbers])
        # They pause as often as the other input does, but at other times.
        pauses = idles[::-1] if stalls and idles else ()
        return replace(played, priors=packed(priors, prior, padding), prior_idles=pauses)

    def _pieces(self, numbers: list[int]) -> Iterator[_Piece]:
        top, outputs = self.top, 0
        for number in numbers:
            case, work = self._cases[number], self._work[number]
            (beats, tlast), settings, start = top.stimulus(case), case.settings, 0
            if case.change:
                start, taken = top.change_point(case)
                first = pins(settings, top)
                yield _Piece(first, beats[:start], tlast[:start], outputs + taken, work)
                settings = case.change.settings
            outputs += top.outputs(case)
            yield _Piece(pins(settings, top), beats[start:], tlast[start:], outputs, work)


def pins(settings: Settings, top: Description) -> dict[str, int]:
    """The values of a top's cfg_ ports."""
    words = setting_words(settings, top.config)
    return {port.name: words[port.field] for port in top.interface.settings}


def packed(values: Ints, lanes: Lanes, padding: np.random.Generator | None = None) -> Bytes:
    """Beats as bytes. The spare bits of each lane are its sign or zeros, or random `padding`."""
    size = lanes.stride // 8
    words = values.astype(f"<i{1 << (size - 1).bit_length()}")  # NumPy has no word of 3 bytes.
    words <<= lanes.shift
    if padding is not None and (spare := lanes.stride - lanes.bits):
        noise = padding.integers(1 << spare, size=words.shape, dtype=np.int8).astype(words.dtype)
        words ^= noise if lanes.msb_aligned else noise << lanes.bits
    octets = words.view(np.uint8).reshape(len(words), lanes.count, words.itemsize)
    return octets[..., :size].reshape(len(words), lanes.count * size)


def _bursts(longest: int, rng: np.random.Generator) -> list[int]:
    """Stretches of rapid stutter between long runs and long pauses."""
    runs: list[int] = []
    for _ in range(8):
        runs += rng.geometric(0.5, 2 * int(rng.integers(1, 40))).tolist()
        go, pause = rng.integers(1, longest + 1, 2).tolist()
        runs += [go, pause]
    return runs
