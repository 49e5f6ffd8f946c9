"""Files of named variables: MATLAB's .mat, NumPy's .npz, and the choice among any file's."""

import math
import re
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from sosd_model.errors import InputError
from sosd_tools.readers.axes import TIME_NAME, clock_rate
from sosd_tools.readers.binary import npy_array
from sosd_tools.readers.columns import iq_pairs
from sosd_tools.readers.facts import stated_facts
from sosd_tools.readers.matlab import mat_variables
from sosd_tools.readers.store import Store, View
from sosd_tools.readers.table import CHUNK, Hints, Table, as_matrix, foreign_reader, spooled


def read_mat(path: Path, hints: Hints) -> Table:
    with foreign_reader(".mat file"):
        return choose(mat_variables(path), hints)


def read_npz(path: Path, hints: Hints) -> Table:
    scratch, variables = Store(), {}
    with foreign_reader(".npz file"), zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                start = scratch.append(iter(partial(member.read, CHUNK), b""))
            view, _ = npy_array(scratch, start)
            if view().dtype.kind in "biufc":
                variables[name.removesuffix(".npy")] = view
        return choose(variables, hints)


def choose(
    variables: Mapping[str, View], hints: Hints, shapes: Mapping[str, tuple[int, ...]] | None = None
) -> Table:
    """The one array that is no time axis, with the facts that the scalars beside it state.

    "a,b" names two arrays as I and Q. With `shapes`, only the variables that are used get viewed.
    """
    shapes = shapes or {name: view().shape for name, view in variables.items()}
    sizes = {name: math.prod(shape) for name, shape in shapes.items()}
    arrays = [name for name in variables if sizes[name] > 1]
    clocks = [name for name in arrays if re.fullmatch(TIME_NAME, name.rpartition(".")[2])]
    candidates = [name for name in arrays if name not in clocks] or clocks
    if len(candidates) == 2 and (pair := iq_pairs(candidates, (0, 1))):
        candidates = [",".join(candidates[n] for n in pair)]
    wanted = hints.variable or (candidates[0] if len(candidates) == 1 else "")
    name, *imaginary = parts = [wanted] if wanted in variables else wanted.split(",", 1)
    if not all(part in variables for part in parts):
        if not arrays:
            raise InputError("it holds no vector or matrix of numbers")
        listed = ", ".join(
            f"{key} {shapes[key]}" for key in sorted(arrays, key=clocks.__contains__)[:40]
        )
        fault = f"it has no numeric variable {wanted!r}" if name else "several variables could do"
        raise InputError(f"{fault}; choose with {hints.prefix}variable from {listed}")

    table = _as_table(variables[name])
    if imaginary:
        table = _as_complex(table, _as_table(variables[imaginary[0]]))
    table = table.noting(f"variable {wanted}")
    # Two structures may each hold a channel with a rate of its own.
    family = name.rpartition(".")[0]
    near = {key: v for key, v in variables.items() if key.rpartition(".")[0] in ("", family)}
    facts = stated_facts("\n".join(f"{k} = {v().item()}" for k, v in near.items() if sizes[k] == 1))
    for clock in clocks:
        if clock in near and clock != name and sizes[clock] in table.shape:
            times = _as_table(near[clock]).seen_as(lambda a: a.reshape(-1, 1, order="A"))
            facts = replace(facts, sample_rate=facts.sample_rate or clock_rate(times, clock))
            table = replace(table, timed=sizes[clock] != table.shape[1])
    return replace(table, facts=facts)


def _as_complex(real: Table, imaginary: Table) -> Table:
    if real.shape != imaginary.shape or real.is_complex or imaginary.is_complex:
        raise InputError("two variables are I and Q only if they are real and of one shape")
    if real.shape[0] < real.shape[1]:  # A long row must not be loaded whole.
        return _as_complex(real.transposed(), imaginary.transposed()).transposed()
    rows = (i + 1j * q for (_, i), (_, q) in zip(real.chunks(), imaginary.chunks(), strict=True))
    return Table(spooled(rows, complex, real.shape[1]), stored=real.dtype.name)


def _as_table(view: View) -> Table:
    as_matrix(view())
    return Table(lambda: as_matrix(view()))
