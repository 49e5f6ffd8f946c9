"""The whole receiver, bit for bit: from the ADC's words to packets."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Final

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured
from numpy.typing import ArrayLike

from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.errors import InputError
from sosd_model.fixed.detector import correlate_frame, decide
from sosd_model.fixed.fec import model as fec
from sosd_model.fixed.sync.params import (
    LOOK_BACK,
    ROUND_PERIODS,
    SETTLED_SYMBOLS,
    SFD_DEADLINE,
    SyncSizes,
)
from sosd_model.fixed.sync.records import Records
from sosd_model.fixed.sync.sfd import find_sfd
from sosd_model.packet.format import HEADER_SYMBOLS
from sosd_model.settings import Design

if TYPE_CHECKING:
    from sosd_model.fixed.sync.chain import Stages

#: So many periods of silence bring out the last of the input, and end any pattern in it.
FLUSH_PERIODS: Final = 384
# The decisions at the end of an unfinished frame may yet change.
_UNSETTLED_DECISIONS: Final = 32


@dataclass(frozen=True)
class ReceivedFrame:
    """What followed one preamble.

    Attributes:
        z, signs, llr: From the correlator and the detector, for each symbol but the first.
        ended: Whether the frame is whole. At the end of the input, the last one may not be.
        sfd: Where in `llr` the header starts. None if no SFD was found.
        packet: None without a SFD or a sound header, or if the frame ended too soon.
        start: The input sample at which `llr[0]`'s window starts. I and Q count as one each. The
            packet starts about `sfd` - 512 periods later.
        snr, cfo: What the registers read once the SFD is found: Es/N0 in dB, and the carrier
            offset in 2**-16 turns a symbol.
    """

    z: Ints
    signs: Ints
    llr: Ints
    ended: bool
    sfd: int | None
    packet: fec.Packet | None
    start: int
    snr: int
    cfo: int


@dataclass(frozen=True)
class Progress:
    """What a piece of the input gave: the synchroniser's stages, and the frames that it ended."""

    stages: "Stages"
    frames: list[ReceivedFrame]

    def beats(self, config: Config) -> dict[str, Ints]:
        """What leaves each circuit, in the signal's order, with a row for each beat."""
        stages, frames = self.stages, self.frames
        repeated = np.arange(config.symbol_samples) % config.window
        none = [np.zeros(0, np.int64)]
        passed = [frame.llr[frame.sfd :] for frame in frames if frame.sfd is not None]
        return {
            "agc": stages.codes.reshape(-1, config.lanes),
            "acquisition": structured_to_unstructured(stages.detections),
            "timing": stages.windows[:, repeated].reshape(-1, config.lanes),
            "carrier": stages.derotated[:, repeated].reshape(-1, config.lanes),
            "correlator": np.concatenate(none + [f.z.ravel() for f in frames]).reshape(
                -1, config.block_size
            ),
            "detector": np.concatenate(none + [frame.llr for frame in frames])[:, None],
            "sfd": np.concatenate(none + passed)[:, None],
        }


class Radio:
    """A receiver just out of reset. How its input is cut into pieces makes no difference.

    Attributes:
        periods: The periods taken so far, the silence of `finish` included.
    """

    def __init__(self, design: Design) -> None:
        self.sizes, self.periods = SyncSizes(design.config), 0
        if (clip := design.settings.clip) is not None and clip >> design.config.llr_shift == 0:
            raise InputError(
                f"clip {clip} makes every LLR 0, and the receiver's decoder takes only those; "
                f"its hard output is --clip {1 << design.config.llr_shift}"
            )
        # numba takes most of a second to import, which `sosd --help` should not pay.
        from sosd_model.fixed.sync.chain import Synchroniser

        self._design, self._sync = design, Synchroniser(self.sizes)
        self._left_over = np.zeros(0, np.int16)
        self._open: list[tuple[Ints, Records, Ints]] = []

    def feed(self, words: ArrayLike) -> Progress:
        """Take the next words from the ADC, I before Q."""
        waiting = np.concatenate([self._left_over, self._checked(words)])
        whole = len(waiting) - len(waiting) % (ROUND_PERIODS * self.sizes.period)
        stages, self._left_over = self._sync.run(waiting[:whole]), waiting[whole:]
        self.periods += len(stages.codes)

        frames, start = [], 0
        parts = stages.derotated, stages.symbols, stages.cfos
        for end in [*np.flatnonzero(stages.symbols["last"]) + 1, None]:
            windows, symbols, cfos = (part[start:end] for part in parts)
            if len(windows):
                self._open.append((windows, symbols, cfos))
            if end:
                frames.append(self._decode(ended=True))
                self._open, start = [], end
        return Progress(stages, frames)

    def finish(self) -> Iterator[Progress]:
        """Take words of 0 until no more can come of the input, as the hardware would need to."""
        while True:
            progress = self.feed(np.zeros(FLUSH_PERIODS * self.sizes.period, np.int16))
            frame = self._decode(ended=False) if self._open else None
            if frame is None or self._is_decided(frame):
                yield Progress(progress.stages, progress.frames + ([frame] if frame else []))
                return
            yield progress

    def _checked(self, words: ArrayLike) -> Ints:
        flat, half = np.ravel(words), 1 << self.sizes.input_bits - 1
        if flat.size and not (flat.dtype.kind in "iu" and -half <= flat.min() <= flat.max() < half):
            raise InputError(f"the ADC's words must be whole numbers from {-half} to {half - 1}")
        return flat.astype(np.int16, copy=False)

    def _decode(self, ended: bool) -> ReceivedFrame:
        config, settings, sizes = self._design.config, self._design.settings, self.sizes
        windows, symbols, cfos = (np.concatenate(part) for part in zip(*self._open, strict=True))
        z = correlate_frame(
            np.pad(windows, ((0, 0), (0, sizes.period - sizes.window))), self._design
        ).z
        budget = (
            sizes.max_budget if settings.budget is None else min(settings.budget, sizes.max_budget)
        )
        found = decide(z, config, settings.clip, settings.stop, budget)
        kept = len(z) if ended else max(len(z) - _UNSETTLED_DECISIONS, 0)
        signs, llr = found.signs[:kept], found.llr[:kept]
        sfd = find_sfd(signs)
        packet = None if sfd is None else fec.deframe(llr[sfd:], config)
        settled = min(SETTLED_SYMBOLS - 1, len(symbols) - 1)
        first = symbols["period"][0] + 1 - LOOK_BACK
        start = int(first * sizes.period + symbols["start"][settled])
        readings = int(symbols["snr"][0]), int(cfos[settled])
        return ReceivedFrame(z[:kept], signs, llr, ended, sfd, packet, start, *readings)

    def _is_decided(self, frame: ReceivedFrame) -> bool:
        if frame.sfd is None:
            return len(frame.llr) >= SFD_DEADLINE
        llr, config = frame.llr[frame.sfd :], self._design.config
        damaged = len(llr) >= HEADER_SYMBOLS and fec.read_header(llr, config) is None
        return damaged or frame.packet is not None


def run(pieces: Iterable[ArrayLike], design: Design) -> Iterator[Progress]:
    """A receiver's whole life: the pieces of its input, and then the silence that ends it."""
    radio = Radio(design)
    yield from map(radio.feed, pieces)
    yield from radio.finish()


def receive(pieces: Iterable[ArrayLike], design: Design) -> Iterator[fec.Packet]:
    """The packets that the receiver gives out, good or not."""
    for progress in run(pieces, design):
        yield from (frame.packet for frame in progress.frames if frame.packet)
