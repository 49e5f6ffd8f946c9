"""The decision-feedback detector, which correlates with its own estimate of the pulse."""
