"""The feedback detector: each symbol against a running estimate of the pulse."""
