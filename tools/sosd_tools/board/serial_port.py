"""The line to a board, and every way in which the operating system says that it is not there."""

import errno
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Protocol

import serial

from sosd_hdl.board.protocol import BAUD
from sosd_model.errors import ToolError

_POLL_SECONDS = 0.02
_WRITE_SECONDS = 2.0

_REASONS = {
    errno.ENOENT: "there is no such port; is the board plugged in?",
    errno.EACCES: "permission denied; on Linux, join the group dialout",
    **dict.fromkeys((errno.EBUSY, errno.EAGAIN), "the port is busy; another program has it open"),
}


class BoardError(ToolError):
    """The host cannot talk to a board. This says nothing about whether its circuit is right."""


class Port(Protocol):
    name: str

    def send(self, data: bytes) -> None: ...

    def receive(self, seconds: float) -> Iterator[bytes]:
        """What arrives within so many of the board's seconds, piece by piece."""

    def close(self) -> None: ...


class SerialPort:
    def __init__(self, name: str) -> None:
        self.name = name
        try:
            self._line = serial.Serial(
                name, BAUD, timeout=_POLL_SECONDS, write_timeout=_WRITE_SECONDS, exclusive=True
            )
        except (OSError, ValueError) as error:
            usual = f"this is no serial port that runs at {BAUD:,} baud"
            reason = _REASONS.get(getattr(error, "errno", 0), usual)
            raise BoardError(f"{name}: {reason}") from None
        # An FTDI chip would otherwise hold each reply back for 16 ms. Only Linux can say so.
        with suppress(AttributeError, NotImplementedError, ValueError):
            self._line.set_low_latency_mode(True)

    def send(self, data: bytes) -> None:
        with self._connected():
            self._line.write(data)

    def receive(self, seconds: float) -> Iterator[bytes]:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            with self._connected():
                piece = self._line.read(max(self._line.in_waiting, 1))
            yield piece

    def close(self) -> None:
        with suppress(Exception):  # Once the port has gone, termios raises an error of its own.
            self._line.reset_output_buffer()  # Or closing would wait for a line that is stuck.
        self._line.close()

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except serial.SerialTimeoutException:
            raise BoardError(f"{self.name}: the port takes no data") from None
        except OSError:
            raise BoardError(f"{self.name}: the port has gone; was the cable pulled?") from None
