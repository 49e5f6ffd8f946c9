"""The cocotb tests. They run inside the simulator, on the folder that `cosim` prepares."""

import itertools
import json
import logging
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, ClassVar

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, RisingEdge, SimTimeoutError, Timer, with_timeout
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from sosd_hdl import ports
from sosd_model.config import Config
from sosd_model.vectors.frames import Vectors
from sosd_model.vectors.vector_set import read_set
from sosd_tb.scoring.choice import scripts_for
from sosd_tb.scoring.script import BENCHES, SETTLE_CLOCKS, Pass, Seen, Step, watched_ports

_PERIOD_PS = 10_000


class _BeatBus(AxiStreamBus):
    """A stream whose tlast rides along as tid, so that a bench can stop anywhere in a frame."""

    _optional_signals: ClassVar[dict[str, str]] = {
        "tvalid": "tvalid",
        "tready": "tready",
        "tuser": "tuser",
        "tid": "tlast",
    }


class Bench:
    """Plays passes. It acts on falling edges, so that it never races the design or the drivers."""

    def __init__(self, dut: Any, config: Config, top: str) -> None:
        self._dut = dut
        self._counters = [port.name for port in watched_ports(config, top)]
        self._output_bytes = ports.output_lanes(config, top).total_bits // 8
        self._unsteady = 0
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.WARNING)
        dut.stat_clear.value, dut.rst.value = 0, 1
        Clock(dut.clk, _PERIOD_PS, "ps").start()
        self._source, self._sink = (
            driver(_BeatBus(dut, prefix, case_insensitive=False), dut.clk, byte_lanes=1)
            for driver, prefix in ((AxiStreamSource, "s_axis"), (AxiStreamSink, "m_axis"))
        )
        cocotb.start_soon(self._watch_stalls())

    async def play(self, played: Pass) -> Seen:
        """Call it at a falling edge."""
        self._unsteady, beats = 0, list[Any]()
        for driver in (self._source, self._sink):
            driver.assert_reset()
            driver.clear()
            driver.pause = False
        tasks = [
            cocotb.start_soon(self._pulse(self._dut.rst)),
            cocotb.start_soon(_pause(self._source, played.idles)),
            cocotb.start_soon(_pause(self._sink, played.stalls)),
        ]
        start, given_up = _clock() + 1, False
        try:
            for step in played.steps:
                limit = (step.limit + 1) * _PERIOD_PS - _PERIOD_PS // 4
                await with_timeout(self._step(step, beats), limit, "ps")
                await Timer(SETTLE_CLOCKS * _PERIOD_PS - _PERIOD_PS // 4, "ps")
                await FallingEdge(self._dut.clk)
        except SimTimeoutError:
            given_up = True
            await FallingEdge(self._dut.clk)
        for task in tasks:
            task.cancel()
        while not self._sink.empty():
            beats.append(self._sink.recv_nowait())
        clocks, counters = _clock() - start, self._read_counters()
        if not given_up:
            await self._pulse(self._dut.stat_clear)

        octets = b"".join(beat.tdata[0].to_bytes(self._output_bytes, "little") for beat in beats)
        return Seen(
            tdata=np.frombuffer(octets, np.uint8).reshape(-1, self._output_bytes),
            tuser=np.array([beat.tuser for beat in beats], np.int64),
            tlast=np.array([beat.tid for beat in beats], np.int64),
            taken_at=np.array(
                [b.sim_time_start // _PERIOD_PS - start - 1 for b in beats], np.int64
            ),
            clocks=clocks,
            held=0,
            unsteady=self._unsteady,
            given_up=given_up,
            counters=counters,
            cleared=self._read_counters(),
        )

    async def _step(self, step: Step, beats: list[Any]) -> None:
        for name, value in step.pins.items():
            self._dut[name].value = value
        words = [int.from_bytes(beat.tobytes(), "little") for beat in step.tdata]
        self._source.send_nowait(AxiStreamFrame(words, tid=step.tlast.astype(int).tolist()))
        await self._source.wait()
        while len(beats) < step.outputs:
            beats.append(await self._sink.recv())
        await FallingEdge(self._dut.clk)

    async def _pulse(self, pin: Any) -> None:
        pin.value = 1
        await FallingEdge(self._dut.clk)
        pin.value = 0

    def _read_counters(self) -> dict[str, int]:
        return {name: int(self._dut[name].value) for name in self._counters}

    async def _watch_stalls(self) -> None:
        """A beat that is offered and not taken must be there again, unchanged."""
        bus, stalled = self._sink.bus, None
        while True:
            await RisingEdge(self._dut.clk)
            valid, ready = bus.tvalid.value == 1, bus.tready.value == 1
            beat = None
            if valid and (stalled or not ready):
                beat = (bus.tdata.value, bus.tuser.value, bus.tid.value)
            self._unsteady += stalled is not None and beat != stalled
            stalled = None if ready or self._dut.rst.value else beat
            if not valid:
                await RisingEdge(bus.tvalid)


async def _pause(driver: Any, runs: Sequence[int]) -> None:
    for run, clocks in enumerate(itertools.cycle(runs)):
        driver.pause = run % 2 == 1
        if clocks:
            await Timer(clocks * _PERIOD_PS, "ps")


def _clock() -> int:
    return int(get_sim_time("ps")) // _PERIOD_PS


@cocotb.test()
@cocotb.parametrize(bench=[cocotb.Param(bench, bench) for bench in BENCHES])
async def matches_model(dut: Any, bench: str) -> None:
    job = json.loads(Path("job.json").read_text(encoding="utf-8"))
    vectors, top = read_set(Path("vectors")), job["top"]
    if isinstance(vectors, Vectors):
        frames = tuple(
            frame if sent is None else replace(frame, sent=np.array(sent))
            for frame, sent in zip(vectors.frames, job["sent"], strict=True)
        )
        vectors = replace(vectors, frames=frames)
    scripts = scripts_for(vectors, top, job["seed"])
    passes, player = scripts.passes(bench), Bench(dut, vectors.design.config, top)
    await FallingEdge(dut.clk)
    result = scripts.score(passes, [await player.play(played) for played in passes])
    Path(f"{bench}.json").write_text(json.dumps(asdict(result)), encoding="utf-8")
    assert not result.mismatches, "\n".join(result.messages)
