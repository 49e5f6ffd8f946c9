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
from sosd_model.fixed.fec.params import most_passes
from sosd_model.fixed.feedback import reference as plain_feedback
from sosd_model.fixed.feedback.model import Feedback
from sosd_model.fixed.sync import sfd, sfd_reference
from sosd_model.fixed.sync.params import SyncSizes
from sosd_model.fixed.sync.records import Records, joined
from sosd_model.settings import Design

# The decisions at the end of an unfinished frame may yet change.
_UNSETTLED: Final = 32


@dataclass(frozen=True)
class ReceivedPacket(fec.Packet):
    """A packet, with what the receiver measured on its preamble.

    Attributes:
        arrival: The sample at which the window of its first pulse starts, counted from reset. An
            I/Q pair is one sample.
        snr: Es/N0 in whole dB.
        cfo: The carrier frequency offset in 2**-16 cycles a symbol. It is 0 for real samples.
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
        z, signs, llr: From the correlator and the detector, for each symbol but the first. For
            version 2 they are of the pulses, and not of the flips.
    """

    def __init__(self, design: Design, sizes: SyncSizes, reference: bool) -> None:
        self._design, self._sizes, self._reference = design, sizes, reference
        self._parts: list[Ints] = []
        self._rows, self.ended = -1, False
        self._detected = _Detected(*(np.zeros(0, np.int64),) * 3)
        self._format, self._horizons = sizes.packet, sizes.horizons
        self._deframer = fec.Deframer(design.config, reference, most_passes(sizes.beats))
        self._delimiter: tuple[int, bool] | None = None

    def extend(self, windows: Ints, symbols: Records, cfos: Ints) -> None:
        """Add the next symbols, as the synchroniser gives them."""
        # The readings are taken at the symbol by which the loops have settled, or else the last.
        if (wanted := self._horizons.settled - 1 - self._rows) > 0:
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

    def _first_sfd(self) -> tuple[int, bool] | None:
        """The decision after the first SFD of either version, and whether it is the other's."""
        find, horizons = (sfd_reference if self._reference else sfd).find_sfd, self._horizons
        for reach in (horizons.usual_sfd + self._format.header_symbols, horizons.sfd_deadline):
            if self._delimiter is None:
                signs = self.detected(reach).signs
                found = ((find(signs, self._format, other), other) for other in (False, True))
                self._delimiter = min(((at, other) for at, other in found if at), default=None)
        return self._delimiter

    @property
    def sfd(self) -> int | None:
        """Where in `llr` the header starts, or None if no SFD of our version has been found."""
        start, foreign = self._first_sfd() or (None, False)
        return None if foreign else start

    @property
    def foreign(self) -> bool:
        """Whether it holds a packet of the other version."""
        _, foreign = self._first_sfd() or (None, False)
        return foreign

    @property
    def length(self) -> int | None:
        """The payload's length, or None without a whole and sound header."""
        whole = self.sfd is not None and self.decisions >= self.sfd + self._format.header_symbols
        return self._header.length if whole else None

    @cached_property
    def _header(self) -> fec.Header:
        return self._deframer.header(self._after_sfd(self._format.header_symbols))

    def _after_sfd(self, count: int) -> Ints:
        return self.detected((self.sfd or 0) + count).llr[self.sfd :]

    @property
    def passes(self) -> int:
        """Those of the iterative decoder, over all the whole sections, or 0 until `is_decided`."""
        return self._deframer.passes if self.packet or self.is_decided else 0

    @property
    def is_decided(self) -> bool:
        """Whether `packet` is final."""
        if self.ended:
            return True
        if (start := self.sfd) is None:
            return self.decisions >= self._horizons.sfd_deadline
        return self.decisions >= start + self._format.symbols(self.length or 0)

    @property
    def packet(self) -> ReceivedPacket | None:
        """None without an SFD or a sound header, or until the packet's last symbol."""
        return self._packet if self.is_decided else None

    @cached_property
    def _packet(self) -> ReceivedPacket | None:
        if (length := self.length) is None:
            return None
        packet = self._deframer.body(self._after_sfd(self._format.symbols(length)), self._header)
        if packet is None:
            return None
        return ReceivedPacket(packet.payload, packet.good, self.arrival, self.snr, self.cfo)

    @property
    def arrival(self) -> int:
        """`ReceivedPacket.arrival`, for a frame that has an SFD."""
        periods = (self.sfd or 0) - len(self._format.preamble)
        return (self.start + periods * self._sizes.period) // self._sizes.rails

    @property
    def start(self) -> int:
        """The input word at which the window of `llr[0]` starts, by the settled timing."""
        symbol = self._reading[0]
        period = symbol["period"] - symbol["number"] + 1 - self._horizons.look_back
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
        """The first `count` symbols' correlations with the symbol before, or their sizes."""
        z = self._correlate(self._windows(1 + count))[:, 0]
        if self._format.iterative:  # A flip is as sure as the less sure of its two pulses.
            return np.minimum(abs(z), np.roll(abs(z), 1))
        return z

    def _correlate(self, windows: Ints) -> Ints:
        config, settings = self._design.config, self._design.settings
        if not (self._reference or config.takes_z):  # Padding would double the work.
            return Feedback(config, settings, config.iterative).correlate(levels(windows, config)).z
        codes = np.zeros((len(windows), self._sizes.period), windows.dtype)
        codes[:, : self._sizes.window] = windows
        if config.iterative:
            y = plain_feedback.gaps(codes, config, settings, pulses=True)
            return y.scaled(config, settings.z_gain, settings.z_shift).z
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
