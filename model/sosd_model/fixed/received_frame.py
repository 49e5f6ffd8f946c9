"""One frame of the receiver's symbols, from the correlator to its packet."""

from dataclasses import dataclass
from functools import cached_property
from typing import Final, NamedTuple

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed import detector
from sosd_model.fixed import reference as plain
from sosd_model.fixed.adc import levels
from sosd_model.fixed.fec import model as fec
from sosd_model.fixed.feedback.model import Feedback
from sosd_model.fixed.sync import sfd, sfd_reference
from sosd_model.fixed.sync.params import LOOK_BACK, SETTLED_SYMBOLS, SFD_DEADLINE, SyncSizes
from sosd_model.fixed.sync.records import Records, joined
from sosd_model.packet.format import HEADER_SYMBOLS, packet_symbols
from sosd_model.packet.preamble import PREAMBLE
from sosd_model.settings import Design

# The decisions at the end of an unfinished frame may yet change.
_UNSETTLED: Final = 32
# A detection comes about 40 symbols after its SYNC field, which puts the SFD's end near symbol 270.
_USUAL_SFD: Final = 320


@dataclass(frozen=True)
class ReceivedPacket(fec.Packet):
    """A packet, with what the receiver measured on its preamble.

    Attributes:
        arrival: The sample at which the window of its first pulse starts, counted from reset. An
            I/Q pair is one sample.
        snr: Es/N0 in whole dB.
        cfo: The carrier frequency offset in 2**-16 turns a symbol. It is 0 for real samples.
    """

    arrival: int
    snr: int
    cfo: int


class _Detected(NamedTuple):
    z: Ints
    signs: Ints
    llr: Ints


class ReceivedFrame:
    """The symbols that followed one detection. They are detected only as far as they are needed.

    Attributes:
        ended: Whether the frame is whole. At the end of the input, the last one may not be.
        z, signs, llr: From the correlator and the detector, for each symbol but the first.
    """

    def __init__(self, design: Design, sizes: SyncSizes, reference: bool) -> None:
        self._design, self._sizes, self._reference = design, sizes, reference
        self._parts: list[Ints] = []
        self._rows, self.ended = -1, False
        self._detected = _Detected(*(np.zeros(0, np.int64),) * 3)
        self._sfd: int | None = None
        self._lengths: dict[int, int | None] = {}

    def extend(self, windows: Ints, symbols: Records, cfos: Ints) -> None:
        """Add the next symbols, as the synchroniser gives them."""
        # The readings are taken at the symbol by which the loops have settled, or else the last.
        if (wanted := SETTLED_SYMBOLS - 1 - self._rows) > 0:
            index = min(wanted, len(symbols)) - 1
            self._reading = symbols[index].copy(), int(cfos[index])
        self._parts.append(windows)
        self._rows += len(windows)
        self.ended = bool(symbols["last"][-1])

    @property
    def decisions(self) -> int:
        """How many of its decisions are final."""
        return self._rows if self.ended else max(self._rows - _UNSETTLED, 0)

    @property
    def z(self) -> Ints:
        return self.detected(self.decisions).z

    @property
    def signs(self) -> Ints:
        return self.detected(self.decisions).signs

    @property
    def llr(self) -> Ints:
        return self.detected(self.decisions).llr

    @property
    def sfd(self) -> int | None:
        """Where in `llr` the header starts, or None if no SFD has been found."""
        find = (sfd_reference if self._reference else sfd).find_sfd
        for reach in (_USUAL_SFD + HEADER_SYMBOLS, SFD_DEADLINE):
            self._sfd = self._sfd or find(self.detected(reach).signs)
        return self._sfd

    @property
    def length(self) -> int | None:
        """The payload's length, or None without a whole and sound header."""
        if (start := self.sfd) is None or self.decisions < start + HEADER_SYMBOLS:
            return None
        if start not in self._lengths:
            llr = self.detected(start + HEADER_SYMBOLS).llr[start:]
            self._lengths[start] = fec.read_header(llr, self._design.config, self._reference)
        return self._lengths[start]

    @property
    def is_decided(self) -> bool:
        """Whether `packet` is final."""
        if self.ended:
            return True
        if (start := self.sfd) is None:
            return self.decisions >= SFD_DEADLINE
        length = self.length
        return self.decisions >= start + (packet_symbols(length) if length else HEADER_SYMBOLS)

    @property
    def packet(self) -> ReceivedPacket | None:
        """None without an SFD or a sound header, or until the packet's last symbol."""
        return self._packet if self.is_decided else None

    @cached_property
    def _packet(self) -> ReceivedPacket | None:
        if (start := self.sfd) is None or (length := self.length) is None:
            return None
        llr = self.detected(start + packet_symbols(length)).llr[start:]
        packet = fec.read_body(llr, length, self._design.config, self._reference)
        if packet is None:
            return None
        return ReceivedPacket(packet.payload, packet.good, self.arrival, self.snr, self.cfo)

    @property
    def arrival(self) -> int:
        """`ReceivedPacket.arrival`, for a frame that has an SFD."""
        periods = (self.sfd or 0) - len(PREAMBLE)
        return (self.start + periods * self._sizes.period) // self._sizes.rails

    @property
    def start(self) -> int:
        """The input word at which the window of `llr[0]` starts, by the settled timing."""
        symbol = self._reading[0]
        period = symbol["period"] - symbol["number"] + 1 - LOOK_BACK
        return int(period * self._sizes.period + symbol["start"])

    @property
    def snr(self) -> int:
        return int(self._reading[0]["snr"])

    @property
    def cfo(self) -> int:
        return self._reading[1]

    def _windows(self, count: int) -> Ints:
        """The first `count` symbols' windows."""
        if len(self._parts[0]) < count:
            self._parts = [joined(self._parts)]
        return self._parts[0][:count]

    def detected(self, count: int) -> _Detected:
        """The first `count` rows, decisions and LLRs, or all that are final."""
        count = min(count, self.decisions)
        if len(self._detected.llr) < count:
            self._detected = self._detect(self._windows(1 + count + _UNSETTLED), count)
        return _Detected(*(part[:count] for part in self._detected))

    def correlations(self, count: int) -> Ints:
        """The first `count` symbols' correlations with the symbol before."""
        return self._correlate(self._windows(1 + count))[:, 0]

    def _correlate(self, windows: Ints) -> Ints:
        config = self._design.config
        if not (self._reference or config.takes_z):  # Padding would double the work.
            return Feedback(config, self._design.settings).correlate(levels(windows, config)).z
        codes = np.zeros((len(windows), self._sizes.period), windows.dtype)
        codes[:, : self._sizes.window] = windows
        correlate = plain.correlate_frame if self._reference else detector.correlate_frame
        return correlate(codes, self._design).z

    def _detect(self, windows: Ints, count: int) -> _Detected:
        design, sizes, z = self._design, self._sizes, self._correlate(windows)
        decide = plain.detect if self._reference else detector.decide
        settings = design.settings
        budget = sizes.max_budget if settings.budget is None else settings.budget
        found = decide(
            z, design.config, settings.clip, settings.stop, min(budget, sizes.max_budget)
        )
        return _Detected(z[:count], found.signs[:count], found.llr[:count])
