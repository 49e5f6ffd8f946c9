"""Redraw the paper's three result figures, and hold each claim of its text against them.

A claim that differs is a finding, not a failure, so the exit status stays 0.
"""

import argparse
import textwrap
from dataclasses import asdict
from pathlib import Path

from sosd_cli import study_flags
from sosd_cli.flags import add_flags
from sosd_cli.outcome import Outcome, table
from sosd_cli.study_flags import decibels
from sosd_model.files import results
from sosd_model.link.channels import MODELS
from sosd_model.study import paper
from sosd_model.study.claims import Claim, check_claims

EXAMPLE = "sosd paper --full --out figures"

_FIGURES = ("paper-ber", "paper-trade-off", "paper-budget")
_FLAGS = {"--out DIR": "for the figures, paper.json and paper.csv (default %(default)s)"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    effort = parser.add_mutually_exclusive_group()
    for flag, frames, summary in (
        ("--quick", paper.QUICK_FRAMES, "a few minutes, good to about 0.1 dB (the default)"),
        ("--full", paper.FULL_FRAMES, "about 20 core-minutes, good to about 0.03 dB"),
    ):
        effort.add_argument(flag, dest="frames", action="store_const", const=frames, help=summary)
    effort.add_argument("--frames", type=int, metavar="N", help="or: N frames per point")
    add_flags(parser, _FLAGS, Path("build/paper"))
    add_flags(parser, study_flags.PLOT_FORMAT_FLAG, "png")
    study_flags.add_run_flags(parser)


def run(args: argparse.Namespace) -> Outcome:
    from sosd_model.study import paper_plots

    frames = paper.QUICK_FRAMES if args.frames is None else args.frames
    figures = (f"{name}.{args.plot_format}" for name in _FIGURES)
    files = [args.out / name for name in ("paper.json", "paper.csv", *figures)]
    results.require_writable(files)
    with study_flags.open_simulator(args, MODELS["cm2"]) as simulator:
        found = paper.reproduce(simulator, frames)

    claims, records = check_claims(found), [each.record() for each in found.results.values()]
    data = results.stamp("paper") | {
        "seed": args.seed,
        "frames": frames,
        "claims": [asdict(claim) for claim in claims],
        "settings": records,
        "best_soft": [each.record() for each in found.best_soft.values()],
        "best_hard": [each.record() for each in found.best_hard.values()],
        "curves": [key._asdict() | {"points": curve.rows()} for key, curve in found.curves.items()],
        "files": [str(path) for path in files],
    }
    results.write_json(files[0], data)
    results.write_csv(files[1], "paper", records)
    drawings = paper_plots.ber_figure, paper_plots.trade_off_figure, paper_plots.budget_figure
    for path, draw in zip(files[2:], drawings, strict=True):
        results.write_figure(path, draw(found))
    sections = _required(found), *map(_verdict, claims), f"Wrote the figures to {args.out}."
    return Outcome(data, "\n\n".join(sections))


def _required(found: paper.Reproduction) -> str:
    def needed(size: int, level: float) -> str:
        return decibels(found.results[paper.Setting(size, level)].record(), "required_esn0_db")

    sizes = (1, *paper.TRADE_OFF_SIZES)
    rows = [(size, needed(size, paper.SOFT), needed(size, paper.HARD)) for size in sizes]
    return "Es/N0 in dB for BER 1e-3 on CM2, nu = 6:\n" + table(("L", "soft", "hard"), rows)


def _verdict(claim: Claim) -> str:
    details = textwrap.indent(f"measured: {claim.measured}\ntest: {claim.test}", " " * 9)
    return f"{'holds' if claim.holds else 'DIFFERS':9}{claim.claim}\n{details}"
