"""Loss against area: the front of a sweep's designs, and what each narrow word saves."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from sosd_model.config import Config
from sosd_model.study.candidates import WORDS, width

Record = dict[str, Any]


def front(records: Sequence[Record]) -> list[Record]:
    """The designs that none beats in both LUT4 and loss, smallest first. Failed ones are out."""
    usable = [
        each
        for each in records
        if each["lut4"] and each["loss_db"] is not None and each["fails_at_db"] is None
    ]
    found: list[Record] = []
    for each in sorted(usable, key=lambda each: (each["lut4"], each["loss_db"])):
        if each["loss_db"] < (found[-1]["loss_db"] if found else math.inf):
            found.append(each)
    return found


def savings(
    pick: Config, measured: Sequence[Config], area: Callable[[Config], Record]
) -> list[Record]:
    """The pick's area with one word at a time as wide as any measured design has it, or exact."""
    found = []
    for word in WORDS:
        widest = getattr(max(measured, key=lambda config: width(config, word)), word)
        wide = pick
        if width(pick, word):
            wide = replace(pick, **{word: getattr(pick, f"exact_{word}", widest)})
        if width(wide, word) > width(pick, word) and area(pick)["lut4"]:
            saved = {f"{key}_saved": area(wide)[key] - area(pick)[key] for key in ("lut4", "ff")}
            bits = {"bits": getattr(pick, word), "against": getattr(wide, word)}
            found.append({"word": word, **bits, "lut4_against": area(wide)["lut4"], **saved})
    return found
