"""Forward error correction: the two decoders, the deframer, and the transmitter."""
