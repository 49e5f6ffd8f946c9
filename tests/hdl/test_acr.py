"""The ACR's rows equal the model's, for block and for sliding searches."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from sosd_hdl.acr.correlator import Acr
from sosd_model import Config
from sosd_model.fixed import acr


@pytest.mark.parametrize("search", ["paper", "trellis"])
def test_each_block_keeps_the_scale_that_stood_when_it_began(search):
    config = Config(search=search, block_size=3, z_bits=12, adc_bits=2, lanes=2, window=4)
    rng = np.random.default_rng(1)
    frames = [rng.integers(-2, 2, (symbols, 2, 2)) for symbols in (9, 2, 6)]
    gains = [rng.integers(1, 8, frame.shape[:2]) for frame in frames]
    circuit, rows = Acr(config), []

    async def bench(ctx):
        ctx.set(circuit.o.ready, 1)
        ctx.set(circuit.i.valid, 1)
        for frame, gain in zip(frames, gains, strict=True):
            for at in np.ndindex(gain.shape):
                last = at == (len(frame) - 1, 1)
                ctx.set(circuit.i.payload, {"codes": frame[at].tolist(), "last": last})
                ctx.set(circuit.settings.z_gain, int(gain[at]))
                await ctx.tick()
        ctx.set(circuit.i.valid, 0)
        await ctx.tick().repeat(circuit.latency)

    async def sink(ctx):
        async for _, _, valid, row in ctx.tick().sample(circuit.o.valid, circuit.o.payload):
            if valid:
                rows.append(list(row.z))

    simulator = Simulator(circuit)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.add_process(sink)
    simulator.run()
    expected = []
    for frame, gain in zip(frames, gains, strict=True):
        by_block = gain[1 :: config.block_symbols, :1].repeat(config.block_symbols, axis=0)
        expected += (acr.correlate(frame, config, 1, 0).z * by_block[: len(frame) - 1]).tolist()
    assert rows == expected
