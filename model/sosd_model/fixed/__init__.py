"""The bit-true receiver: number formats, ADC, synchroniser, detectors and decoder."""
