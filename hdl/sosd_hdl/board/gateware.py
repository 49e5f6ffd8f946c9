"""A board's whole circuit but for its pins and clocks. The virtual board runs the same Verilog."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Final

from amaranth import Cat, ClockDomain, DomainRenamer, Instance, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.board.bridge import Bridge
from sosd_hdl.board.link import LinkTest
from sosd_hdl.board.protocol import BAUD, Image, Route
from sosd_hdl.board.reporter import Reporter
from sosd_hdl.board.sequencer import Sequencer
from sosd_hdl.board.uart import UartReceiver, UartTransmitter
from sosd_model.fixed.emulator.params import PULSE_BITS
from sosd_model.settings import setting_words

#: From LED 0 on. A board with fewer shows the first of them.
LEDS: Final = ("heartbeat", "healthy", "attached", "locked")


@dataclass(frozen=True)
class PowerOn:
    """What a board does before any host speaks: its command, and its emulator's table and seed."""

    command: Mapping[str, int]
    table: Sequence[int] = ()
    seed: int = 0


class Gateware(wiring.Component):
    """The bridge, around an instance of the Verilog module `module`, which is the exported top.

    Ports:
        rx, tx, leds: The pins.
        run, top_clk: `top_clk` must be `clk`, gated by `run`. Each FPGA family does that its way.
    """

    def __init__(self, image: Image, power_on: PowerOn, module: str) -> None:
        self._image, self._power_on, self._module = image, power_on, module
        pins = {"rx": In(1, init=1), "tx": Out(1, init=1), "leds": Out(len(LEDS))}
        super().__init__({**pins, "run": Out(1), "top_clk": In(1)})

    def elaborate(self, platform: object) -> Module:
        m, image = Module(), self._image
        m.submodules.uart_rx = uart_rx = UartReceiver(image.clock_hz / BAUD)
        m.submodules.uart_tx = uart_tx = UartTransmitter(image.clock_hz / BAUD)
        m.submodules.bridge = bridge = Bridge(image.frame_bytes)
        m.submodules.sequencer = sequencer = Sequencer(image, self._power_on.command)
        m.submodules.reporter = reporter = Reporter(image)
        wiring.connect(m, uart_rx.o, bridge.rx)
        wiring.connect(m, bridge.tx, uart_tx.i)
        wiring.connect(m, reporter.o, bridge.reply)
        second, heartbeat = self._seconds(m)
        m.d.comb += [
            uart_rx.rx.eq(self.rx),
            self.tx.eq(uart_tx.tx),
            self.run.eq(sequencer.run),
            sequencer.second.eq(second),
            sequencer.serving.eq(bridge.serving),
            sequencer.greeting.eq(bridge.greeting),
            sequencer.request.eq(bridge.request),
            sequencer.busy.eq(reporter.busy),
            bridge.take.eq(sequencer.take),
            bridge.served.eq(sequencer.served),
            bridge.attached.eq(sequencer.attached),
            reporter.start.eq(sequencer.start),
            reporter.kind.eq(sequencer.kind),
        ]

        command = sequencer.command
        wires = self._top(m, sequencer)
        wires |= {"clocks": command.clocks, "beats": command.beats, "held": sequencer.held}
        if image.is_link:
            wires |= self._link_test(m, sequencer, wires)
        m.d.comb += [reporter.readings[n].eq(wires[n]) for n, _ in image.readings if n in wires]
        lit = wires.get("healthy", sequencer.attached), sequencer.attached
        m.d.comb += self.leds.eq(Cat(heartbeat, *lit, wires.get("stat_locked", 0)))
        return m

    def _seconds(self, m: Module) -> tuple[Value, Value]:
        """A strobe once a second, and a signal that blinks as often."""
        period = self._image.clock_hz
        timer, second = Signal(range(period)), Signal()
        # Counting up, the first value with all the ones of a number is that number.
        ones = Cat(bit for n, bit in enumerate(timer) if period - 2 >> n & 1)
        m.d.sync += [second.eq(ones.all() & ~second), timer.eq(Mux(second, 0, timer + 1))]
        return second, timer[-1]

    def _top(self, m: Module, sequencer: Sequencer) -> dict[str, Value]:
        """Instantiate the top, and return the wire on each of its ports."""
        design, listed = self._image.design, self._image.interface.ports
        wires = {port.name: Signal(port.bits, name=f"top_{port.name}") for port in listed}
        connections = [(port.direction[0], port.name, wires[port.name]) for port in listed]
        m.submodules.top = Instance(self._module, *connections)
        command = sequencer.command
        for key, word in setting_words(design.settings, design.config).items():
            if (name := f"cfg_{key}") in wires:
                m.d.comb += wires[name].eq(word if self._image.compact else command[name])
        m.d.comb += [
            wires["clk"].eq(self.top_clk),
            wires["rst"].eq(command.reset),
            wires["stat_clear"].eq(command.clear),
            wires["s_axis_tdata"].eq(sequencer.tdata),
            wires["s_axis_tlast"].eq(sequencer.tlast),
            wires["s_axis_tvalid"].eq(sequencer.tvalid),
            wires["m_axis_tready"].eq(command.ready),
            sequencer.tready.eq(wires["s_axis_tready"]),
            sequencer.output_valid.eq(wires["m_axis_tvalid"]),
        ]
        return wires

    def _link_test(
        self, m: Module, sequencer: Sequencer, wires: dict[str, Value]
    ) -> dict[str, Value]:
        lanes, command = self._image.interface.source.lanes, sequencer.command
        m.domains.top = top = ClockDomain(local=True)
        link = LinkTest(self._image, self._power_on.table, self._power_on.seed)
        m.submodules.link = DomainRenamer("top")(link)
        starts = range(0, lanes.total_bits, lanes.stride)
        m.d.comb += [
            top.clk.eq(self.top_clk),
            top.rst.eq(command.reset),
            link.sending.eq(command.sending),
            link.last_byte.eq(command.last_byte),
            link.route.eq(command.route),
            link.data.eq(Cat(sequencer.tdata[start:][:PULSE_BITS] for start in starts)),
        ]
        m.d.top += [
            link.payloads.valid.eq(wires["m_axis_tvalid"] & command.ready),
            link.payloads.payload.byte.eq(wires["m_axis_tdata"]),
            link.payloads.payload.last.eq(wires["m_axis_tlast"]),
            link.payloads.payload.good.eq(wires["m_axis_tuser"][0]),
        ]
        with m.If(command.route != Route.RECEIVER):
            m.d.comb += wires["s_axis_tvalid"].eq(1)
            for start, word in zip(starts, link.words, strict=True):
                m.d.comb += wires["s_axis_tdata"][start:][: lanes.stride].eq(word << lanes.shift)
        return {"sent": link.sent, "received": link.received, "healthy": link.healthy}
