"""Streams in which preambles contend for the receiver: overlaps, imitations and close followers."""

from collections.abc import Callable
from typing import Any, Final, NamedTuple

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed import radio
from sosd_model.fixed.sync.params import SyncSizes
from sosd_model.link.channel_stream import ChannelStream, Scenario
from sosd_model.link.channels import Channel
from sosd_model.packet import polarities
from sosd_model.packet.format import (
    FORMATS,
    SPAN_BYTES,
    SYMBOLS_PER_BYTE,
    PacketFormat,
    packet_format,
)
from sosd_model.packet.preamble import SFD_SYMBOLS
from sosd_model.packet.symbols import places, scrambler
from sosd_model.packet.transmitter import encode
from sosd_model.settings import Design

FORGED: Final = b"!"

_SPAN: Final = SPAN_BYTES * SYMBOLS_PER_BYTE
_LEAD_IN: Final = 100


def imitating(
    pulses: Ints,
    start: int,
    length: int,
    nu: int,
    rng: np.random.Generator,
    packet: PacketFormat = FORMATS[1],
    seed: int | None = None,
) -> bytes:
    """A legal payload whose body sends these pulses from its symbol `start` on, as far as it can.

    Each coded bit is a sum of payload bits modulo 2, so this is Gaussian elimination. Half of the
    symbols of each interleaver span can be chosen. The body must be one section. For version 2 it
    works only if `seed` is the one that the packet then gets.
    """
    coded = places(packet.body_symbols(length), packet)[start:]
    signs = scrambler(packet, seed)[packet.header_symbols + start :]
    wanted = pulses[1:] * pulses[:-1] * signs[: len(pulses) - 1] < 0
    taps = encode(np.eye(1, nu + 1, dtype=np.int8)[0], nu).reshape(-1, 2)
    # By its highest payload bit: an equation's bits, as a mask, and their sum.
    equations: dict[int, tuple[int, int]] = {}
    for index, total in zip(coded.tolist(), wanted.tolist(), strict=False):
        step, output = divmod(index, 2)
        mask = sum(1 << step - int(d) for d in np.flatnonzero(taps[:, output]) if d <= step)
        while (top := mask.bit_length() - 1) in equations:
            mask, total = mask ^ equations[top][0], total ^ equations[top][1]
        if 0 <= top < 8 * length:
            equations[top] = mask, total
    bits = int.from_bytes(rng.bytes(length), "little")
    for top, (mask, total) in sorted(equations.items()):
        bits ^= ((bits & mask).bit_count() + total) % 2 << top
    return bits.to_bytes(length, "little")


class Trial(NamedTuple):
    """A stream of words, and the payloads that were sent whole in it, in order."""

    words: Ints
    sent: list[bytes]

    def received(self, design: Design) -> list[bytes]:
        return [packet.payload for packet in radio.receive([self.words], design) if packet.good]


