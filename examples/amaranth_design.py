"""The core inside your own Amaranth design, which packs its decisions into bytes."""

import numpy as np
from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import Out
from amaranth.sim import Simulator

from sosd_hdl import build
from sosd_model import load_design, make_frame


class ByteReceiver(wiring.Component):
    def __init__(self, design):
        self.core = build(design, "core")  # Its settings are left as the design has them.
        super().__init__(
            {"samples": self.core.signature.members["i"], "byte": Out(8), "done": Out(1)}
        )

    def elaborate(self, platform):
        m = Module()
        m.submodules.core = core = self.core
        wiring.connect(m, wiring.flipped(self.samples), core.i)

        bits = Signal(3)
        m.d.comb += core.o.ready.eq(1)
        m.d.sync += self.done.eq(core.o.valid & (bits == 7))
        with m.If(core.o.valid):
            m.d.sync += [self.byte.eq(Cat(core.o.payload.negative, self.byte)), bits.eq(bits + 1)]
        return m


design = load_design("tiny", block_size=2, window=32, lanes=2)
message = b"UWB"
symbols = 1 - 2 * np.unpackbits(np.frombuffer(message, np.uint8)).astype(int)
beats = make_frame(symbols, design, esn0_db=20, channel="single").reshape(-1, design.config.lanes)
dut, received = ByteReceiver(design), bytearray()


async def send(ctx):
    ctx.set(dut.samples.valid, 1)
    for number, codes in enumerate(beats.tolist(), start=1):
        ctx.set(dut.samples.payload, {"codes": codes, "last": number == len(beats)})
        await ctx.tick().until(dut.samples.ready)
    ctx.set(dut.samples.valid, 0)


async def listen(ctx):
    for _ in message:
        received.extend(await ctx.tick().sample(dut.byte).until(dut.done))


simulator = Simulator(dut)
simulator.add_clock(1e-8)
simulator.add_testbench(send)
simulator.add_testbench(listen)
simulator.run()
print("received", bytes(received))
assert received == message
