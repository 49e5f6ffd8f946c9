"""The flags that put `sim` and `ber` on a board, and what follows from them."""

import argparse
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from sosd_cli import channel_flags, packet_flags
from sosd_cli.design_flags import design_values
from sosd_cli.flags import refuse
from sosd_cli.outcome import Outcome
from sosd_hdl.board.boards import BOARDS
from sosd_hdl.board.protocol import LINK
from sosd_model.errors import InputError
from sosd_model.link.channels import MODELS
from sosd_model.link.emulator import require_playable
from sosd_model.presets import PRESETS
from sosd_model.settings import default_top, make_design

if TYPE_CHECKING:
    from sosd_model.study.plan import Plan
    from sosd_tb.building.build import Rtl
    from sosd_tb.running.runner import Job
    from sosd_tools.board.connection import Connection


class _Default(str):
    """A default that `is` can tell from the same word typed."""


USUAL_CHANNEL = _Default("cm2")


def add_port_flags(parser: argparse.ArgumentParser, purpose: str) -> None:
    """Both are absent from `args` unless given, so that they leave a checkpoint's name alone."""
    group = parser.add_argument_group("on a board that `sosd board` has loaded")
    port = f"{purpose} on the board at this serial port; 'virtual' is a board under Verilator"
    board = "which board the virtual one is (default: an iCEBreaker with room for any design)"
    group.add_argument("--port", default=argparse.SUPPRESS, help=port)
    group.add_argument("--board", choices=BOARDS, default=argparse.SUPPRESS, help=board)


def connected(
    args: argparse.Namespace, rtl: Rtl | None = None
) -> AbstractContextManager[Connection | None]:
    port = getattr(args, "port", None)
    if "board" in args and port != "virtual":
        raise InputError("--board is for --port virtual; a real board says what it is")
    if port is None:
        return nullcontext()
    if rtl and port != "virtual":
        raise InputError("--verilog needs --port virtual; a real board holds its own circuit")
    from sosd_tools.board.connection import Connection

    return Connection(port, getattr(args, "board", None), rtl)


def start_from(args: argparse.Namespace, usual: Mapping[str, Any]) -> None:
    """Let the design flags change the `usual` design, unless they name another."""
    if not (args.preset or args.config or "search" in args or "block_size" in args):
        args.usual_design = dict(usual)


def top_for(values: Mapping[str, Any]) -> str:
    """What a board holds of a design, where no top is stated."""
    if default_top(values) == "receiver":
        return LINK
    return "detector" if make_design(values).config.takes_z else "core"


def prepare_sim(args: argparse.Namespace, connection: Connection) -> None:
    """Fill in the design and the top that were left out."""
    if real := connection.real:
        args.top = args.top or real.image.inner_top
        # A capture chooses its own scalings, if the board lets it.
        free = args.capture and not real.image.compact
        start_from(args, (real.image.design.config if free else real.image.design).values())
    elif not args.vectors:
        if args.top == "receiver" or ("board" in args and not args.top):
            start_from(args, connection.usual_design.values())
        elif not (args.top or args.capture or design_values(args)):
            start_from(args, PRESETS["paper"])
        if not (args.top or args.capture):
            args.top = top_for(design_values(args)).replace(LINK, "receiver")
    if args.top == "receiver" and not (args.vectors or args.capture or args.channel):
        config = make_design(design_values(args)).config
        if config.rails != 2 and config.symbol_samples < MODELS["cm2"].window:
            args.channel = "echoes"  # CM2's response would last for many symbols.


def jobs_on(connection: Connection, jobs: Iterable[Job], notes: list[str]) -> Iterator[Job]:
    """Of a folder of sets, a real board plays those of its own design."""
    from sosd_tools.board.harness import BoardHarness

    refusals, played = {}, False
    for job in jobs:
        try:
            host = connection.host(job.vectors.design, job.top)
        except InputError as error:
            if not (connection.real and job.folder):
                raise
            refusals[job.name] = error
            continue
        played = True
        yield replace(job, harness=BoardHarness(host), rtl=None)
    if refusals and not played:
        raise next(iter(refusals.values()))
    if refusals:
        notes.append(f"Left out, being for other designs: {', '.join(refusals)}.")


def prepare_ber(args: argparse.Namespace, connection: Connection) -> None:
    """Refuse what a link test cannot do, and fill in the design and the channel."""
    absent = [
        name for name in (*packet_flags.FLAGS, "ranges", "scheduler") if name != "payload_bytes"
    ]
    refuse(args, absent, "does not apply to a board's link test")
    if getattr(args, "ppm", (0, 0)) != (0, 0):
        raise InputError("--ppm does not apply to a board's link test, which has one clock")
    if getattr(args, "top", None) == "core":
        raise InputError("--top core does not apply to a board's link test, which counts packets")
    if connection.real:
        connection.real.require(connection.usual_design, LINK)
    start_from(args, connection.usual_design.values())
    args.top, args.ppm, args.jobs = "receiver", (0.0, 0.0), 1


def board_channel(args: argparse.Namespace) -> str:
    """The usual channel if the emulator can play it, and a short one otherwise."""
    if args.channel is not USUAL_CHANNEL:
        return str(args.channel)
    values = design_values(args)
    with suppress(InputError):
        require_playable(
            channel_flags.sampled(args, MODELS[args.channel], values), make_design(values)
        )
        return str(args.channel)
    return "echoes"


def plan_on(connection: Connection, plan: Plan, packets: int) -> Plan:
    from sosd_tools.board.link_test import BoardLink

    host = connection.host(plan.link.receiver.design, LINK)
    return replace(plan, link=BoardLink.like(plan.link, plan.channel, host, packets))


def checked_against_model(plans: Iterable[Plan], esn0_db: list[float] | None, seed: int) -> Outcome:
    """A short run at each of a few levels, whose counts must be the model's exactly."""
    from sosd_tools.board.link_test import BoardLink

    checks = [
        check
        for plan in plans
        if isinstance(plan.link, BoardLink)
        for check in plan.link.check(plan.channel, esn0_db, seed)
    ]
    wrong = [
        f"at {each['esn0_db']:g} dB the board counts {each['board']}, and the model {each['model']}"
        for each in checks
        if each["board"] != each["model"]
    ]
    packets = sum(each["model"]["sent"] for each in checks)
    text = f"The board's counts equal the bit-true model's on a first run of {packets} packets."
    data = {"counts_equal_model": not wrong, "model_check": checks}
    return Outcome(data, f"FAIL: {wrong[0]}" if wrong else text, not wrong)
