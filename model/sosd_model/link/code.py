"""The channel code: terminated rate-1/2 convolutional codes of the greatest free distance."""

from dataclasses import dataclass
from functools import cache
from typing import Final

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.errors import InputError, whole_number
from sosd_model.packet.format import GENERATORS, code_pair
from sosd_model.packet.transmitter import encode

UNCODED: Final = 0
MAX_ITERATIONS: Final = 32

# The decoder takes 32 states at a time. A shorter code runs on that trellis, with idle taps.
_LEAST_MEMORY = 5


@dataclass(frozen=True, repr=False)
class Code:
    """The code with 2**nu states. nu = 0 sends the bits as they are.

    Attributes:
        iterations: The detector's passes. Between two, the decoder gives it a-priori LLRs.
    """

    nu: int
    iterations: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "nu", whole_number("nu", self.nu, UNCODED, max(GENERATORS)))
        if whole_number("iterations", self.iterations, 1, MAX_ITERATIONS) > 1 and not self.nu:
            raise InputError("iterations need a code, but nu 0 means uncoded")

    def __repr__(self) -> str:
        """Checkpoints are keyed by this text, so it leaves out `iterations` when that is 1."""
        passes = f", iterations={self.iterations}" if self.iterations > 1 else ""
        return f"Code(nu={self.nu}{passes})"

    @property
    def states(self) -> int:
        """What the decoder costs per symbol, in the paper's measure."""
        return 0 if self.nu == UNCODED else 1 << self.nu

    def coded_length(self, bits: int) -> int:
        return bits if self.nu == UNCODED else 2 * (bits + self.nu)

    def encode(self, bits: Ints) -> Ints:
        """The two outputs of each step in turn, tail included."""
        return bits if self.nu == UNCODED else encode(np.pad(bits, (0, self.nu)), self.nu)

    def decode(self, llr: Floats | Ints) -> Ints:
        """Viterbi decoding, to the most likely bits. A positive LLR favours 0, at any scale."""
        if self.nu == UNCODED:
            return np.asarray(llr < 0, dtype=np.int8)
        from sosd_model.link.viterbi_kernel import decode

        idle_steps = max(_LEAST_MEMORY - self.nu, 0)
        padded = np.zeros(len(llr) + 2 * idle_steps, np.float32)
        padded[: len(llr)] = llr
        bits: Ints = decode(padded, _branch_signs(self.nu))
        return bits[: len(llr) // 2 - self.nu]

    def extrinsic(self, llr: Floats) -> Floats:
        """For each coded symbol, the max-log LLR that follows from the code and the others."""
        from sosd_model.link.bcjr_kernel import extrinsic

        found = extrinsic(llr, np.ascontiguousarray(_branch_signs(self.nu)[..., : self.states]))
        # A symbol that the code fixes is certain, and a search cannot add up infinities.
        most = np.abs(llr).sum()
        return np.asarray(np.clip(found, -most, most))


PAPER_CODE: Final = Code(6)


@cache
def _branch_signs(nu: int) -> Floats:
    """The symbol sent, by input bit, output and state. A state's lowest bit is its newest."""
    states = range(1 << max(nu, _LEAST_MEMORY))
    pairs = np.array([[code_pair(2 * state + bit, nu) for state in states] for bit in (0, 1)])
    outputs = np.stack([pairs & 1, pairs >> 1], axis=1)
    return np.ascontiguousarray(1 - 2 * outputs, dtype=np.float32)
