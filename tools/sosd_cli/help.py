"""`--help` gives the few flags that most people need, and `--help-all` gives every flag."""

import argparse
from typing import Any, Final

_DESIGN: Final = "--preset --config --block-size"
_WORDS: Final = "--adc-bits --z-bits --llr-bits"

MAIN_FLAGS: Final = {
    "sim": f"{_DESIGN} {_WORDS} --top --blocks --esn0 --capture --waves --port",
    "golden": f"--out --check --reference {_DESIGN} --top",
    "export": f"--out --name --top --registers --clock-mhz {_DESIGN} {_WORDS}",
    "ber": f"{_DESIGN} {_WORDS} --esn0 --channel --frames --float --plot --csv --port",
    "sweep": f"{_DESIGN} {_WORDS} --accumulator-bits --metric-bits --max-loss --channel --rank "
    "--frames --out",
    "synth": f"{_DESIGN} --top --device --seeds",
    "detect": f"file --out --plot --trace --sample-rate --symbol-period {_DESIGN}",
    "transmit": "--out --message --payload --symbols --esn0 --channel --sample-rate --preset",
    "receive": "file --preset --config --sample-rate --raw-type --plot",
    "board": "--board --program --out --top --clock --preset --config",
}


def add_help(parser: argparse.ArgumentParser, command: str) -> None:
    """Give a command's parser, which has all its other flags, both kinds of help."""
    main = [*MAIN_FLAGS.get(command, "").split(), "--json"]
    by_name = {name: a for a in parser._actions for name in a.option_strings or [a.dest]}
    short = parser
    if command in MAIN_FLAGS:
        operands = "".join(f" {name.upper()}" for name in main if not name.startswith("-"))
        parser.usage = f"%(prog)s{operands} [flags]"
        short = argparse.ArgumentParser(
            prog=parser.prog,
            usage=parser.usage,
            description=parser.description,
            epilog=f"{parser.epilog}\n\nFor the other flags: {parser.prog} --help-all",
            formatter_class=parser.formatter_class,
            add_help=False,
        )
        short.add_argument_group("main flags")._group_actions += [by_name[name] for name in main]
    show: dict[str, Any] = {
        "action": _Show,
        "nargs": 0,
        "const": short,
        "default": argparse.SUPPRESS,
    }
    parser.add_argument("-h", "--help", help="show the main flags", **show)
    parser.add_argument("--help-all", action="help", help="show every flag")


class _Show(argparse.Action):
    """Prints the help of the parser in `const`."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        self.const.print_help()
        parser.exit()
