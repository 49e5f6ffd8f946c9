"""The flag that picks the channel, shared by every command that makes waveforms."""

import argparse
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from sosd_cli.design_flags import design_values
from sosd_cli.file_flags import add_file_flags, file_hints
from sosd_model.config import LIMITS
from sosd_model.errors import InputError, whole_number
from sosd_model.link.channels import MODELS, Channel
from sosd_model.settings import Design, make_design
from sosd_tools.channels import load_channel

_FILE_FLAGS = "--channel-"


def add_channel_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--channel",
        default="cm2",
        metavar="NAME|FILE",
        help=f"{', '.join(MODELS)}, or a file of measured responses, one a row, real or complex "
        "baseband; the window then defaults to their length (default cm2)",
    )
    group = add_file_flags(parser, "if the channel's file is ambiguous", _FILE_FLAGS)
    group.add_argument(
        "--channel-length", type=int, metavar="N", help="samples a response, if they run end to end"
    )


def chosen_channel(args: argparse.Namespace) -> Channel:
    length = args.channel_length
    if length is not None:
        whole_number("--channel-length", length, 1)
    return load_channel(args.channel, replace(file_hints(args, _FILE_FLAGS), length=length))


def channel_and_values(
    args: argparse.Namespace, omit: Collection[str] = ()
) -> tuple[Channel, dict[str, Any]]:
    """The channel, and the design keys that the user set, with the channel's window if unset."""
    channel, values = chosen_channel(args), design_values(args, omit)
    if "window" not in values and channel.window > LIMITS["window"][1]:
        raise InputError(
            f"{channel.name} has {channel.window} samples a response, and a window holds at most "
            f"{LIMITS['window'][1]}; set --window, or part its responses with --channel-length "
            "or --channel-transpose"
        )
    return channel, {"window": channel.window} | values


def channel_and_design(args: argparse.Namespace) -> tuple[Channel, Design]:
    """The channel and the design that the flags describe."""
    channel, values = channel_and_values(args)
    return channel, make_design(values)
