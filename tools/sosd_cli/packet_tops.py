"""How a command tells that it is to deal in packets, and from which words."""

import argparse
from collections.abc import Iterator

from sosd_cli.capture_flags import open_words
from sosd_cli.capture_option import chosen_capture
from sosd_cli.design_flags import design_values
from sosd_model.arrays import Ints
from sosd_model.errors import InputError
from sosd_model.settings import Design
from sosd_model.vectors.exchanges import PACKET_TOPS


def packet_top(args: argparse.Namespace) -> str | None:
    """The chosen top, if it deals in packets. A radio's default is the receiver."""
    values = design_values(args)
    top = args.top or ("receiver" if values.get("input_bits") or values.get("rails") else None)
    return top if top in PACKET_TOPS else None


def chosen_words(args: argparse.Namespace, design: Design, top: str) -> Iterator[Ints] | None:
    """The ADC words of --capture, if it is given."""
    if not args.capture:
        chosen_capture(args)  # Refuses the flags that describe one.
        return None
    if top != "receiver":
        raise InputError(f"a capture drives the receiver, not --top {top}")
    return open_words(args, args.capture, design)
