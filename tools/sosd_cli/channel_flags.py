"""The flags that pick the channel and its sample rate, and those that make its pulse move."""

import argparse
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from sosd_cli.design_flags import design_values
from sosd_cli.file_flags import add_file_flags, file_hints
from sosd_cli.flags import ABSENT, add_flags
from sosd_model.config import LIMITS, Config
from sosd_model.errors import InputError, whole_number
from sosd_model.link.channels import MODELS, Channel, for_rails
from sosd_model.link.crystal import CARRIER, Crystal
from sosd_model.link.drift import Drifting
from sosd_model.settings import Design, make_design
from sosd_tools.channels import load_channel
from sosd_tools.readers.facts import spelled_rate

_FILE_FLAGS = "--channel-"
_CHANNEL_FLAGS = {
    "--channel NAME|FILE": f"{', '.join(MODELS)}, or a file of measured responses, one a row, real "
    "or complex baseband; the window then defaults to their length (default cm2)"
}
SAMPLE_RATE_FLAG = {
    "--sample-rate RATE": "a built-in pulse fits any rate (default: the design's, or 998.4M; if "
    "real, 10G)"
}
DRIFT_FLAGS = {
    "--ppm PPM": "how much faster the transmitter's crystal runs (default 0)",
    "--carrier RATE": f"of I/Q samples (default {CARRIER / 1e6:g}MHz)",
    "--coherence X": "the channel turns into a new draw every X symbols (default never)",
}


def add_channel_flags(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, _CHANNEL_FLAGS, channel="cm2")
    later = {f"channel_{name}": ABSENT for name in ("radix", "word", "iq", "valid")}
    title = "if the channel's file is ambiguous"
    group = add_file_flags(parser, title, _FILE_FLAGS, ["interleave"], **later)
    add_flags(group, {"--channel-length N": "samples a response, if they run end to end"})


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


def sampled(args: argparse.Namespace, channel: Channel, values: Mapping[str, Any]) -> Channel:
    """The channel as a design with these keys samples it, unless `--sample-rate` says otherwise."""
    stated = getattr(args, "sample_rate", None) or values.get("sample_rate")
    return for_rails(channel, values.get("rails")).at_rate(stated)


def rate_words(sample_rate: float, carrier: float | None = None) -> str:
    """As in "20 MS/s, carrier 2.4 GHz"."""
    return spelled_rate(sample_rate) + (f", carrier {carrier / 1e9:g} GHz" if carrier else "")


def carrier(args: argparse.Namespace, channel: Channel, usual: float) -> float:
    """In Hz."""
    if "carrier" in args and not channel.baseband:
        raise InputError(f"--carrier needs I/Q samples, and those of {channel.name} are real")
    return getattr(args, "carrier", usual)


def chosen_crystal(args: argparse.Namespace, channel: Channel) -> Crystal:
    ppm, highest = getattr(args, "ppm", (0.0, 0.0))
    crystal = Crystal(ppm, carrier(args, channel, CARRIER), channel.sample_rate)
    if highest != ppm:
        raise InputError("--ppm takes a range only for packets; give one number")
    return crystal


def symbol_rate(args: argparse.Namespace, channel: Channel, config: Config) -> float:
    """In Hz."""
    usual = channel.sample_rate * (1 + channel.baseband) / config.symbol_samples
    return getattr(args, "symbol_rate", usual)


def drifting(args: argparse.Namespace, channel: Channel, config: Config) -> Channel:
    """The channel, moving as the flags say."""
    crystal, parts = chosen_crystal(args, channel), 1 + channel.baseband
    if not crystal.ppm and "coherence" not in args:
        return channel
    period = crystal.sample_rate / symbol_rate(args, channel, config)
    if not config.window / parts <= round(period, 6) <= 1e9:
        raise InputError(
            f"--symbol-rate gives {period:.4g} samples a symbol, which must be from the window's "
            f"{config.window / parts:g} to 1e9"
        )
    return Drifting(channel, period, crystal, getattr(args, "coherence", None))
