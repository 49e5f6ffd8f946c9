"""Synthesise, place and route a design, and report its area, Fmax and symbols a second.

Ports are registered, and Fmax is the median over the seeds. Msymbol/s is Fmax over the clocks a
symbol takes in RTL simulation, on CM2 at the SNR for BER 1e-3. A seed takes from a minute for a
detector to a quarter of an hour for the fast core; finished steps are cached.
"""

import argparse
from dataclasses import asdict
from typing import Any

from sosd_cli.design_flags import add_design_flags, design_values
from sosd_cli.outcome import Outcome
from sosd_cli.study_flags import warn_if_slow
from sosd_hdl.ports import TOPS
from sosd_hdl.synth import DoesNotFitError
from sosd_hdl.synth.devices import DEVICES
from sosd_model.errors import whole_number
from sosd_model.files.results import stamp
from sosd_model.link.waveform import checked_esn0
from sosd_model.settings import make_design

EXAMPLE = "sosd synth --preset fast\n  sosd synth --config sweep.toml --top detector --seeds 1"

_MOST_SEEDS = 99

# What each preset is sized for, where that is not the core on an ECP5.
_PRESET_TOPS = dict.fromkeys(("baseline", "fast", "long"), "detector")
_PRESET_DEVICES = {"tiny": "ice40"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    detectors = ", ".join(_PRESET_TOPS)
    add("--top", choices=TOPS[1:], help=f"(default core, or detector for the presets {detectors})")
    parts = ", ".join(f"{name}: {device.part}" for name, device in DEVICES.items())
    add("--device", choices=DEVICES, help=f"{parts} (default ecp5, or ice40 for the preset tiny)")
    add(
        "--seeds",
        type=int,
        default=3,
        metavar="N",
        help="place and route N times; 0 for area only (default 3)",
    )
    add("--jobs", type=int, metavar="N", help="seeds at once (default: one a core)")
    add("--esn0", type=float, metavar="X", help="count the clocks at this Es/N0 in dB instead")
    add_design_flags(parser)


def run(args: argparse.Namespace) -> Outcome:
    design = make_design(design_values(args))
    top = args.top or _PRESET_TOPS.get(args.preset, "core")
    device = args.device or _PRESET_DEVICES.get(args.preset, "ecp5")
    seeds = whole_number("--seeds", args.seeds, 0, _MOST_SEEDS)
    jobs = None if args.jobs is None else whole_number("--jobs", args.jobs, 1)
    esn0_db = None if args.esn0 is None else checked_esn0(args.esn0)
    warn_if_slow(design.config.block_size, design.settings.budget)

    from sosd_tb.measuring.yardstick import measure

    data = stamp("synth") | {"design": design.values(), "top": top, "part": DEVICES[device].part}
    try:
        data |= {"fits": True} | measure(design, top, device, seeds, jobs, esn0_db).record()
    except DoesNotFitError as error:
        data |= {"fits": False, "error": str(error), **asdict(error.area)}
        data |= {"fmax_mhz": None, "msym_per_s": None}
        return Outcome(data, f"{_area_text(data)}\n\nFAIL: {error}", passed=False)
    return Outcome(data, f"{_area_text(data)}\n{_speed_text(data)}")


def _lines(rows: dict[str, str]) -> str:
    return "\n".join(f"{name:<15}{value}" for name, value in rows.items())


def _area_text(data: dict[str, Any]) -> str:
    design = data["design"]
    words = f"L = {design['block_size']}, {design['search']} search, {design['z_bits']}-bit z"
    luts = "LUT6" if data["part"] == DEVICES["xc7"].part else "LUT4"
    counts = {luts: "lut4", "flip-flops": "ff", "block RAM": "bram", "DSP": "dsp"}
    return _lines(
        {data["top"]: words, "part": data["part"]}
        | {name: f"{data[key]:,}" for name, key in counts.items()}
    )


def _speed_text(data: dict[str, Any]) -> str:
    where = "on noise alone, as it never reaches BER 1e-3"
    if data["esn0_db"] is not None:
        where = f"CM2 at Es/N0 = {data['esn0_db']:g} dB"
    clocks = {"clocks/symbol": f"{data['cycles_per_symbol']:.2f} (RTL simulation, {where})"}
    if not (path := data["critical_path"]):
        return _lines(clocks | {"Fmax": "none: the counts are estimates, not placed and routed"})
    seeds = ", ".join(f"{fmax:.1f}" for fmax in data["fmax_by_seed_mhz"])
    return _lines(
        {
            "Fmax": f"{data['fmax_mhz']:.1f} MHz (place and route; by seed: {seeds})",
            "critical path": f"{path['start']} -> {path['end']}",
            "": f"{path['logic_ns']} ns of logic, {path['routing_ns']} ns of routing",
            **clocks,
            "Msymbol/s": f"{data['msym_per_s']:.2f}",
        }
    )
