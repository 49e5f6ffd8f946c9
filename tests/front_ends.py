"""Small designs and inputs for the tests of the receiver's front end."""

import numpy as np

from sosd_model import make_design
from sosd_model.fixed.sync.params import ROUND_PERIODS, SyncSizes

SHAPES = {
    "real": {"adc_bits": 3, "lanes": 6, "window": 24, "period": 24},
    "iq": {"adc_bits": 3, "lanes": 16, "window": 48, "period": 64, "rails": 2},
    "one pair": {"adc_bits": 6, "lanes": 2, "window": 48, "period": 50, "rails": 2},
}


def sizes_of(kind, **changed):
    keys = SHAPES[kind] | {"search": "feedback", "input_bits": 8} | changed
    return SyncSizes(make_design(keys).config)


def digitised(sizes, *pieces):
    """The pieces end to end as the ADC's words, in whole rounds."""
    samples, half = np.concatenate(pieces).view(float), 2 ** (sizes.input_bits - 1)
    samples = samples[: len(samples) - len(samples) % (ROUND_PERIODS * sizes.period)]
    return np.clip(np.rint(samples), -half, half - 1).astype(np.int16)


def extremes(sizes):
    """Noise, silence, overload and a stuck ADC, which take the AGC to both ends of its range."""
    rng, scale = np.random.default_rng(1), 2 ** (sizes.input_bits - 8)
    stretches = [(3, 2, 40), (0, 0, 80), (0, 900, 120), (128, 0, 20), (-128, 0, 20), (-9, 12, 80)]
    noise = (rng.normal(dc, rms, periods * sizes.period) for dc, rms, periods in stretches)
    return digitised(sizes, *(scale * each for each in noise))


def in_pieces(block, sizes, words):
    """The results of a block that is given a few rounds at a time, or none."""
    rounds = words.reshape(-1, ROUND_PERIODS * sizes.period)
    cuts = np.sort(np.random.default_rng(2).integers(len(rounds), size=len(rounds) // 2))
    results = [block.run(piece.ravel()) for piece in np.split(rounds, cuts)]
    return [np.concatenate(parts) for parts in zip(*results, strict=True)]
