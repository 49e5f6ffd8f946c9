"""What a harness does at the ports, clock by clock. Both harnesses play the same scripts.

A bench is a list of passes. A pass begins with a reset of one clock, with its first beat on offer
straight after; then come its steps; then the counters are read, cleared and read again.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Final

import numpy as np
from numpy.typing import NDArray

from sosd_hdl import ports
from sosd_model.arrays import Flags, Ints
from sosd_model.config import Config
from sosd_model.settings import Settings, setting_words
from sosd_model.vectors.frames import Frame, Vectors

BENCHES: Final = ("steady", "backpressure", "reset")
HARNESSES: Final = ("cocotb", "compiled")

#: Longer than any pipeline: after this, a beat that was taken has had its effect.
SETTLE_CLOCKS: Final = 40

NEVER = 1 << 40
_PATIENCE = 20

Bytes = NDArray[np.uint8]


@dataclass(frozen=True)
class Step:
    """Set the `pins`, send the beats, wait for `outputs` beats since the reset, and settle.

    If sending and waiting take `limit` clocks, the pass is given up.
    """

    pins: dict[str, int]
    tdata: Bytes
    tlast: Flags
    outputs: int
    limit: int


@dataclass(frozen=True)
class Pass:
    """From one reset to the next.

    Attributes:
        frames: The frames that it sends, by their number in the set.
        idles, stalls: Clocks of going and of pausing in turn, over and over, for tvalid at the
            input and tready at the output. An empty one never pauses.
        cut_short: It is meant to be given up, so that the next reset finds work in progress.
        exchange: In place of frames, the number of the exchange that it plays.
    """

    frames: dict[int, Frame]
    steps: list[Step]
    idles: Sequence[int] = ()
    stalls: Sequence[int] = ()
    cut_short: bool = False
    exchange: int = 0


@dataclass(frozen=True)
class Seen:
    """What a harness saw in one pass.

    Attributes:
        tdata, tuser, tlast, taken_at: For each output beat, its ports and its clock.
        held: Clocks on which an input beat was offered and not taken.
        unsteady: Clocks on which a stalled output beat changed or was withdrawn.
        counters, cleared: The counters at the end, and after `stat_clear`.
    """

    tdata: Bytes
    tuser: Ints
    tlast: Ints
    taken_at: Ints
    clocks: int
    held: int
    unsteady: int
    given_up: bool
    counters: dict[str, int]
    cleared: dict[str, int]


def search_clocks(frame: Frame, config: Config) -> Ints:
    """What each block adds to `stat_cycles`."""
    found = frame.detection
    if config.fixed_time:
        return np.full_like(found.nodes, config.search_clocks)
    starts = np.arange(0, len(frame.z), config.block_size)
    flips = np.minimum(len(frame.z) - starts, config.block_size) + 1
    capped = (found.stopped | found.cut_off) & (config.stop_fill == "flip")
    clocks: Ints = found.nodes + capped * flips
    return clocks


class Scripts:
    """The passes of each bench, for one vector set on one top."""

    def __init__(self, vectors: Vectors, top: str, seed: int) -> None:
        self._config, self._top, self._seed = vectors.design.config, top, seed
        self._frames = {n: f for n, f in enumerate(vectors.frames) if len(self._beats(f))}

    @property
    def work(self) -> int:
        """Roughly the clocks that the set takes at full rate."""
        return sum(map(self._work, self._frames.values()))

    def passes(self, bench: str) -> list[Pass]:
        rng = np.random.default_rng([self._seed, BENCHES.index(bench)])
        if bench == "steady":
            return [self._pass(self._frames)]
        if bench == "backpressure":
            # The longest pauses last several blocks, so that every queue runs full and runs dry.
            longest = 4 * self.work // len(self._frames)
            idles, stalls = bursts(longest // 4, rng), bursts(longest, rng)
            return [self._pass(self._frames, idles, stalls, rng)]
        return list(self._resets(rng))

    def paced(self, interval: int) -> list[Pass]:
        """A beat on offer every `interval` clocks, and the output always ready."""
        return [self._pass(self._frames, idles=(1, interval - 1))]

    def _resets(self, rng: np.random.Generator) -> Iterator[Pass]:
        """Reset in mid-search, in mid-load and with the output stalled; then send a frame."""
        useful = [n for n, frame in self._frames.items() if len(frame.z)] or list(self._frames)
        number = max(useful, key=lambda n: self._search(self._frames[n])[:1].sum())
        frame, size = self._frames[number], self._config.block_size
        loading = self._beats_before(min(size, len(frame.z)))
        searching = int(self._search(frame)[:1].sum())
        cuts: list[tuple[int, int, Sequence[int]]] = [
            (number, loading + min(searching, SETTLE_CLOCKS) // 2 + searching // 3 + 2, ()),
            (number, int(rng.integers(1, loading + 1)), ()),
            (number, int(rng.integers(1, self._work(frame))), ()),
            (number, self._work(frame), (0, NEVER)),
        ]
        if self._config.pipeline_depth or self._config.sliding:
            # These hold many blocks at once, which only a long frame puts in flight.
            longest = max(useful, key=lambda n: len(self._frames[n].z))
            beats = len(self._beats(self._frames[longest]))
            cuts += [(longest, int(rng.integers(beats // 2, beats)) + 1, s) for s in ((), (9, 99))]
        for number, clocks, stalls in cuts:
            frame = self._frames[number]
            step = replace(self._pass({number: frame}).steps[0], outputs=NEVER, limit=clocks)
            yield Pass({number: frame}, [step], stalls=stalls, cut_short=True)
            after = int(rng.choice(useful))
            yield self._pass({after: self._frames[after]})

    def _pass(
        self,
        frames: dict[int, Frame],
        idles: Sequence[int] = (),
        stalls: Sequence[int] = (),
        padding: np.random.Generator | None = None,
    ) -> Pass:
        runs: list[list[_Piece]] = []
        for piece in self._pieces(frames):
            if runs and piece.pins == runs[-1][-1].pins:
                runs[-1].append(piece)
            else:
                runs.append([piece])
        # A pause can stretch every beat by as much as it stretches the pattern.
        stretch = max(sum(idles) // max(sum(idles[::2]), 1), 1)
        slack = 4 * (sum(idles) + sum(stalls))
        lanes = ports.input_lanes(self._config, self._top)
        steps = [
            Step(
                pins=run[0].pins,
                tdata=packed(np.concatenate([piece.beats for piece in run]), lanes, padding),
                tlast=np.concatenate([piece.tlast for piece in run]),
                outputs=run[-1].outputs,
                limit=_PATIENCE * stretch * sum(piece.work for piece in run) + slack,
            )
            for run in runs
        ]
        return Pass(frames, steps, idles, stalls)

    def _pieces(self, frames: dict[int, Frame]) -> Iterator["_Piece"]:
        outputs, config = 0, self._config
        for frame in frames.values():
            beats, work = self._beats(frame), self._work(frame)
            tlast = np.arange(len(beats)) == len(beats) - 1
            settings, start = frame.settings, 0
            if change := frame.change:
                start = self._beats_before(change.after)
                # These outputs show that the search has taken the rows that have gone in.
                earlier = (
                    outputs
                    + change.first_symbol(config.block_symbols)
                    - config.block_size
                    + config.sliding
                )
                yield _Piece(self._pins(settings), beats[:start], tlast[:start], earlier, work)
                settings = change.settings
            outputs += len(frame.z)
            yield _Piece(self._pins(settings), beats[start:], tlast[start:], outputs, work)

    def _pins(self, settings: Settings) -> dict[str, int]:
        return pins(settings, self._config, self._top)

    def _beats(self, frame: Frame) -> Ints:
        return frame.z if self._top == "detector" or frame.samples is None else frame.samples

    def _beats_before(self, symbols: int) -> int:
        """Input beats up to the end of so many information symbols."""
        return symbols if self._top == "detector" else (symbols + 1) * self._config.symbol_beats

    def _search(self, frame: Frame) -> Ints:
        return search_clocks(frame, self._config)[: 0 if self._top == "acr" else None]

    def _work(self, frame: Frame) -> int:
        config, searches = self._config, self._search(frame)
        # A trellis ends L rows late, and a block gets one turn in each round of a pipeline.
        rounds = config.block_size * config.sliding + (config.pipeline_depth or 0)
        searching = (searches + config.block_symbols).sum() + rounds * searches.max(initial=0)
        return len(self._beats(frame)) + int(searching) + 2 * SETTLE_CLOCKS


def pins(settings: Settings, config: Config, top: str) -> dict[str, int]:
    words = setting_words(settings, config)
    names = (port.name for port in ports.setting_ports(config, top))
    return {name: words[name.removeprefix("cfg_")] for name in names}


def watched_ports(config: Config, top: str) -> list[ports.Port]:
    """What a harness reads at the end of a pass."""
    return [*ports.counter_ports(config, top), *ports.status_ports(config, top)]


def packed(values: Ints, lanes: ports.Lanes, padding: np.random.Generator | None) -> Bytes:
    """Beats as bytes. The bits above each value repeat its sign, or are random `padding`."""
    size = lanes.stride // 8
    words = values.astype(f"<i{1 << (size - 1).bit_length()}")  # NumPy has no word of 3 bytes.
    if padding is not None and (spare := lanes.stride - lanes.bits):
        words ^= padding.integers(1 << spare, size=words.shape, dtype=np.int8) << np.array(
            lanes.bits, words.dtype
        )
    octets = words.view(np.uint8).reshape(len(words), lanes.count, words.itemsize)
    return octets[..., :size].reshape(len(words), lanes.count * size)


@dataclass(frozen=True)
class _Piece:
    """Beats of one frame that share their settings."""

    pins: dict[str, int]
    beats: Ints
    tlast: Flags
    outputs: int
    work: int


def bursts(longest: int, rng: np.random.Generator) -> list[int]:
    """Stretches of rapid stutter between long runs and long pauses."""
    runs: list[int] = []
    for _ in range(8):
        runs += rng.geometric(0.5, 2 * int(rng.integers(1, 40))).tolist()
        go, pause = rng.integers(1, longest + 1, 2).tolist()
        runs += [go, pause]
    return runs
