"""What the simulator is measured against."""

import ctypes
import ctypes.util
import itertools

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.link.code import GENERATORS


class Libfec:
    """Phil Karn's 64-state decoder, which takes soft bits from 0 (a sure 0) to 255 (a sure 1)."""

    def __init__(self, bits: int) -> None:
        if not (name := ctypes.util.find_library("fec")):
            raise FileNotFoundError("libfec is not installed (Debian: libfec-dev)")
        self._library, self._bits = ctypes.CDLL(name), bits
        self._library.create_viterbi27.restype = ctypes.c_void_p
        self._decoder = ctypes.c_void_p(self._library.create_viterbi27(bits))
        reversed_generators = (int(f"{word:07b}"[::-1], 2) for word in GENERATORS[6])
        self._library.set_viterbi27_polynomial((ctypes.c_int * 2)(*reversed_generators))

    def decode(self, soft: bytes) -> bytes:
        packed = ctypes.create_string_buffer(self._bits // 8)
        self._library.init_viterbi27(self._decoder, 0)
        self._library.update_viterbi27_blk(self._decoder, soft, len(soft) // 2)
        self._library.chainback_viterbi27(self._decoder, packed, self._bits, 0)
        return packed.raw


class MatrixDetector:
    """Gamma of every sequence in every block as one float32 matrix product, then the maxima."""

    def __init__(self, size: int) -> None:
        self._size, (self._rows, self._lanes) = size, np.tril_indices(size)
        a = np.array(list(itertools.product((+1, -1), repeat=size)), np.float32)
        pairs = zip(self._rows, self._lanes, strict=True)
        self._products = np.stack([a[:, i - lag : i + 1].prod(axis=1) for i, lag in pairs], axis=1)

    def plain(self, z: Ints) -> Floats:
        """Signed margins, from two maxima over all the sequences for each symbol."""
        return _gaps(self._gamma(z), self._size).T.ravel() / 2

    def folded(self, z: Ints) -> Floats:
        """The same, in two passes: each half of the symbols sees only the other half's maximum."""
        first, second = self._size // 2, self._size - self._size // 2
        gamma = self._gamma(z).reshape(1 << first, 1 << second, -1)
        gaps = _gaps(gamma.max(axis=1), first), _gaps(gamma.max(axis=0), second)
        return np.concatenate(gaps).T.ravel() / 2

    def _gamma(self, z: Ints) -> Floats:
        pairs = z.reshape(-1, self._size, self._size)[:, self._rows, self._lanes]
        return np.asarray(self._products @ pairs.astype(np.float32).T)


def _gaps(gamma: Floats, size: int) -> Floats:
    """From Gamma by sequence and block, the best with a_k = +1 less the best with a_k = -1."""
    best = [gamma.reshape(1 << k, 2, -1, gamma.shape[1]).max(axis=(0, 2)) for k in range(size)]
    return np.array([plus - minus for plus, minus in best])
