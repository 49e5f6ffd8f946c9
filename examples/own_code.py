"""Your own channel code on calibrated LLRs: a (7, 4) Hamming code with an exact MAP decoder.

The decoder gives a probability for each bit, so its input must be log-odds, not LLR words.
"""

import itertools

import numpy as np

from sosd_model import calibrated_llr, load_design, make_frame

GENERATOR = np.hstack([np.eye(4, dtype=int), [[1, 1, 0], [1, 0, 1], [0, 1, 1], [1, 1, 1]]])
MESSAGES = np.array(list(itertools.product((0, 1), repeat=4)))
CODEWORDS = 1 - 2 * (MESSAGES @ GENERATOR % 2)  # A bit of 0 is sent as +1.

design = load_design("paper", block_size=5)
bits = np.random.default_rng(1).integers(0, 2, (1000, 4))

# Sending column by column interleaves, so that a codeword's symbols lie in different blocks.
symbols = (1 - 2 * (bits @ GENERATOR % 2)).T.ravel()
codes = make_frame(symbols, design, esn0_db=7.5, channel="cm2", seed=1)
llr = calibrated_llr(codes, design).reshape(7, -1).T

likelihoods = np.exp(llr @ CODEWORDS.T / 2)
chance_of_1 = likelihoods @ MESSAGES / likelihoods.sum(axis=1, keepdims=True)

uncoded = np.count_nonzero((llr[:, :4] < 0) != bits)
decoded = np.count_nonzero((chance_of_1 > 0.5) != bits)
predicted = np.minimum(chance_of_1, 1 - chance_of_1).sum()
print(f"{uncoded} errors in {bits.size} bits before decoding, and {decoded} after")
print(f"the decoder's own probabilities predict {predicted:.0f}")
assert decoded < uncoded
assert decoded / 2 < predicted < 2 * decoded
