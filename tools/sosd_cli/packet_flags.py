"""The flags that describe a stream of packets, for `ber` and `transmit`.

They are absent from `args` unless given, so that they leave the name of a checkpoint alone.
"""

import argparse
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from sosd_cli import interference_flags
from sosd_cli.design_flags import flag
from sosd_cli.drift_flags import carrier, number_range, rate_words
from sosd_cli.file_flags import tell_user
from sosd_model.errors import InputError
from sosd_model.fixed.sync.params import SyncSizes
from sosd_model.link.channels import Channel
from sosd_model.link.scenario import Scenario
from sosd_model.settings import Design

#: By the field of `Scenario` that each sets.
_STREAM_FLAGS: dict[str, tuple[Any, str, str]] = {
    "payload_bytes": (int, "N", "in each packet"),
    "gap": (number_range, "LOW:HIGH", "symbols of silence before each packet"),
    "noise_rms": (number_range, "LOW:HIGH", "in steps of the ADC"),
    "dc": (number_range, "LOW:HIGH", "in units of the noise's RMS"),
}
#: The flags of both groups.
FLAGS = _STREAM_FLAGS | interference_flags.FLAGS


def add_packet_flags(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    usual = Scenario()
    group = parser.add_argument_group(
        "packets, for a whole receiver such as --preset radio",
        "A value is drawn from each LOW:HIGH, and one number fixes it. Here --ppm is such a range\n"
        f"(default {_typed(usual.ppm)}), and --carrier defaults to the design's, or "
        f"{usual.carrier / 1e6:g}MHz.",
    )
    for name, (kind, metavar, text) in _STREAM_FLAGS.items():
        default = f" (default {_typed(getattr(usual, name))})"
        group.add_argument(
            flag(name), type=kind, metavar=metavar, default=argparse.SUPPRESS, help=text + default
        )
    interference_flags.add_interference_flags(parser)
    return group


def chosen_scenario(args: argparse.Namespace, channel: Channel, design: Design) -> Scenario:
    refuse(args, ("coherence", "symbol_rate"), "does not apply to packets")
    given = {name: getattr(args, name) for name in (*_STREAM_FLAGS, "ppm") if name in args}
    given |= interference_flags.chosen_interference(args, channel)
    scenario = Scenario(carrier=carrier(args, channel, design.nominal_carrier), **given)
    (low, high), most = scenario.noise_rms, scenario.most_noise(SyncSizes(design.config).input_bits)
    if high <= most:
        return scenario
    if "noise_rms" not in args:
        most = max(float(f"{most:.3g}"), 0.001)
        return replace(scenario, noise_rms=(min(low, most), most))
    tell_user(f"warning: with a --noise-rms above {most:.3g}, the interference clips the ADC")
    return scenario


def warn_of_cfo(scenario: Scenario, channel: Channel, design: Design) -> None:
    """Say so if the crystals may differ by more than the design's carrier loop can pull in."""
    sizes, ppm = SyncSizes(design.config), max(map(abs, scenario.ppm))
    cfo, limit = ppm * 1e-6 * scenario.carrier, sizes.max_cfo_hz(channel.sample_rate)
    if channel.baseband and cfo > limit:
        tell_user(
            f"warning: at {rate_words(channel.sample_rate, scenario.carrier)}, {ppm:g} ppm is a "
            f"carrier offset of {cfo / 1e3:.4g} kHz, and the design pulls in {limit / 1e3:.4g} kHz"
            f"; that grows with a shorter --period{' or --cfo-range wide' * (not sizes.wide_cfo)}"
        )


def refuse(args: argparse.Namespace, names: Iterable[str], reason: str) -> None:
    """Refuse the first of these flags that was given."""
    for name in names:
        if getattr(args, name, None) is not None and getattr(args, name) is not False:
            raise InputError(f"{flag(name)} {reason}")


def _typed(value: object) -> str:
    return "{:g}:{:g}".format(*value) if isinstance(value, tuple) else str(value)
