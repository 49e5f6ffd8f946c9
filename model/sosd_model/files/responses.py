"""A user's measured channel responses."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sosd_model.errors import InputError


def read_responses(path: Path) -> NDArray[np.inexact[Any]]:
    """Float64 or complex128 responses, one a row. A row or a column vector is one response."""
    try:
        values = np.load(path, allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise InputError(f"{path} is not a .npy file of numbers: {error}") from None
    if values.dtype.kind not in "iufc" or values.ndim not in (1, 2) or not values.size:
        raise InputError(f"{path} holds {values.dtype} of shape {values.shape}, not responses")
    rows = values.reshape(1, -1) if values.ndim == 1 or values.shape[1] == 1 else values
    for fault, bad in (("not finite", ~np.isfinite(rows).all(1)), ("all zero", ~rows.any(1))):
        if bad.any():
            raise InputError(f"{path}: response {bad.argmax() + 1} is {fault}")
    return np.array(rows, dtype=np.complex128 if rows.dtype.kind == "c" else np.float64)
