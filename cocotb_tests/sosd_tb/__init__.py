"""Co-simulation: the generated RTL in a simulator, compared with the bit-true model."""

from sosd_model.old_names import keep_old_names
from sosd_tb.library.bench import Bench, run_cocotb
from sosd_tb.library.simulation import simulate

__all__ = ["Bench", "run_cocotb", "simulate"]

keep_old_names(__name__)
