"""The cocotb tests. They run inside the simulator, in the folder that `cosim` prepares."""

import json
import pickle
from dataclasses import asdict
from pathlib import Path
from typing import Any

import cocotb
from cocotb.simtime import get_sim_time

from sosd_tb.benches.driver import Driver
from sosd_tb.scoring.scoreboard import score
from sosd_tb.scoring.script import BENCHES, Scripts


@cocotb.test()
@cocotb.parametrize(bench=[cocotb.Param(bench, bench) for bench in BENCHES])
async def matches_model(dut: Any, bench: str) -> None:
    vectors, top, seed, traced = pickle.loads(Path("job.pickle").read_bytes())
    config, passes = vectors.design.config, Scripts(vectors, top, seed).passes(bench)
    # If this run writes no VCD, times are those of a replay, which plays this bench alone.
    origin_ns = 0 if traced else get_sim_time("ns")
    driver = Driver(dut, config, top)
    await driver.align()
    seen = [(await driver.play(played)).since(origin_ns) for played in passes]
    result = score(config, top, passes, seen)
    Path(f"{bench}.json").write_text(json.dumps(asdict(result)), encoding="utf-8")
    assert not result.mismatches, "\n".join(result.messages)
