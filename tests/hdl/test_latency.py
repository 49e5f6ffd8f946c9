"""The latencies that the blocks state are those that they show."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from sosd_hdl.acr.correlator import Acr
from sosd_hdl.detectors.detector import Detector, detector_latency
from sosd_model import Config, detect


def clocks_to_first_output(block, beats, settings):
    """Offer the beats back to back, and count from the taking of the last."""
    clocks = 0

    async def bench(ctx):
        nonlocal clocks
        ctx.set(block.settings, settings)
        ctx.set(block.i.valid, 1)
        for beat in beats:
            ctx.set(block.i.payload, beat)
            await ctx.tick().until(block.i.ready)
        ctx.set(block.i.valid, 0)
        for clocks in range(1, 2000):  # noqa: B007
            if ctx.get(block.o.valid):
                return
            await ctx.tick()

    simulator = Simulator(block)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return clocks


@pytest.mark.parametrize(
    "values",
    [
        {"block_size": 1},
        {"block_size": 4},
        {"block_size": 5, "search": "lookahead"},
        {"block_size": 2, "search": "exhaustive"},
        {"block_size": 5, "search": "exhaustive", "parallel_levels": 1},
        {"block_size": 7, "search": "exhaustive", "parallel_levels": 4},
    ],
    ids=str,
)
def test_detector(values):
    config = Config(**values)
    size = config.block_size
    z = np.random.default_rng(1).integers(config.z_min, config.z_max, (size, size))
    rows = [{"z": row} for row in z.tolist()]
    shown = clocks_to_first_output(Detector(config), rows, {"clip": -1, "budget": -1})
    assert shown == detector_latency(config, int(detect(z, config).nodes[0]))


@pytest.mark.parametrize(("adc_bits", "lanes"), [("ternary", 1), (1, 3), (3, 8), (5, 5)])
def test_acr(adc_bits, lanes):
    config = Config(block_size=2, adc_bits=adc_bits, lanes=lanes, window=20)
    acr = Acr(config)
    assert clocks_to_first_output(acr, [{}] * 2 * config.symbol_beats, {}) == acr.latency
