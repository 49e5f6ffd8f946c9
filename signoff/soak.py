"""Random legal configurations, each against the model."""

import math
import random
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from signoff.run import Check, Run
from sosd_hdl.tops import PACKET_TOPS, describe
from sosd_model.config import LIMITS, OPTIONAL_LIMITS, SYNC_CHOICES, Config
from sosd_model.fixed.acr.params import MAX_ADC_BITS, ROUNDINGS, TERNARY
from sosd_model.fixed.fec.params import MIN_PASSES, most_passes
from sosd_model.fixed.params import FAMILIES, SEARCHES
from sosd_model.fixed.sync.params import MIN_FINE_BEATS
from sosd_model.fixed.tree.params import STOP_FILLS
from sosd_model.settings import make_design
from sosd_model.vectors.corners import corner_vectors
from sosd_tb.running.runner import Job, run_job
from sosd_tb.running.summary import Summary
from sosd_tb.scoring.scoreboard import Score

_CONFIGURATIONS, _QUICK_CONFIGURATIONS = 60, 4

# These keep a build and its run to seconds. Every other field takes its whole legal range.
_MOST_PRODUCTS = 96
_MOST_WINDOW_BEATS = 64
_MOST_PARALLEL_LEVELS = 5
_MOST_NODES = 2000

# A core is an ACR and a detector in series, but the detector's extreme z need its own top.
_TOPS = (*("core", "detector", "core", "acr", "detector") * 2, "viterbi", "receiver")
_SHORT = {
    "receiver": ("one packet", "clipping", "breaks off", "damaged", "ADC offsets", "through a tone")
}


def check(run: Run) -> Iterator[Check]:
    """Random legal configurations match the model on every corner, stalled and reset."""
    count = _QUICK_CONFIGURATIONS if run.quick else _CONFIGURATIONS
    total = Score()
    for checked, score in run.map(_simulate, range(count)):
        total.add(score)
        yield checked
    detail = f"{total.blocks} blocks, {total.packets} packets, {total.mismatches} mismatches"
    yield Check(f"{count} configurations, seed {run.seed}", not total.mismatches, detail)


def _simulate(run: Run, number: int) -> tuple[Check, Score]:
    rng = random.Random(f"{run.seed} {number}")
    top = _TOPS[number % len(_TOPS)]
    config = random_radio(rng) if top in PACKET_TOPS else random_config(rng)
    if top not in PACKET_TOPS and config.takes_z and rng.random() < 0.3:
        config = replace(config, prior_bits=rng.randint(*OPTIONAL_LIMITS["prior_bits"]))
    config = with_random_words(config, rng)
    if top == "detector" and not config.takes_z:
        top = "core"
    seed, design = rng.randrange(1 << 16), make_design(config.values())
    if top in PACKET_TOPS:
        vectors = describe(config, top).corners(design, seed, only=_SHORT.get(top))
    else:
        vectors = corner_vectors(design, top, seed, most_nodes=_MOST_NODES)
    result = run_job(Job("soak", vectors, top, seed, harness="compiled"))

    summary = Summary()
    summary.add(result)
    lines = [" ".join(f"{key}={value}" for key, value in config.values().items() if value)]
    if replay := summary.rows[0].replay:
        lines += [*result.score.messages, f"replay: sosd sim {' '.join(replay)}"]
    return Check(top, result.passed, "\n".join(lines)), result.score


def with_random_words(config: Config, rng: random.Random) -> Config:
    """Half of the time each, a chosen width for the accumulator and the metrics, and a rounding."""
    choices: dict[str, Any] = {
        "accumulator_bits": rng.randint(2, config.exact_accumulator_bits + 1),
        "metric_bits": None if config.fixed_time else rng.randint(2, config.exact_metric_bits + 1),
        "z_rounding": rng.choice(list(ROUNDINGS)),
    }
    return replace(config, **{key: value for key, value in choices.items() if rng.random() < 0.5})


def random_radio(rng: random.Random) -> Config:
    """A small receiver with any detector and code, or with packets of version 2."""
    rails, nu, beats = rng.randint(1, 2), rng.randint(*OPTIONAL_LIMITS["nu"]), rng.randint(4, 9)
    may_be_fine = rails == 2 and beats >= MIN_FINE_BEATS
    config = Config(
        search=rng.choice(SEARCHES),
        block_size=rng.randint(2, 4),
        llr_bits=rng.randint(3, 6),
        input_bits=rng.randint(6, OPTIONAL_LIMITS["input_bits"][1]),
        adc_bits=rng.randint(3, 5),
        rails=rails,
        lanes=6 * rails,
        window=24 * rails,
        period=6 * rails * beats,
        input_align=rng.choice(SYNC_CHOICES["input_align"]),
        idle_clocks=rng.choice(SYNC_CHOICES["idle_clocks"]),
        cfo_range=rng.choice(SYNC_CHOICES["cfo_range"]) if may_be_fine else None,
        nu=nu,
        decoder_levels=rng.randint(max(nu - 3, 1), nu),
        narrowband_filter=rng.choice([None, "notch"]) if rails == 2 else None,
        lowpass_filter=rng.choice([None, "boxcar"]) if rails == 2 else None,
        carrier_loop=rng.choice(SYNC_CHOICES["carrier_loop"]) if may_be_fine else None,
    )
    if most_passes(beats) < MIN_PASSES or rng.random() < 0.3:
        return config
    return make_design(config.values(), search="feedback", packet_version=2).config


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
