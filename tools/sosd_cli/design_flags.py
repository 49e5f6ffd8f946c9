"""The flags that describe a receiver, shared by every command."""

import argparse
from collections.abc import Collection
from pathlib import Path
from typing import Any

from sosd_model.config import LIMITS, OPTIONAL_LIMITS, Config
from sosd_model.files.design_file import NONE, read_design_values
from sosd_model.fixed.acr.params import MAX_ADC_BITS, ROUNDINGS
from sosd_model.fixed.params import SEARCHES
from sosd_model.fixed.tree.params import STOP_FILLS
from sosd_model.presets import PRESETS
from sosd_model.settings import CONFIG_KEYS, DESIGN_KEYS, MAX_Z_GAIN, MAX_Z_SHIFT, overridden

_HELP = {
    "block_size": "L, the decisions made jointly, or the lags of the trellis",
    "z_bits": "width of a correlation",
    "llr_bits": "width of an LLR",
    "llr_shift": "low bits dropped from an LLR",
    "search": ", ".join(SEARCHES),
    "stop_fill": f"margins that an early end leaves unfound: {', '.join(STOP_FILLS)}",
    "parallel_levels": "exhaustive and trellis: 2^N sequences or states a clock (default L/2)",
    "adc_bits": f"1 to {MAX_ADC_BITS}, or ternary",
    "lanes": "samples a clock",
    "window": "samples integrated per symbol",
    "period": "samples per symbol, a multiple of the lanes (default: just the window)",
    "pipeline_depth": "tree searches: blocks in the pipeline (default none, the plain form)",
    "engines": "pipelined tree searches side by side (default 1)",
    "estimate_bits": "feedback: bits of the pulse estimate that are correlated with (default 5)",
    "max_memory": "feedback: the longest memory, a power of two (default: --memory, or 64)",
    "memory": "feedback: symbols averaged, a power of two (default: the longest)",
    "input_bits": "receiver: width of the ADC's word, before the AGC (default 8)",
    "rails": "receiver: real samples, or I and Q interleaved (default 1)",
    "input_align": "receiver: the ADC's word is at the lsb or msb of its bytes (default lsb)",
    "idle_clocks": "receiver: with tvalid low, take zero as the sample, or skip (default zero)",
    "takeover": "receiver: which new preamble ends a packet, stronger or any (default stronger)",
    "cfo_range": "receiver: the carrier offset that it pulls in, narrow or wide (default narrow)",
    "narrowband_filter": "I/Q receiver: notch, against a tone or Wi-Fi, or none (default none)",
    "lowpass_filter": "I/Q receiver: boxcar, for pulses of half the band, or none (default none)",
    "carrier_loop": "I/Q receiver: what it locks, frequency or phase (default frequency)",
    "packet_version": "the packets' format, of which 2 is decoded iteratively (default 1)",
    "nu": "packets and --top viterbi: a code of 2^N states (default 6, or 2 for version 2)",
    "decoder_levels": "the Viterbi decoder updates 2^N states a clock (default: all)",
    "traceback_depth": "Viterbi traceback in steps; more for a punctured code (default 12 nu)",
    "accumulator_bits": "width of the correlator's saturating accumulator (default: exact)",
    "metric_bits": "tree searches: width of the saturating metrics (default: exact)",
    "z_rounding": f"how z is rounded: {', '.join(ROUNDINGS)} (default nearest)",
    "prior_bits": "width of an a-priori LLR, which adds that input (default none)",
    "scrambler_seed": "transmitter of packet version 2: that input, 0 to 65535 (default 0)",
    "clip": "largest margin, in units of z; 0 is hard output (default none)",
    "stop": "apply the stopping criterion",
    "budget": "most nodes a block (default none)",
    "z_gain": f"z = accumulator * gain / 2^shift: 1 to {MAX_Z_GAIN} (default: to suit the words)",
    "z_shift": f"0 to {MAX_Z_SHIFT} (default: to suit the words)",
    "adc_step": "ADC step, in noise sigmas (default: to suit the ADC)",
}
# The studies have a --nu of their own, for a code that is no part of the design.
# `--sample-rate` and `--carrier` describe a channel or a file, and those keys are their defaults.
_DESTS = {k: k for k in DESIGN_KEYS if k not in ("sample_rate", "carrier")} | {"nu": "design_nu"}
_METAVARS = {"search": "NAME", "stop_fill": "NAME", "z_rounding": "NAME", "adc_step": "X"}
_METAVARS |= {"input_align": "END", "idle_clocks": "RULE", "cfo_range": "NAME", "takeover": "RULE"}
_METAVARS |= {"narrowband_filter": "NAME", "lowpass_filter": "NAME", "carrier_loop": "NAME"}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def design_value(word: str) -> int | float | str | None:
    """Read a flag's value as TOML would. Config and Settings judge it, and name what is wrong."""
    for number in (int, float):
        try:
            return number(word)
        except ValueError:
            continue
    return None if word.lower() == NONE else word


def _help(key: str) -> str:
    ranges = LIMITS | OPTIONAL_LIMITS
    limits = "; {} to {}".format(*ranges[key]) if key in ranges else ""
    default = getattr(Config, key, None)
    meaning, bracket, usual = _HELP[key].partition(" (default")
    return meaning + limits + (bracket + usual if default is None else f" (default {default})")


def add_design_flags(parser: argparse.ArgumentParser, omit: Collection[str] = ()) -> None:
    built = parser.add_argument_group("hardware (flags win over --config, and that over --preset)")
    built.add_argument("--preset", choices=PRESETS, help="a named design")
    built.add_argument("--config", type=Path, metavar="FILE", help="TOML, keyed like these flags")
    run_time = parser.add_argument_group("run-time settings")
    for key in _DESTS:
        if key in omit or flag(key) in parser._option_string_actions:
            continue
        kind: dict[str, Any] = {"type": design_value, "metavar": _METAVARS.get(key, "N")}
        if key == "stop":
            kind = {"action": argparse.BooleanOptionalAction}
        group = built if key in CONFIG_KEYS else run_time
        group.add_argument(
            flag(key), dest=_DESTS[key], default=argparse.SUPPRESS, help=_help(key), **kind
        )


def design_values(args: argparse.Namespace, omit: Collection[str] = ()) -> dict[str, Any]:
    """The keys that the user set, or that a board supplies, ready for `make_design`."""
    preset = PRESETS[args.preset] if args.preset else getattr(args, "usual_design", {})
    from_file = read_design_values(args.config) if args.config else {}
    flags = {k: getattr(args, dest) for k, dest in _DESTS.items() if dest in args and k not in omit}
    return overridden(overridden(preset, from_file), flags)
