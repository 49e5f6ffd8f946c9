"""Write a test waveform: known bits for `sosd detect`, or packets for `sosd receive`.

Any flag for packets, such as --message, writes the ADC words of a whole receiver, by default
--preset radio. There --esn0 may be a list, with a value for each packet in turn.

Otherwise it is one reference symbol and then the bits, uncoded, over one draw of the channel. The
file states its rate, nominal period and bits, so `sosd detect FILE` needs no flags and counts the
errors. For a signal generator, take --channel single --esn0 none.

A raw file, such as .cs8, .cs16 or .cf32, is for an SDR to play. It is scaled to its type, and by
default has no channel, noise, DC or crystal error.
"""

import argparse
import os
import secrets
import shlex
from dataclasses import replace
from pathlib import Path
from typing import Any

from sosd_cli import channel_flags, packet_flags
from sosd_cli.capture_flags import named_design, receiver_design
from sosd_cli.design_flags import add_design_flags, design_values, flag
from sosd_cli.file_flags import input_files, tell_user
from sosd_cli.flags import ABSENT, add_flags, changed, given, refuse
from sosd_cli.outcome import Outcome
from sosd_model.errors import InputError, whole_number
from sosd_model.link.channels import Measured
from sosd_model.link.drift import checked_coherence
from sosd_model.link.waveform import checked_esn0
from sosd_model.settings import DESIGN_KEYS
from sosd_tools.capture import packet_waveform
from sosd_tools.capture.bits import PRBS, known_signs
from sosd_tools.capture.packet_waveform import FAULTS, PacketWaveform
from sosd_tools.capture.samples import checked_period
from sosd_tools.capture.transmit import Transmission, usual_period
from sosd_tools.capture.waveform_file import WaveformFile
from sosd_tools.readers.facts import in_samples, spelled_rate

EXAMPLE = "sosd transmit --out test.sigmf-meta && sosd detect test.sigmf-meta"

_FOR_BITS = {"symbols": 2000, "bits": PRBS, "symbol_period": None, "offset": 0.0, "gain": 1.0}
_FOR_PACKETS = ("message", "payload", "packets", "fault", "preset", "config", *packet_flags.FLAGS)
#: The design keys that shape the waveform.
_DESIGN_KEYS = ("rails", "period", "input_bits", "nu", "packet_version")
_SIMULATED = {"channel": "cm2", "esn0": [12]}
_PLAYED = {"channel": "single", "esn0": [None]}
_FLAGS = {
    "--raw-type TYPE": "write raw samples of this type, whatever the suffix",
    "--symbols N": "bits to send (default 2000)",
    f"--bits {PRBS}|FILE": f"sent in a loop (default {PRBS})",
    "--esn0 LIST": "in dB, or none (default 12)",
    "--symbol-period SPAN": "in samples, as in 320.5, or as in 32ns (default: a third more than "
    "the pulse)",
    "--offset SPAN": "delay of the first pulse",
    "--gain X": "noise RMS, or with none, the peak",
    "--seed N": "of the channel and noise (default 0), and of the scramblers of packet version 2 "
    "(default: from the operating system)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    formats = ".sigmf-meta, .npy, .csv, or raw: .cs8, .cu8, .cs16, .sc16q11, .cf32"
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help=formats)
    add_flags(parser, _FLAGS | channel_flags.SAMPLE_RATE_FLAG, **_FOR_BITS)
    channel_flags.add_channel_flags(parser)
    parser.set_defaults(channel=None)
    add_flags(parser.add_argument_group("a pulse that moves"), channel_flags.DRIFT_FLAGS, ABSENT)

    group = packet_flags.add_packet_flags(parser)
    source = group.add_mutually_exclusive_group().add_argument
    source("--message", action="append", metavar="TEXT", help="a packet; give it again for more")
    source("--payload", type=Path, metavar="FILE", help="cut into packets of --payload-bytes")
    source("--packets", type=int, metavar="N", help="of random bytes (default 3); 0 is noise alone")
    faults = "; ".join(f"{name}, {meaning}" for name, meaning in FAULTS.items())
    group.add_argument("--fault", choices=FAULTS, help=f"ahead of the packets: {faults}")
    add_design_flags(parser, omit={*DESIGN_KEYS} - {*_DESIGN_KEYS})


