"""Print the packets in a capture, as the bit-true model of the whole receiver decodes them.

Whole numbers that fit the input word are the ADC's words as they stand; other samples are scaled to
it. Without a design, I/Q samples get --preset radio, and real ones --preset radio-rf.

Each packet is printed as it is decoded. With - as the file, samples come from standard input, as in
`... | sosd receive - --raw-type cs8 --preset radio-sdr`. Ctrl-C ends the input and keeps them all.
"""

import argparse
import sys
from functools import cache, partial
from pathlib import Path
from typing import Any

from sosd_cli.capture_flags import add_capture_flags, capture_options, named_design, receiver_design
from sosd_cli.design_flags import add_design_flags, design_values
from sosd_cli.file_flags import require_outputs
from sosd_cli.flags import add_flags
from sosd_cli.interrupts import EndOfInput
from sosd_cli.outcome import Outcome
from sosd_model.errors import InputError
from sosd_model.files import results
from sosd_model.files.text import printable
from sosd_model.fixed.received_frame import ReceivedPacket
from sosd_model.settings import make_design
from sosd_tools.capture.listening import Listening
from sosd_tools.capture.pipe import STDIN, opened_words
from sosd_tools.capture.words import rate_mismatch

EXAMPLE = "sosd receive air.sigmf-meta --plot air.png"
PRINTS_AS_IT_RUNS = True

_BYTES_SHOWN = 24
_RECEIVERS = {1: "a design such as --preset radio", 2: "a design such as --preset radio-turbo"}
_ERASE_PROGRESS_BAR = "\r\x1b[K"
_ROW = "{:>10}  {:>14}  {:>5}  {:>15}  {:>5}  {:>4}  {}"
_HEADER = _ROW.format("sample", "time", "Es/N0", "CFO", "bytes", "CRC", "payload")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the capture, or - for a pipe")
    add_flags(parser, {"--plot FILE": "draw level, detection, CFO and LLRs: .png, .pdf or .svg"})
    add_capture_flags(parser, whole_receiver=True)
    add_design_flags(parser)


def run(args: argparse.Namespace) -> Outcome:
    if args.plot and (args.file == STDIN or args.file.is_fifo()):
        raise InputError("--plot needs a file, not a pipe")
    require_outputs(args)
    design_for = cache(partial(receiver_design, args))
    if args.preset or args.config:
        design_for(1)  # An illegal design is refused before any reading.
    kept: list[ReceivedPacket] = []
    good = bad = 0
    with opened_words(args.file, capture_options(args), design_for) as words:
        listening, until_ctrl_c = Listening(words, traced=bool(args.plot)), EndOfInput()
        for packet in listening.packets(until_ctrl_c(words)):
            lines = [_HEADER] * (not good + bad) + [_row(listening.record(packet))]
            _print_now("\n".join(lines))
            good, bad = good + packet.good, bad + (not packet.good)
            if args.json or args.plot:
                kept.append(packet)
    if not good:
        unchanged = make_design(design_values(named_design(args, words.rails)))
        if mismatch := rate_mismatch(words, unchanged):
            words.warn(mismatch)
    if args.plot:
        from sosd_tools.capture.plot import listening_figure

        results.write_figure(args.plot, listening_figure(listening, kept, args.file.name))

    data = results.stamp("packets") | {"capture": words.chosen, "design": words.design.values()}
    data |= {"preambles": listening.preambles, "good": good, "bad": bad}
    data |= {"foreign": listening.foreign, "passes": listening.passes}
    data |= {"packets": [*map(listening.record, kept)]}
    data |= {"warnings": words.warnings, "interrupted": until_ctrl_c.pressed}
    text = _totals(listening, good, bad) + f"\nWrote {args.plot}." * bool(args.plot)
    return Outcome(data, text, interrupted=until_ctrl_c.pressed)


def _print_now(text: str) -> None:
    if sys.stderr.isatty():
        sys.stderr.write(_ERASE_PROGRESS_BAR)
        sys.stderr.flush()
    try:
        print(text, flush=True)
    except OSError as error:
        error.filename = "standard output"
        raise


def _row(record: dict[str, Any]) -> str:
    cfo = time = "-"
    if record["offset_hz"] is not None:
        cfo = f"{record['offset_hz'] / 1e3:+.1f} kHz"
    elif record["offset"] is not None:
        cfo = f"{record['offset']:+.4f} cyc/sym"
    if record["time_s"] is not None:
        time = f"{record['time_s'] * 1e6:.3f} us"
    payload, crc = bytes.fromhex(record["payload"]), "good" if record["good"] else "bad"
    snr = f"{record['esn0_db']} dB"
    return _ROW.format(record["start"], time, snr, cfo, len(payload), crc, _shown(payload))


def _totals(listening: Listening, good: int, bad: int) -> str:
    words = listening.words
    if not listening.preambles:
        # A file that states its rate states its kind of samples too.
        unsure = words.rails == 1 and not words.rate
        advice = " If the file interleaves I and Q, give --iq." * unsure
        return f"No packet was found, at {words.period} samples a symbol.{advice}"
    total = "\n" * bool(good + bad) + f"{good} good and {bad} bad"
    if foreign := listening.foreign:
        version = words.sizes.packet.other_version
        total += f"; {foreign} of packet version {version}, which needs {_RECEIVERS[version]}"
    if empty := listening.preambles - good - bad - foreign:
        total += f"; {empty} more preamble{'s' * (empty > 1)} led to no packet"
    return f"{total}."


def _shown(payload: bytes) -> str:
    """Text in quotes, and anything else in hex. Control characters are escaped."""
    try:
        text = payload.decode()
    except UnicodeDecodeError:
        more = " ... (--json has all)" if len(payload) > _BYTES_SHOWN else ""
        return payload[:_BYTES_SHOWN].hex() + more
    return '"{}"'.format(printable(text.replace("\\", "\\\\").replace('"', '\\"')))
