"""Entry point: picks the command, and turns its outcome or error into output and an exit status."""

import argparse
import importlib
import io
import json
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from typing import NoReturn, TextIO

from sosd_cli.help import add_help
from sosd_cli.interrupts import reliable_interrupt
from sosd_cli.outcome import Outcome

COMMANDS = {
    "sim": "run the RTL against the model",
    "golden": "write or check golden vectors",
    "export": "write the Verilog and its bundle",
    "ber": "simulate the coded link's error rate",
    "sweep": "find the cheapest word lengths",
    "paper": "redraw the paper's figures and check its claims",
    "synth": "place and route, and report area and speed",
    "detect": "compute LLRs from a capture or from z rows",
    "transmit": "write a test waveform: known bits, or packets",
    "receive": "print the packets in a capture",
    "board": "build a bitstream for a board, and load it",
}

GOOD, CHECK_FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        from sosd_model.errors import InputError

        raise InputError(f"{message} (see '{self.prog} --help')")


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    from sosd_model.version import __version__

    parser = _Parser(
        prog="sosd",
        description="Soft-output multiple-symbol differential detection of IR-UWB, for FPGAs.",
        epilog="example: sosd sim --preset paper",
    )
    parser.add_argument("--version", action="version", version=f"uwb-sosd {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = subparsers.add_parser(
            name,
            help=summary,
            allow_abbrev=False,
            add_help=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        # Only the chosen command is imported, which keeps start-up quick.
        if name == chosen:
            module = importlib.import_module(f"sosd_cli.commands.{name}")
            command.description, command.epilog = module.__doc__, f"example:\n  {module.EXAMPLE}"
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON object")
            add_help(command, name)
    return parser


def _run(words: list[str], as_json: bool) -> tuple[str, int]:
    """What to print, and the exit status."""
    try:
        with redirect_stdout(io.StringIO()) as printed:
            args = _parser(words[0] if words else None).parse_args(words or ["--help"])
    except SystemExit:  # After --help or --version.
        return printed.getvalue(), GOOD
    module = importlib.import_module(f"sosd_cli.commands.{args.command}")
    live = getattr(module, "PRINTS_AS_IT_RUNS", False) and not as_json
    with redirect_stdout(sys.stdout if live else sys.stderr):
        outcome: Outcome = module.run(args)
    status = INTERRUPTED if outcome.interrupted else GOOD if outcome.passed else CHECK_FAILED
    return outcome.printed(as_json) + "\n", status


def _answer(words: list[str], as_json: bool) -> int:
    # The model takes a while to import, and by now Ctrl-C is handled.
    from sosd_model.errors import InputError, ToolError

    status, place = GOOD, None
    try:
        if sys.stdout is None:
            raise InputError("standard output is closed")
        text, status = _run(words, as_json)
        place = "standard output"
        sys.stdout.write(text)
        sys.stdout.flush()
    except (InputError, ToolError) as error:
        return _fail(f"error: {error}", BAD_INPUT, as_json)
    except BrokenPipeError:  # The reader has all that it wants.
        pass
    except OSError as error:
        place = error.filename or (place if _flushed(sys.stdout) else "standard output")
        cause = f"{place}: " * bool(place) + f"{error.strerror or error}"
        return _fail(f"error: {cause}", BAD_INPUT, as_json)
    return status


def _fail(message: str, status: int, as_json: bool) -> int:
    with suppress(OSError):
        print(f"sosd: {message}", file=sys.stderr)
    with suppress(OSError):
        if as_json:
            print(json.dumps({"error": message}))
    return status


def _flushed(stream: TextIO | None) -> bool:
    """Flush a stream. If that fails, discard its output, or Python would try again on exit."""
    try:
        if stream:
            stream.flush()
    except OSError:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno() if stream else 1)
        return False
    return True


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    as_json = "--json" in words
    sys.stderr = sys.stderr or io.StringIO()
    if isinstance(sys.stdout, io.TextIOWrapper):  # A payload or a file's name may be any text.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with reliable_interrupt():
            return _answer(words, as_json)
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED, as_json)
    finally:
        if argv is None:  # Only the interpreter's shutdown is left.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
        _flushed(sys.stdout)
        _flushed(sys.stderr)


if __name__ == "__main__":
    sys.exit(main())
