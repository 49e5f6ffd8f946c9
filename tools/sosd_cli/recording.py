"""The top that a command works on, and the test cases that --capture gives it."""

import argparse
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from sosd_cli.capture_flags import chosen_capture, open_words
from sosd_cli.design_flags import design_values
from sosd_hdl.tops import TOPS, describe
from sosd_model.errors import InputError
from sosd_model.settings import Design, default_top, make_design
from sosd_model.vectors.vector_set import Vectors
from sosd_tb.running.planning import check_lengths
from sosd_tools.capture.vectors import capture_frames, capture_symbols


class Recording(NamedTuple):
    """A capture as test cases.

    Attributes:
        name: The folder of its frozen set.
        parts: Gives it in sets of bounded size, for its design under any budget.
        blocks, notes, chosen: What is known of it before it is played.
    """

    name: str
    design: Design
    parts: Callable[[Design], Iterator[Vectors]]
    blocks: int | None = None
    notes: tuple[str, ...] = ()
    chosen: dict[str, Any] | None = None


def chosen_top(args: argparse.Namespace) -> str:
    return str(args.top or default_top(design_values(args)))


def chosen_recording(args: argparse.Namespace) -> Recording | None:
    top = TOPS[chosen_top(args)]
    check_lengths(top.name, bool(args.capture and args.blocks), False)
    if args.capture and top.unit == "packets":
        if not top.free_running:
            raise InputError(f"a capture drives the receiver, not --top {top.name}")
        design = make_design(design_values(args))
        receiver, words = describe(design.config, top.name), open_words(args, args.capture, design)
        vectors = receiver.vectors(design, [receiver.case("capture", [*words], design)])
        return Recording(top.name, design, lambda _: iter([vectors]))
    if not (capture := chosen_capture(args)):
        return None

    def parts(design: Design) -> Iterator[Vectors]:
        return (Vectors(design, (case,)) for case in capture_frames(capture, design, args.blocks))

    blocks = -(-capture_symbols(capture, args.blocks) // capture.design.config.block_symbols)
    return Recording("capture", capture.design, parts, blocks, (capture.summary(),), capture.chosen)
