"""Measure what each word length costs in dB, and write the cheapest design within --max-loss.

The flags under "axes" take lists, as 3,4,6 or 3:6. With no list, it sweeps the word lengths
that no flag fixes. It picks each scaling that no flag gives. All candidates see the same noise.
A design whose whole 95 % interval is within the limit goes first, and the pick is measured
again on fresh noise.
"""

import argparse
from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from sosd_cli import drift_flags, study_flags
from sosd_cli.channel_flags import add_channel_flags, channel_and_values
from sosd_cli.design_flags import add_design_flags
from sosd_cli.outcome import Outcome, table
from sosd_cli.study_flags import decibels
from sosd_model.config import LIMITS, Config
from sosd_model.errors import whole_number
from sosd_model.files import results
from sosd_model.files.atomic import write_text
from sosd_model.files.design_file import design_text
from sosd_model.fixed.params import SEARCHES
from sosd_model.link.channels import for_rails
from sosd_model.link.code import Code
from sosd_model.link.drift import drift_record
from sosd_model.study import sweep as study
from sosd_model.study.ber import estimate_fields
from sosd_model.study.candidates import AXES, DEFAULT_AXES, DEFAULT_FEEDBACK_AXES, DETECTOR_AXES
from sosd_model.study.losses import WHOLE, Row

EXAMPLE = "sosd sweep --adc-bits 3,4 --z-bits 3:5 --max-loss 0.3"

_AXIS_HELP = {
    "search": f"detectors to compare: {', '.join(SEARCHES)}",
    "memory": "feedback: symbols averaged",
    "estimate_bits": "feedback: width of the pulse estimate",
    "block_size": "L, or the lags of the trellis",
    "adc_bits": "1 to 8, or ternary",
    "z_bits": "width of a correlation",
    "llr_bits": "width of an LLR",
    "llr_max": "clip level, on the paper's scale (no log-odds)",
    "clip": "clip level, in units of z",
    "budget": "most nodes a block",
    "adc_step": "in noise sigmas",
    "z_gain": "z = accumulator * gain / 2^shift",
    "z_shift": "see --z-gain",
    "llr_shift": "low bits dropped from an LLR",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--max-loss",
        type=float,
        default=study.DEFAULT_MAX_LOSS_DB,
        metavar="DB",
        help="against the best detector swept, in floating point (default %(default)s)",
    )
    parser.add_argument(
        "--frames",
        type=int,
        default=study.DEFAULT_FRAMES,
        metavar="N",
        help="frames per point (default %(default)s)",
    )
    parser.add_argument(
        "--area",
        nargs="?",
        const="core",
        choices=("core", "detector"),
        help="also synthesise this top for each whole design (default core)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("build/sweep"),
        metavar="DIR",
        help="for recommended.toml and sweep.json, .csv and .png (default %(default)s)",
    )
    add_channel_flags(parser)
    drift_flags.add_drift_flags(parser)
    study_flags.add_code_flags(parser)
    axes = parser.add_argument_group("axes")
    for key in DETECTOR_AXES + AXES:
        # The first release's checkpoints are named by `args`, with --search as it was typed.
        kind = str if key == "search" else study_flags.value_list
        default = argparse.SUPPRESS if key in DETECTOR_AXES else None
        flag = "--" + key.replace("_", "-")
        axes.add_argument(flag, type=kind, default=default, metavar="LIST", help=_AXIS_HELP[key])
    study_flags.add_run_flags(parser)
    add_design_flags(parser, omit=DETECTOR_AXES + AXES)


