"""The receiver in Amaranth, generated from a `sosd_model.Config`."""
