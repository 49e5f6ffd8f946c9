"""Known bits, and counting the errors against them."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from sosd_model.arrays import Ints
from sosd_model.errors import InputError, naming
from sosd_tools.readers.columns import data_columns
from sosd_tools.readers.opening import open_table
from sosd_tools.readers.table import Hints

PRBS: Final = "prbs15"


def known_signs(spec: str, report: Callable[[str], None] = lambda line: None) -> Ints:
    """One round of the bits as signs: PRBS-15, or a file of 0 and 1, or of +1 and -1.

    `report` is told what was read from a file.
    """
    if spec.lower() == PRBS:
        bits = [1] * 15
        while len(bits) < 2**15 - 1:
            bits.append(bits[-15] ^ bits[-14])
        return 1 - 2 * np.array(bits, np.int8)
    path = Path(spec)
    with naming(path):
        if path.is_file() and re.fullmatch(rb"\s*[01][01\s]*", text := path.read_bytes()):
            digits = np.frombuffer(b"".join(text.split()), np.uint8)
            values: NDArray[Any] = digits[None] - ord("0")
            origin = spec
        else:
            table = data_columns(open_table(path, Hints()), Hints())
            values, origin = table.read(), ", ".join(table.origin)
        for zero, one in ((0, 1), (1, -1)):
            if 1 in values.shape and np.isin(values, (zero, one)).all():
                report(f"read {origin}: {values.size} bits, written as {zero} and {one}")
                return np.where(values.ravel() == zero, 1, -1).astype(np.int8)
        raise InputError("the bits must be one row or column of 0 and 1, or of +1 and -1")


class ErrorCounter:
    """Counts decisions that differ from repeating known signs.

    The capture may begin anywhere in them. `shift` is that offset, found from the first decisions.
    """

    _ALIGNED_ON = 2048

    def __init__(self, sent: Ints) -> None:
        self._sent, self._head = sent, np.zeros(0, np.int64)
        self._count = self._later_errors = 0
        self.shift = 0

    def add(self, signs: Ints) -> None:
        room = self._ALIGNED_ON - len(self._head)
        if room:
            self._head = np.append(self._head, signs[:room])
            self.shift = self._best_shift()
        self._later_errors += self._errors(signs[room:], self._count + room)
        self._count += len(signs)

    @property
    def errors(self) -> int:
        return self._errors(self._head, 0) + self._later_errors

    def _errors(self, signs: Ints, first: int) -> int:
        places = (np.arange(len(signs)) + first + self.shift) % len(self._sent)
        return int(np.count_nonzero(signs != self._sent[places]))

    def _best_shift(self) -> int:
        size, count = len(self._sent), len(self._head)
        folded = np.bincount(np.arange(count) % size, self._head, size)
        match = np.fft.irfft(
            np.fft.rfft(self._sent * 1.0) * np.fft.rfft(folded).conj(), size
        ).round()
        # Among so many shifts some match by chance, which would make a bad capture look better.
        shift = int(match.argmax()) if match.max() > 5 * np.sqrt(count) else 0
        return shift - size if shift > size // 2 else shift
