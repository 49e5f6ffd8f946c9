"""The whole receiver, bit for bit: from the ADC's words to packets."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured
from numpy.typing import ArrayLike

from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.errors import InputError
from sosd_model.fixed.received_frame import ReceivedFrame, ReceivedPacket
from sosd_model.fixed.sync.params import ROUND_PERIODS, SyncSizes
from sosd_model.fixed.sync.records import Records
from sosd_model.settings import Design

if TYPE_CHECKING:
    from sosd_model.fixed.sync.chain import Stages


@dataclass(frozen=True)
class Progress:
    """What a piece of the input gave.

    Attributes:
        stages: The output of each of the synchroniser's blocks.
        frames: The frames that ended. A frame may run on for long after its packet.
        packets: The packets whose last symbol has just been decided, good or not.
    """

    stages: Stages
    frames: list[ReceivedFrame]
    packets: list[ReceivedPacket]

    def beats(self, config: Config) -> dict[str, Ints]:
        """What leaves each circuit, in the signal's order, with a row for each beat."""
        stages, frames = self.stages, self.frames
        repeated = np.arange(config.symbol_samples) % config.window
        none = [np.zeros(0, np.int64)]
        passed = [frame.llr[frame.sfd :] for frame in frames if frame.sfd is not None]
        reports = [
            (f.arrival % 2**24, f.arrival // 2**24, f.snr, f.cfo)
            for f in frames
            if f.sfd is not None
        ]
        return {
            "narrowband": stages.centred.reshape(-1, config.lanes),
            "agc": stages.codes.reshape(-1, config.lanes),
            "acquisition": structured_to_unstructured(stages.detections),
            "lock": stages.admitted["found"][:, None],
            "timing": stages.windows[:, repeated].reshape(-1, config.lanes),
            "carrier": stages.derotated[:, repeated].reshape(-1, config.lanes),
            "correlator": np.concatenate(none + [f.z.ravel() for f in frames]).reshape(
                -1, config.block_size
            ),
            "detector": np.concatenate(none + [frame.llr for frame in frames])[:, None],
            "sfd": np.concatenate(none + passed)[:, None],
            "report": np.array(reports, np.int64).reshape(-1, 4),
        }


class _Frames:
    """Gathers the synchroniser's symbols into frames. `frame` is the latest, ended or not."""

    def __init__(self, design: Design, sizes: SyncSizes, reference: bool) -> None:
        self._new_frame = partial(ReceivedFrame, design, sizes, reference)
        self.frame: ReceivedFrame | None = None
        self._ended: list[ReceivedFrame] = []
        self._packets: list[ReceivedPacket] = []
        self._reported = False

    def extend(self, windows: Ints, symbols: Records, cfos: Ints) -> None:
        ends = np.flatnonzero(symbols["last"]) + 1
        for first, end in pairwise(sorted({0, *ends, len(symbols)})):
            if self.frame is None or self.frame.ended:
                self.frame, self._reported = self._new_frame(), False
            frame = self.frame
            frame.extend(windows[first:end], symbols[first:end], cfos[first:end])
            if not self._reported and frame.is_decided:
                self._packets += [frame.packet] if frame.packet else []
                self._reported = True
            if frame.ended:
                self._ended.append(frame)

    def collect(self) -> tuple[list[ReceivedFrame], list[ReceivedPacket]]:
        """The frames that have ended since the last call, and the packets that are new."""
        ended, packets, self._ended, self._packets = self._ended, self._packets, [], []
        return ended, packets


class Radio:
    """A receiver just out of reset. How its input is cut into pieces makes no difference.

    With `reference`, every block runs its plain reference in place of its compiled kernel.

    Attributes:
        periods: The periods taken so far, the silence of `finish` included.
    """

    def __init__(self, design: Design, reference: bool = False) -> None:
        self.sizes, self.periods = SyncSizes(design.config), 0
        if (clip := design.settings.clip) is not None and clip >> design.config.llr_shift == 0:
            raise InputError(
                f"clip {clip} makes every LLR 0, and the receiver's decoder takes only those; "
                f"its hard output is clip {1 << design.config.llr_shift}"
            )
        from sosd_model.fixed.sync.chain import Synchroniser

        self._frames = _Frames(design, self.sizes, reference)
        self._sync = Synchroniser(design.config, self._frames, reference)
        self._left_over = np.zeros(0, np.int16)

    def feed(self, words: ArrayLike) -> Progress:
        """Take the next words from the ADC, I before Q."""
        waiting = self._checked(words)
        if len(self._left_over):
            waiting = np.concatenate([self._left_over, waiting])
        whole = len(waiting) - len(waiting) % (ROUND_PERIODS * self.sizes.period)
        stages, self._left_over = self._sync.run(waiting[:whole]), waiting[whole:].copy()
        self.periods += len(stages.codes)
        return Progress(stages, *self._frames.collect())

    def finish(self) -> Iterator[Progress]:
        """Take words of 0 until no more can come of the input, as the hardware would need to."""
        while True:
            progress = self.feed(np.zeros(self.sizes.flush_periods * self.sizes.period, np.int16))
            frame = self._frames.frame
            if frame is None or frame.is_decided:
                progress.frames.extend([frame] if frame and not frame.ended else [])
                yield progress
                return
            yield progress

    def _checked(self, words: ArrayLike) -> Ints:
        flat, half = np.ravel(words), 1 << self.sizes.input_bits - 1
        if flat.size and not (flat.dtype.kind in "iu" and -half <= flat.min() <= flat.max() < half):
            raise InputError(f"the ADC's words must be whole numbers from {-half} to {half - 1}")
        return np.require(flat, np.int16, ["C", "W"])


def run(pieces: Iterable[ArrayLike], design: Design, reference: bool = False) -> Iterator[Progress]:
    """Run a receiver from reset over the pieces of its input, and the silence that flushes it."""
    radio = Radio(design, reference)
    yield from map(radio.feed, pieces)
    yield from radio.finish()


def receive(pieces: Iterable[ArrayLike], design: Design) -> Iterator[ReceivedPacket]:
    """The packets that the receiver gives out, good or not."""
    for progress in run(pieces, design):
        yield from progress.packets
