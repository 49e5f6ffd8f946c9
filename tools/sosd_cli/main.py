"""Entry point: picks the command, and turns its outcome or error into output and an exit status."""

import argparse
import importlib
import json
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import NoReturn

from sosd_cli.outcome import Outcome
from sosd_model.errors import InputError, ToolError
from sosd_model.version import __version__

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
}

GOOD, CHECK_FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sosd",
        description="Soft-output multiple-symbol differential detection of IR-UWB, for FPGAs.",
        epilog="example: sosd sim --block-size 5",
    )
    parser.add_argument("--version", action="version", version=f"uwb-sosd {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = subparsers.add_parser(
            name,
            help=summary,
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        # Only the chosen command is imported, which keeps start-up quick.
        if name == chosen:
            module = importlib.import_module(f"sosd_cli.commands.{name}")
            command.description, command.epilog = module.__doc__, f"example:\n  {module.EXAMPLE}"
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON object")
            command.set_defaults(run=module.run)
    return parser


def _fail(message: str, status: int, as_json: bool) -> int:
    print(f"sosd: {message}", file=sys.stderr)
    if as_json:
        print(json.dumps({"error": message}))
    return status


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    as_json = "--json" in words
    try:
        args = _parser(words[0] if words else None).parse_args(words or ["--help"])
        with redirect_stdout(sys.stderr):
            outcome: Outcome = args.run(args)
        outcome.show(as_json)
    except (InputError, ToolError) as error:
        return _fail(f"error: {error}", BAD_INPUT, as_json)
    except BrokenPipeError:
        sys.stdout = sys.stderr  # The reader has gone, so there must be nothing left to flush.
        return GOOD
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(f"error: {place}{error.strerror or error}", BAD_INPUT, as_json)
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED, as_json)
    return GOOD if outcome.passed else CHECK_FAILED


if __name__ == "__main__":
    sys.exit(main())
