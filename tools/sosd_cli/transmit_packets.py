"""`sosd transmit` for a whole receiver: packets, as the words of a free-running ADC."""

import argparse
import os
import shlex
from pathlib import Path
from typing import Final

import numpy as np

from sosd_cli import drift_flags, packet_flags
from sosd_cli.capture_flags import receiver_design, with_preset
from sosd_cli.channel_flags import chosen_channel
from sosd_cli.design_flags import add_design_flags, design_values
from sosd_cli.file_flags import tell_user
from sosd_cli.outcome import Outcome
from sosd_model.errors import whole_number
from sosd_model.link.channels import for_rails
from sosd_model.link.waveform import checked_esn0
from sosd_model.packet.format import MAX_PAYLOAD_BYTES
from sosd_model.settings import DESIGN_KEYS
from sosd_tools.capture import streamed
from sosd_tools.capture.packet_waveform import FAULTS, PacketWaveform
from sosd_tools.readers.facts import Facts

_USUAL_PRESET: Final = "radio"
_MOST_PACKETS: Final = 100_000
#: The keys that shape the waveform.
_DESIGN_KEYS: Final = ("rails", "period", "input_bits", "nu")
_FLAGS: Final = ("message", "payload", "packets", "fault", "preset", "config")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = packet_flags.add_packet_flags(parser)
    source = group.add_mutually_exclusive_group().add_argument
    source("--message", action="append", metavar="TEXT", help="a packet; give it again for more")
    source("--payload", type=Path, metavar="FILE", help="cut into packets of --payload-bytes")
    source("--packets", type=int, metavar="N", help="of random bytes (default 3); 0 is noise alone")
    faults = "; ".join(f"{name}, {meaning}" for name, meaning in FAULTS.items())
    group.add_argument("--fault", choices=FAULTS, help=f"ahead of the packets: {faults}")
    add_design_flags(parser, omit={*DESIGN_KEYS} - {*_DESIGN_KEYS})


def wanted(args: argparse.Namespace) -> bool:
    """Whether any flag asks for packets."""
    named = any(getattr(args, name, None) is not None for name in (*_FLAGS, *packet_flags.FLAGS))
    return named or bool(design_values(args))


def run(args: argparse.Namespace) -> Outcome:
    inputs = [Path(args.channel), *filter(None, (args.payload, args.config))]
    streamed.require_waveform_output(args.out, inputs)
    args = with_preset(args, _USUAL_PRESET)
    design = receiver_design(args)
    rails = design.config.rails or 1
    channel = for_rails(chosen_channel(args), rails)
    scenario = packet_flags.chosen_scenario(args, channel)
    seed = whole_number("--seed", args.seed, 0)
    sent = PacketWaveform(
        payloads=_payloads(args, scenario.payload_bytes, seed),
        channel=channel,
        design=design,
        scenario=scenario,
        esn0_db=None if args.esn0 == [None] else [*map(checked_esn0, args.esn0)],
        fault=args.fault,
        seed=seed,
    )
    samples = sum(map(len, sent.chunks()))  # The gaps are drawn, and a header states the length.
    rate, period = drift_flags.sample_rate(args, channel), design.config.symbol_samples / rails
    facts = Facts(rate, period, None, samples)
    streamed.write_waveform(args.out, sent.chunks(), samples, channel.baseband, facts)

    data = {"file": str(args.out), "iq": channel.baseband, **vars(facts), "channel": channel.name}
    data |= {"packets": [{"payload": payload.hex()} for payload in sent.payloads]}
    data |= {"esn0_db": sent.esn0_db, "fault": args.fault, "seed": seed, "scenario": vars(scenario)}
    levels = ", ".join(f"{level:g}" for level in sent.esn0_db or ())
    command = ["sosd", "receive", str(args.out), *_design_words(args)]
    return Outcome(
        data,
        f"Wrote {args.out}: {len(sent.payloads)} packet{'s' * (len(sent.payloads) != 1)} over "
        f"{channel.name} with {f'Es/N0 = {levels} dB' if levels else 'no noise'}, as {samples} "
        f"{'I/Q' if channel.baseband else 'real'} samples, {period:g} a symbol.\n"
        f"Next: {shlex.join(command)}",
    )


def _design_words(args: argparse.Namespace) -> list[str]:
    """The flags that give another command this design."""
    named = {"preset": args.preset, "config": args.config}
    values, inherited = design_values(args), design_values(argparse.Namespace(**named))
    flags = named | {key: value for key, value in values.items() if inherited.get(key) != value}
    return [w for key, x in flags.items() if x for w in ("--" + key.replace("_", "-"), str(x))]


def _payloads(args: argparse.Namespace, size: int, seed: int) -> list[bytes]:
    if args.message:
        packet_flags.refuse(args, ["payload_bytes"], "does not apply to --message")
        messages = [os.fsencode(text) for text in args.message]
        for message in messages:
            whole_number("the bytes of a --message", len(message), 1, MAX_PAYLOAD_BYTES)
        return messages
    if args.payload:
        with args.payload.open("rb") as file:
            content = file.read(_MOST_PACKETS * size + 1)
        whole_number(f"the bytes of {args.payload}", len(content), 1, _MOST_PACKETS * size)
        tell_user(f"read {args.payload}: {len(content)} bytes, for packets of up to {size}")
        return [content[start : start + size] for start in range(0, len(content), size)]
    count = whole_number("--packets", 3 if args.packets is None else args.packets, 0, _MOST_PACKETS)
    rng = np.random.default_rng([1, seed])
    return [rng.bytes(size) for _ in range(count)]