class Contention:
    """Draws trials. `changed` holds the fields of `Scenario` that differ from the usual."""

    def __init__(
        self, design: Design, channel: Channel, rng: np.random.Generator, **changed: Any
    ) -> None:
        self._design, self._channel, self._rng, self._changed = design, channel, rng, changed
        self._packet = packet_format(design.config)

    def cases(self) -> dict[str, Callable[[], list[Ints]]]:
        """Corner cases, which between them take every branch of the lock."""

        def joined(*trials: Callable[[], Trial]) -> Callable[[], list[Ints]]:
            return lambda: [trial().words for trial in trials]

        return {
            "crafted payloads": joined(lambda: self.forgery(12), lambda: self.false_sync(20)),
            "overlapping packets": joined(
                lambda: self.overlap(25, 13, 700),
                lambda: self.overlap(13, 25, 900),
                lambda: self.overlap(6, 18, 420),
            ),
            "back to back": joined(lambda: self.train([1, 2, 1, 60, 3, 1, 1], 12, gap=0)),
        }

    def overlap(self, first_db: float, second_db: float, delay: float | None = None) -> Trial:
        """Two transmitters. The second starts `delay` symbols late, or anywhere in the first."""
        sent = [self._rng.bytes(40) for _ in range(2)]
        first, second = map(self._pulses, sent)
        delay = self._rng.uniform(0, len(first)) if delay is None else delay
        drawn = Scenario.of(self._design, **self._changed).noise_rms
        rms = (float(np.exp(self._rng.uniform(*np.log(drawn)))),) * 2
        link = self._link(_LEAD_IN, noise_rms=rms)
        other = self._link(_LEAD_IN + delay, noisy=False, noise_rms=rms, dc=(0, 0))
        added = np.concatenate([*other.send(second, second_db)])
        words = np.concatenate([*link.send(first, first_db), *link.silence(delay + 16)])
        total = words + np.pad(added.astype(int), (0, len(words) - len(added)))
        half = 1 << SyncSizes(self._design.config).input_bits - 1
        return Trial(np.clip(total, -half, half - 1).astype(np.int16), sent)

    def forgery(self, esn0_db: float) -> Trial:
        """One packet, whose body imitates a whole packet with the payload `FORGED`."""
        sync = int(self._rng.integers(150, 200))
        pulses = self._pulses(FORGED)[len(self._packet.preamble) - SFD_SYMBOLS - sync :]
        spans = int(self._rng.integers(1, 4))
        return self._crafted(pulses, spans * _SPAN - len(pulses) // 2, esn0_db)

    def false_sync(self, esn0_db: float) -> Trial:
        """One packet, whose body imitates a SYNC field: at its very start, or across two spans."""
        preamble = np.array(self._packet.preamble)
        if self._rng.integers(2):
            return self._crafted(preamble[: self._rng.integers(90, 240)], 0, esn0_db)
        return self._crafted(preamble[:448], _SPAN - 224, esn0_db)

    def broken_off(self, first_db: float, second_db: float, gap: int) -> Trial:
        """A packet that stops after its header, and `gap` symbols later a whole one."""
        broken = self._pulses(self._rng.bytes(200))
        end = self._rng.integers(self._packet.pulses(0), 2000)
        payload, link = self._rng.bytes(8), self._link(gap)
        words = [*link.silence(_LEAD_IN), *link.send(broken[:end], first_db)]
        words += link.send(self._pulses(payload), second_db)
        return Trial(np.concatenate([*words, *link.silence(8)]), [payload])

    def train(self, lengths: list[int], esn0_db: float, gap: int) -> Trial:
        """Packets from one transmitter through one channel, `gap` symbols apart."""
        return self._send([self._rng.bytes(length) for length in lengths], esn0_db, gap)

    def _crafted(self, pulses: Ints, start: int, esn0_db: float) -> Trial:
        """The author of a payload of version 2 has to guess its seed, and guesses 0."""
        length = (start + len(pulses)) // SYMBOLS_PER_BYTE + SPAN_BYTES
        packet, nu, seed = self._packet, self._design.config.code_memory, None
        if packet.iterative:
            start, length, seed = 0, packet.section_bytes, 0
        payload = imitating(pulses, start, length, nu, self._rng, packet, seed)
        return self._send([payload], esn0_db, 0)

    def _pulses(self, payload: bytes) -> Ints:
        return polarities(payload, self._design, self._rng)

    def _send(self, payloads: list[bytes], esn0_db: float, gap: int) -> Trial:
        pulses = [np.pad(self._pulses(payload), (0, gap)) for payload in payloads]
        link = self._link(_LEAD_IN)
        words = [*link.send(np.concatenate(pulses), esn0_db), *link.silence(8)]
        return Trial(np.concatenate(words), payloads)

    def _link(self, gap: float, noisy: bool = True, **changed: Any) -> ChannelStream:
        scenario = Scenario.of(self._design, **self._changed | changed, gap=(gap, gap))
        return ChannelStream(self._channel, self._design, scenario, self._rng, noisy)
