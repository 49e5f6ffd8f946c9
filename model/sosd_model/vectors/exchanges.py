"""Vectors for the tops that deal in packets: the receiver, the transmitter and the decoder."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np

from sosd_model.arrays import Flags, Ints
from sosd_model.config import Config
from sosd_model.fixed import radio
from sosd_model.fixed.fec import model as fec
from sosd_model.fixed.formats import Format, llr_format
from sosd_model.fixed.sync.params import SyncSizes
from sosd_model.packet import polarities
from sosd_model.packet.format import MAX_PAYLOAD_BYTES, SPAN_BYTES, SYMBOLS_PER_BYTE
from sosd_model.packet.preamble import PREAMBLE
from sosd_model.settings import Design

#: The stat_ ports that each top's vectors foretell.
COUNTS: Final = {
    "receiver": ("found", "good", "bad", "snr", "offset"),
    "transmitter": ("sent", "refused"),
    "viterbi": ("frames",),
}
PACKET_TOPS: Final = tuple(COUNTS)


@dataclass(frozen=True)
class Exchange:
    """The input after one reset, and what must come of it.

    Attributes:
        given, given_last: The input's tdata, one beat a row, and its tlast.
        silence: The clocks with no input that it takes for all to come out and be counted.
        output: A row a beat: the byte of tdata, tuser and tlast.
        counts: The top's `COUNTS` at the end, as the ports show them.
    """

    name: str
    given: Ints
    given_last: Flags
    silence: int
    output: Ints
    counts: dict[str, int]


@dataclass(frozen=True)
class PacketVectors:
    """Exchanges for one top of one design."""

    design: Design
    top: str
    exchanges: tuple[Exchange, ...]

    @property
    def tops(self) -> tuple[str, ...]:
        return (self.top,)

    @property
    def blocks(self) -> int:
        """None is compared at these tops' ports."""
        return 0

    @property
    def has_samples(self) -> bool:
        return self.top == "receiver"

    @property
    def packets(self) -> int:
        """The packets that come out, or the decoder's frames."""
        return sum(int(exchange.output[:, 2].sum()) for exchange in self.exchanges)


def input_word(config: Config, top: str) -> tuple[Format, int]:
    """The format of a value of the input's tdata, and how many make a beat."""
    if top == "receiver":
        return Format(SyncSizes(config).input_bits, signed=True), config.lanes
    return (llr_format(config), 2) if top == "viterbi" else (Format(8, signed=False), 1)


def exchange(name: str, frames: Sequence[Ints], design: Design, top: str) -> Exchange:
    """Run the model on these frames. The receiver has none, and takes them as one stream."""
    _, lanes = input_word(design.config, top)
    if top == "receiver":
        words = np.concatenate(frames)
        frames = [np.pad(words, (0, -len(words) % lanes))]
    beats = [np.reshape(frame, (-1, lanes)) for frame in frames]
    given_last = np.concatenate([_last(len(frame)) for frame in beats])
    return _MODELS[top](name, np.concatenate(beats), given_last, design)


def recomputed_exchange(stored: Exchange, vectors: PacketVectors) -> Exchange:
    """The exchange with today's model's response to its stored input."""
    return _MODELS[vectors.top](stored.name, stored.given, stored.given_last, vectors.design)


def _last(beats: int) -> Flags:
    return np.asarray(np.arange(beats) == beats - 1)


def _frames(given: Ints, last: Flags) -> list[Ints]:
    return [frame.ravel() for frame in np.split(given, np.flatnonzero(last) + 1)[:-1]]


def _output(packets: Iterable[tuple[Ints, Flags]]) -> Ints:
    rows = [
        np.column_stack([data.astype(int) % 256, user, _last(len(data))]) for data, user in packets
    ]
    return np.concatenate([np.zeros((0, 3), int), *rows])


def _transmit(name: str, given: Ints, last: Flags, design: Design) -> Exchange:
    payloads = [frame.astype(np.uint8).tobytes() for frame in _frames(given, last)]
    sent = [polarities(each, design) for each in payloads if len(each) <= MAX_PAYLOAD_BYTES]
    output = _output((pulses, np.arange(len(pulses)) < len(PREAMBLE)) for pulses in sent)
    counts = {"sent": len(sent), "refused": len(payloads) - len(sent)}
    return Exchange(name, given, last, 0, output, counts)


def _decode(name: str, given: Ints, last: Flags, design: Design) -> Exchange:
    decoded = (fec.viterbi(frame, design.config) for frame in _frames(given, last))
    frames = [(bits, np.arange(len(bits)) == 0) for bits in decoded if len(bits)]
    return Exchange(name, given, last, 0, _output(frames), {"frames": len(frames)})


def _receive(name: str, given: Ints, last: Flags, design: Design) -> Exchange:
    life = list(radio.run([given], design))
    found = [frame for progress in life for frame in progress.frames if frame.sfd is not None]
    packets = [frame.packet for frame in found if frame.packet]
    output = _output(
        (np.frombuffer(each.payload, np.uint8), _last(len(each.payload)) & each.good)
        for each in packets
    )
    good = sum(each.good for each in packets)
    counts = {"found": len(found), "good": good, "bad": len(found) - good, "snr": 0, "offset": 0}
    if found:
        counts |= {"snr": found[-1].snr, "offset": found[-1].cfo % (1 << 16)}
    # The model answers at once. The hardware takes a flush again, and a last span's decoding.
    periods = sum(len(progress.stages.codes) for progress in life) + radio.FLUSH_PERIODS
    periods += 2 * SPAN_BYTES * SYMBOLS_PER_BYTE
    silence = periods * design.config.symbol_beats - len(given)
    return Exchange(name, given, last, silence, output, counts)


_MODELS: Final[dict[str, Callable[[str, Ints, Flags, Design], Exchange]]] = {
    "receiver": _receive,
    "transmitter": _transmit,
    "viterbi": _decode,
}
