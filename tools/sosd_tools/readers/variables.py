"""Files of named variables: MATLAB's .mat, NumPy's .npz, and the choice among any file's."""

import math
import re
import zipfile
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from sosd_model.errors import InputError
from sosd_tools.readers.axes import TIME_NAME, clock_rate
from sosd_tools.readers.binary import npy_array
from sosd_tools.readers.columns import iq_pairs
from sosd_tools.readers.facts import Facts, spelled_rate, stated_facts
from sosd_tools.readers.matlab import mat_variables
from sosd_tools.readers.store import Store, View
from sosd_tools.readers.table import CHUNK, DataTable, Hints, foreign_reader, matrix_table, spooled

_RATE_TOLERANCE = 1e-3


def read_mat(path: Path, hints: Hints) -> DataTable:
    with foreign_reader(".mat file"):
        return choose(mat_variables(path), hints)


def read_npz(path: Path, hints: Hints) -> DataTable:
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
) -> DataTable:
    """The one array that is not a time axis, with the facts that scalars near it state.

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

    table = matrix_table(variables[name])
    if imaginary:
        table = _as_complex(table, matrix_table(variables[imaginary[0]]))
    table = table.noting(f"variable {wanted}")
    # What is stated nearest to the array holds: on it, then beside it, then further out.
    scope = name
    while True:
        inside = [key for key in variables if key.rpartition(".")[0] == scope and key != name]
        scalars = {key: variables[key]().item() for key in inside if sizes[key] == 1}
        axes = [key for key in inside if key in clocks and sizes[key] in table.shape]
        table = _with_facts(table, name, scalars, {key: variables[key] for key in axes})
        if not scope:
            return table
        scope = scope.rpartition(".")[0]


def _with_facts(
    table: DataTable, name: str, scalars: Mapping[str, object], axes: Mapping[str, View]
) -> DataTable:
    """The table with what one level of the file adds to its facts: scalars, and time axes."""
    stated = {}
    for key, value in scalars.items():
        text = value.decode("utf-8", "replace") if isinstance(value, bytes) else value
        stated[key] = stated_facts(f"{key.rpartition('.')[2]} = {text}")
    for key, view in axes.items():
        times = matrix_table(view).seen_as(lambda a: a.reshape(-1, 1, order="A"))
        table = replace(table, timed=times.shape[0] != table.shape[1])
        try:
            stated[key] = Facts(None if table.facts.sample_rate else clock_rate(times, key))
        except InputError:
            if not any(facts.sample_rate for facts in stated.values()):
                raise

    # Of t_fast and t_slow, the array "slow" takes the second.
    leaf = name.rpartition(".")[2]
    rates = {key: facts.sample_rate for key, facts in stated.items() if facts.sample_rate}
    rates = {key: rate for key, rate in rates.items() if key.endswith(f"_{leaf}")} or rates
    disputed = rates and max(rates.values()) > (1 + _RATE_TOLERANCE) * min(rates.values())
    if disputed and not table.facts.sample_rate:
        listed = ", ".join(f"{key} gives {spelled_rate(rate)}" for key, rate in rates.items())
        table = table.with_warnings(f"its sample rates differ, and the first is taken: {listed}")
    known = asdict(table.facts)
    for facts in (Facts(next(iter(rates.values()), None)), *stated.values()):
        known = {key: value or getattr(facts, key) for key, value in known.items()}
    return replace(table, facts=Facts(**known))


def _as_complex(real: DataTable, imaginary: DataTable) -> DataTable:
    if real.shape != imaginary.shape or real.is_complex or imaginary.is_complex:
        raise InputError("two variables are I and Q only if they are real and of one shape")
    if real.shape[0] < real.shape[1]:  # A long row must not be loaded whole.
        return _as_complex(real.transposed(), imaginary.transposed()).transposed()
    rows = (i + 1j * q for (_, i), (_, q) in zip(real.chunks(), imaginary.chunks(), strict=True))
    return DataTable(spooled(rows, complex, real.shape[1]), stored=real.dtype.name)
