"""A board's link test, bit for bit: what its receiver is given, and what it must then count."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed import radio
from sosd_model.fixed.emulator.params import (
    MAGNITUDE_BITS,
    RANDOM_BITS,
    ROW_BITS,
    EmulatorParams,
    alias_table,
)
from sosd_model.packet import polarities
from sosd_model.packet.format import packet_format
from sosd_model.packet.symbols import lfsr_bits
from sosd_model.packet.transmitter import hardware_seed
from sosd_model.settings import Design

#: So many symbols of noise after the last packet let the receiver finish with it.
TAIL_SYMBOLS: Final = 2048

_PIECE_SAMPLES: Final = 1 << 17


@dataclass(frozen=True)
class LinkRun:
    """What happens between two resets of the link test.

    Attributes:
        pulse: One period of the received pulse in the emulator's steps, with I before Q.
        seed: The LFSR's first bits, the earliest lowest.
    """

    pulse: Ints
    seed: int
    packets: int
    payload_bytes: int


class LinkCounts(NamedTuple):
    """The packets that were sent, had their SFD found, passed their CRC, and matched those sent."""

    sent: int
    found: int
    good: int
    received: int


def payload(number: int, size: int) -> bytes:
    return bytes((number ^ index) % 256 for index in range(size))


def slot_clocks(design: Design, payload_bytes: int) -> int:
    """The clocks that a packet takes, with the gap before it."""
    params = EmulatorParams(design.config)
    return params.gap + params.beats * packet_format(design.config).pulses(payload_bytes)


class Noise:
    """White Gaussian noise, rounded down to whole steps."""

    def __init__(self, lags: tuple[int, int], seed: int) -> None:
        self._lags = lags
        self._state = np.array([seed >> n & 1 for n in range(lags[0])], np.int8)

    def bits(self, count: int) -> Ints:
        """The next bits of the sequence bit(n) = bit(n - p) xor bit(n - q)."""
        bits = lfsr_bits(self._state, self._lags, count)
        self._state = bits[count:]
        return bits[:count]

    def samples(self, count: int) -> Ints:
        bits = self.bits(count * RANDOM_BITS).reshape(count, RANDOM_BITS)
        row, uniform = _number(bits[:, :ROW_BITS]), _number(bits[:, ROW_BITS:-1])
        threshold, alias = np.array(alias_table()).T
        magnitude = np.where(uniform < threshold[row], row % (1 << MAGNITUDE_BITS), alias[row])
        return np.where(bits[:, -1], -1 - magnitude, magnitude)


def _number(bits: Ints) -> Ints:
    return np.asarray(bits @ (1 << np.arange(bits.shape[1], dtype=np.int16)))


def words(run: LinkRun, design: Design) -> Iterator[Ints]:
    """The receiver's input from its reset on, in pieces."""
    params = EmulatorParams(design.config)
    noise, limit = Noise(params.lags, run.seed), 1 << params.input_bits - 1

    def signal() -> Iterator[Ints]:
        for number in range(run.packets):
            yield np.zeros(params.gap * params.lanes, int)
            pulses = polarities(
                payload(number, run.payload_bytes), design, hardware_seed(design, number)
            )
            pieces = -(-len(pulses) * len(run.pulse) // _PIECE_SAMPLES)
            yield from (np.outer(p, run.pulse).ravel() for p in np.array_split(pulses, pieces))
        yield np.zeros(TAIL_SYMBOLS * len(run.pulse), int)

    for clean in signal():
        total = clean + noise.samples(len(clean))
        scaled = total << params.shift if params.shift >= 0 else total >> -params.shift
        yield np.clip(scaled, -limit, limit - 1)


def expected_counts(run: LinkRun, design: Design) -> LinkCounts:
    """What a board with no fault must count."""
    frames = [frame for each in radio.run(words(run, design), design) for frame in each.frames]
    good = [frame.packet.payload for frame in frames if frame.packet and frame.packet.good]
    return LinkCounts(
        sent=run.packets,
        found=sum(frame.sfd is not None for frame in frames),
        good=len(good),
        received=sum(each == payload(each[0], run.payload_bytes) for each in good),
    )
