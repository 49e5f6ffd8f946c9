"""Write a test waveform: known bits for `sosd detect`, or packets for `sosd receive`.

Any flag for packets, such as --message, writes the words of the ADC of a whole receiver, by
default --preset radio. There --esn0 may be a list, with a value for each packet in turn.

Otherwise it is one reference symbol and then the bits, uncoded, over one draw of the channel. The
file states its rate, nominal period and bits, so `sosd detect FILE` needs no flags and counts the
errors. For a signal generator, take --channel single --esn0 none.
"""

import argparse
import shlex
from pathlib import Path

from sosd_cli import drift_flags, packet_flags, transmit_packets
from sosd_cli.capture_flags import rate, span
from sosd_cli.channel_flags import add_channel_flags, chosen_channel
from sosd_cli.file_flags import tell_user
from sosd_cli.outcome import Outcome
from sosd_cli.study_flags import take_negative_lists, value_list
from sosd_model.errors import InputError, whole_number
from sosd_model.link.drift import checked_coherence
from sosd_model.link.waveform import checked_esn0
from sosd_tools.capture import streamed
from sosd_tools.capture.bits import PRBS, known_signs
from sosd_tools.capture.samples import checked_period
from sosd_tools.capture.transmit import Transmission
from sosd_tools.readers.facts import Facts, in_samples

EXAMPLE = "sosd transmit --out test.sigmf-meta && sosd detect test.sigmf-meta"

_MOST_SAMPLES = 1 << 34
_FOR_BITS = {"symbols": 2000, "bits": PRBS, "symbol_period": None, "offset": 0.0, "gain": 1.0}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="FILE", help=".sigmf-meta, .npy or .csv")
    add("--symbols", type=int, metavar="N", help="bits to send (default 2000)")
    add("--bits", metavar=f"{PRBS}|FILE", help=f"sent in a loop (default {PRBS})")
    add("--esn0", type=value_list, default=[12], metavar="DB", help="or none (default 12)")
    add(
        "--symbol-period",
        type=span,
        metavar="SPAN",
        help="in samples, as in 320.5, or as in 32ns (default: a third more than the pulse)",
    )
    add("--offset", type=span, metavar="SPAN", help="delay of the first pulse")
    add("--gain", type=float, metavar="X", help="noise RMS, or with none, the peak")
    add("--sample-rate", type=rate, metavar="RATE", help="of measured responses; models have 10GHz")
    add("--seed", type=int, default=0, metavar="N", help="of the channel and noise (default 0)")
    parser.set_defaults(**_FOR_BITS)
    add_channel_flags(parser)
    drift_flags.add_drift_flags(parser, rates=False)
    transmit_packets.add_arguments(parser)
    take_negative_lists(parser)


def run(args: argparse.Namespace) -> Outcome:
    from tqdm import tqdm

    if transmit_packets.wanted(args):
        changed = [name for name, usual in _FOR_BITS.items() if getattr(args, name) != usual]
        packet_flags.refuse(args, changed, "does not apply to packets")
        return transmit_packets.run(args)
    esn0_db, *others = args.esn0
    if others:
        raise InputError("--esn0 takes a list only for packets; give one number")
    streamed.require_waveform_output(args.out, map(Path, (args.channel, args.bits)))
    if not 1e-20 < args.gain < 1e20:
        raise InputError(f"--gain must be a number from 1e-20 to 1e20, not {args.gain}")
    channel = chosen_channel(args)
    crystal = drift_flags.chosen_crystal(args, channel)
    # A file states a usual rate only where its samples depend on it.
    rate_matters = channel.coloured or (channel.baseband and crystal.ppm)
    sample_rate = crystal.sample_rate if rate_matters else args.sample_rate
    usual = round(channel.window / (1 + channel.baseband) * 4 / 3) + (channel.window < 4)
    sent = Transmission(
        channel=channel,
        signs=known_signs(args.bits, tell_user),
        symbols=whole_number("--symbols", args.symbols, 1, _MOST_SAMPLES),
        period=checked_period(
            usual if args.symbol_period is None else args.symbol_period, sample_rate
        ),
        offset=in_samples("the offset", args.offset, sample_rate),
        esn0_db=None if esn0_db is None else checked_esn0(esn0_db),
        gain=args.gain,
        seed=whole_number("--seed", args.seed, 0),
        crystal=crystal,
        coherence=checked_coherence(getattr(args, "coherence", None)),
    )
    if sent.offset > _MOST_SAMPLES or len(sent) > _MOST_SAMPLES:
        raise InputError(f"that is over {_MOST_SAMPLES} samples; lower --symbols or --offset")
    facts = Facts(sample_rate, sent.period, PRBS if args.bits.lower() == PRBS else None, len(sent))
    chunks = tqdm(sent.chunks(), "writing", sent.chunk_count, unit="chunk", delay=2, leave=False)
    streamed.write_waveform(args.out, chunks, len(sent), channel.baseband, facts)

    data = {"file": str(args.out), "iq": channel.baseband, **vars(facts)}
    data |= {key: getattr(sent, key) for key in ("symbols", "offset", "esn0_db", "gain", "seed")}
    data |= {"ppm": crystal.ppm, "coherence": sent.coherence}
    data["carrier_offset_hz"] = crystal.offset if channel.baseband else None
    noise = "no noise" if sent.esn0_db is None else f"Es/N0 = {sent.esn0_db:g} dB"
    command = ["sosd", "detect", str(args.out), *([] if facts.bits else ["--bits", args.bits])]
    return Outcome(
        data,
        f"Wrote {args.out}: {sent.symbols} bits over {channel.name} with {noise}, as {len(sent)} "
        f"{'I/Q' if channel.baseband else 'real'} samples, {sent.period:.10g} a symbol.\n"
        f"Next: {shlex.join(command)}",
    )
