"""--capture FILE, for the commands that can work with a capture or without one."""

import argparse
from pathlib import Path

from sosd_cli.capture_flags import add_capture_flags, open_capture
from sosd_cli.design_flags import flag
from sosd_model.errors import InputError
from sosd_tools.capture.source import Capture


def add_capture_option(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument("--capture", type=Path, metavar="FILE", help=purpose)
    add_capture_flags(parser)


def chosen_capture(args: argparse.Namespace) -> Capture | None:
    """The capture, if there is one. Without one, the flags that describe it are refused."""
    if args.capture:
        return open_capture(args, args.capture)
    bare = argparse.ArgumentParser()
    add_capture_flags(bare)
    for name, default in vars(bare.parse_args([])).items():
        if getattr(args, name) != default:
            raise InputError(f"{flag(name)} describes a capture, and needs --capture")
    return None
