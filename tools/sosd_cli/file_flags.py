"""The flags that settle what a file leaves open, for captures and for measured channels."""

import argparse
import sys
from typing import Any

from sosd_model.errors import whole_number
from sosd_model.files.text import printable
from sosd_tools.readers.binary import RAW_TYPES
from sosd_tools.readers.table import Hints
from sosd_tools.readers.words import RADICES

_FLAGS: dict[str, dict[str, Any]] = {
    "variable": {"metavar": "NAME", "help": "the array or recording to take; I,Q joins two"},
    "raw-type": {"metavar": "TYPE", "help": f"the file is raw binary: {RAW_TYPES}"},
    "columns": {"metavar": "LIST", "help": "by name or from 1, as in CH1 or 2,3 or 2-11"},
    "decimal": {"choices": ("point", "comma"), "help": "the decimal mark of a text file"},
    "radix": {"choices": tuple(RADICES), "help": "of a circuit's words, if the file does not say"},
    "word": {"metavar": "FORMAT", "help": "their format: s4, u12, or 8xs4 for a bus of 8 lanes"},
    "valid": {"metavar": "LIST", "help": "take only rows where these are 1; NAME=0 if active low"},
    "interleave": {"action": "store_true", "help": "the columns are lanes: successive samples"},
    "skip": {"type": int, "metavar": "N", "help": "lines (raw binary: bytes) before the data"},
    "iq": {"action": "store_true", "help": "the real numbers are interleaved I and Q"},
    "transpose": {"action": "store_true", "help": "swap rows and columns"},
}
# A study's checkpoint is named after its arguments, so these must not show in an old command's.
_LATER = ("radix", "word", "iq", "valid")
_CAPTURES_ONLY = ("interleave",)


def add_file_flags(
    parser: argparse.ArgumentParser, title: str, prefix: str = "--"
) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group(title)
    for name, options in _FLAGS.items():
        if name in _CAPTURES_ONLY and prefix != "--":
            continue
        action = group.add_argument(prefix + name, **options)
        if name in _LATER and prefix != "--":
            action.default = argparse.SUPPRESS
    return group


def file_hints(args: argparse.Namespace, prefix: str = "--") -> Hints:
    stem = prefix.lstrip("-")
    given: dict[str, Any] = {
        n.replace("-", "_"): vars(args).get((stem + n).replace("-", "_")) for n in _FLAGS
    }
    if given["skip"] is not None:
        whole_number(f"{prefix}skip", given["skip"], 0, 1 << 40)
    for name in ("iq", "interleave"):
        given[name] = bool(given[name])
    for name in ("columns", "valid"):
        given[name] = tuple(map(str.strip, given[name].split(","))) if given[name] else ()
    return Hints(**given, prefix=prefix, report=tell_user)


def tell_user(line: str) -> None:
    """Print on standard error, so that --json stays clean. The line may hold a file's own words."""
    print(f"sosd: {printable(line)}", file=sys.stderr, flush=True)
