"""The flags that describe a stream of packets, for `ber` and `transmit`.

They are absent from `args` unless given, so that they leave the name of a checkpoint alone.
"""

import argparse
from collections.abc import Iterable
from typing import Any

from sosd_cli.drift_flags import carrier, number_range, sample_rate
from sosd_model.errors import InputError
from sosd_model.link.channel_stream import CARRIER, Scenario
from sosd_model.link.channels import Channel
from sosd_model.link.crystal import BASEBAND_RATE

#: By the field of `Scenario` that each sets.
FLAGS: dict[str, tuple[Any, str, str]] = {
    "payload_bytes": (int, "N", "in each packet"),
    "gap": (number_range, "LOW:HIGH", "symbols of silence before each packet"),
    "noise_rms": (number_range, "LOW:HIGH", "in steps of the ADC"),
    "dc": (number_range, "LOW:HIGH", "in units of the noise's RMS"),
    "tone_db": (float, "DB", "add a steady tone, this far above the noise"),
    "tone_frequency": (float, "X", "in cycles a sample (default: drawn)"),
}


def add_packet_flags(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    usual = Scenario()
    group = parser.add_argument_group(
        "packets, for a whole receiver such as --preset radio",
        "A value is drawn from each LOW:HIGH, and one number fixes it. Here --ppm is such a range\n"
        f"(default {_typed(usual.ppm)}), and --carrier defaults to {usual.carrier / 1e6:g}MHz.",
    )
    for name, (kind, metavar, text) in FLAGS.items():
        default = "" if (value := getattr(usual, name)) is None else f" (default {_typed(value)})"
        group.add_argument(
            _flag(name), type=kind, metavar=metavar, default=argparse.SUPPRESS, help=text + default
        )
    return group


def chosen_scenario(args: argparse.Namespace, channel: Channel) -> Scenario:
    refuse(args, ("coherence", "symbol_rate"), "does not apply to packets")
    if "tone_frequency" in args and "tone_db" not in args:
        raise InputError("--tone-frequency needs --tone-db")
    if sample_rate(args, channel) != BASEBAND_RATE and channel.baseband:
        raise InputError(f"I/Q packets are sampled at {BASEBAND_RATE / 1e6:g} MS/s only")
    given = {name: getattr(args, name) for name in (*FLAGS, "ppm") if name in args}
    return Scenario(carrier=carrier(args, channel, CARRIER), **given)


def refuse(args: argparse.Namespace, names: Iterable[str], reason: str) -> None:
    """Refuse the first of these flags that was given."""
    for name in names:
        if getattr(args, name, None) is not None and getattr(args, name) is not False:
            raise InputError(f"{_flag(name)} {reason}")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _typed(value: object) -> str:
    return "{:g}:{:g}".format(*value) if isinstance(value, tuple) else str(value)
