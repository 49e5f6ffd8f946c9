"""The flags that describe a capture, shared by every command that takes one."""

import argparse
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from sosd_cli.design_flags import design_values, flag
from sosd_cli.file_flags import add_file_flags, file_hints, tell_user
from sosd_model.arrays import Ints
from sosd_model.errors import InputError
from sosd_model.settings import Design, make_design
from sosd_tools.capture.opening import load_capture
from sosd_tools.capture.options import KINDS, Options
from sosd_tools.capture.source import Capture
from sosd_tools.capture.words import load_words
from sosd_tools.readers.facts import PER_SECOND, SECONDS, quantity


def rate(text: str) -> float:
    if value := quantity(text, PER_SECOND):
        return value
    raise argparse.ArgumentTypeError(f"{text!r} is not a rate such as 10e9, 10GHz or 998.4MS/s")


def frequency(text: str) -> float:
    size = text.removeprefix("-")
    value = 0.0 if size and not size.removesuffix("Hz").strip("0.") else quantity(size, PER_SECOND)
    if value is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a frequency such as 0, -1e5 or 260kHz")
    return value if size == text else -value


def span(text: str) -> float:
    value = 0.0 if text and not text.strip("0.") else quantity(text, SECONDS)
    if value is None:
        raise argparse.ArgumentTypeError(f"{text!r} is neither samples (320.5) nor a time (32ns)")
    return value


_FOUND = " (default: found)"
_FLAGS: dict[str, tuple[Any, str, str]] = {
    "sample_rate": (rate, "RATE", "as in 10GHz (default: the file's)"),
    "symbol_period": (span, "SPAN", "in samples, as in 320.5, or as in 32ns (default: the file's)"),
    "offset": (span, "SPAN", "where the first symbol's window starts" + _FOUND),
    "gain": (float, "X", "steps of the input word per unit of the file" + _FOUND),
    "noise": (float, "X", "RMS noise of a real sample, in the file's unit" + _FOUND),
    "dc": (complex, "X", "the level of no signal" + _FOUND),
    "carrier_offset": (frequency, "HZ", "of I/Q, as in 260kHz or =-1e5; 0 removes none" + _FOUND),
    "bits": (str, "prbs15|FILE", "the bits that were sent, to count errors against"),
}


def add_capture_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the capture (its --window and z scaling are found too)")
    group.add_argument("--input", choices=KINDS, help="what the file holds (default: by its shape)")
    _add_flags(parser, group, _FLAGS)


def add_sample_flags(parser: argparse.ArgumentParser) -> None:
    """Those of the capture's flags that a whole receiver, which finds the rest, has a use for."""
    names = ("sample_rate", "symbol_period", "gain", "noise", "dc")
    _add_flags(parser, parser.add_argument_group("the capture"), names)


def _add_flags(
    parser: argparse.ArgumentParser, group: "argparse._ArgumentGroup", names: Iterable[str]
) -> None:
    for name in names:
        kind, metavar, text = _FLAGS[name]
        group.add_argument(flag(name), type=kind, metavar=metavar, help=text)
    add_file_flags(parser, "if the capture's file is ambiguous")


def with_preset(args: argparse.Namespace, usual: str) -> argparse.Namespace:
    """The arguments with this preset, unless they name a preset or a configuration."""
    preset = args.preset or (None if args.config else usual)
    return argparse.Namespace(**vars(args) | {"preset": preset})


def receiver_design(args: argparse.Namespace) -> Design:
    design = make_design(design_values(args))
    if design.config.rails is None:
        raise InputError("packets need a whole receiver's design, such as --preset radio")
    return design


def capture_options(args: argparse.Namespace) -> Options:
    given: dict[str, Any] = {name: getattr(args, name) for name in _FLAGS if name in args}
    return Options(kind=getattr(args, "input", None), hints=file_hints(args), **given)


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
