"""The flags that add interferers and a real converter's faults to a stream of packets.

They are absent from `args` unless given, so that they leave the name of a checkpoint alone.
"""

import argparse
from pathlib import Path
from typing import Any

from sosd_cli.capture_flags import frequency, rate
from sosd_cli.design_flags import flag
from sosd_cli.drift_flags import number_range
from sosd_cli.file_flags import add_file_flags, file_hints
from sosd_model.errors import InputError
from sosd_model.link.channels import Channel
from sosd_model.link.interference import Interferer, Ofdm, Range, Source
from sosd_model.link.scenario import USUAL_ADC_WAYS
from sosd_tools.capture.recording import load_recording

_FILE_FLAGS = "--recording-"
# A smaller number with no unit is in cycles a sample.
_LEAST_HZ = 1000


def _frequencies(text: str) -> tuple[Range, bool]:
    """LOW:HIGH or one number, and whether they are in Hz."""
    low, colon, high = text.partition(":")
    ends = frequency(low), frequency(high if colon else low)
    return ends, "Hz" in text or max(map(abs, ends)) >= _LEAST_HZ


_LEVEL = number_range, "DB"
_PLACE = _frequencies, "F"
FLAGS: dict[str, tuple[Any, str, str]] = {
    "tone_db": (*_LEVEL, "add a steady tone"),
    "tone_frequency": (*_PLACE, "(default -0.5:0.5)"),
    "ofdm_db": (*_LEVEL, "add bursts of OFDM, like Wi-Fi's"),
    "ofdm_frequency": (*_PLACE, "(default -0.25:0.25)"),
    "ofdm_bandwidth": (rate, "RATE", f"(default {Ofdm.bandwidth / 1e6:g}MHz)"),
    "ofdm_duty": (float, "X", f"the share of the time that they fill (default {Ofdm.duty:g})"),
    "recording": (Path, "FILE", "add these samples, resampled and in a loop"),
    "recording_db": (*_LEVEL, "their level"),
    "recording_frequency": (*_PLACE, "(default -0.25:0.25)"),
    "recording_rate": (rate, "RATE", "their sample rate, if the file does not state it"),
    "second_esn0": (*_LEVEL, "add a second transmitter's packets, at this Es/N0"),
    "adc_offsets": (float, "X", "the RMS of an interleaved ADC's offsets, over the noise's"),
    "adc_ways": (int, "N", f"its converters on each rail (default {USUAL_ADC_WAYS})"),
    "linewidth": (rate, "RATE", "phase noise: the 3 dB width of the carrier, as in 1kHz"),
}
# Flags whose names start with the key mean nothing without the value's.
_NEEDS = {"tone": "tone_db", "ofdm": "ofdm_db", "recording": "recording", "adc_ways": "adc_offsets"}


def add_interference_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "interference, for packets",
        "DB and F may be LOW:HIGH. A level is the power while on, over the whole band's noise.\n"
        "A frequency is as in -120MHz, or in cycles a sample. Unless --noise-rms is given, it is\n"
        "drawn low enough for the interferers to fit the ADC.",
    )
    for name, (kind, metavar, text) in FLAGS.items():
        group.add_argument(flag(name), type=kind, metavar=metavar, help=text)
    of_file = add_file_flags(parser, "if the recording's file is ambiguous", _FILE_FLAGS)
    for action in (*group._group_actions, *of_file._group_actions):
        action.default = argparse.SUPPRESS


def chosen_interference(args: argparse.Namespace, channel: Channel) -> dict[str, Any]:
    """The fields of a `Scenario` that these flags set."""
    for name in vars(args):
        for start, needed in _NEEDS.items():
            if name.startswith(start) and needed not in args:
                raise InputError(f"{flag(name)} needs {flag(needed)}")
    if "recording" in args and "recording_db" not in args:
        raise InputError("--recording needs --recording-db, its level over the noise")
    if "linewidth" in args and not channel.baseband:
        raise InputError(f"--linewidth needs I/Q samples, and those of {channel.name} are real")

    sources: dict[str, Source] = {}
    if "ofdm_db" in args:
        shape = {n: vars(args)[f"ofdm_{n}"] for n in ("bandwidth", "duty") if f"ofdm_{n}" in args}
        sources["ofdm"] = ofdm = Ofdm(**shape)
        if ofdm.bandwidth > channel.sample_rate:
            raise InputError(
                f"OFDM of {ofdm.bandwidth / 1e6:g} MHz is wider than the sampled band, "
                f"{channel.sample_rate / 1e6:g} MHz; give a smaller --ofdm-bandwidth"
            )
    if "recording" in args:
        stated, hints = vars(args).get("recording_rate"), file_hints(args, _FILE_FLAGS)
        sources["recording"] = load_recording(args.recording, stated, hints)
    interferers = [
        Interferer(source, vars(args)[f"{name}_db"], *_place(args, name, channel))
        for name, source in sources.items()
    ]

    ranges = {"tone_db": "tone_db", "second_esn0_db": "second_esn0"}
    fields = {key: _plain(vars(args)[name]) for key, name in ranges.items() if name in args}
    for place in _place(args, "tone", channel):
        fields["tone_frequency"] = _plain(place)
    fields |= {n: vars(args)[n] for n in ("adc_offsets", "adc_ways", "linewidth") if n in args}
    return fields | {"interferers": tuple(interferers) or None}


def interference_words(scenario: dict[str, Any]) -> list[str]:
    """What a title says of a scenario's record."""
    levels = [("a tone", scenario["tone_db"])] if scenario["tone_db"] is not None else []
    for each in scenario.get("interferers", ()):
        width = f"{each['bandwidth_hz'] / 1e6:g} MHz OFDM" if each["kind"] == "ofdm" else "a tone"
        levels.append((each.get("name", width), each["level_db"]))
    words = [f"{name} {_spelled(level)} dB over the noise" for name, level in levels]
    if levels:
        words.append(f"noise of {_spelled(scenario['noise_rms'])} steps")
    if (level := scenario.get("second_esn0_db")) is not None:
        words.append(f"a second transmitter at {_spelled(level)} dB")
    if offsets := scenario.get("adc_offsets"):
        ways = scenario.get("adc_ways", USUAL_ADC_WAYS)
        words.append(f"{ways}-way ADC offsets of {offsets:g} times the noise")
    if linewidth := scenario.get("linewidth"):
        words.append(f"a linewidth of {linewidth / 1e3:g} kHz")
    return words


def _place(args: argparse.Namespace, source: str, channel: Channel) -> list[Range]:
    """The source's frequency in cycles a sample, if it was given."""
    if (name := f"{source}_frequency") not in args:
        return []
    (low, high), in_hz = vars(args)[name]
    if not in_hz:
        return [(low, high)]
    if max(-low, high) > channel.sample_rate / 2:
        edge = channel.sample_rate / 2e6
        raise InputError(f"{flag(name)} must lie in the sampled band, within {edge:g} MHz of 0")
    return [(low / channel.sample_rate, high / channel.sample_rate)]


def _plain(ends: Range) -> float | Range:
    return ends[0] if ends[0] == ends[1] else ends


def _spelled(value: float | Range) -> str:
    low, high = (value, value) if isinstance(value, int | float) else value
    return f"{low:.3g}" if low == high else f"{low:.3g} to {high:.3g}"
