"""Forward error correction: the Viterbi decoder, the iterative decoder and the deframer."""
