"""What the Monte Carlo commands share: their flags, their simulator and how they print a figure."""

import argparse
import math
import re
import sys
from pathlib import Path
from typing import Any, Final

from sosd_cli.design_flags import design_value
from sosd_model.errors import InputError, whole_number
from sosd_model.files import results
from sosd_model.files.cache import cache_folder
from sosd_model.link.channels import MODELS, Channel
from sosd_model.link.code import PAPER_CODE
from sosd_model.packet.format import GENERATORS
from sosd_model.study import ber
from sosd_model.study.simulator import Link, Simulator

_MAX_VALUES = 1000
_LARGEST_QUICK_BLOCK = 20

# These flags change no count, so a run may resume under other values of them.
_INCIDENTAL = {"jobs", "scheduler", "json", "run", "out", "csv", "plot", "plot_nodes", "area"}


class _Default(int):
    """A default that `is` can tell from the same number typed."""


USUAL_NU: Final = _Default(PAPER_CODE.nu)


def add_run_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("running (a killed run resumes when it is started again)")
    group.add_argument("--seed", type=int, default=0, metavar="N", help="(default 0)")
    group.add_argument("--jobs", type=int, metavar="N", help="processes (default: one per core)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")


def add_code_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--nu",
        type=int,
        default=USUAL_NU,
        metavar="N",
        help=f"a code of 2^N states: 1 to {max(GENERATORS)}, or 0 for none (default %(default)s)",
    )
    parser.add_argument(
        "--target-ber",
        type=float,
        default=ber.TARGET_BER,
        metavar="X",
        help="(default %(default)s)",
    )
    take_negative_lists(parser)


def take_negative_lists(parser: argparse.ArgumentParser) -> None:
    """argparse would take a list such as -2:3:1 for a flag."""
    parser._negative_number_matcher = re.compile(r"-\.?\d")


def value_list(text: str) -> list[Any]:
    """Values between commas, where FIRST:LAST or FIRST:LAST:STEP is a range with both ends."""
    return [
        value
        for item in text.split(",")
        for value in (_value_range(item) if ":" in item else [design_value(item.strip())])
    ]


def _value_range(text: str) -> list[Any]:
    parts: list[Any] = [design_value(part) for part in text.split(":")]
    if len(parts) > 3 or not all(isinstance(x, int | float) and abs(x) < 1e18 for x in parts):
        raise argparse.ArgumentTypeError(f"{text!r} is not FIRST:LAST or FIRST:LAST:STEP")
    first, last, step = (*parts, 1)[:3]
    if step <= 0 or not 0 <= (last - first) / step < _MAX_VALUES:
        raise argparse.ArgumentTypeError(
            f"{text!r} must rise from FIRST to LAST, in at most {_MAX_VALUES} steps above 0"
        )
    return [round(first + n * step, 9) for n in range(math.floor((last - first) / step + 1e-9) + 1)]


def chosen_effort(args: argparse.Namespace) -> ber.Effort:
    given = {}
    if args.max_frames is not None:
        given["frames"] = whole_number("--max-frames", args.max_frames, 1)
    if args.errors is not None:
        given["frame_errors"] = whole_number("--errors", args.errors, 1)
    if args.frames is None:
        return ber.Effort(**given)
    if given:
        raise InputError("--frames fixes the frames, so it excludes --errors and --max-frames")
    return ber.Effort(args.frames, None)


def curves(
    args: argparse.Namespace,
    simulator: Simulator,
    links: list[Link],
    effort: ber.Effort,
    target: float,
) -> dict[Link, ber.Curve]:
    """The links at the SNRs of --esn0 or, with none, around the target."""
    if args.esn0 is None:
        return ber.find_required(simulator, links, effort, target)
    return ber.measure_ber(simulator, dict.fromkeys(links, args.esn0), effort)


def open_simulator(
    args: argparse.Namespace, channel: Channel, kind: type[Simulator] = Simulator
) -> Simulator:
    job = sorted((key, repr(value)) for key, value in vars(args).items() if key not in _INCIDENTAL)
    checkpoint = cache_folder("runs", repr(job)).with_suffix(".json")
    where = {"jobs": args.jobs, "scheduler": args.scheduler}
    return kind(channel, args.seed, **where, checkpoint=checkpoint, progress=True)


def warn_if_slow(block_size: int, budget: int | None) -> None:
    """Say so first if a tree search may take hours."""
    if block_size > _LARGEST_QUICK_BLOCK and budget is None:
        _warn(
            f"at low SNR a search with L = {block_size} may take hours; --budget, --llr-max or "
            "--search lookahead shortens it, and Ctrl-C stops it"
        )


def warn_of_window(args: argparse.Namespace, channel: Channel, window: object) -> None:
    """Say so if a preset or a file brings a window that was meant for another channel."""
    if "window" not in args and window != channel.window:
        _warn(
            f"the design's window is {window} samples, but {channel.name} suits {channel.window}; "
            "set --channel or --window"
        )


def _warn(message: str) -> None:
    print(f"sosd: warning: {message}", file=sys.stderr)


def input_files(args: argparse.Namespace) -> list[Path]:
    """The files that the command reads, and so must not write."""
    channel = None if args.channel.lower() in MODELS else Path(args.channel)
    return [path for path in (args.config, channel) if path]


def require_outputs(args: argparse.Namespace) -> None:
    """Refuse a --csv or a plot that could not be written, before any long work."""
    plots = [path for path in (args.plot, getattr(args, "plot_nodes", None)) if path]
    for path in plots:
        if path.suffix.lower() != ".png":
            raise InputError(f"plots are PNG, so {path} should end in .png")
    results.require_writable(filter(None, (args.csv, *plots)), input_files(args))


def needed_line(data: dict[str, Any], target: str) -> str:
    """The SNR that a result needs for its target, as a sentence."""
    if data["required_esn0_db"] is None:
        return f"No two points are known to lie either side of {target}."
    needed = f"Es/N0 = {decibels(data, 'required_esn0_db')} dB"
    return f"{target} needs {needed} (Eb/N0 = {data['required_ebn0_db']:.2f} dB)."


def decibels(record: dict[str, Any], name: str) -> str:
    """A figure of a record, and half the width of its 95 % interval."""
    value, high = record[name], record[f"{name}_high"]
    if value is None:
        return "not found"
    return f"{value:z.2f}" + (" (rough)" if high is None else f" +-{high - value:.2f}")
