"""Random legal configurations, each against the model."""

import math
import random
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from signoff.run import Check, Run
from sosd_model.config import (
    FAMILIES,
    LIMITS,
    MAX_ADC_BITS,
    OPTIONAL_LIMITS,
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

_CONFIGURATIONS, _QUICK_CONFIGURATIONS = 72, 4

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
    if top == "detector" and not config.takes_z:
        top = "core"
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

    search = rng.choice(SEARCHES)
    values: dict[str, Any] = {"search": search}
    family = FAMILIES[search]
    if not family.fixed_time:
        block_size = size(*family.block_sizes)
        values["stop_fill"] = rng.choice(STOP_FILLS)
        if rng.random() < 0.5:
            values["pipeline_depth"] = rng.randint(*OPTIONAL_LIMITS["pipeline_depth"])
            most = min(OPTIONAL_LIMITS["engines"][1], _MOST_PRODUCTS // block_size)
            values["engines"] = rng.choice([None, size(1, most)])
    elif family.takes_z:
        block_size = rng.randint(*family.block_sizes)
        least, most = (0, block_size - 1) if family.sliding else (1, (block_size + 1) // 2)
        values["parallel_levels"] = rng.randint(least, min(most, _MOST_PARALLEL_LEVELS))
    else:
        block_size = 1
        values["estimate_bits"] = rng.randint(*OPTIONAL_LIMITS["estimate_bits"])
        values["max_memory"] = 1 << size(*OPTIONAL_LIMITS["max_memory"]).bit_length() - 1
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
