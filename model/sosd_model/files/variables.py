"""Readers for files of named variables: MATLAB's .mat and NumPy's .npz. They are loaded whole."""

import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sosd_model.errors import InputError
from sosd_model.files.columns import TIME_NAME, clock_rate
from sosd_model.files.facts import stated_facts
from sosd_model.files.table import Hints, Table, as_matrix, foreign_reader

Variables = dict[str, NDArray[Any]]


def read_mat(path: Path, hints: Hints) -> Table:
    from scipy.io import loadmat

    with foreign_reader(".mat file"), warnings.catch_warnings(action="error"):
        variables = dict(_numeric(loadmat(path, appendmat=False)))
    return _choose(variables, hints)


def read_npz(path: Path, hints: Hints) -> Table:
    with foreign_reader(".npz file of plain numbers"), path.open("rb") as file:
        variables = dict(_numeric(np.load(file, allow_pickle=False)))
    return _choose(variables, hints)


def _numeric(variables: Mapping[str, Any]) -> Iterator[tuple[str, NDArray[Any]]]:
    """The arrays of numbers, with a structure's fields under dotted names."""
    for name, value in variables.items():
        if name.startswith("__") or not isinstance(value, np.ndarray) or not value.size:
            continue
        if value.dtype.names and value.size == 1:
            yield from _numeric({f"{name}.{key}": value.flat[0][key] for key in value.dtype.names})
        elif value.dtype.kind in "biufc":
            yield name, value


def _choose(variables: Variables, hints: Hints) -> Table:
    arrays = {name: value for name, value in variables.items() if value.size > 1}
    clocks = [name for name in arrays if re.fullmatch(TIME_NAME, name.rpartition(".")[2])]
    candidates = [name for name in arrays if name not in clocks] or clocks
    name = hints.variable or (candidates[0] if len(candidates) == 1 else None)
    if name not in variables:
        if not arrays:
            raise InputError("it holds no vector or matrix of numbers")
        listed = ", ".join(f"{key} {value.shape}" for key, value in arrays.items())
        fault = f"it has no numeric variable {name!r}" if name else "several variables could do"
        raise InputError(f"{fault}; choose with {hints.prefix}variable from {listed}")

    matrix = as_matrix(variables[name])
    # Two structures may each hold a channel with a rate of its own.
    family = name.rpartition(".")[0]
    near = {key: v for key, v in variables.items() if key.rpartition(".")[0] in ("", family)}
    facts = stated_facts("\n".join(f"{k} = {v.item()}" for k, v in near.items() if v.size == 1))
    for clock in clocks:
        if clock in near and clock != name and near[clock].size in matrix.shape:
            rate = clock_rate(Table(near[clock].reshape(-1, 1).view), clock)
            facts = replace(facts, sample_rate=facts.sample_rate or rate)
    return Table(matrix.view, facts=facts)
