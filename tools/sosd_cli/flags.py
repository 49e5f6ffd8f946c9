"""How flags are declared and read, and how those that do not apply are refused."""

import argparse
import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Final

from sosd_cli.design_flags import design_value, flag
from sosd_model.errors import InputError
from sosd_tools.readers.facts import PER_SECOND, SECONDS, quantity

#: The default of a flag that is not in `args` unless it is given. A study's checkpoint is named
#: after `args`, so every flag that a study gains must be like this.
ABSENT: Final = argparse.SUPPRESS

_MAX_VALUES = 1000
# A smaller number with no unit is in cycles a sample.
_LEAST_HZ = 1000


def rate(text: str) -> float:
    if value := quantity(text, PER_SECOND):
        return value
    raise argparse.ArgumentTypeError(f"{text!r} is not a rate such as 10e9, 10GHz or 998.4MS/s")


def frequency(text: str) -> float:
    size = text.removeprefix("-")
    value = 0.0 if size and not size.removesuffix("Hz").strip("0.") else quantity(size, PER_SECOND)
    if value is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a frequency such as 0, -1e5 or 260kHz")
    return value if size == text else -value


def span(text: str) -> float:
    value = 0.0 if text and not text.strip("0.") else quantity(text, SECONDS)
    if value is None:
        raise argparse.ArgumentTypeError(f"{text!r} is neither samples (320.5) nor a time (32ns)")
    return value


def number_range(text: str) -> tuple[float, float]:
    """LOW:HIGH, or one number for both."""
    low, colon, high = text.partition(":")
    try:
        return float(low), float(high if colon else low)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor LOW:HIGH") from None


def _frequencies(text: str) -> tuple[tuple[float, float], bool]:
    """LOW:HIGH or one number, and whether they are in Hz."""
    low, colon, high = text.partition(":")
    ends = frequency(low), frequency(high if colon else low)
    return ends, "Hz" in text or max(map(abs, ends)) >= _LEAST_HZ


def value_list(text: str) -> list[Any]:
    """Values between commas, where FIRST:LAST or FIRST:LAST:STEP is a range with both ends."""
    return [
        value
        for item in text.split(",")
        for value in (_value_range(item) if ":" in item else [design_value(item.strip())])
    ]


def _value_range(text: str) -> list[Any]:
    parts: list[Any] = [design_value(part) for part in text.split(":")]
    if len(parts) > 3 or not all(isinstance(x, int | float) and abs(x) < 1e18 for x in parts):
        raise argparse.ArgumentTypeError(f"{text!r} is not FIRST:LAST or FIRST:LAST:STEP")
    first, last, step = (*parts, 1)[:3]
    if step <= 0 or not 0 <= (last - first) / step < _MAX_VALUES:
        raise argparse.ArgumentTypeError(
            f"{text!r} must rise from FIRST to LAST, in at most {_MAX_VALUES} steps above 0"
        )
    return [round(first + n * step, 9) for n in range(math.floor((last - first) / step + 1e-9) + 1)]


#: How a value is read, by its placeholder. Under any other placeholder it stays text.
_READERS: Final[dict[str, Callable[[str], Any]]] = {
    "N": int,
    "X": float,
    "LEVEL": complex,
    "FILE": Path,
    "DIR": Path,
    "RATE": rate,
    "HZ": frequency,
    "SPAN": span,
    "LIST": value_list,
    "F": _frequencies,
    **dict.fromkeys(("LOW:HIGH", "DB", "PPM"), number_range),
}


def add_flags(
    group: argparse._ActionsContainer,
    flags: Mapping[str, str],
    default: Any = None,
    **defaults: Any,
) -> None:
    """Add a table of flags, each with its help. `defaults` override `default`, by name.

    A key is written as the help shows it: `--loss`, `--seed N` or `--rank {bits,lut4}`.
    """
    for (usage, text), name in zip(flags.items(), flag_names(flags), strict=True):
        option, _, value = usage.partition(" ")
        kind: dict[str, Any] = {"type": _READERS.get(value), "metavar": value}
        if not value:
            kind = {"action": "store_true"}
        elif value.startswith("{"):
            kind = {"choices": value.strip("{}").split(",")}
        if (usual := defaults.get(name, default)) is not None:
            kind["default"] = usual
        group.add_argument(option, help=text, **kind)


def flag_names(flags: Iterable[str]) -> list[str]:
    """The names that a table's flags have in `args`."""
    return [usage.split()[0].removeprefix("--").replace("-", "_") for usage in flags]


def given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """The values of those of these flags that were given."""
    values = {name: getattr(args, name, None) for name in names}
    return {name: x for name, x in values.items() if x is not None and x is not False}


def refuse(args: argparse.Namespace, names: Iterable[str], reason: str) -> None:
    """Refuse the first of these flags that was given."""
    for name in given(args, names):
        raise InputError(f"{flag(name)} {reason}")


def changed(args: argparse.Namespace, **values: Any) -> argparse.Namespace:
    return argparse.Namespace(**vars(args) | values)
