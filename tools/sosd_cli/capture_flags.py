"""The flags that describe a capture, shared by every command that takes one."""

import argparse
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from sosd_cli.design_flags import design_values
from sosd_cli.file_flags import add_file_flags, file_hints, tell_user
from sosd_cli.flags import add_flags, changed, flag_names, given, refuse
from sosd_model.arrays import Ints
from sosd_model.errors import InputError
from sosd_model.settings import Design, make_design
from sosd_tools.capture.opening import load_capture
from sosd_tools.capture.options import KINDS, Options
from sosd_tools.capture.source import Capture
from sosd_tools.capture.words import load_words

_FOUND = " (default: found)"
#: A whole receiver finds the rest by itself, and takes only these.
_SAMPLE_FLAGS = {
    "--sample-rate RATE": "as in 10GHz (default: the file's)",
    "--symbol-period SPAN": "in samples, as in 320.5, or as in 32ns (default: the file's)",
    "--gain X": "steps of the input word per unit of the file" + _FOUND,
    "--noise X": "RMS noise of a real sample, in the file's unit" + _FOUND,
    "--dc LEVEL": "the level of no signal" + _FOUND,
}
_FLAGS = {
    f"--input {{{','.join(KINDS)}}}": "what the file holds (default: by its shape)",
    **_SAMPLE_FLAGS,
    "--offset SPAN": "where the first symbol's window starts" + _FOUND,
    "--carrier-offset HZ": "of I/Q, as in 260kHz or -1e5; 0 removes none" + _FOUND,
    "--bits prbs15|FILE": "the bits that were sent, to count errors against",
}


def add_capture_flags(parser: argparse.ArgumentParser, whole_receiver: bool = False) -> None:
    title = "the capture" + " (its --window and z scaling are found too)" * (not whole_receiver)
    add_flags(parser.add_argument_group(title), _SAMPLE_FLAGS if whole_receiver else _FLAGS)
    add_file_flags(parser, "if the capture's file is ambiguous")


def add_capture_option(parser: argparse.ArgumentParser, purpose: str) -> None:
    """For a command that can work with a capture or without one."""
    add_flags(parser, {"--capture FILE": purpose})
    add_capture_flags(parser)


def chosen_capture(args: argparse.Namespace) -> Capture | None:
    """The capture, if there is one. Without one, the flags that describe it are refused."""
    if args.capture:
        return open_capture(args, args.capture)
    add_capture_flags(bare := argparse.ArgumentParser())
    refuse(args, vars(bare.parse_args([])), "describes a capture, and needs --capture")
    return None


def named_design(args: argparse.Namespace, rails: int) -> argparse.Namespace:
    """Only --preset and --config. With neither, the usual receiver for real or I/Q samples."""
    usual = None if args.config else "radio" if rails == 2 else "radio-rf"
    return argparse.Namespace(preset=args.preset or usual, config=args.config)


def receiver_design(args: argparse.Namespace, rails: int) -> Design:
    design = make_design(design_values(changed(args, preset=named_design(args, rails).preset)))
    if design.config.rails is None:
        raise InputError("packets need a whole receiver's design, such as --preset radio")
    return design


def capture_options(args: argparse.Namespace) -> Options:
    stated = given(args, flag_names(_FLAGS))
    return Options(kind=stated.pop("input", None), hints=file_hints(args), **stated)


def open_words(args: argparse.Namespace, path: Path, design: Design) -> Iterator[Ints]:
    """The capture as a whole receiver's ADC words, in flat pieces with I before Q."""
    return iter(load_words(path, capture_options(args), lambda rails: design))


def open_capture(args: argparse.Namespace, path: Path) -> Capture:
    """The capture that the flags describe. Its warnings and what was read are printed at once."""
    readings: list[str] = []
    options = capture_options(args)
    options = replace(options, hints=replace(options.hints, report=readings.append))
    try:
        capture = load_capture(path, design_values(args), options)
        warn(capture.warnings)
    finally:  # What was read may explain an error, too.
        for line in readings:
            tell_user(line)
    return capture


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell_user(f"warning: {warning}")
