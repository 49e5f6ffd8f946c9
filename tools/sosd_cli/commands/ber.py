"""Simulate the coded link: error rates, search effort, and the SNR that a target BER needs.

With no --esn0 it finds that SNR by itself. --block-size 1 is plain differential detection.
Intervals are 95 %, taken over frames. The design's flags, --nu, --iterations, --llr-max and
--channel take lists, as 1,5,10 or 2:4, and give a curve for each combination. With --top receiver
it counts lost packets instead: --frames and --max-frames are then packets, in streams of eight.
"""

import argparse
import itertools
import math
from typing import TYPE_CHECKING, Any

from sosd_cli import ber_report, board_flags, channel_flags, study_flags
from sosd_cli.design_flags import add_design_flags, design_value
from sosd_cli.file_flags import channel_names, require_outputs
from sosd_cli.flags import ABSENT, add_flags, changed, refuse, value_list
from sosd_cli.link_flags import add_link_flags, chosen_link
from sosd_cli.outcome import Outcome
from sosd_model.errors import InputError
from sosd_model.files import results
from sosd_model.study.ber import Curve
from sosd_model.study.plan import Plan, run_plans

if TYPE_CHECKING:
    from sosd_tools.board.connection import Connection

EXAMPLE = "sosd ber --esn0 5:9:0.5 --block-size 1,5,10 --plot ber.pdf"

_MAX_CURVES = 64
_PAPER_LLR_MAX = 10.0
_KINDS = {
    "float": "floating point, not bit-true",
    "ideal-adc": "bit-true, but with unquantised samples",
    "coherent": "coherent detection, with the pulse known",
}
_FLAGS = {
    "--esn0 LIST": "dB, as 5,6 or as 5:7:0.5",
    "--csv FILE": "write the points here",
    "--plot FILE": "draw here: .png, .pdf or .svg",
    "--plot-nodes FILE": "draw the distribution of a tree search's C_SD here",
    "--clock RATE": "also find the budget with which a tree search on this clock keeps up with "
    "--symbol-rate whatever arrives, and its loss",
    "--ranges": "also report each word's range and saturation at each SNR",
}
_EFFORT_FLAGS = {
    "--frames N": "exactly N frames of 1000 bits",
    "--errors N": "or: to N wrong frames (200)",
    "--max-frames N": "but at most N frames (10000)",
}
_LOSS_HELP = "also measure the loss against floating point, with an ideal and the real ADC"
_LLR_MAX_HELP = (
    "clip level on the paper's scale, which is not log-odds (default 10, unless --clip, --config "
    "or --preset sets the level)"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, _FLAGS, plot_nodes=ABSENT, clock=ABSENT, ranges=ABSENT)
    add_link_flags(parser)
    kind = parser.add_mutually_exclusive_group().add_argument
    for name, summary in _KINDS.items():
        kind(f"--{name}", dest="kind", action="store_const", const=name, help=summary)
    kind("--loss", action="store_true", help=_LOSS_HELP)
    level = parser.add_mutually_exclusive_group().add_argument
    level("--llr-max", type=_clip_levels, metavar="X", help=_LLR_MAX_HELP)
    level("--hard", dest="llr_max", action="store_const", const=0.0, help="the same as --llr-max 0")
    add_flags(parser.add_argument_group("effort per point"), _EFFORT_FLAGS)
    study_flags.add_run_flags(parser)
    board_flags.add_port_flags(parser, "count lost packets, at full speed,")
    parser.set_defaults(channel=board_flags.USUAL_CHANNEL)
    add_design_flags(parser)
    for action in parser._actions:
        if action.type is design_value or action.dest in ("nu", "iterations"):
            action.type = study_flags.value_or_list


def run(args: argparse.Namespace) -> Outcome:
    with board_flags.connected(args) as connection:
        if connection:
            board_flags.prepare_ber(args, connection)
        return _measure(args, connection)


