"""Forward error correction: the Viterbi decoder, the deframer, and the transmitter."""
