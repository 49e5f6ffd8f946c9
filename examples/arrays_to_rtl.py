"""From an array of ADC codes to LLRs: first in the model, and then in the RTL under Verilator."""

import numpy as np

from sosd_model import correlate, detect, load_design, make_frame
from sosd_tb import simulate

design = load_design("paper", block_size=4)
sent = np.random.default_rng(0).choice([1, -1], 200)
codes = make_frame(sent, design, esn0_db=12)  # A symbol a row. Your own samples can go here.

z = correlate(codes, design)
model = detect(z, design.config)
rtl = simulate(design, "detector", z)  # "core" would take the codes themselves.

print("the first LLRs:", rtl.llr[:8], "for", sent[:8])
print(f"{np.count_nonzero(rtl.signs != sent)} errors, at {rtl.nodes.mean():.1f} nodes a block")
assert np.array_equal(rtl.llr, model.llr)
