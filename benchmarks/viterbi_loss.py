"""What the Viterbi decoder's words and traceback cost: the tables of docs/blocks/viterbi.md.

Every decoder gets the same frames in the same white noise, at SNRs on both sides of the target.
"""

import argparse

import numpy as np

from sosd_model import Config
from sosd_model.fixed.fec.model import viterbi
from sosd_model.link.code import PAPER_CODE

#: By target BER: two values of Eb/N0 in dB that lie around it, and the bits to send.
TARGETS = {1e-3: ((2.5, 3.0), 4_000_000), 1e-5: ((4.0, 4.5), 60_000_000)}
#: By `llr_bits`: the LLR word of a symbol without noise.
SCALES = {3: 2.0, 4: 4.0, 5: 8.0}
FRAME_BITS = 8000
#: By rate: which coded bits are sent, in DVB-S's patterns, and an Eb/N0 in dB for about 1e-4.
PUNCTURING = {
    "1/2": ("11", 3.4),
    "2/3": ("1110", 3.9),
    "3/4": ("111001", 4.4),
    "5/6": ("1110011001", 5.0),
    "7/8": ("11101010011001", 5.4),
}
DEPTHS = (72, 96, 160, 480)


def errors(ebn0s_db: tuple[float, float], frames: int, rng: np.random.Generator) -> np.ndarray:
    """By decoder, floating point first, and by SNR."""
    counts = np.zeros((1 + len(SCALES), len(ebn0s_db)), int)
    for _ in range(frames):
        bits = rng.integers(0, 2, FRAME_BITS)
        sent = 1 - 2 * PAPER_CODE.encode(bits)
        noise = rng.standard_normal(len(sent))
        for column, ebn0_db in enumerate(ebn0s_db):
            received = sent + noise * 10 ** (-ebn0_db / 20)
            decoded = [PAPER_CODE.decode(received)]
            for llr_bits, scale in SCALES.items():
                config = Config(llr_bits=llr_bits)
                words = np.clip(np.rint(scale * received), -config.llr_max, config.llr_max)
                decoded.append(viterbi(words.astype(int), config))
            counts[:, column] += [np.count_nonzero(each != bits) for each in decoded]
    return counts


def punctured_errors(pattern: str, ebn0_db: float, rng: np.random.Generator) -> np.ndarray:
    """By traceback depth, in 4 million bits with 4-bit LLRs."""
    sigma = (pattern.count("1") / len(pattern) / 10 ** (ebn0_db / 10)) ** 0.5
    counts = np.zeros(len(DEPTHS), int)
    for _ in range(500):
        bits = rng.integers(0, 2, FRAME_BITS)
        sent = 1 - 2 * PAPER_CODE.encode(bits)
        words = np.clip(np.rint(SCALES[4] * rng.normal(sent, sigma)), -7, 7).astype(int)
        words *= np.resize([*map(int, pattern)], len(sent))
        decoded = (viterbi(words, Config(llr_bits=4, traceback_depth=each)) for each in DEPTHS)
        counts += [np.count_nonzero(each != bits) for each in decoded]
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    rng = np.random.default_rng(seed := parser.parse_args().seed)
    print("| BER | floating point, Eb/N0 |", *(f"loss with {bits} bits |" for bits in SCALES))
    for target, ((low, high), bits) in TARGETS.items():
        counts = errors((low, high), bits // FRAME_BITS, rng)
        above, below = np.log(counts / bits / target).T
        needed = low + (high - low) * above / (above - below)
        losses = (f"{each - needed[0]:.2f} dB |" for each in needed[1:])
        print(f"| {target:g} | {needed[0]:.2f} dB |", *losses, f"errors: {counts.tolist()}")
    rng = np.random.default_rng(seed)
    print("| rate | Eb/N0 |", *(f"errors at depth {depth} |" for depth in DEPTHS))
    for rate, (pattern, ebn0_db) in PUNCTURING.items():
        counts = punctured_errors(pattern, ebn0_db, rng)
        print(f"| {rate} | {ebn0_db} dB |", *(f"{each} |" for each in counts))


if __name__ == "__main__":
    main()
