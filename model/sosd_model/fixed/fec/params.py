"""The keys and sizes of the convolutional code and its Viterbi decoder."""

from typing import Final

from sosd_model.errors import InputError
from sosd_model.fixed.params import LlrParams

PAPER_NU: Final = 6
#: Packets of version 2 always have this code.
ITERATIVE_NU: Final = 2
FEC_LIMITS: Final = {
    "packet_version": (1, 2),
    "nu": (2, 8),
    "decoder_levels": (1, 8),
    "traceback_depth": (8, 480),
}
#: The fewest bits that the Viterbi decoder decides with each traceback.
TRACEBACK_BITS: Final = 128
# A traceback takes up to this many steps' time to start and to end.
_TRACEBACK_OVERHEAD: Final = 32
#: The deepest traceback that still decides `TRACEBACK_BITS` at a time.
MAX_SHORT_TRACEBACK: Final = TRACEBACK_BITS - _TRACEBACK_OVERHEAD

#: The fewest passes that make the iterative decoder worth having, and the most that it takes.
MIN_PASSES, MAX_PASSES = 2, 8
#: Its clocks a coded bit for each pass. The first pass includes loading the section.
PASS_CLOCKS: Final = 3
#: The most clocks that a pass takes beyond those, for its pipelines to fill.
PASS_OVERHEAD: Final = 72


def most_passes(symbol_clocks: int) -> int:
    """The passes that it has time for. A clock a symbol is left for their overhead."""
    return min((symbol_clocks - 1) // PASS_CLOCKS, MAX_PASSES)


class FecParams(LlrParams):
    """What the encoder, the Viterbi decoder and the deframer read of a `Config`."""

    packet_version: int | None
    nu: int | None
    decoder_levels: int | None
    traceback_depth: int

    def _check_fec(self) -> None:
        self._require_ranges(FEC_LIMITS)
        if self.iterative and self.code_memory != ITERATIVE_NU:
            raise InputError(f"packet_version 2 has a code of nu {ITERATIVE_NU}, not {self.nu}")
        if self.decoder_levels is not None:
            label = f"with nu {self.code_memory}, decoder_levels"
            self._require_range("decoder_levels", 1, self.code_memory, label)

    @property
    def iterative(self) -> bool:
        """Whether packets go to the iterative decoder, in place of the Viterbi decoder."""
        return self.packet_version == 2

    @property
    def code_memory(self) -> int:
        """`nu`, with the default filled in."""
        return self.nu or (ITERATIVE_NU if self.iterative else PAPER_NU)

    @property
    def decoder_states(self) -> int:
        """The states that are updated on one clock."""
        return 1 << (self.decoder_levels or self.code_memory)

    @property
    def step_clocks(self) -> int:
        """The clocks that one information bit takes."""
        return (1 << self.code_memory) // self.decoder_states

    @property
    def usual_traceback_depth(self) -> int:
        """The depth that suits the code at rate 1/2."""
        return 12 * self.code_memory

    @property
    def traceback_bits(self) -> int:
        """The bits that each traceback decides: more than its depth, so that it keeps up."""
        least = self.traceback_depth + _TRACEBACK_OVERHEAD
        return max(TRACEBACK_BITS, 1 << (least - 1).bit_length())
