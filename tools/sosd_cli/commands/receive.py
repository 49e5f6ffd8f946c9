"""Print the packets in a capture, as the bit-true model of the whole receiver hears them.

Whole numbers that fit the input word are the ADC's words as they stand; other samples are scaled to
it. Without a design, I/Q samples get --preset radio, and real ones --preset radio-rf.
"""

import argparse
from pathlib import Path
from typing import Any

from sosd_cli.capture_flags import add_sample_flags, capture_options, receiver_design, with_preset
from sosd_cli.design_flags import add_design_flags
from sosd_cli.outcome import Outcome, table
from sosd_model.files import results
from sosd_model.files.text import printable
from sosd_model.settings import Design
from sosd_tools.capture import streamed
from sosd_tools.capture.listening import Heard, Listening
from sosd_tools.capture.words import load_words

EXAMPLE = "sosd receive air.sigmf-meta --plot air.png"

_USUAL_PRESETS = {1: "radio-rf", 2: "radio"}
_BYTES_SHOWN = 24


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the capture")
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw level, detection, CFO and LLRs: .png, .pdf or .svg",
    )
    add_sample_flags(parser)
    add_design_flags(parser)


def run(args: argparse.Namespace) -> Outcome:
    if args.plot:
        streamed.require_output(args.plot, results.FIGURE_SUFFIXES)
        results.require_writable([args.plot], filter(None, (args.file, args.config)))

    def design_for(rails: int) -> Design:
        return receiver_design(with_preset(args, _USUAL_PRESETS[rails]))

    if args.preset or args.config:
        design_for(1)  # An illegal design is refused before any reading.
    words = load_words(args.file, capture_options(args), design_for)
    heard = Listening(words)
    heard.run()
    if args.plot:
        from sosd_tools.capture.listening_plot import listening_figure

        results.write_figure(args.plot, listening_figure(heard))

    packets = [_record(packet, heard.symbol_rate) for packet in heard.packets]
    good = sum(packet.good for packet in heard.packets)
    data = results.stamp("packets") | {"capture": words.chosen, "design": words.design.values()}
    data |= {"preambles": heard.preambles, "good": good, "bad": len(packets) - good}
    data |= {"packets": packets, "warnings": list(words.samples.table.warnings)}
    return Outcome(data, _text(heard, good) + f"\nWrote {args.plot}." * bool(args.plot))


def _record(packet: Heard, symbol_rate: float | None) -> dict[str, Any]:
    hertz = None if packet.offset is None or not symbol_rate else packet.offset * symbol_rate
    return vars(packet) | {"payload": packet.payload.hex(), "offset_hz": hertz}


def _text(heard: Listening, good: int) -> str:
    count, rate = len(heard.packets), heard.symbol_rate
    total = f"{good} good and {count - good} bad"
    if empty := heard.preambles - count:
        total += f"; {empty} more preamble{'s' * (empty > 1)} led to no packet"
    if not heard.preambles:
        advice = " If I and Q take turns in the file, give --iq." * (heard.words.sizes.rails == 1)
        return f"No packet was found, at {heard.words.period} samples a symbol.{advice}"
    if not count:
        return f"{total}."

    def offset(turns: float | None) -> str:
        if turns is None:
            return "-"
        return f"{turns * rate / 1e3:+.0f} kHz" if rate else f"{turns:+.4f} turns"

    rows = [
        (p.start, f"{p.esn0_db} dB", offset(p.offset), len(p.payload), "good" if p.good else "bad")
        for p in heard.packets
    ]
    lines = table(("sample", "Es/N0", "offset", "bytes", "CRC"), rows).split("\n")
    payloads = ["payload", *(_shown(packet.payload) for packet in heard.packets)]
    return "\n".join([*map("  ".join, zip(lines, payloads, strict=True)), "", f"{total}."])


def _shown(payload: bytes) -> str:
    """Text in quotes, and anything else in hex. Whoever sent it must not command the terminal."""
    try:
        text = payload.decode()
    except UnicodeDecodeError:
        return payload[:_BYTES_SHOWN].hex() + " ... (--json has all)" * (
            len(payload) > _BYTES_SHOWN
        )
    return '"{}"'.format(printable(text.replace("\\", "\\\\").replace('"', '\\"')))
