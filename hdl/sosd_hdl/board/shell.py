"""Puts the gateware on a board's pins and clocks."""

import importlib
from typing import Final

from amaranth import ClockDomain, ClockSignal, Elaboratable, Instance, Module, Signal
from amaranth.build import Platform
from amaranth.lib import io
from amaranth.lib.cdc import FFSynchronizer

from sosd_hdl.board.boards import BOARDS
from sosd_hdl.board.clocks import clocks_of
from sosd_hdl.board.gateware import LEDS
from sosd_hdl.board.protocol import Image

#: The name of the Verilog module that `Gateware` becomes.
GATEWARE: Final = "sosd_board"


def platform_of(board: str) -> Platform:
    module, name = BOARDS[board].platform.split(":")
    return getattr(importlib.import_module(f"amaranth_boards.{module}"), name)()


class Shell(Elaboratable):
    def __init__(self, image: Image) -> None:
        self._image = image

    def elaborate(self, platform: Platform) -> Module:
        m, clocks = Module(), clocks_of(platform)
        m.domains.sync = ClockDomain(reset_less=True)

        def output(name: str, port: io.PortLike) -> Signal:
            m.submodules[f"{name}_pin"] = buffer = io.Buffer("o", port)
            return buffer.o

        # Every register starts from the bitstream's value, so only a PLL calls for a reset.
        oscillator, running = platform.request(platform.default_clk, dir="-"), Signal()
        if self._image.clock_hz == clocks.oscillator_hz:
            m.submodules.oscillator = buffer = io.Buffer("i", oscillator)
            m.d.comb += running.eq(1)
            source = buffer.i
        else:
            locked = Signal()
            source = clocks.pll(m, oscillator, self._image.clock_hz, locked)
            m.submodules.locked = FFSynchronizer(locked, running)
        run, top_clk, leds = Signal(), Signal(), Signal(len(LEDS))
        clocks.distribute(m, source, run, top_clk)

        uart = platform.request("uart", dir="-")
        m.submodules.rx_pin = rx = io.Buffer("i", uart.rx)
        m.submodules.board = Instance(
            GATEWARE,
            i_clk=ClockSignal(),
            i_rst=~running,
            i_top_clk=top_clk,
            i_rx=rx.i,
            o_tx=output("tx", uart.tx),
            o_run=run,
            o_leds=leds,
        )
        for number, lit in enumerate(leds):
            if ("led", number) in platform.resources:
                pin = platform.request("led", number, dir="-")
                m.d.comb += output(f"led_{number}", pin).eq(lit)
        for resource, name in BOARDS[self._image.board].held_high:
            m.d.comb += output(name, getattr(platform.request(resource, dir="-"), name)).eq(1)
        return m
