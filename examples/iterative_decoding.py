"""Iterative decoding with your own decoder: a (7, 4) Hamming code, soft in and soft out.

The detector and the decoder each pass on only extrinsic LLRs: what the other has not told them.
Both are max-log, so the LLRs stay whole numbers in units of z, and need no calibration.
"""

import itertools

import numpy as np

from sosd_model import correlate, detect, load_design, make_frame

GENERATOR = np.hstack([np.eye(4, dtype=int), [[1, 1, 0], [1, 0, 1], [0, 1, 1], [1, 1, 1]]])
MESSAGES = np.array(list(itertools.product((0, 1), repeat=4)))
CODEWORDS = 1 - 2 * (MESSAGES @ GENERATOR % 2)  # A bit of 0 is sent as +1.


def decode(llr):
    """The a-posteriori LLRs of every codeword's seven symbols."""
    scores = (llr @ CODEWORDS.T)[:, :, None]
    plus, minus = (np.where(sign == CODEWORDS, scores, -np.inf).max(axis=1) for sign in (1, -1))
    return (plus - minus) / 2


design = load_design("sphere", prior_bits=5, llr_bits=6, llr_shift=0)
rng = np.random.default_rng(1)
bits = rng.integers(0, 2, (2000, 4))
order = rng.permutation(7 * len(bits))
symbols = (1 - 2 * (bits @ GENERATOR % 2)).ravel()[order]
z = correlate(make_frame(symbols, design, esn0_db=6.0, channel="cm2", seed=1), design)

prior, errors = np.zeros(len(symbols)), []
for iteration in range(1, 5):
    extrinsic = np.empty(len(symbols))
    extrinsic[order] = detect(z, design.config, prior=prior).llr
    posterior = decode(extrinsic.reshape(-1, 7))
    errors.append(np.count_nonzero((posterior[:, :4] < 0) != bits))
    print(f"iteration {iteration}: {errors[-1]} errors in {bits.size} bits")
    # Max-log LLRs are too confident, and three quarters of them work better.
    prior = np.clip(np.round(0.75 * (posterior.ravel() - extrinsic)), -16, 15)[order]

assert errors[-1] < errors[0] / 2
