"""The flags that describe a stream of packets, its interferers and its converter's faults."""

import argparse
from dataclasses import replace
from typing import Any

from sosd_cli.channel_flags import carrier, rate_words
from sosd_cli.design_flags import flag
from sosd_cli.file_flags import add_file_flags, file_hints, tell_user
from sosd_cli.flags import ABSENT, add_flags, flag_names, given, refuse
from sosd_model.errors import InputError
from sosd_model.fixed.sync.params import SyncSizes
from sosd_model.link.channels import Channel
from sosd_model.link.interference import Interferer, Ofdm, Range, Source
from sosd_model.link.scenario import USUAL_ADC_WAYS, Scenario
from sosd_model.settings import Design
from sosd_tools.channels import load_recording

_FILE_FLAGS = "--recording-"
_RANGE = " (default {:g}:{:g})".format
#: Each sets the field of `Scenario` that has its name.
_STREAM_FLAGS = {
    "--payload-bytes N": f"in each packet (default {Scenario.payload_bytes})",
    "--gap LOW:HIGH": "symbols of silence before each packet" + _RANGE(*Scenario.gap),
    "--noise-rms LOW:HIGH": "in steps of the ADC" + _RANGE(*Scenario.noise_rms),
    "--dc LOW:HIGH": "in units of the noise's RMS" + _RANGE(*Scenario.dc),
}
_INTERFERENCE_FLAGS = {
    "--tone-db DB": "add a steady tone",
    "--tone-frequency F": "(default -0.5:0.5)",
    "--ofdm-db DB": "add bursts of OFDM, like Wi-Fi's",
    "--ofdm-frequency F": "(default -0.25:0.25)",
    "--ofdm-bandwidth RATE": f"(default {Ofdm.bandwidth / 1e6:g}MHz)",
    "--ofdm-duty X": f"the share of the time that they fill (default {Ofdm.duty:g})",
    "--recording FILE": "add these samples, resampled and in a loop",
    "--recording-db DB": "their level",
    "--recording-frequency F": "(default -0.25:0.25)",
    "--recording-rate RATE": "their sample rate, if the file does not state it",
    "--second-esn0 DB": "add a second transmitter's packets, at this Es/N0",
    "--adc-offsets X": "the RMS of an interleaved ADC's offsets, over the noise's",
    "--adc-ways N": f"its converters on each rail (default {USUAL_ADC_WAYS})",
    "--linewidth RATE": "phase noise: the 3 dB width of the carrier, as in 1kHz",
}
#: The names of both groups' flags.
FLAGS = flag_names(_STREAM_FLAGS | _INTERFERENCE_FLAGS)
# Flags whose names start with the key mean nothing without the value's.
_NEEDS = {"tone": "tone_db", "ofdm": "ofdm_db", "recording": "recording", "adc_ways": "adc_offsets"}


def add_packet_flags(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    stream = parser.add_argument_group(
        "packets, for a whole receiver such as --preset radio",
        "A value is drawn from each LOW:HIGH, and one number fixes it. Here --ppm is such a range\n"
        f"{_RANGE(*Scenario.ppm).strip()}, and --carrier defaults to the design's, or "
        f"{Scenario.carrier / 1e6:g}MHz.",
    )
    add_flags(stream, _STREAM_FLAGS, ABSENT)
    interference = parser.add_argument_group(
        "interference, for packets",
        "DB and F may be LOW:HIGH. A level is the power while on, over the whole band's noise.\n"
        "A frequency is as in -120MHz, or in cycles a sample. Unless --noise-rms is given, it is\n"
        "drawn low enough for the interferers to fit the ADC.",
    )
    add_flags(interference, _INTERFERENCE_FLAGS, ABSENT)
    add_file_flags(parser, "if the recording's file is ambiguous", _FILE_FLAGS, default=ABSENT)
    return stream


def chosen_scenario(args: argparse.Namespace, channel: Channel, design: Design) -> Scenario:
    refuse(args, ("coherence", "symbol_rate"), "does not apply to packets")
    fields = given(args, [*flag_names(_STREAM_FLAGS), "ppm"]) | _interference(args, channel)
    scenario = Scenario(carrier=carrier(args, channel, design.nominal_carrier), **fields)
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


def _interference(args: argparse.Namespace, channel: Channel) -> dict[str, Any]:
    """The fields of a `Scenario` that the interference flags set."""
    for start, needed in _NEEDS.items():
        if needed not in args:
            refuse(args, (n for n in vars(args) if n.startswith(start)), f"needs {flag(needed)}")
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
    fields |= given(args, ("adc_offsets", "adc_ways", "linewidth"))
    return fields | {"interferers": tuple(interferers) or None}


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
