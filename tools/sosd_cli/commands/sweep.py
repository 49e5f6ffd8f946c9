"""Measure what each word length costs in dB, and write the cheapest design within --max-loss.

The flags under "axes" take lists, as 3,4,6 or 3:6. With no list, it sweeps the word lengths
that no flag fixes. It picks each scaling that no flag gives. The pick must keep the limit on
every channel of --channel cm1,cm2, work on strong signals, and do so again on fresh noise.
A whole receiver, such as --preset radio, is judged on the packets that it loses.
"""

import argparse
import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, fields
from functools import cache
from pathlib import Path
from typing import Any

from sosd_cli import study_flags, sweep_report
from sosd_cli.channel_flags import channel_and_values, chosen_channel
from sosd_cli.design_flags import add_design_flags
from sosd_cli.file_flags import channel_names, require_outputs
from sosd_cli.flags import ABSENT, add_flags, changed, flag_names, value_list
from sosd_cli.link_flags import add_link_flags, chosen_link
from sosd_cli.outcome import Outcome
from sosd_model.config import Config
from sosd_model.errors import InputError
from sosd_model.files import results
from sosd_model.files.atomic import write_text
from sosd_model.files.design_file import design_text
from sosd_model.fixed.acr.params import ROUNDINGS
from sosd_model.fixed.params import SEARCHES
from sosd_model.fixed.sync.params import SyncSizes
from sosd_model.link.channels import Channel
from sosd_model.link.code import Code
from sosd_model.settings import default_top
from sosd_model.study import sweep as study
from sosd_model.study.candidates import (
    AXES,
    DETECTOR_AXES,
    OPTIONAL_AXES,
    Values,
    combinations,
    refusal,
    with_default_axes,
)
from sosd_model.study.packets import PacketLink
from sosd_model.study.sweep_record import csv_rows, sweep_record

EXAMPLE = "sosd sweep --adc-bits 3,4 --z-bits 3:5 --max-loss 0.3"

_FLAGS = {
    "--max-loss X": "in dB, against floating point or a receiver with wide words "
    "(default %(default)s)",
    "--frames N": f"frames per point (default %(default)s), or packets ({study.DEFAULT_PACKETS})",
    "--strong LIST": "the pick must also work at these Es/N0, in dB; or none "
    f"(default {','.join(f'{at:g}' for at in study.STRONG_DB)})",
    "--rank {bits,lut4}": "cheapest by bits held (the default), or by synthesised LUT4, which "
    "implies --area",
    "--out DIR": "for recommended.toml, sweep.json, sweep.csv and the plots (default %(default)s)",
    **study_flags.PLOT_FORMAT_FLAG,
}
_AREA_HELP = (
    "also synthesise this top for each whole design, and plot the front of loss against area "
    "(default: the top that is swept)"
)
_AXIS_FLAGS = {
    # This list stays text: a checkpoint is named after `args`, and must keep its name.
    "--search NAMES": f"detectors to compare: {', '.join(SEARCHES)}",
    "--memory LIST": "feedback: symbols averaged",
    "--estimate-bits LIST": "feedback: width of the pulse estimate",
    "--block-size LIST": "L, or the lags of the trellis",
    "--input-bits LIST": "receiver: width of the ADC's word, before the AGC",
    "--adc-bits LIST": "1 to 8, or ternary",
    "--accumulator-bits LIST": "width of the correlator's sums, or auto: narrow it after the pick",
    "--z-bits LIST": "width of a correlation",
    "--z-rounding LIST": ", ".join(ROUNDINGS),
    "--prior-bits LIST": "with --iterations: width of an a-priori LLR (default: z bits + 1)",
    "--metric-bits LIST": "tree searches: width of the metrics, or auto",
    "--llr-bits LIST": "width of an LLR",
    "--llr-max LIST": "clip level, on the paper's scale (not log-odds)",
    "--clip LIST": "clip level, in units of z",
    "--budget LIST": "most nodes a block",
    "--adc-step LIST": "in noise sigmas",
    "--z-gain LIST": "z = accumulator * gain / 2^shift",
    "--z-shift LIST": "see --z-gain",
    "--llr-shift LIST": "low bits dropped from an LLR",
}
_USUAL_FRAMES = study_flags.Default(study.DEFAULT_FRAMES)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, _FLAGS, strong=ABSENT, rank="bits", plot_format="png", frames=_USUAL_FRAMES)
    parser.set_defaults(max_loss=study.DEFAULT_MAX_LOSS_DB, out=Path("build/sweep"))
    tops = "core", "detector", "receiver"
    parser.add_argument("--area", nargs="?", const=True, choices=tops, help=_AREA_HELP)
    add_flags(parser.add_argument_group("axes"), _AXIS_FLAGS, ABSENT, **dict.fromkeys(AXES))
    add_link_flags(parser)
    study_flags.add_run_flags(parser)
    add_design_flags(parser)


