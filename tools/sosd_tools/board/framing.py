"""The host's end of `Bridge`: a request goes out again until its reply arrives whole."""

import zlib
from typing import Final

from sosd_hdl.board.protocol import (
    BAUD,
    CRC_BYTES,
    ESCAPE,
    ESCAPED_BIT,
    FLAG,
    REPLY,
    SEQUENCE_BITS,
)
from sosd_tools.board.serial_port import BoardError, Port

TRIES: Final = 8
#: What USB and the host may add to the time that the line and the board take.
SLACK_SECONDS: Final = 0.25

_FLAG = bytes([FLAG])
_ESCAPED = [(bytes([byte]), bytes([ESCAPE, byte ^ ESCAPED_BIT])) for byte in (ESCAPE, FLAG)]
_LONGEST_FRAME = 4096


def framed(content: bytes) -> bytes:
    data = content + zlib.crc32(content).to_bytes(CRC_BYTES, "little")
    for plain, escaped in _ESCAPED:
        data = data.replace(plain, escaped)
    return _FLAG + data + _FLAG


def unframed(data: bytes) -> bytes | None:
    """The content of what lay between two flags, or None if its CRC fails."""
    for plain, escaped in reversed(_ESCAPED):
        data = data.replace(escaped, plain)
    content, crc = data[:-CRC_BYTES], data[-CRC_BYTES:]
    return content if content and zlib.crc32(content) == int.from_bytes(crc, "little") else None


class Session:
    """Numbers the requests, so that the board carries out each one once.

    Attributes:
        retries: How many requests had to be sent again.
    """

    def __init__(self, port: Port) -> None:
        self.retries = 0
        self._port, self._sequence, self._unread = port, 0, b""

    def greet(self) -> bytes:
        self._sequence = 0
        return self._exchange(b"", 0)

    def request(self, content: bytes, seconds: float) -> bytes:
        """The reply to a request that may keep the board busy for `seconds`."""
        self._sequence = self._sequence % ((1 << SEQUENCE_BITS) - 1) + 1
        return self._exchange(content, seconds)

    def _exchange(self, content: bytes, seconds: float) -> bytes:
        frame, heard = framed(bytes([self._sequence]) + content), False
        patience = seconds + SLACK_SECONDS + 10 * _LONGEST_FRAME / BAUD
        for _ in range(TRIES):
            self._port.send(frame)
            for piece in self._port.receive(patience):
                heard |= bool(piece)
                *whole, unread = (self._unread + piece).split(_FLAG)
                self._unread = unread[-_LONGEST_FRAME:]
                for reply in filter(None, map(unframed, whole)):
                    if reply[0] == REPLY | self._sequence:
                        return reply[1:]
            self.retries += 1
        raise BoardError(f"{self._port.name}: {self._diagnosis(heard)}")

    def _diagnosis(self, heard: bool) -> str:
        if self._sequence:
            return f"the board gave no sound reply in {TRIES} tries; check its cable and its power"
        if heard:
            return "what answers is no sosd board; load one with 'sosd board --program'"
        return "nothing answers; is this the board's UART, and was it loaded by 'sosd board'?"
