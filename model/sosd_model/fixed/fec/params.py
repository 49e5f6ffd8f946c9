"""The keys and sizes of the convolutional code and its Viterbi decoder."""

from typing import Final

from sosd_model.fixed.params import LlrParams

PAPER_NU: Final = 6
FEC_LIMITS: Final = {"nu": (2, 8), "decoder_levels": (1, 8), "traceback_depth": (8, 480)}
#: The fewest bits that the Viterbi decoder decides with each traceback.
TRACEBACK_BITS: Final = 128
# A traceback takes up to this many steps' time to start and to end.
_TRACEBACK_OVERHEAD: Final = 32
#: The deepest traceback that still decides `TRACEBACK_BITS` at a time.
MAX_SHORT_TRACEBACK: Final = TRACEBACK_BITS - _TRACEBACK_OVERHEAD


class FecParams(LlrParams):
    """What the encoder, the Viterbi decoder and the deframer read of a `Config`."""

    nu: int | None
    decoder_levels: int | None
    traceback_depth: int

    def _check_fec(self) -> None:
        self._require_ranges(FEC_LIMITS)
        if self.decoder_levels is not None:
            label = f"with nu {self.code_memory}, decoder_levels"
            self._require_range("decoder_levels", 1, self.code_memory, label)

    @property
    def code_memory(self) -> int:
        """`nu`, with the default filled in."""
        return self.nu or PAPER_NU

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