def run(args: argparse.Namespace) -> Outcome:
    from sosd_model.study.sweep_plots import front_figure, sweep_figure

    base, axes, conditions, channel = _chosen_sweep(args)
    swept = "receiver" if conditions["packets"] else "core"
    top = args.area if isinstance(args.area, str) else swept
    area = _synthesiser(top) if args.area or args.rank == "lut4" else None
    if area and args.rank == "lut4":
        conditions["cost"] = lambda config: area(config)["lut4"] or math.inf
    plots = [f"{name}.{args.plot_format}" for name in ("sweep", "front")[: 2 if area else 1]]
    toml, *files = (args.out / n for n in ("recommended.toml", "sweep.json", "sweep.csv", *plots))
    require_outputs(args, toml, *files)

    with study_flags.open_simulator(args, channel) as simulator:
        found = study.sweep(simulator, base, axes, max_loss=args.max_loss, **conditions)
        # Inside the block, so that a failed synthesis leaves the counts to resume from.
        data = results.stamp("sweep") | sweep_record(found, area)

    pick = found.recommended
    data |= {"rank": args.rank, "area_top": top if area else None}
    data |= {"config_file": pick and str(toml), "files": [str(path) for path in files]}
    results.write_json(files[0], data)
    results.write_csv(files[1], "sweep", csv_rows(data))
    title = sweep_report.title(data)
    results.write_figure(files[2], sweep_figure(found, title))
    if area:
        results.write_figure(files[3], front_figure(found, data["rows"], top, title))
    if pick:
        write_text(toml, design_text(pick.design))
    varied = {key for key in found.axes if key != "block_size" or key in axes}
    shown = [key for key in flag_names(_AXIS_FLAGS) if key in varied]
    return Outcome(data, sweep_report.text(data, shown, toml), passed=pick is not None)


def _chosen_sweep(
    args: argparse.Namespace,
) -> tuple[Values, dict[str, Sequence[Any]], dict[str, Any], Channel]:
    """The fixed keys, the axes, the other arguments of `study.sweep`, and the first channel."""
    names, axes = channel_names(args.channel), _given_axes(args)
    by_channel = [changed(args, channel=name) for name in names]
    channel, base = channel_and_values(by_channel[0], omit={*AXES, *axes})
    channels = [channel, *map(chosen_channel, by_channel[1:])]
    # Any candidate that can be built shows which link the flags describe.
    candidates, stated = combinations(base, axes), getattr(args, "top", None) == "receiver"
    first = next((each for each in candidates if not refusal(each.design, stated)), candidates[0])
    links = [chosen_link(args, each, first.design.values()) for each in channels]
    link, channel, target = links[0]
    config, code, frames, packets = link.receiver.design.config, link.code, args.frames, None
    if isinstance(link, PacketLink):
        base["nu"], code, packets = config.nu, Code(config.code_memory), link.scenario
        if default_top(base) != "receiver":  # The pick must say that it is for a receiver.
            base["input_bits"] = SyncSizes(config).input_bits
        frames = study.DEFAULT_PACKETS if frames is _USUAL_FRAMES else frames
    elif "input_bits" in axes:
        raise InputError("--input-bits needs --top receiver: a core has no such word")

    largest = max(each.design.config.block_size for each in candidates)
    study_flags.warn_if_slow(largest, None)  # The floating-point reference never has a budget.
    conditions = {
        "code": code,
        "frames": frames,
        "target": target,
        "other_channels": [other for _, other, _ in links[1:]],
        "strong_db": [at for at in getattr(args, "strong", study.STRONG_DB) if at is not None],
        "packets": packets,
    }
    return base, with_default_axes(base, axes, packets is not None), conditions, channel


def _given_axes(args: argparse.Namespace) -> dict[str, Sequence[Any]]:
    keys = DETECTOR_AXES + AXES + OPTIONAL_AXES
    axes = {key: values for key in keys if (values := getattr(args, key, None))}
    if "," in (searches := axes.pop("search", "")):
        axes = {"search": value_list(searches)} | axes
    return axes


def _synthesiser(top: str) -> Callable[[Config | None], dict[str, Any]]:
    """The area of a design's top. It is all None for no design, or one that has no such top."""
    from sosd_hdl.synth import Area, estimate_area

    @cache
    def area_of(config: Config | None) -> dict[str, Any]:
        if config is None or (top == "detector" and not config.takes_z):
            return dict.fromkeys(field.name for field in fields(Area))
        return asdict(estimate_area(config, top))

    return area_of
