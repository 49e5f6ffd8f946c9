"""A board under Verilator, behind the same `Port` as a real one. `virtual.cpp` is the other end."""

import struct
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from sosd_hdl.board.gateware import LEDS
from sosd_hdl.board.protocol import BAUD, FLAG, Image
from sosd_hdl.board.shell import GATEWARE
from sosd_tb.building.build import Main, Rtl, build
from sosd_tb.building.tools import find_tools
from sosd_tools.board.images import board_verilog
from sosd_tools.board.serial_port import BoardError

# This stands for `Shell`, with the iCE40's clock gate.
_SHELL = f"""
module virtual_board(input clk, input rx, output tx, output [{len(LEDS) - 1}:0] leds);
  wire run;
  {GATEWARE} board(.clk(clk), .rst(1'b0), .top_clk(clk | ~run), .run(run),
    .rx(rx), .tx(tx), .leds(leds));
endmodule
"""
_ASKED, _ANSWER = struct.Struct("<2Q"), struct.Struct("<3Q")
_MOST_CLOCKS = 1 << 20


class VirtualPort:
    """Its time passes only while the host listens, so a busy computer causes no timeout.

    Attributes:
        leds: Whether each of `LEDS` is lit.
    """

    name = "the virtual board"

    def __init__(self, pins: Rtl, clock_hz: int) -> None:
        """`pins` has the ports clk, rx, tx and leds."""
        macros = {"CLOCK_HZ": clock_hz, "BAUD": BAUD, "FLAG": FLAG}
        main = Main.of(Path(__file__).with_name("virtual.cpp"), macros, "-O1")
        program = build(find_tools(), pins, main)
        self.leds = dict.fromkeys(LEDS, False)
        self._clock_hz, self._unsent = clock_hz, b""
        self._process = subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def send(self, data: bytes) -> None:
        self._unsent += data

    def receive(self, seconds: float) -> Iterator[bytes]:
        source, sink = self._process.stdout, self._process.stdin
        assert source and sink
        left = round(seconds * self._clock_hz)
        while left > 0:
            data, self._unsent = self._unsent, b""
            try:
                sink.write(_ASKED.pack(min(left, _MOST_CLOCKS), len(data)) + data)
                sink.flush()
                clocks, leds, count = _ANSWER.unpack(source.read(_ANSWER.size))
                piece = source.read(count)
            except OSError, ValueError, struct.error:
                raise BoardError(f"{self.name}: its simulator has ended") from None
            except KeyboardInterrupt:
                self.close()
                raise
            self.leds = {name: bool(leds >> n & 1) for n, name in enumerate(LEDS)}
            left -= clocks
            yield piece

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:
            pass


def virtual_port(image: Image, rtl: Rtl | None = None) -> VirtualPort:
    """The board that holds this image, just powered on. `rtl` stands in for its top."""
    return VirtualPort(Rtl(board_verilog(image, rtl) + _SHELL), image.clock_hz)
