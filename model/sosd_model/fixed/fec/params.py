"""The keys and sizes of the convolutional code and its Viterbi decoder."""

from typing import Final

from sosd_model.keys import View

PAPER_NU: Final = 6
FEC_LIMITS: Final = {"nu": (2, 8), "decoder_levels": (1, 8)}
#: The Viterbi decoder decides this many bits with each traceback.
TRACEBACK_BITS: Final = 128


class FecParams(View):
    """What the encoder, the Viterbi decoder and the deframer read of a `Config`."""

    llr_bits: int
    nu: int | None
    decoder_levels: int | None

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
    def traceback_depth(self) -> int:
        """The steps that a traceback takes to join the best path, before its bits count."""
        return 12 * self.code_memory
