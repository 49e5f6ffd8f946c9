"""The flags that settle what a file leaves open, for captures and for measured channels."""

import argparse
import re
from typing import Any

from sosd_model.errors import whole_number
from sosd_model.readers.binary import RAW_TYPES
from sosd_model.readers.table import Hints

_FLAGS: dict[str, dict[str, Any]] = {
    "variable": {"metavar": "NAME", "help": "the array to take from a .mat or .npz file"},
    "raw-type": {"metavar": "TYPE", "help": f"the file is raw binary: {RAW_TYPES}"},
    "columns": {"metavar": "LIST", "help": "by name or from 1, as in CH1 or 2,3 or 2-11"},
    "decimal": {"choices": ("point", "comma"), "help": "the decimal mark of a text file"},
    "skip": {"type": int, "metavar": "N", "help": "lines (raw binary: bytes) before the data"},
    "transpose": {"action": "store_true", "help": "swap rows and columns"},
}


def add_file_flags(
    parser: argparse.ArgumentParser, title: str, prefix: str = "--"
) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group(title)
    for name, options in _FLAGS.items():
        group.add_argument(prefix + name, **options)
    return group


def file_hints(args: argparse.Namespace, prefix: str = "--") -> Hints:
    stem = prefix.lstrip("-")
    given = {n.replace("-", "_"): getattr(args, (stem + n).replace("-", "_")) for n in _FLAGS}
    if given["skip"] is not None:
        whole_number(f"{prefix}skip", given["skip"], 0, 1 << 40)
    given["columns"] = _columns(given["columns"])
    return Hints(**given, prefix=prefix)


def _columns(text: str | None) -> tuple[str, ...]:
    if span := re.fullmatch(r"(\d{1,5})-(\d{1,5})", text or ""):
        first, last = int(span[1]), int(span[2])
        step = 1 if first <= last else -1
        return tuple(map(str, range(first, last + step, step)))
    return tuple(word.strip() for word in text.split(",")) if text else ()
