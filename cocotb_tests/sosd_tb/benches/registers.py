"""The cocotb tests of the register bank. They run inside the simulator, on an exported wrapper."""

import itertools
import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import (
    AxiLiteBus,
    AxiLiteMaster,
    AxiResp,
    AxiStreamBus,
    AxiStreamSink,
    AxiStreamSource,
)

from sosd_hdl.export.datasheet import latency
from sosd_hdl.registers.description import ADDRESS_BITS, WORD_BYTES, register_map
from sosd_hdl.tops import describe
from sosd_hdl.tops.description import unpacked
from sosd_model.files.design_file import read_design_values
from sosd_model.settings import Design, Settings, make_design, setting_words
from sosd_model.vectors.cases import Case
from sosd_model.vectors.waveforms import random_codes
from sosd_tb.scoring.script import packed

_SNAPSHOT, _CLEAR = 1, 2
_test = cocotb.test(timeout_time=10, timeout_unit="ms")


class Bench:
    """The wrapper behind cocotbext-axi's drivers, each of which pauses at random."""

    def __init__(self, dut: Any) -> None:
        self.dut, self.top = dut, Path("top").read_text(encoding="utf-8")
        self.design = make_design(read_design_values(Path("design.toml")))
        self.config, self.described = self.design.config, describe(self.design.config, self.top)
        self.registers = {r.name: r for r in register_map(self.design, self.top)}
        self.rng = np.random.default_rng(0)
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.WARNING)
        self.bus = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.clk, dut.rst)
        self.source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst)
        self.sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, dut.rst)
        if self.config.prior_bits:
            dut.s_axis_prior_tdata.value, dut.s_axis_prior_tvalid.value = 0, 1
        writer, reader = self.bus.write_if, self.bus.read_if
        channels = [writer.aw_channel, writer.w_channel, writer.b_channel]
        for driver in (*channels, reader.ar_channel, reader.r_channel, self.sink):
            driver.set_pause_generator(itertools.cycle((self.rng.random(101) < 0.4).tolist()))

    @classmethod
    async def start(cls, dut: Any) -> Bench:
        bench = cls(dut)
        Clock(dut.clk, 10, "ns").start()
        await bench.reset()
        return bench

    async def reset(self) -> None:
        self.dut.rst.value = 1
        await ClockCycles(self.dut.clk, 2)
        self.dut.rst.value = 0
        await RisingEdge(self.dut.clk)

    async def read(self, name: str) -> int:
        register = self.registers[name]
        answer = await self.bus.read(register.offset, register.words * WORD_BYTES)
        assert answer.resp == AxiResp.OKAY, name
        return int.from_bytes(answer.data, "little")

    async def read_all(self) -> dict[str, int]:
        return {name: await self.read(name) for name in self.registers}

    async def write(self, name: str, value: int) -> None:
        register = self.registers[name]
        data = value.to_bytes(register.words * WORD_BYTES, "little")
        assert (await self.bus.write(register.offset, data)).resp == AxiResp.OKAY, name

    async def apply(self, settings: Settings) -> None:
        words = setting_words(settings, self.config)
        for name, register in self.registers.items():
            if register.is_setting:
                await self.write(name, sum(words[f.name] << f.offset for f in register.fields))

    def noise(self, symbols: int) -> Any:
        config = self.config
        if self.top == "core":
            return random_codes(config, (symbols + 1, config.symbol_samples), self.rng)
        return self.rng.integers(config.z_min, config.z_max + 1, (symbols, config.block_size))

    def model(self, stimulus: Any, settings: Settings) -> Case:
        return self.described.case("", [stimulus], Design(self.config, settings))

    def send(self, stimulus: Any) -> None:
        lanes = self.described.interface.source.lanes
        self.source.send_nowait(packed(stimulus.reshape(-1, lanes.count), lanes).tobytes())

    async def receive(self) -> list[int]:
        lanes, octets = self.described.interface.sink.lanes, (await self.sink.recv()).tdata
        return [*unpacked(np.reshape(octets, (-1, lanes.total_bits // 8)), lanes).flat]

    async def pause_after(self, symbols: int) -> int:
        """Hold the input once about so many symbols are in, and return how many are."""
        dut, config, is_core = self.dut, self.config, self.top == "core"
        symbol_beats = config.symbol_beats if is_core else 1
        beats = -symbol_beats * is_core  # The reference symbol does not count.
        while not self.source.pause or dut.s_axis_tvalid.value:
            await RisingEdge(dut.clk)
            beats += bool(dut.s_axis_tvalid.value and dut.s_axis_tready.value)
            if beats >= symbols * symbol_beats:
                self.source.pause = True
        await self.drain()
        return beats // symbol_beats

    async def drain(self) -> None:
        await ClockCycles(self.dut.clk, 4 * latency(self.config, self.top, self.config.max_nodes))


@_test
async def reset_restores_every_register(dut: Any) -> None:
    bench = await Bench.start(dut)
    at_reset = {name: register.reset for name, register in bench.registers.items()}
    assert await bench.read_all() == at_reset
    assert (await bench.bus.read(0, WORD_BYTES)).data == b"SOSD"[::-1]
    await bench.apply(replace(bench.design.settings, clip=1, budget=1, stop=True, z_shift=1))
    bench.send(bench.noise(1))
    await bench.receive()
    await bench.write("command", _SNAPSHOT)
    assert await bench.read_all() != at_reset
    await bench.reset()
    assert await bench.read_all() == at_reset


@_test
async def settings_read_back_and_limits_saturate(dut: Any) -> None:
    bench = await Bench.start(dut)
    expected = await bench.read_all()
    for name, register in bench.registers.items():
        if not register.is_setting:
            continue
        mask = sum(((1 << field.bits) - 1) << field.offset for field in register.fields)
        for bit in range(8 * WORD_BYTES * register.words):
            await bench.write(name, 1 << bit)
            saturates = register.kind == "limit" and bit >= register.bits
            expected[name] = mask if saturates else mask & 1 << bit
            assert await bench.read(name) == expected[name], f"{name}, bit {bit}"
        assert await bench.read_all() == expected


@_test
async def a_write_changes_only_its_bytes(dut: Any) -> None:
    bench = await Bench.start(dut)
    if "z_scale" in bench.registers:
        await bench.write("z_scale", 0x0302)
        await bench.bus.write(bench.registers["z_scale"].offset + 1, b"\x11")
        assert await bench.read("z_scale") == 0x1102
    for name in ("stop", "budget"):
        await bench.write(name, 1)
        await bench.bus.write(bench.registers[name].offset + 1, b"\x00")
        assert await bench.read(name) == 1


@_test
async def a_low_word_waits_for_its_high_word(dut: Any) -> None:
    bench = await Bench.start(dut)
    clip = bench.registers["clip"]
    await bench.write("clip", 3)
    await bench.bus.write_dword(clip.offset, 5)
    assert await bench.read("clip") == (3 if clip.words == 2 else 5)
    if clip.words == 2:
        await bench.bus.write_dword(clip.offset + WORD_BYTES, 1)
        assert await bench.read("clip") == 1 << 32 | 5


@_test
async def other_accesses_are_refused_and_harmless(dut: Any) -> None:
    bench = await Bench.start(dut)
    before = await bench.read_all()
    kinds = {
        register.offset + WORD_BYTES * word: register.kind
        for register in bench.registers.values()
        for word in range(register.words)
    }
    addresses = range(0, 1 << ADDRESS_BITS, WORD_BYTES)
    read_only = [a for a in addresses if kinds.get(a) in (None, "constant", "counter", "status")]
    # All are queued at once, so that reads and writes overlap and follow back to back.
    writes = [cocotb.start_soon(bench.bus.write(a, b"\x5a" * WORD_BYTES)) for a in read_only]
    reads = {a: cocotb.start_soon(bench.bus.read(a, WORD_BYTES)) for a in addresses}
    for write in writes:
        assert (await write).resp == AxiResp.SLVERR
    for address, read in reads.items():
        assert (await read).resp == (AxiResp.OKAY if address in kinds else AxiResp.SLVERR)
    assert await bench.read_all() == before


@_test
async def every_setting_reaches_the_core(dut: Any) -> None:
    bench = await Bench.start(dut)
    base, size = bench.design.settings, bench.config.block_size
    stimulus = bench.noise(16 * size)
    changes: list[dict[str, Any]] = [{}, {"clip": 0}]
    if not bench.config.fixed_time:
        changes += [{"stop": True}, {"budget": size}]
    if bench.top == "core":
        changes += [{"z_gain": base.z_gain % 7 + 1}, {"z_shift": base.z_shift + 1}]
    seen = []
    for changed in changes:
        settings = replace(base, **changed)
        await bench.apply(settings)
        bench.send(stimulus)
        llr = await bench.receive()
        assert llr == bench.model(stimulus, settings).detection.llr.tolist(), changed
        assert llr not in seen, f"{changed} makes no difference to this input"
        seen.append(llr)


@_test
async def a_clip_level_set_in_mid_frame_waits_for_the_next_block(dut: Any) -> None:
    bench = await Bench.start(dut)
    before, size = bench.design.settings, bench.config.block_size
    after = replace(before, clip=1 << bench.config.llr_shift)
    stimulus = bench.noise(4 * size)
    bench.send(stimulus)
    symbols_in = await bench.pause_after(size + 1)
    assert size < symbols_in < 2 * size, "the input must rest in the middle of the second block"
    await bench.write("clip", 1 << bench.config.llr_shift)
    bench.source.pause = False

    old, new = (bench.model(stimulus, s).detection.llr.reshape(4, size) for s in (before, after))
    assert (old != new).any(axis=1).all(), "the level must matter to every block"
    assert await bench.receive() == [*old[:2].ravel(), *new[2:].ravel()]


@_test
async def a_snapshot_is_of_one_clock_and_stays(dut: Any) -> None:
    bench = await Bench.start(dut)
    stimulus = bench.noise(60 * bench.config.block_size)
    nodes = bench.model(stimulus, bench.design.settings).detection.nodes
    bench.send(stimulus)
    counts: list[int] = []
    while len(nodes) not in counts:
        await bench.write("command", _SNAPSHOT)
        blocks = await bench.read("blocks")
        assert await bench.read("nodes") == nodes[:blocks].sum()
        assert await bench.read("max_nodes") == nodes[:blocks].max(initial=0)
        assert await bench.read("blocks") == blocks
        counts.append(blocks)
    assert len(set(counts)) > 5, "the snapshots must fall among the traffic"


@_test
async def snapshot_and_clear_together_lose_no_event(dut: Any) -> None:
    bench = await Bench.start(dut)
    counters = [name for name, register in bench.registers.items() if register.kind == "counter"]
    stimulus = bench.noise(60 * bench.config.block_size)
    frame = bench.model(stimulus, bench.design.settings)
    totals = {"blocks": len(frame.detection.nodes), "nodes": frame.detection.nodes.sum()}
    if bench.top == "core":
        totals["saturations"] = frame.saturations

    async def collect(names: list[str]) -> dict[str, int]:
        await bench.write("command", _SNAPSHOT | _CLEAR)
        return {name: await bench.read(name) for name in names}

    bench.send(stimulus)
    await bench.receive()
    await bench.drain()
    whole = await collect(counters)
    assert {name: whole[name] for name in totals} == totals
    assert not any((await collect(counters)).values())

    summed = [*totals, "cycles"]
    bench.send(stimulus)
    parts = []
    while bench.sink.empty():
        parts.append(await collect(summed))
    await bench.drain()
    parts.append(await collect(summed))
    assert {n: sum(part[n] for part in parts) for n in summed} == {n: whole[n] for n in summed}
