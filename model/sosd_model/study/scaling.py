"""Picking each word's scaling: try several on the same noise, and count the errors."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from sosd_model.config import LIMITS, Config
from sosd_model.settings import Design, make_design, nearest_z_scale
from sosd_model.study.simulator import Link, Point, Simulator

Key = TypeVar("Key")

_STEPS_FROM_DEFAULT = range(-3, 4)

# Where the errors hardly differ, this keeps chance from picking a far scaling. It is 0.001 dB.
_PULL_TO_THE_MIDDLE = 0.004


def adc_steps(design: Design) -> list[dict[str, Any]]:
    """Steps around the design's own. A 1-bit ADC gives the same codes at any step."""
    offsets = [0] if design.config.adc_bits == 1 else _STEPS_FROM_DEFAULT
    return [{"adc_step": float(f"{design.settings.adc_step * 1.12**n:.2g}")} for n in offsets]


def z_scalings(design: Design) -> list[dict[str, Any]]:
    """Scalings of z around the design's own."""
    return [scaled_z(design, 2 ** (n / 4)) for n in _STEPS_FROM_DEFAULT]


def scaled_z(design: Design, factor: float) -> dict[str, Any]:
    """The z scaling nearest to `factor` times the design's own."""
    z_gain, z_shift = nearest_z_scale(design.settings.z_scale * factor)
    return {"z_gain": z_gain, "z_shift": z_shift}


def z_factor(design: Design) -> float:
    """The design's z scaling over the default for its words. It carries over to other ADCs."""
    values = design.values()
    del values["z_gain"], values["z_shift"]
    return design.settings.z_scale / make_design(values).settings.z_scale


def llr_shifts(config: Config) -> list[dict[str, Any]]:
    """Shifts up to the first whose LLR word holds L full-scale z, which few margins reach."""
    widest = math.ceil(math.log2(config.block_size * -config.z_min / config.llr_max))
    widest = min(max(widest, 0), LIMITS["llr_shift"][1])
    return [{"llr_shift": shift} for shift in range(max(widest - 6, 0), widest + 1)]


def best_of(
    simulator: Simulator,
    ladders: Mapping[Key, list[Link]],
    esn0_db: float,
    frames: int,
    smooth: bool,
) -> dict[Key, Link]:
    """From each of the `ladders`, a list of links in order of scaling, the one with fewest errors.

    `smooth` is for the closely spaced scalings of `adc_steps` and `z_scalings`.
    """
    trials = [link for links in ladders.values() if len(links) > 1 for link in links]
    tallies = simulator.run({Point(link.quickest(), esn0_db): frames for link in trials})

    def best(links: list[Link]) -> Link:
        if len(links) == 1:
            return links[0]
        cost = np.log1p([tallies[Point(link.quickest(), esn0_db)].errors for link in links])
        if smooth:
            cost = np.convolve(np.pad(cost, 1, mode="edge"), [0.25, 0.5, 0.25], "valid")
            cost += _PULL_TO_THE_MIDDLE * np.square(_STEPS_FROM_DEFAULT)
        return links[int(np.argmin(cost))]

    return {key: best(links) for key, links in ladders.items()}
