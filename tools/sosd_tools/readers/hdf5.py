"""HDF5, which is also what MATLAB's -v7.3 and Octave's -hdf5 write."""

import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from sosd_tools.readers.store import Store, View
from sosd_tools.readers.table import CHUNK, DataTable, Hints, foreign_reader, spooled
from sosd_tools.readers.variables import choose

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
HDF5: Final = _SIGNATURE + rb"|MATLAB 7\.3"


def has_user_block(path: Path) -> bool:
    """Whether HDF5 follows a block of the writer's own, whose size is a power of two."""
    store = Store(path)
    starts = (1 << n for n in range(9, store.size.bit_length()))
    return any(store.read(start, len(_SIGNATURE)) == _SIGNATURE for start in starts)


def read_hdf5(path: Path, hints: Hints) -> DataTable:
    import h5py

    variables: dict[str, View] = {}
    shapes: dict[str, tuple[int, ...]] = {}

    def visit(place: str, item: Any) -> None:
        name, is_array = place.replace("/", "."), isinstance(item, h5py.Dataset)
        if place.startswith("#"):  # MATLAB's own.
            return
        if is_array and _holds_numbers(item):
            octave = "OCTAVE_NEW_FORMAT" in item.parent.attrs
            name = name.replace(".value", "") if octave else name
            by_columns = octave or "MATLAB_class" in item.attrs
            variables[name] = _copied(item, by_columns)
            shapes[name] = item.shape[::-1] if by_columns else item.shape
        # An attribute may state the rate. It counts as a scalar inside its dataset or group.
        for key in item.attrs:
            about = item.attrs.get_id(key)
            is_text = h5py.check_string_dtype(about.dtype)
            if about.shape in ((), (1,), (1, 1)) and (about.dtype.kind in "iuf" or is_text):
                scalar = f"{name}.{key}".lstrip(".")
                variables.setdefault(scalar, np.array(item.attrs[key]).view)
                shapes.setdefault(scalar, ())

    with foreign_reader("HDF5 or -v7.3 .mat file"), h5py.File(path, "r", locking=False) as file:
        visit("", file)
        file.visititems(visit)
        return choose(variables, hints, shapes)


def _is_pair(dtype: np.dtype[Any]) -> bool:
    """HDF5 has long had no complex type, so each writer names two fields."""
    fields = [name.lower() for name in dtype.names or ()]
    return fields in (["real", "imag"], ["re", "im"], ["r", "i"], ["i", "q"])


def _holds_numbers(dataset: Any) -> bool:
    """Whether the dataset is numeric, is not empty, and is stored in this file."""
    numeric = dataset.dtype.kind in "biufc" or _is_pair(dataset.dtype)
    text = dataset.attrs.get("MATLAB_class") in (b"char", "char")
    special = {"MATLAB_empty", "MATLAB_object_decode"} & set(dataset.attrs)
    special |= {"MATLAB_sparse"} & set(dataset.parent.attrs)
    elsewhere = dataset.external or dataset.is_virtual
    return bool(numeric and dataset.size and not (text or special or elsewhere))


def _copied(dataset: Any, by_columns: bool) -> View:
    """The array, which is unpacked into a temporary file when it is first wanted."""
    shape = dataset.shape or (1,)
    # Slabs across the longest side are small, and seldom unpack one of HDF5's chunks twice.
    axis = int(np.argmax(shape))
    across = shape[:axis] + shape[axis + 1 :]
    step = max(CHUNK // math.prod(across), 1)
    dtype = dataset.dtype
    if fields := dtype.names:
        dtype = np.result_type(dtype[0], np.complex64)

    def slabs() -> Iterator[NDArray[Any]]:
        for start in range(0, shape[axis], step):
            index = (*[slice(None)] * axis, slice(start, start + step)) if dataset.shape else ()
            slab = np.moveaxis(np.atleast_1d(dataset[index]), axis, 0)
            yield slab[fields[0]] + 1j * slab[fields[1]] if fields else slab

    flat = cache(lambda: spooled(slabs(), dtype))

    def view() -> NDArray[Any]:
        array = np.moveaxis(flat()().reshape(-1, *across), 0, axis)
        return array.T if by_columns else array

    return view
