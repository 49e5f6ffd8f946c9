"""Synthesise, place and route a design, and report its area, Fmax and symbols a second.

Ports are registered, and Fmax is the median over the seeds. Msymbol/s is Fmax over the clocks a
symbol takes in RTL simulation: for a tree search, on CM2 at the SNR for BER 1e-3. A seed takes
from a minute for a detector to a quarter of an hour for the fast core; finished steps are cached.
"""

import argparse
from collections import defaultdict
from dataclasses import asdict
from typing import Any, NamedTuple

from sosd_cli.design_flags import add_design_flags, design_values
from sosd_cli.outcome import Outcome, labelled
from sosd_cli.study_flags import warn_if_slow
from sosd_hdl.synth import DoesNotFitError
from sosd_hdl.synth.devices import DEVICES, ECP5_SIZES, ECP5_SPEED_GRADES, USUAL_PARTS, ecp5_name
from sosd_hdl.tops import EXPORTED_TOPS, describe
from sosd_hdl.tops.description import Description
from sosd_model.config import Config
from sosd_model.errors import InputError, whole_number
from sosd_model.files.results import stamp
from sosd_model.link.waveform import checked_esn0
from sosd_model.settings import default_top, make_design

EXAMPLE = "sosd synth --preset fast\n  sosd synth --config sweep.toml --top detector --seeds 1"

_MOST_SEEDS = 99


class _Target(NamedTuple):
    top: str = "core"
    device: str = "ecp5"
    ecp5_size: int = 45
    speed_grade: int = 8


# What each preset is sized for, where that is not the core on the usual part.
_DETECTOR_PRESETS = ("paper", "baseline", "fast", "long", "sphere", "trellis")
_TARGETS = dict.fromkeys(_DETECTOR_PRESETS, _Target("detector")) | {
    "tiny": _Target(device="ice40"),
    "radio": _Target("receiver", ecp5_size=25, speed_grade=6),
    "radio-turbo": _Target("receiver", ecp5_size=25, speed_grade=6),
    "radio-sdr": _Target("receiver", ecp5_size=25, speed_grade=6),
    "radio-rf": _Target("receiver"),
}


def _default(flag: str) -> str:
    """For the help: the usual value, and the presets that have another."""
    usual, presets = getattr(_Target(), flag), defaultdict(list)
    for preset, target in _TARGETS.items():
        presets[getattr(target, flag)].append(preset)
    others = [
        f"{value} for {', '.join(names)}" for value, names in presets.items() if value != usual
    ]
    return f"(default {'; '.join([str(usual), *others])})"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--top", choices=EXPORTED_TOPS, help=_default("top"))
    parts = "a Lattice ECP5, an iCE40 UP5K, or Xilinx 7-series with no Fmax"
    add("--device", choices=USUAL_PARTS, help=f"{parts} {_default('device')}")
    size = f"the ECP5's thousands of LUT4, as in LFE5U-45F {_default('ecp5_size')}"
    add("--ecp5-size", type=int, choices=ECP5_SIZES, help=size)
    grade = f"the ECP5's; cheap boards have 6, the slowest {_default('speed_grade')}"
    add("--speed-grade", type=int, choices=ECP5_SPEED_GRADES, help=grade)
    seeds = "place and route N times; 0 for area only (default 3)"
    add("--seeds", type=int, default=3, metavar="N", help=seeds)
    add("--jobs", type=int, metavar="N", help="seeds at once (default: one a core)")
    add("--esn0", type=float, metavar="X", help="count the clocks at this Es/N0 in dB instead")
    add_design_flags(parser)


def run(args: argparse.Namespace) -> Outcome:
    design = make_design(design_values(args))
    top, device = _target(args, design.config)
    seeds = whole_number("--seeds", args.seeds, 0, _MOST_SEEDS)
    jobs = None if args.jobs is None else whole_number("--jobs", args.jobs, 1)
    esn0_db = None if args.esn0 is None else checked_esn0(args.esn0)
    described = describe(design.config, top)
    if esn0_db is not None and described.symbol_clocks:
        raise InputError(f"--esn0 is for the detector and the core; --top {top} has a fixed pace")
    if not described.symbol_clocks and not design.config.fixed_time:
        warn_if_slow(design.config.block_size, design.settings.budget)

    from sosd_tb.measuring.speed import measure

    data: dict[str, Any] = stamp("synth")
    data |= {"design": design.values(), "top": top, "part": DEVICES[device].part}
    rows, luts = {top: described.label, "part": data["part"]}, DEVICES[device].lut_name
    try:
        measured = measure(design, top, device, seeds, jobs, esn0_db)
    except DoesNotFitError as error:
        data |= {"fits": False, "error": str(error), **asdict(error.area)}
        data |= {"fmax_mhz": None, "msym_per_s": None}
        return Outcome(data, f"{labelled(rows | error.area.rows(luts))}\n\nFAIL: {error}", False)
    data |= {"fits": True} | measured.record()
    if described.interface.sink.lanes.name == "bit":  # The code has rate 1/2.
        data["mbit_per_s"] = data["msym_per_s"] and round(data["msym_per_s"] / 2, 3)
    rows |= measured.built.area.rows(luts) | _speed_rows(data, described)
    return Outcome(data, labelled(rows))


def _target(args: argparse.Namespace, config: Config) -> tuple[str, str]:
    """The top, and the part's name in `DEVICES`."""
    given = {flag: getattr(args, flag) for flag in _Target._fields if getattr(args, flag)}
    target = _TARGETS.get(args.preset, _Target())
    if (usual := default_top(config.values())) != "core" or not config.takes_z:
        target = target._replace(top=usual)
    target = target._replace(**given)
    if target.device == "ecp5":
        return target.top, ecp5_name(target.ecp5_size, target.speed_grade)
    if args.ecp5_size or args.speed_grade:
        raise InputError(f"--ecp5-size and --speed-grade need --device ecp5, not {target.device}")
    return target.top, target.device


def _speed_rows(data: dict[str, Any], top: Description) -> dict[str, str]:
    clocks = {"clocks/symbol": _clocks_text(data, top)}
    if not (path := data["critical_path"]):
        return clocks | {"Fmax": "none: the counts are estimates, not placed and routed"}
    seeds = ", ".join(f"{fmax:.1f}" for fmax in data["fmax_by_seed_mhz"])
    rates = {"Msymbol/s": "msym_per_s", "Mbit/s": "mbit_per_s"}
    return {
        "Fmax": f"{data['fmax_mhz']:.1f} MHz (place and route; by seed: {seeds})",
        "critical path": f"{path['start']} -> {path['end']}",
        "": f"{path['logic_ns']} ns of logic, {path['routing_ns']} ns of routing",
        **clocks,
        **{name: f"{data[key]:.2f}" for name, key in rates.items() if key in data},
    }


def _clocks_text(data: dict[str, Any], top: Description) -> str:
    if not (clocks := data["cycles_per_symbol"]):
        return "not counted: they depend on the SNR, which --esn0 gives"
    if top.symbol_clocks:
        return f"{clocks:.2f} (by design)"
    where = "on noise alone, as it never reaches BER 1e-3"
    if data["esn0_db"] is not None:
        where = f"CM2 at Es/N0 = {data['esn0_db']:g} dB"
    elif top.config.fixed_time:
        where = "the same for any input"
    return f"{clocks:.2f} (RTL simulation, {where})"
