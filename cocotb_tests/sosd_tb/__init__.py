"""Co-simulation: the generated RTL in a simulator, held to the bit-true model."""

from sosd_model.old_names import keep_old_names

keep_old_names(__name__)
