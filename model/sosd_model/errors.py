"""The errors that a user can put right, and the checks that raise them."""

import difflib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


class InputError(ValueError):
    """A value, file or flag is wrong. The message names the cause."""


class ToolError(RuntimeError):
    """An outside program is missing, too old, or failed."""


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """Return `value` as a plain int, or refuse it by name."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    allowed = f"of {least} or more" if most is None else f"from {least} to {most}"
    raise InputError(f"{name} must be a whole number {allowed}, not {value!r}")


def require_whole(name: str, array: NDArray[Any], least: int, most: int, limit: str) -> None:
    """Refuse the first entry that is not a whole number in range. `limit` says what sets that."""
    fits = (array >= least) & (array <= most)
    if array.dtype.kind == "f":
        fits &= array == np.floor(array)
    if not fits.all():
        index = np.argwhere(~fits)[0].tolist()
        raise InputError(
            f"{name}{index} is {array[tuple(index)]}, "
            f"but {limit} whole numbers from {least} to {most}"
        )


def power_of_two(name: str, value: object, least: int, most: int) -> int:
    """Return `value` as a plain int, or refuse it by name."""
    if (number := whole_number(name, value, least, most)).bit_count() != 1:
        raise InputError(f"{name} must be a power of two, not {number}")
    return number


def one_of(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse `value` by name unless it is among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def known_key(key: str, keys: Collection[str]) -> None:
    """Refuse an unknown key, and suggest the nearest real one."""
    if key not in keys:
        nearest = difflib.get_close_matches(key.lower(), list(keys), n=1, cutoff=0.5)
        hint = f"did you mean {nearest[0]!r}?" if nearest else f"the keys are {', '.join(keys)}"
        raise InputError(f"unknown key {key!r}; {hint}")


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Put a file's name, or a place in it, in front of whatever is found wrong with it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
