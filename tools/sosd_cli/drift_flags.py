"""The flags that move the pulse: a crystal error, and a channel that changes.

They are absent from `args` unless given, so that they leave the name of a checkpoint alone.
"""

import argparse
from collections.abc import Mapping
from typing import Any

from sosd_cli.capture_flags import rate
from sosd_model.config import Config
from sosd_model.errors import InputError
from sosd_model.link.channels import Channel, for_rails
from sosd_model.link.crystal import CARRIER, Crystal
from sosd_model.link.drift import Drifting
from sosd_tools.readers.facts import spelled_rate


def number_range(text: str) -> tuple[float, float]:
    """LOW:HIGH, or one number for both."""
    low, colon, high = text.partition(":")
    try:
        return float(low), float(high if colon else low)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor LOW:HIGH") from None


_FLAGS: dict[str, tuple[Any, str, str]] = {
    "--ppm": (number_range, "X", "how much faster the transmitter's crystal runs (default 0)"),
    "--carrier": (rate, "RATE", f"of I/Q samples (default {CARRIER / 1e6:g}MHz)"),
    "--coherence": (
        float,
        "N",
        "the channel turns into a new draw every N symbols (default never)",
    ),
}
SAMPLE_RATE_HELP = "a built-in pulse fits any rate (default: the design's, or 998.4M; if real, 10G)"
_RATE_FLAGS: dict[str, tuple[Any, str, str]] = {
    "--symbol-rate": (rate, "RATE", "as in 6.81M (default: one symbol a --period)"),
    "--sample-rate": (rate, "RATE", SAMPLE_RATE_HELP),
}


def add_drift_flags(parser: argparse.ArgumentParser, rates: bool = True) -> None:
    group = parser.add_argument_group("a pulse that moves")
    for flag, (kind, metavar, text) in (_FLAGS | _RATE_FLAGS if rates else _FLAGS).items():
        group.add_argument(flag, type=kind, metavar=metavar, help=text, default=argparse.SUPPRESS)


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
