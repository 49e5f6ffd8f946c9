"""What Octave's `save` writes unless told otherwise: text, one variable after another."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

import numpy as np

from sosd_model.errors import InputError
from sosd_model.files.text import line_pieces, open_text
from sosd_tools.readers.store import Store, View
from sosd_tools.readers.table import CHUNK, DataTable, Hints, foreign_reader, spooled
from sosd_tools.readers.variables import choose

OCTAVE: Final = r"(?m)^[#%] name: .*\n[#%] type: "

_KEY = re.compile(r"[#%] (\w+): (.*)")
_NUMERIC = re.compile(r"(global )?(float |u?int\d+ |bool ?)?(complex )?(matrix|scalar)?")
_BETWEEN = str.maketrans("(),", "   ")


@dataclass
class _Variable:
    """One variable. Its numbers lie in the store from `start` on."""

    name: str
    start: int
    keys: dict[str, str] = field(default_factory=dict)
    dimensions: tuple[int, ...] = ()
    count: int = 0
    members: int = 0

    @property
    def kind(self) -> str:
        return self.keys.get("type", "?")

    @property
    def shape(self) -> tuple[int, ...]:
        return self.dimensions or tuple(int(self.keys.get(key, 1)) for key in ("rows", "columns"))

    @property
    def is_full(self) -> bool:
        """Whether the variables that follow are no longer this one's fields or cells."""
        if self.kind.endswith("struct"):
            return self.members >= int(self.keys["length"])
        return self.members >= (math.prod(self.shape) if self.kind.endswith("cell") else 0)


def read_octave(path: Path, hints: Hints) -> DataTable:
    store, variables = Store(), []
    nest: list[_Variable] = []
    with foreign_reader("Octave text"), open_text(path) as file:
        cells: list[str] = []
        for _, text in line_pieces(file):
            key = _KEY.match(text)
            if key or len(cells) > CHUNK // 8:
                store.append([np.array(cells, float).tobytes()] if cells else [])
                cells = []
            if key and key[1] == "name":
                while nest and nest[-1].is_full:
                    nest.pop()
                nest.append(_Variable(_member(nest, key[2].strip()), store.size))
                variables.append(nest[-1])
            elif key and nest:
                nest[-1].keys[key[1]] = key[2].strip()
            elif nest and not text.startswith(("#", "%")):
                cells += _numbers(nest[-1], text)
        store.append([np.array(cells, float).tobytes()])
        return choose({v.name: view for v in variables if (view := _view(v, store))}, hints)


def _member(nest: list[_Variable], name: str) -> str:
    if not nest:
        return name
    parent = nest[-1]
    parent.members += 1
    return f"{parent.name}.{parent.members if name.startswith('<') else name}"


def _numbers(variable: _Variable, text: str) -> list[str]:
    if "ndims" in variable.keys and not variable.dimensions:
        variable.dimensions = tuple(map(int, text.split()))
    elif _NUMERIC.fullmatch(variable.kind) or variable.kind.endswith("range"):
        cells = text.replace("NA", "nan").translate(_BETWEEN).strip("\x1a").split()
        variable.count += len(cells)
        return cells
    return []


def _view(variable: _Variable, store: Store) -> View | None:
    if variable.kind.endswith("range"):
        first, limit, step = store.view(float, variable.start, (variable.count,))()[:3]
        count = math.floor((limit - first) / step + 1e-6) + 1
        if not 0 < count < 1 << 28:
            return None
        runs = (np.arange(n, min(n + CHUNK, count)) for n in range(0, count, CHUNK))
        column = spooled((first + step * run for run in runs), float)
        return lambda: column().T
    if not _NUMERIC.fullmatch(variable.kind):
        return None
    parts = 2 if "complex" in variable.kind else 1
    if variable.count != parts * math.prod(variable.shape):
        raise InputError(
            f"it is cut off or damaged: {variable.name} does not fill {variable.shape}"
        )
    if not variable.count:
        return None
    dtype = complex if parts == 2 else float
    return store.view(dtype, variable.start, variable.shape, "F" if variable.dimensions else "C")