def run(args: argparse.Namespace) -> Outcome:
    from sosd_model.study.plots import sweep_figure

    axes = _given_axes(args)
    channel, base = channel_and_values(args, omit={*AXES, *axes})
    channel = for_rails(channel, base.get("rails"))
    if all(len(values) == 1 for values in axes.values()):
        feedback = base.get("search") == "feedback"
        axes = {**(DEFAULT_FEEDBACK_AXES if feedback else DEFAULT_AXES), **axes}
    toml = args.out / "recommended.toml"
    files = {kind: args.out / f"sweep.{kind}" for kind in ("json", "csv", "png")}
    results.require_writable([toml, *files.values()], study_flags.input_files(args))
    study_flags.warn_of_window(args, channel, base["window"])
    sizes = axes.get("block_size", [base.get("block_size", Config.block_size)])
    largest = max(whole_number("block_size", size, *LIMITS["block_size"]) for size in sizes)
    # The floating-point reference never has a budget.
    study_flags.warn_if_slow(largest, None)

    timing = {key: base[key] for key in ("window", "lanes", "period") if key in base}
    channel = drift_flags.drifting(args, channel, Config(block_size=1, **timing))
    options = {"max_loss": args.max_loss, "frames": args.frames, "target": args.target_ber}
    with study_flags.open_simulator(args, channel) as simulator:
        found = study.sweep(simulator, base, axes, code=Code(args.nu), **options)
        # Inside the block, so that a failed synthesis leaves the counts to resume from.
        rows = [row.record(found.axes) | _area(row, args.area) for row in found.rows]
        pick = found.recommended
        recommended = pick and pick.record(found.axes) | pick.design.values() | _area(
            pick, args.area
        )

    data = results.stamp("sweep") | {
        "channel": channel.name,
        **drift_record(channel),
        "seed": args.seed,
        "nu": args.nu,
        "frames": args.frames,
        "target_ber": args.target_ber,
        "max_loss_db": args.max_loss,
        **estimate_fields("float_esn0_db", found.reference_esn0),
        "rows": rows,
        "recommended": recommended,
        "config_file": pick and str(toml),
    }
    results.write_json(files["json"], data)
    results.write_csv(files["csv"], "sweep", rows)
    results.write_figure(files["png"], sweep_figure(found))
    if pick:
        write_text(toml, design_text(pick.design))
    shown = [key for key in found.axes if key != "block_size" or key in axes]
    return Outcome(data, _text(data, shown, toml), passed=pick is not None)


def _given_axes(args: argparse.Namespace) -> dict[str, Sequence[Any]]:
    axes = {key: values for key in DETECTOR_AXES + AXES if (values := getattr(args, key, None))}
    if "," in (searches := axes.pop("search", "")):
        axes = {"search": study_flags.value_list(searches)} | axes
    return axes


def _area(row: Row, top: str | None) -> dict[str, int | None]:
    if top is None:
        return {}
    from sosd_hdl.synth import Area, estimate_area

    if row.part != WHOLE or not (top == "core" or row.design.config.takes_z):
        return dict.fromkeys(field.name for field in fields(Area))
    return asdict(estimate_area(row.design.config, top))


def _text(data: dict[str, Any], axes: Sequence[str], toml: Path) -> str:
    needed = decibels(data, "float_esn0_db")
    several = "search" in axes
    ideal = "The best detector in floating point" if several else "Floating point"
    lines = [f"{ideal} needs Es/N0 = {needed} dB for BER {data['target_ber']:g}."]
    parts = [row for row in data["rows"] if row["part"] != WHOLE]
    against = ", against its own detector" if several else ""
    lines += ["", f"Each alone, with all else ideal{against}:", _table(parts, axes)]
    if designs := [row for row in data["rows"] if row["part"] == WHOLE]:
        lines += ["", "Whole designs, cheapest first:", _table(designs, axes)]
    limit = f"within {data['max_loss_db']:g} dB"
    if pick := data["recommended"]:
        lines += ["", f"The pick {limit}, measured again on fresh noise:", _table([pick], axes)]
        if pick["loss_db_high"] is None or pick["loss_db_high"] > data["max_loss_db"]:
            lines += ["Its interval reaches past the limit; more --frames would narrow it."]
        lines += ["", f"Wrote {toml}, and sweep.json, .csv and .png beside it."]
    else:
        stale = f" {toml} is from an earlier run." if toml.exists() else ""
        lines += ["", f"No design is {limit}: sweep wider words, or raise --max-loss.{stale}"]
    return "\n".join(lines)


def _table(rows: list[dict[str, Any]], axes: Sequence[str]) -> str:
    def known(keys: Sequence[str]) -> list[str]:
        return [key for key in keys if any(row.get(key) is not None for row in rows)]

    keys, costs = known(axes), known(["bits_held", "lut4", "ff", "bram"])
    # Words of different detectors are each measured against their own floating point.
    snr = {"Es/N0, dB": "required_esn0_db"} if "search" in keys else {}
    # The ideal receiver is a value of each axis that is no word, and need show only once.
    cells = dict.fromkeys(
        (
            *("-" if row[key] is None else row[key] for key in keys),
            *(decibels(row, name) for name in (*snr.values(), "loss_db")),
            *(f"{row[key]:.1%}" for key in ("z_saturation", "llr_saturation")),
            f"{row['nodes_mean']:.0f}",
            *("-" if row[key] is None else row[key] for key in costs),
        )
        for row in rows
    )
    return table([*keys, *snr, "loss, dB", "z full", "LLR full", "C_SD", *costs], cells)
