"""Bytes on disk that arrays are mapped from: a user's file, or a temporary one of ours."""

import os
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np
from numpy.typing import DTypeLike, NDArray

#: Maps an array anew at each call, so that the pages read do not pile up in memory.
View = Callable[[], NDArray[Any]]

_PIECE = 1 << 20


class Store:
    """The file at `path`, or else an empty one to append to. It is open while any view needs it."""

    def __init__(self, path: Path | None = None) -> None:
        self.file: IO[bytes] = path.open("rb") if path else tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self.file.close)

    @property
    def size(self) -> int:
        return self.file.seek(0, os.SEEK_END)

    def read(self, start: int, size: int) -> bytes:
        self.file.seek(start)
        return self.file.read(size)

    def pieces(self, start: int, size: int) -> Iterator[bytes]:
        for done in range(0, size, _PIECE):
            yield self.read(start + done, min(_PIECE, size - done))

    def append(self, pieces: Iterable[bytes]) -> int:
        """Add these, which may be read from this store as they come, and say where they start."""
        start = self.size
        for piece in pieces:
            self.file.seek(0, os.SEEK_END)
            self.file.write(piece)
            self.file.flush()
        return start

    def view(
        self, dtype: DTypeLike, start: int, shape: tuple[int, ...], order: Literal["C", "F"] = "C"
    ) -> View:
        return lambda: np.memmap(self.file, np.dtype(dtype), "r", start, shape, order)
