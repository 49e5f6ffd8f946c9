"""Carries out the host's commands by starting and stopping the top's clock."""

from collections.abc import Mapping

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.board.protocol import Image
from sosd_hdl.board.reporter import Report

#: The sequencer changes state once in so many of the top's clock periods.
STATE_CLOCKS = 4


class Sequencer(wiring.Component):
    """The top's inputs change, and its outputs are read, only while its clock stands still.

    So skew between the two clocks does not matter, and the top sees an unbroken stream however
    slow the serial line is. A command offers its `beats` in turn, one clock at a time. It ends when
    they are all taken, when `room` output beats are recorded, or after `clocks` + 1 clocks. A
    `burst` runs that many clocks at full speed, and records nothing. With no host, the clock runs
    freely, and stops only for the status line.

    Ports:
        serving, greeting, request, take, served, attached: To the bridge.
        start, kind, busy: To the reporter.
        second: High for a clock when a status line is due.
        run: The top's clock ticks at the end of each clock on which this is high.
        command: As it came, but for its three counts, which fall.
        tdata, tlast, tvalid, tready, output_valid: The top's streams.
        held: The last beat on offer was not taken.
    """

    def __init__(self, image: Image, power_on: Mapping[str, int]) -> None:
        self._image = image
        super().__init__(
            {
                **dict.fromkeys(("serving", "greeting", "busy", "second"), In(1)),
                **dict.fromkeys(("take", "served", "attached", "start", "run", "held"), Out(1)),
                "request": In(8),
                "kind": Out(Report),
                "command": Out(image.command, init=power_on),
                "tdata": Out(8 * image.beat_bytes),
                **dict.fromkeys(("tlast", "tvalid"), Out(1)),
                **dict.fromkeys(("tready", "output_valid"), In(1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        command, image = self.command, self._image
        may_tick, act = self._pace(m)
        command_bytes = image.command.size // 8
        loaded = Signal(range(max(command_bytes, image.beat_bytes)))
        line_due = Signal()
        out_of_clocks = command.clocks[-1]
        m.d.sync += [self.run.eq(0), self.start.eq(0), self.take.eq(0)]
        with m.If(self.second):
            m.d.sync += line_due.eq(1)

        def load(register: Value, then: str) -> None:
            m.d.sync += [register.eq(Cat(register[8:], self.request)), self.take.eq(1)]
            m.d.sync += loaded.eq(loaded + 1)
            with m.If(loaded == len(register) // 8 - 1):
                m.d.sync += loaded.eq(0)
                m.next = then

        def report(kind: Report, then: str) -> None:
            m.d.sync += [self.kind.eq(kind), self.start.eq(1)]
            m.next = then

        def tick() -> None:
            m.d.sync += [self.run.eq(1), command.clocks.eq(command.clocks - 1)]

        with m.FSM(name="stage"):
            with m.State("restart"), m.If(act):
                m.d.sync += [command.reset.eq(1), self.attached.eq(0)]
                m.next = "reset"
            with m.State("reset"), m.If(act):
                m.d.sync += self.run.eq(1)
                m.next = "end reset"
            with m.State("end reset"), m.If(act):
                m.d.sync += command.reset.eq(0)
                m.next = "resume"
            with m.State("resume"), m.If(act & ~self.busy):
                m.next = "alone"
            with m.State("alone"):
                m.d.sync += self.run.eq(may_tick)
                with m.If(act & (line_due | self.serving)):
                    m.next = "stopped"
            with m.State("stopped"), m.If(act):
                m.d.sync += line_due.eq(0)
                with m.If(self.serving):
                    m.d.sync += self.attached.eq(1)
                    m.next = "wait"
                with m.Else():
                    report(Report.LINE, "resume")

            with m.State("wait"), m.If(act & self.serving):
                with m.If(self.greeting):
                    m.d.sync += command.release.eq(0)
                    report(Report.IDENTITY, "reply")
                with m.Else():
                    m.next = "command"
            with m.State("command"), m.If(act):
                load(command.as_value(), "begin")
            with m.State("begin"), m.If(act):
                m.d.sync += [self.tvalid.eq(command.beats != 0), self.held.eq(0)]
                with m.If(command.burst):
                    m.next = "burst"
                with m.Else():
                    m.next = "next"
            with m.State("burst"):
                with m.If(may_tick & ~out_of_clocks):
                    tick()
                with m.If(act & out_of_clocks):
                    m.next = "next"
            with m.State("next"), m.If(act):
                with m.If(out_of_clocks | (command.room == 0) | self.tvalid & (command.beats == 0)):
                    report(Report.READINGS, "reply")
                with m.Elif(self.tvalid & ~self.held):
                    m.d.sync += self.tlast.eq(command.last & (command.beats == 1))
                    m.next = "beat"
                with m.Else():
                    m.next = "look"
            with m.State("beat"), m.If(act):
                load(self.tdata, "look")
            with m.State("look"), m.If(act):
                m.d.sync += self.held.eq(self.tvalid & ~self.tready)
                with m.If(self.output_valid & command.ready):
                    m.d.sync += command.room.eq(command.room - 1)
                    report(Report.RECORD, "tick")
                with m.Else():
                    m.next = "tick"
            with m.State("tick"), m.If(act & ~self.busy):
                tick()
                with m.If(self.tvalid & ~self.held):
                    m.d.sync += command.beats.eq(command.beats - 1)
                m.next = "next"
            with m.State("reply"), m.If(act & ~self.busy):
                m.d.comb += self.served.eq(1)
                m.d.sync += self.tvalid.eq(0)
                with m.If(command.release):
                    m.next = "restart"
                with m.Else():
                    m.next = "wait"
        return m

    def _pace(self, m: Module) -> tuple[Value, Value]:
        """Strobes for each of the top's clock periods, and for each change of state."""
        divider = self._image.divider
        phase, periods, act = Signal(range(divider)), Signal(range(STATE_CLOCKS)), Signal()
        may_tick = phase == divider - 1
        m.d.sync += phase.eq(phase + 1)
        with m.If(may_tick):
            m.d.sync += [phase.eq(0), periods.eq(periods + 1)]
        m.d.sync += act.eq(may_tick & (periods == 0))
        return may_tick, act
