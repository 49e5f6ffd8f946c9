"""Plays passes at the ports of a design under cocotb."""

import itertools
import logging
from collections.abc import Sequence
from typing import Any, ClassVar

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.simtime import convert, get_sim_time
from cocotb.triggers import FallingEdge, RisingEdge, SimTimeoutError, Timer, with_timeout
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from sosd_hdl.tops import describe
from sosd_model.config import Config
from sosd_model.errors import InputError
from sosd_tb.scoring.passes import CLOCK_NS, SETTLE_CLOCKS, Bytes, Pass, Seen, Step


class _BeatBus(AxiStreamBus):
    """A stream whose tlast rides along as tid, so that a bench can stop anywhere in a frame."""

    _optional_signals: ClassVar[dict[str, str]] = {
        "tvalid": "tvalid",
        "tready": "tready",
        "tuser": "tuser",
        "tid": "tlast",
    }


class Driver:
    """It acts on falling edges, so that it never races the design or the stream drivers.

    With no `clock`, it drives `clk` itself. A cfg_ or stat_ port that `dut` lacks is left out.
    """

    def __init__(
        self,
        dut: Any,
        config: Config,
        top: str,
        clock: Any = None,
        prefix: str = "",
        reset: Any = None,
        reset_active_level: bool = True,
    ) -> None:
        self._interface = describe(config, top).interface
        found = {p.name: getattr(dut, prefix + p.name, None) for p in self._interface.ports}
        self.ports = {name: handle for name, handle in found.items() if handle is not None}
        for port in self._interface.stream_ports:
            if port.name not in self.ports or len(self.ports[port.name]) != port.bits:
                raise InputError(
                    f"{dut._name} has no port {prefix}{port.name} of {port.bits} bits, "
                    f"as the {top} of this design needs"
                )
        usual = self.ports.get("rst", getattr(dut, "rst", None))
        self._reset: Any = usual if reset is None else reset
        if self._reset is None:
            raise InputError(f"{dut._name} has no port {prefix}rst or rst, so give its reset")
        self._clock, self._period, self._unsteady = clock, 0, 0
        self._resetting = int(reset_active_level)
        self._reset.value = self._resetting
        if "stat_clear" in self.ports:
            self.ports["stat_clear"].value = 0
        if clock is None:
            self._clock, self._period = dut.clk, convert(CLOCK_NS, "ns", to="step")
            Clock(dut.clk, CLOCK_NS, "ns").start()

        def attach(driver: Any, name: str) -> Any:
            logging.getLogger(f"cocotb.{dut._name}.{prefix}{name}").setLevel(logging.WARNING)
            bus = _BeatBus(dut, prefix + name, case_insensitive=False)
            return driver(bus, self._clock, byte_lanes=1)

        self._source = attach(AxiStreamSource, "s_axis")
        self._sink = attach(AxiStreamSink, "m_axis")
        self._priors = attach(AxiStreamSource, "s_axis_prior") if self._interface.prior else None
        cocotb.start_soon(self._watch_stalls())

    async def align(self) -> None:
        """Wait for a falling edge, and measure the clock's period if it is not our own."""
        await FallingEdge(self._clock)
        if not self._period:
            start = _now()
            await FallingEdge(self._clock)
            self._period = _now() - start

    async def play(self, played: Pass) -> Seen:
        """Call it at a falling edge."""
        self._unsteady, beats = 0, list[Any]()
        for driver in filter(None, (self._source, self._sink, self._priors)):
            driver.assert_reset()
            driver.clear()
            driver.pause = False
        tasks = [
            cocotb.start_soon(self._pulse(self._reset, self._resetting)),
            cocotb.start_soon(self._pause(self._source, played.idles)),
            cocotb.start_soon(self._pause(self._sink, played.stalls)),
        ]
        if self._priors and played.priors is not None and len(played.priors):
            self._priors.send_nowait(AxiStreamFrame(_words(played.priors)))
            tasks.append(cocotb.start_soon(self._pause(self._priors, played.prior_idles)))
        period, start, given_up = self._period, _now(), False
        try:
            for step in played.steps:
                limit = (step.limit + 1) * period - period // 4
                await with_timeout(self._step(step, beats), limit, "step")
                await Timer(SETTLE_CLOCKS * period - period // 4, "step")
                await FallingEdge(self._clock)
        except SimTimeoutError:
            given_up = True
            await FallingEdge(self._clock)
        for task in tasks:
            task.cancel()
        while not self._sink.empty():
            beats.append(self._sink.recv_nowait())
        clocks, counters, cleared = (_now() - start) // period - 1, self._read_counters(), {}
        if not given_up and "stat_clear" in self.ports:
            await self._pulse(self.ports["stat_clear"], 1)
            cleared = self._read_counters()

        width = self._interface.sink.lanes.total_bits // 8
        octets = b"".join(beat.tdata[0].to_bytes(width, "little") for beat in beats)
        times = np.array([beat.sim_time_start for beat in beats], np.int64)
        # The reset takes the first rising edge after `start`, and clock 0 is the next.
        taken_at = (times - start) // period - 1
        first = int(times[0] - taken_at[0] * period) if beats else start
        return Seen(
            tdata=np.frombuffer(octets, np.uint8).reshape(-1, width),
            tuser=np.array([beat.tuser for beat in beats], np.int64),
            tlast=np.array([beat.tid for beat in beats], np.int64),
            taken_at=taken_at,
            clocks=clocks,
            held=0,
            unsteady=self._unsteady,
            given_up=given_up,
            counters=counters,
            cleared=cleared,
            start_ns=convert(first, "step", to="ns"),
            clock_ns=convert(period, "step", to="ns"),
        )

    async def _step(self, step: Step, beats: list[Any]) -> None:
        for name in step.pins.keys() & self.ports.keys():
            self.ports[name].value = step.pins[name]
        tlast = step.tlast.astype(int).tolist()
        self._source.send_nowait(AxiStreamFrame(_words(step.tdata), tid=tlast))
        await self._source.wait()
        while len(beats) < step.outputs:
            beats.append(await self._sink.recv())
        await FallingEdge(self._clock)

    async def _pulse(self, pin: Any, level: int) -> None:
        pin.value = level
        await FallingEdge(self._clock)
        pin.value = 1 - level

    def _read_counters(self) -> dict[str, int]:
        names = (port.name for port in self._interface.readings if port.name in self.ports)
        return {name: int(self.ports[name].value) for name in names}

    async def _watch_stalls(self) -> None:
        """A beat that is offered and not taken must be there again, unchanged."""
        bus, stalled = self._sink.bus, None
        while True:
            await RisingEdge(self._clock)
            valid, ready = bus.tvalid.value == 1, bus.tready.value == 1
            beat = None
            if valid and (stalled or not ready):
                beat = (bus.tdata.value, bus.tuser.value, bus.tid.value)
            self._unsteady += stalled is not None and beat != stalled
            stalled = None if ready or self._reset.value == self._resetting else beat
            if not valid:
                await RisingEdge(bus.tvalid)

    async def _pause(self, driver: Any, runs: Sequence[int]) -> None:
        for run, clocks in enumerate(itertools.cycle(runs)):
            driver.pause = run % 2 == 1
            if clocks:
                await Timer(clocks * self._period, "step")


def _words(tdata: Bytes) -> list[int]:
    return [int.from_bytes(beat.tobytes(), "little") for beat in tdata]


def _now() -> int:
    return int(get_sim_time("step"))