def _measure(args: argparse.Namespace, connection: Connection | None) -> Outcome:
    variants = _variants(args)
    plans = [_plan(changed(args, **each)) for each in variants]
    if len(kinds := {plan.link.rate_name for plan in plans}) > 1:
        raise InputError("the lists mix cores and whole receivers; choose one with --top")
    if "plot_nodes" in args and len(plans) > 1:
        raise InputError("--plot-nodes draws one search, so it excludes lists")
    effort = study_flags.chosen_effort(args)
    require_outputs(args, args.csv)

    checked = Outcome({}, "")
    if connection:
        plans = [board_flags.plan_on(connection, plan, effort.frames) for plan in plans]
        if not (checked := board_flags.checked_against_model(plans, args.esn0, args.seed)).passed:
            return Outcome(results.stamp("per") | checked.data, checked.text, passed=False)
    with study_flags.open_simulator(args, plans[0].channel) as simulator:
        records, drawn = zip(*run_plans(simulator, plans, args.esn0, effort), strict=True)

    (kind,) = kinds
    # JSON has no infinity, so no clipping is null there.
    variants = [{k: None if v == math.inf else v for k, v in each.items()} for each in variants]
    curves = [record | {"varied": each} for each, record in zip(variants, records, strict=True)]
    if args.csv:
        rows = [curve["varied"] | point for curve in curves for point in curve["points"]]
        results.write_csv(args.csv, kind, rows)
    if args.plot or "plot_nodes" in args:
        _draw(args, plans[0], list(drawn), curves)
    data = results.stamp(kind) | (records[0] if len(curves) == 1 else {"curves": curves})
    return Outcome(data | checked.data, f"{ber_report.report(curves)}\n{checked.text}".rstrip())


def _variants(args: argparse.Namespace) -> list[dict[str, Any]]:
    """For each curve, its value of each flag that was given a list."""
    lists = {key: each for key, each in vars(args).items() if isinstance(each, list)}
    lists.pop("esn0", None)
    if (channels := channel_names(args.channel)) != [args.channel]:
        lists["channel"] = channels
    if (count := math.prod(map(len, lists.values()))) > _MAX_CURVES:
        raise InputError(f"the lists make {count} curves, and the limit is {_MAX_CURVES}")
    choices = itertools.product(*map(dict.fromkeys, lists.values()))
    return [dict(zip(lists, choice, strict=True)) for choice in choices]


def _plan(args: argparse.Namespace) -> Plan:
    if "port" in args:
        args.channel = board_flags.board_channel(args)
    link, channel, target = chosen_link(args, *channel_flags.channel_and_values(args))
    design = link.receiver.design
    if link.rate_name == "ber":
        link = link.with_receiver(kind=args.kind or "bit-true", llr_max=_llr_max(args))
        study_flags.warn_if_slow(design.config.block_size, design.settings.budget)
    if design.config.fixed_time or args.kind == "coherent":
        why = "needs --search paper or lookahead: this receiver takes the same time for every block"
        refuse(args, ("plot_nodes", "clock"), why)
    if link.code.iterations > 1:
        refuse(args, ("clock", "ranges"), "is for one pass, and excludes --iterations")
    symbol_rate = channel_flags.symbol_rate(args, channel, design.config)
    if args.kind:
        refuse(args, ["ranges"], f"follows the bit-true words, so it excludes --{args.kind}")
    clock = getattr(args, "clock", None)
    return Plan(link, channel, target, args.loss, clock, symbol_rate, "ranges" in args)


def _draw(
    args: argparse.Namespace, first: Plan, drawn: list[dict[str, Curve]], records: list[Any]
) -> None:
    from sosd_model.study import plots

    title, receiver = ber_report.title(*records), first.link.receiver
    if args.plot:
        curves = {
            ", ".join(filter(None, (ber_report.label(record), name))) or receiver.kind: curve
            for record, named in zip(records, drawn, strict=True)
            for name, curve in named.items()
        }
        results.write_figure(args.plot, plots.ber_figure(curves, title, first.target))
    if "plot_nodes" in args:
        budget = first.budget(receiver.design.config.stop_fill)
        results.write_figure(args.plot_nodes, plots.nodes_figure(drawn[0][""], title, budget))


def _clip_levels(text: str) -> float | list[float]:
    try:
        levels = [float(level) for level in value_list(text)]
    except TypeError, ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number or a list of them") from None
    return levels[0] if len(levels) == 1 else levels


def _llr_max(args: argparse.Namespace) -> float | None:
    if args.llr_max is None:
        return None if "clip" in args or args.config or args.preset else _PAPER_LLR_MAX
    if "clip" in args:
        raise InputError("--clip and --llr-max (or --hard) both set the clip level; give one")
    return float(args.llr_max)
