"""Random legal configurations, each against the model."""

import math
import random
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from signoff.run import Check, Run
from sosd_model.config import (
    LIMITS,
    MAX_ADC_BITS,
    MAX_EXHAUSTIVE_BLOCK_SIZE,
    SEARCHES,
    STOP_FILLS,
    TERNARY,
    Config,
)
from sosd_model.settings import make_design
from sosd_model.vectors.corners import corner_vectors
from sosd_tb.running.runner import Job, run_job
from sosd_tb.running.summary import Summary
from sosd_tb.scoring.scoreboard import Score

_CONFIGURATIONS, _QUICK_CONFIGURATIONS = 54, 3

# These keep a build and its run to seconds. Every other field takes its whole legal range.
_MOST_PRODUCTS = 96
_MOST_WINDOW_BEATS = 64
_MOST_PARALLEL_LEVELS = 5
_MOST_NODES = 2000


def check(run: Run) -> Iterator[Check]:
    """Random legal configurations match the model on every corner, stalled and reset."""
    count = _QUICK_CONFIGURATIONS if run.quick else _CONFIGURATIONS
    total = Score()
    for checked, score in run.map(_simulate, range(count)):
        total.add(score)
        yield checked
    detail = f"{total.blocks} blocks, {total.cycles} clocks, {total.mismatches} mismatches"
    yield Check(f"{count} configurations, seed {run.seed}", not total.mismatches, detail)


def _simulate(run: Run, number: int) -> tuple[Check, Score]:
    rng = random.Random(f"{run.seed} {number}")
    config = random_config(rng)
    # The core is the other two in a row, but only a port can feed the detector its worst words.
    top = ("core", "detector", "core", "acr", "core", "detector")[number % 6]
    seed = rng.randrange(1 << 16)
    vectors = corner_vectors(make_design(asdict(config)), top, seed, most_nodes=_MOST_NODES)
    result = run_job(Job("soak", vectors, top, seed, harness="compiled"))

    summary = Summary()
    summary.add(result)
    lines = [" ".join(f"{key}={value}" for key, value in asdict(config).items() if value)]
    if replay := summary.rows[0].replay:
        lines += [*result.score.messages, f"replay: sosd sim {' '.join(replay)}"]
    return Check(top, result.passed, "\n".join(lines)), result.score


def random_config(rng: random.Random) -> Config:
    def size(least: int, most: int) -> int:
        """Even on a log scale, since the special cases are at the small end."""
        return int(math.exp(rng.uniform(math.log(least), math.log(most + 1))))

    values: dict[str, Any] = {"search": rng.choice(SEARCHES)}
    if values["search"] == "exhaustive":
        block_size = rng.randint(2, MAX_EXHAUSTIVE_BLOCK_SIZE)
        most_levels = min((block_size + 1) // 2, _MOST_PARALLEL_LEVELS)
        values["parallel_levels"] = rng.randint(1, most_levels)
    else:
        block_size = size(*LIMITS["block_size"])
        values["stop_fill"] = rng.choice(STOP_FILLS)
    lanes = size(1, _MOST_PRODUCTS // block_size)
    beats = size(1, min(_MOST_WINDOW_BEATS, LIMITS["window"][1] // lanes))
    return Config(
        block_size=block_size,
        z_bits=rng.randint(*LIMITS["z_bits"]),
        llr_bits=size(*LIMITS["llr_bits"]),
        llr_shift=size(1, LIMITS["llr_shift"][1] + 1) - 1,
        adc_bits=rng.randint(0, MAX_ADC_BITS) or TERNARY,
        lanes=lanes,
        window=beats * lanes - rng.randrange(lanes),
        period=rng.choice([None, (beats + size(1, 8)) * lanes]),
        **values,
    )
