"""What the host and a board say to each other. docs/boards.md describes the exchange."""

import json
import zlib
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Final

from amaranth.lib.data import StructLayout

from sosd_hdl.ports import Interface
from sosd_hdl.tops import describe
from sosd_model.packet.format import MAX_PAYLOAD_BYTES
from sosd_model.settings import Design
from sosd_model.version import __version__

#: Goes up when a frame's meaning changes. The greeting and the start of its answer never change.
VERSION: Final = 1
MAGIC: Final = b"SOSD"
BAUD: Final = 3_000_000

# Frames are delimited and escaped as in RFC 1662, and end in a CRC-32.
FLAG: Final = 0x7E
ESCAPE: Final = 0x7D
ESCAPED_BIT: Final = 0x20
CRC_BYTES: Final = 4

#: A frame starts with its sequence number. Number 0 is the greeting.
SEQUENCE_BITS: Final = 2
#: Set in that byte of a reply, so that an echo of the request is not taken for one.
REPLY: Final = 0x80

#: The receiver with the link test around it, which a board can hold in place of a top.
LINK: Final = "link"
#: The link test counts packets in this many decimal digits.
DIGITS: Final = 6

#: The most clocks that one command can run: one at a time, and in a burst.
MOST_STEPS: Final = (1 << 16) - 1
MOST_CLOCKS: Final = 1 << 23
_MOST_COUNT: Final = 255


class Route(IntEnum):
    """Where a link sends the host's beats. If not to the receiver, the emulator feeds that."""

    NOWHERE = 0
    RECEIVER = 1
    PULSE = 2
    SEED = 3


@dataclass(frozen=True)
class Image:
    """What a bitstream holds. The board tells the host all of this when it is greeted.

    Attributes:
        top: One of the tops, or `LINK`.
        clock_hz, divider: The bridge's clock, and how many of those make one of the top's.
        compact: A link cut down for a small FPGA. Its settings are constants, its frames and
            payloads are short, and the host reads no statuses and only a byte of each counter.
    """

    design: Design
    top: str
    board: str
    clock_hz: int
    divider: int
    compact: bool = False

    @property
    def is_link(self) -> bool:
        return self.top == LINK

    @property
    def inner_top(self) -> str:
        """The top whose ports the host reaches."""
        return "receiver" if self.is_link else self.top

    @property
    def top_hz(self) -> float:
        return self.clock_hz / self.divider

    @property
    def frame_bytes(self) -> int:
        """The longest frame, before it is escaped."""
        return 256 if self.compact else 1024

    @property
    def most_beats(self) -> int:
        """The beats that fit into a request, after its sequence number and its command."""
        spare = self.frame_bytes - 2 - CRC_BYTES - self.command.size // 8
        return int(min(spare // self.beat_bytes, _MOST_COUNT))

    @property
    def most_records(self) -> int:
        """The output beats that fit into a reply."""
        spare = 8 * (self.frame_bytes - 2) - self.readings.size
        return int(min(spare // self.record.size, _MOST_COUNT))

    @property
    def most_payload_bytes(self) -> int:
        return 127 if self.compact else MAX_PAYLOAD_BYTES

    @cached_property
    def interface(self) -> Interface:
        return describe(self.design.config, self.inner_top).interface

    @cached_property
    def port_bits(self) -> dict[str, int]:
        return {port.name: port.bits for port in self.interface.ports}

    @property
    def beat_bytes(self) -> int:
        return self.port_bits["s_axis_tdata"] // 8

    @cached_property
    def command(self) -> StructLayout:
        """The start of a request, which its beats follow. `Sequencer` explains the fields."""
        settings = {port.name: port.bits for port in self.interface.settings}
        link = {"route": 2, "sending": 1, "last_byte": self.most_payload_bytes.bit_length()}
        settings, link = {} if self.compact else settings, link if self.is_link else {}
        flags = dict.fromkeys(("reset", "clear", "ready", "last", "burst", "release"), 1)
        return _in_bytes({"clocks": 24, "beats": 8, "room": 8, **flags, **settings, **link})

    @cached_property
    def record(self) -> StructLayout:
        """An output beat, with what was left of the command's `clocks` when it was taken."""
        names = ("m_axis_tdata", "m_axis_tuser", "m_axis_tlast")
        return _in_bytes({"clocks": 16, **{name: self.port_bits[name] for name in names}})

    @cached_property
    def readings(self) -> StructLayout:
        """The end of every reply. It starts as a record does, so one multiplexer serves both."""
        counters = {port.name: port.bits for port in self.interface.counters}
        statuses = {port.name: port.bits for port in self.interface.statuses}
        if self.compact:
            counters, statuses = dict.fromkeys(counters, 8), {}
        link = dict.fromkeys(("sent", "received"), 4 * DIGITS) if self.is_link else {}
        progress = {"beats": 8, **link, **counters, **statuses, "held": 1}
        return _in_bytes({**self.record.members, **progress}, "more_padding")

    @property
    def layout_check(self) -> int:
        """Differs if another release lays out the same design's fields in another way."""
        fields = [(name, f.width) for each in (self.command, self.readings) for name, f in each]
        return zlib.crc32(repr(fields).encode())

    def identity(self) -> bytes:
        """The answer to a greeting."""
        built = self.top, self.board, self.clock_hz, self.divider, self.compact
        keys = {key: value for key, value in self.design.values().items() if value is not None}
        facts = [__version__, self.layout_check, keys, *built]
        text = json.dumps(facts, separators=(",", ":"))
        return MAGIC + bytes([VERSION]) + zlib.compress(text.encode(), 9)


def _in_bytes(fields: dict[str, int], padding: str = "padding") -> StructLayout:
    return StructLayout({**fields, padding: -StructLayout(fields).size % 8})
