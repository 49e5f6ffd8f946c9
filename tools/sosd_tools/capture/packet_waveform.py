"""A test capture for the whole receiver: packets as the words of a free-running ADC."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, ClassVar, Final

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.errors import whole_number
from sosd_model.fixed.sync.params import SyncSizes
from sosd_model.link.channel_stream import NOISELESS_DB, ChannelStream, Scenario
from sosd_model.link.channels import Channel
from sosd_model.packet import polarities
from sosd_model.packet.format import MAX_PAYLOAD_BYTES, packet_format
from sosd_model.settings import Design
from sosd_tools.readers.table import Numbers

#: What can go wrong before the first packet. The receiver should still get that packet.
FAULTS: Final = {
    "break-off": "a packet that ends in mid-body",
    "length": "a packet with a damaged header",
    "stuck": "an ADC stuck at full scale",
    "silent": "an ADC that gives zeros",
}
_FAULT_SYMBOLS: Final = 1000
_FAULTY_PAYLOAD: Final = bytes(32)
_MOST_PACKETS: Final = 100_000
# A receiver that reads a pipe needs a few hundred symbols after a packet before it can report it.
_PLAYED_GAP: Final = 1024


def file_payloads(path: Path, size: int, report: Callable[[str], None]) -> list[bytes]:
    """A file's bytes, cut into payloads of `size`."""
    with path.open("rb") as file:
        content = file.read(_MOST_PACKETS * size + 1)
    whole_number(f"the bytes of {path}", len(content), 1, _MOST_PACKETS * size)
    report(f"read {path}: {len(content)} bytes, for packets of up to {size}")
    return [content[start : start + size] for start in range(0, len(content), size)]


def random_payloads(count: int, size: int, seed: int) -> list[bytes]:
    rng = np.random.default_rng([1, seed])
    return [rng.bytes(size) for _ in range(whole_number("packets", count, 0, _MOST_PACKETS))]


def for_playback(design: Design, noisy: bool) -> dict[str, Any]:
    """The fields of a `Scenario` for a waveform that real radios will add their own errors to."""
    ideal: dict[str, Any] = {"ppm": (0.0, 0.0), "dc": (0.0, 0.0), "gap": (_PLAYED_GAP,) * 2}
    # The highest level at which a pulse that lies in a single sample still fits the word.
    level = (_full_scale(design) - 1) / math.sqrt(2 * 10 ** (NOISELESS_DB / 10))
    return ideal if noisy else ideal | {"noise_rms": (level, level)}


def _full_scale(design: Design) -> int:
    return (1 << SyncSizes(design.config).input_bits - 1) - 1


@dataclass(frozen=True, kw_only=True)
class PacketWaveform:
    """Packets with a gap before each and after the last.

    Attributes:
        esn0_db: For each packet in turn, over and over. None adds no noise.
        fault: One of `FAULTS`.
        secret: What the scrambler seeds of packet version 2 are drawn from, in place of `seed`.
        sample_rate: What a file of it states, in Hz.
    """

    payloads: Sequence[bytes]
    channel: Channel
    design: Design
    scenario: Scenario
    esn0_db: Sequence[float] | None
    fault: str | None = None
    seed: int = 0
    secret: int | None = None
    sample_rate: float | None = None
    bits: ClassVar[None] = None

    def __post_init__(self) -> None:
        for payload in self.payloads:
            whole_number("the bytes of a payload", len(payload), 1, MAX_PAYLOAD_BYTES)

    def __len__(self) -> int:
        """The samples. The gaps are random, so this runs the simulation."""
        return sum(map(len, self.chunks()))

    @property
    def period(self) -> float:
        return self.design.config.symbol_samples / (self.design.config.rails or 1)

    @property
    def content(self) -> str:
        return f"{len(self.payloads)} packet{'s' * (len(self.payloads) != 1)}"

    def record(self) -> dict[str, Any]:
        """The parameters, for JSON."""
        packets = [{"payload": payload.hex()} for payload in self.payloads]
        own = {"esn0_db": self.esn0_db, "fault": self.fault, "scenario": self.scenario.values()}
        return {"packets": packets, **own}

    def chunks(self) -> Iterator[Numbers]:
        """The ADC's words, as real or complex numbers. Each call gives the same."""
        rng, levels = np.random.default_rng(self.seed), self.esn0_db
        link = ChannelStream(self.channel, self.design, self.scenario, rng, noisy=bool(levels))
        fault = self._fault(link, levels[0] if levels else NOISELESS_DB, rng) if self.fault else ()
        seeds = None if self.secret is None else np.random.default_rng(self.secret)
        for words in chain(fault, link.packets(self.payloads, levels, seeds)):
            yield words.astype(float).view(complex if self.channel.baseband else float)

    def _fault(
        self, link: ChannelStream, esn0_db: float, rng: np.random.Generator
    ) -> Iterator[Ints]:
        pulses = polarities(_FAULTY_PAYLOAD, self.design, rng)
        packet = packet_format(self.design.config)
        header, body = len(packet.preamble), packet.pulses(0)
        if self.fault == "break-off":
            yield from link.send(pulses[: (body + len(pulses)) // 2], esn0_db)
        elif self.fault == "length":
            pulses[header:body] = rng.choice([-1, 1], body - header)
            yield from link.send(pulses, esn0_db)
        else:
            for words in link.silence(_FAULT_SYMBOLS):
                yield np.full_like(words, _full_scale(self.design) if self.fault == "stuck" else 0)
