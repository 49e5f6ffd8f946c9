"""Simulate the coded link: error rates, search effort, and the SNR that a target BER needs.

With no --esn0 it finds that SNR by itself. --block-size 1 is plain differential detection.
Intervals are 95 %, taken over frames. For a whole receiver, such as --preset radio, it counts
lost packets instead: --frames and --max-frames are then packets, in whole streams of eight.
"""

import argparse
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from sosd_cli import ber_packets, ber_report, drift_flags, packet_flags, study_flags
from sosd_cli.ber_budget import BudgetQuestion, budget_lines
from sosd_cli.capture_flags import rate
from sosd_cli.channel_flags import add_channel_flags, channel_and_values
from sosd_cli.design_flags import add_design_flags
from sosd_cli.outcome import Outcome
from sosd_model.errors import InputError
from sosd_model.files import results
from sosd_model.link.code import Code
from sosd_model.link.receiver import Receiver
from sosd_model.settings import is_radio, make_design
from sosd_model.study import ber
from sosd_model.study.simulator import Link

EXAMPLE = "sosd ber --esn0 5:7:0.5 --block-size 10 --plot ber.png"

_PAPER_LLR_MAX = 10.0
_KINDS = {
    "float": "floating point, not bit-true",
    "ideal-adc": "bit-true from z on",
    "coherent": "coherent detection, with the pulse known",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--esn0", type=study_flags.value_list, metavar="LIST", help="dB, as 5,6 or as 5:7:0.5"
    )
    add_channel_flags(parser)
    drift_flags.add_drift_flags(parser)
    study_flags.add_code_flags(parser)
    kind = parser.add_mutually_exclusive_group()
    for name, summary in _KINDS.items():
        kind.add_argument(f"--{name}", dest="kind", action="store_const", const=name, help=summary)
    kind.add_argument(
        "--loss",
        action="store_true",
        help="also measure the loss against floating point, from z on and with the ADC",
    )
    level = parser.add_mutually_exclusive_group()
    level.add_argument(
        "--llr-max",
        type=float,
        metavar="X",
        help="clip level on the paper's scale, which is no log-odds (default 10, unless --clip, "
        "--config or --preset sets the level)",
    )
    level.add_argument(
        "--hard", dest="llr_max", action="store_const", const=0.0, help="hard output: --llr-max 0"
    )
    effort = parser.add_argument_group("effort per point")
    effort.add_argument("--frames", type=int, metavar="N", help="exactly N frames of 1000 bits")
    effort.add_argument("--errors", type=int, metavar="N", help="or: to N wrong frames (200)")
    effort.add_argument("--max-frames", type=int, metavar="N", help="but at most N frames (10000)")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write the points here")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the curve here, as PNG")
    parser.add_argument(
        "--plot-nodes",
        type=Path,
        default=argparse.SUPPRESS,
        metavar="FILE",
        help="draw the distribution of a tree search's C_SD here, as PNG",
    )
    parser.add_argument(
        "--clock",
        type=rate,
        default=argparse.SUPPRESS,
        metavar="RATE",
        help="also find the budget with which a tree search on this clock keeps up with "
        "--symbol-rate whatever arrives, and its loss",
    )
    packet_flags.add_packet_flags(parser).add_argument(
        "--target-per", type=float, default=argparse.SUPPRESS, metavar="X", help="(default 0.01)"
    )
    study_flags.add_run_flags(parser)
    add_design_flags(parser)


def run(args: argparse.Namespace) -> Outcome:
    channel, values = channel_and_values(args)
    if is_radio(values):
        code = {} if args.nu is study_flags.USUAL_NU else {"nu": args.nu}
        return ber_packets.run(args, channel, make_design(values, **code))
    packet_flags.refuse(
        args, (*packet_flags.FLAGS, "target_per"), "needs a whole receiver, such as --preset radio"
    )
    receiver = Receiver(make_design(values), args.kind or "bit-true", _llr_max(args))
    channel = drift_flags.drifting(args, channel, receiver.design.config)
    link, effort = Link(receiver, Code(args.nu)), study_flags.chosen_effort(args)
    target = ber.checked_target(args.target_ber)
    if "plot_nodes" in args:
        _require_tree_search("--plot-nodes", receiver)
    question = None
    if "clock" in args:
        _require_tree_search("--clock", receiver)
        symbol_rate = drift_flags.symbol_rate(args, channel, receiver.design.config)
        question = BudgetQuestion(link, args.clock, symbol_rate)
    study_flags.require_outputs(args)
    study_flags.warn_of_window(args, channel, values["window"])
    study_flags.warn_if_slow(receiver.design.config.block_size, receiver.design.settings.budget)

    others = {}
    if args.loss:
        from_z = replace(link, receiver=replace(receiver, kind="ideal-adc"))
        others = {"floating point": link.ideal(), "from z on": from_z.quickest()}
    links = [link, *others.values(), *(question.links() if question else ())]
    with study_flags.open_simulator(args, channel) as simulator:
        curves = study_flags.curves(args, simulator, links, effort, target)

    required = curves[link].required_esn0(target)
    data: dict[str, Any] = results.stamp("ber") | {
        "channel": channel.name,
        **drift_flags.drift_record(channel),
        "seed": args.seed,
        "nu": args.nu,
        "receiver": receiver.kind,
        "llr_max": None if receiver.llr_max == math.inf else receiver.llr_max,
        "design": receiver.design.values() | {"clip": receiver.clip_level(channel.coloured)},
        "target_ber": target,
        "points": curves[link].rows(),
        **ber.estimate_fields("required_esn0_db", required),
        "required_ebn0_db": required and link.ebn0_db(required.value),
    }
    if args.loss:
        ideal, from_z_on = (curves[other] for other in others.values())
        data |= ber.estimate_fields("float_esn0_db", ideal.required_esn0(target))
        data |= ber.estimate_fields("loss_from_z_db", from_z_on.loss(ideal, target))
        data |= ber.estimate_fields("loss_db", curves[link].loss(ideal, target))
    if question:
        data |= question.record(curves, target)
    if args.csv:
        results.write_csv(args.csv, "ber", data["points"])
    if args.plot:
        from sosd_model.study.plots import ber_figure

        named = {name: curves[each] for name, each in ({receiver.kind: link} | others).items()}
        results.write_png(args.plot, ber_figure(named, ber_report.title(data), target))
    if "plot_nodes" in args:
        from sosd_model.study.plots import nodes_figure

        budget = question.budget(receiver.design.config.stop_fill) if question else None
        figure = nodes_figure(curves[link], ber_report.title(data), budget)
        results.write_png(args.plot_nodes, figure)
    budgets = budget_lines(data, receiver.design.config.max_nodes) if question else []
    return Outcome(data, "\n".join([ber_report.text(data), *budgets]))


def _require_tree_search(flag: str, receiver: Receiver) -> None:
    if receiver.design.config.fixed_time or receiver.kind == "coherent":
        raise InputError(
            f"{flag} needs --search paper or lookahead: this receiver takes the same time for "
            "every block"
        )


def _llr_max(args: argparse.Namespace) -> float | None:
    if args.llr_max is None:
        return None if "clip" in args or args.config or args.preset else _PAPER_LLR_MAX
    if "clip" in args:
        raise InputError("--clip and --llr-max (or --hard) both set the clip level; give one")
    return float(args.llr_max)
