"""What the Monte Carlo commands share: their flags, their simulator and how they print a figure."""

import argparse
from typing import Any, Final

from sosd_cli.file_flags import tell_user
from sosd_cli.flags import ABSENT, add_flags, value_list
from sosd_model.errors import InputError, whole_number
from sosd_model.files import results
from sosd_model.files.cache import cache_folder
from sosd_model.link.channels import Channel
from sosd_model.link.code import PAPER_CODE
from sosd_model.packet.format import GENERATORS
from sosd_model.study import ber
from sosd_model.study.packets import TARGET_PER
from sosd_model.study.simulator import TARGET_BER, Simulator

_LARGEST_QUICK_BLOCK = 20

# These flags change no count, so a run may resume under other values of them.
_INCIDENTAL = {"jobs", "scheduler", "json", "out", "csv", "plot", "plot_nodes"}
_INCIDENTAL |= {"plot_format", "area", "rank", "ranges"}


class Default(int):
    """A default that `is` can tell from the same number typed."""


USUAL_NU: Final = Default(PAPER_CODE.nu)
PLOT_FORMAT_FLAG: Final = {f"--plot-format {{{','.join(results.FIGURE_FORMATS)}}}": "(default png)"}
_RUN_FLAGS = {
    "--seed N": "(default 0)",
    "--jobs N": "processes (default: one per core)",
    "--scheduler ADDRESS": "run on this Dask cluster instead",
}
_CODE_FLAGS = {
    "--nu N": f"a code of 2^N states: 1 to {max(GENERATORS)}, or 0 for none (default {USUAL_NU})",
    "--iterations N": "passes of the detector, with the decoder's LLRs fed back; try --nu 2 "
    "(default 1)",
    "--target-ber X": f"(default {TARGET_BER})",
    "--target-per X": f"for a whole receiver (default {TARGET_PER})",
}


def add_run_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("running (a killed run resumes when it is started again)")
    add_flags(group, _RUN_FLAGS, seed=0)


def add_code_flags(parser: argparse.ArgumentParser) -> None:
    """The code, and the error rate that it is to reach."""
    add_flags(parser, _CODE_FLAGS, ABSENT, nu=USUAL_NU, target_ber=TARGET_BER)


def value_or_list(text: str) -> Any:
    """A `value_list`, or its only value, so that a run of one curve keeps its checkpoint's name."""
    values = value_list(text)
    return values[0] if len(values) == 1 else values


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


def open_simulator(args: argparse.Namespace, channel: Channel) -> Simulator:
    job = sorted((key, repr(value)) for key, value in vars(args).items() if key not in _INCIDENTAL)
    checkpoint = cache_folder("runs", repr(job)).with_suffix(".json")
    where = {"jobs": args.jobs, "scheduler": args.scheduler}
    return Simulator(channel, args.seed, **where, checkpoint=checkpoint, progress=True)


def warn_if_slow(block_size: int, budget: int | None) -> None:
    """Say so first if a tree search may take hours."""
    if block_size > _LARGEST_QUICK_BLOCK and budget is None:
        tell_user(
            f"warning: at low SNR a search with L = {block_size} may take hours; --budget, "
            "--llr-max or --search lookahead shortens it, and Ctrl-C stops it"
        )


def warn_of_window(args: argparse.Namespace, channel: Channel, window: object) -> None:
    """Say so if a preset or a file brings a window that was meant for another channel."""
    if "window" not in args and window != channel.window:
        tell_user(
            f"warning: the design's window is {window} samples, but {channel.name} suits "
            f"{channel.window}; set --channel or --window"
        )


def decibels(record: dict[str, Any], name: str) -> str:
    """A figure of a record, and half the width of its 95 % interval."""
    value, high = record[name], record[f"{name}_high"]
    if value is None:
        return "not found"
    return f"{value:z.2f}" + (" (rough)" if high is None else f" +-{high - value:.2f}")