def run(args: argparse.Namespace) -> Outcome:
    out = WaveformFile(args.out, args.raw_type, input_files(args))
    defaults = _PLAYED if out.raw_type else _SIMULATED
    secret = secrets.randbits(128) if args.seed is None else None
    args = changed(args, **defaults | given(args, defaults), seed=args.seed or 0)
    whole_number("--seed", args.seed, 0)
    levels = None if args.esn0 == [None] else [*map(checked_esn0, args.esn0)]
    packets = design_values(args) or given(args, _FOR_PACKETS)
    sent, command = _packets(args, out, levels, secret) if packets else _bits(args, out, levels)
    facts, scale = out.write(sent)

    iq = sent.channel.baseband
    data = {"file": str(args.out), "iq": iq, **vars(facts), "channel": sent.channel.name}
    data |= {"raw_type": out.raw_type, "scale": scale, "seed": args.seed, **sent.record()}
    noise = f"Es/N0 = {', '.join(map('{:g}'.format, levels))} dB" if levels else "no noise"
    command[2:2] = [str(args.out), *(["--raw-type", args.raw_type] if args.raw_type else [])]
    return Outcome(
        data,
        f"Wrote {args.out}: {sent.content} over {sent.channel.name} with {noise}, as "
        f"{facts.samples} {'I/Q' if iq else 'real'} samples, {sent.period:.10g} a symbol"
        f"{f', at {spelled_rate(sent.sample_rate)}' if sent.sample_rate else ''}.\n"
        f"Next: {shlex.join(command)}",
    )


def _bits(
    args: argparse.Namespace, out: WaveformFile, levels: list[float] | None
) -> tuple[Transmission, list[str]]:
    """The waveform, and the command that reads it."""
    if len(args.esn0) > 1:
        raise InputError("--esn0 takes a list only for packets; give one number")
    if out.raw_type and args.gain != 1:
        raise InputError("--gain does not apply to a raw file, which is scaled to its type")
    channel = channel_flags.sampled(args, channel_flags.chosen_channel(args), {"rails": out.rails})
    crystal = channel_flags.chosen_crystal(args, channel)
    # Measured responses may have any rate, so a default is stated only where the samples use it.
    rate_matters = not isinstance(channel, Measured) or (channel.baseband and crystal.ppm)
    sample_rate = crystal.sample_rate if rate_matters else args.sample_rate
    period = usual_period(channel) if args.symbol_period is None else args.symbol_period
    sent = Transmission(
        channel=channel,
        signs=known_signs(args.bits, tell_user),
        symbols=args.symbols,
        period=checked_period(period, sample_rate),
        offset=in_samples("the offset", args.offset, sample_rate),
        esn0_db=levels[0] if levels else None,
        gain=args.gain,
        seed=args.seed,
        crystal=crystal,
        coherence=checked_coherence(getattr(args, "coherence", None)),
        sample_rate=sample_rate,
        bits=PRBS if args.bits.lower() == PRBS else None,
    )
    return sent, ["sosd", "detect", *([] if sent.bits else ["--bits", args.bits])]


def _packets(
    args: argparse.Namespace, out: WaveformFile, levels: list[float] | None, secret: int | None
) -> tuple[PacketWaveform, list[str]]:
    """The waveform, and the command that reads it."""
    for_bits = [name for name, usual in _FOR_BITS.items() if getattr(args, name) != usual]
    refuse(args, for_bits, "does not apply to packets")
    design = receiver_design(args, out.rails or 2)
    channel = channel_flags.sampled(args, channel_flags.chosen_channel(args), design.values())
    scenario = packet_flags.chosen_scenario(args, channel, design)
    if out.raw_type:
        ideal: dict[str, Any] = packet_waveform.for_playback(design, noisy=bool(levels))
        scenario = replace(scenario, **{k: v for k, v in ideal.items() if k not in args})
    packet_flags.warn_of_cfo(scenario, channel, design)
    if args.message:
        refuse(args, ["payload_bytes"], "does not apply to --message")
        payloads = [os.fsencode(text) for text in args.message]
    elif args.payload:
        payloads = packet_waveform.file_payloads(args.payload, scenario.payload_bytes, tell_user)
    else:
        count = 3 if args.packets is None else args.packets
        payloads = packet_waveform.random_payloads(count, scenario.payload_bytes, args.seed)
    sent = PacketWaveform(
        payloads=payloads,
        channel=channel,
        design=design,
        scenario=scenario,
        esn0_db=levels,
        fault=args.fault,
        seed=args.seed,
        secret=secret,
        sample_rate=channel.sample_rate,
    )
    named = named_design(args, out.rails or 2)
    inherited, values = design_values(named), design_values(changed(args, **vars(named)))
    flags = vars(named) | {key: x for key, x in values.items() if inherited.get(key) != x}
    words = (word for key, x in flags.items() if x for word in (flag(key), str(x)))
    return sent, ["sosd", "receive", *words]
