"""Forward error correction: the Viterbi decoder and the deframer."""
