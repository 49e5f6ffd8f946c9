"""The receiver in Amaranth, generated from a `sosd_model.Config`."""

from sosd_model.old_names import keep_old_names

keep_old_names(__name__)
