"""The files that a command reads and writes, and the flags that settle what one leaves open."""

import argparse
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

from sosd_cli.flags import add_flags, flag_names, given
from sosd_model.errors import whole_number
from sosd_model.files import results
from sosd_model.files.text import printable
from sosd_model.link.channels import MODELS
from sosd_tools.readers.binary import RAW_TYPES
from sosd_tools.readers.table import Hints
from sosd_tools.readers.words import RADICES

_FLAGS = {
    "variable NAME": "the array or recording to take; I,Q joins two",
    "raw-type TYPE": f"the file is raw binary: {RAW_TYPES}",
    "columns NAMES": "by name or from 1, as in CH1 or 2,3 or 2-11",
    "decimal {point,comma}": "the decimal mark of a text file",
    f"radix {{{','.join(RADICES)}}}": "of a circuit's words, if the file does not say",
    "word FORMAT": "their format: s4, u12, or 8xs4 for a bus of 8 lanes",
    "valid NAMES": "take only rows where these are 1; NAME=0 if active low",
    "interleave": "the columns are lanes: successive samples",
    "skip N": "lines (raw binary: bytes) before the data",
    "iq": "the real numbers are interleaved I and Q",
    "transpose": "swap rows and columns",
}


def add_file_flags(
    parser: argparse.ArgumentParser,
    title: str,
    prefix: str = "--",
    omit: Collection[str] = (),
    **defaults: Any,
) -> argparse._ArgumentGroup:
    group = parser.add_argument_group(title)
    add_flags(group, {prefix + k: text for k, text in _FLAGS.items() if k not in omit}, **defaults)
    return group


def file_hints(args: argparse.Namespace, prefix: str = "--") -> Hints:
    (stem,) = flag_names([prefix])
    stated = given(args, flag_names(prefix + usage for usage in _FLAGS))
    hints = {name.removeprefix(stem): value for name, value in stated.items()}
    whole_number(f"{prefix}skip", hints.get("skip", 0), 0, 1 << 40)
    for name in ("columns", "valid"):
        hints[name] = tuple(map(str.strip, hints[name].split(","))) if hints.get(name) else ()
    return Hints(**hints, prefix=prefix, report=tell_user)


def channel_names(text: str) -> list[str]:
    """The channels between commas, unless a file has the whole of that name."""
    return [text] if Path(text).exists() else list(dict.fromkeys(text.split(",")))


def input_files(args: argparse.Namespace) -> list[Path]:
    """The files that the command reads, and so must not write."""
    named = given(args, ("file", "config", "bits", "payload", "recording")).values()
    channels = channel_names(getattr(args, "channel", None) or "cm2")
    return [*map(Path, named), *(Path(name) for name in channels if name.lower() not in MODELS)]


def require_outputs(args: argparse.Namespace, *paths: Path | None) -> None:
    """Before any long work, check these outputs and the figures that the flags ask for."""
    plots = given(args, ("plot", "plot_nodes")).values()
    figures = [results.require_output(path, results.FIGURE_SUFFIXES) for path in plots]
    results.require_writable([*filter(None, paths), *figures], input_files(args))


def tell_user(line: str) -> None:
    """Print on standard error, so that --json stays clean. The line may hold a file's own words."""
    print(f"sosd: {printable(line)}", file=sys.stderr, flush=True)
