"""Small designs and inputs for the tests of the receiver's front end."""

import numpy as np

from sosd_model import make_design
from sosd_model.fixed.sync.narrowband_params import NarrowbandSizes
from sosd_model.fixed.sync.params import ROUND_PERIODS, SyncSizes

SHAPES = {
    "real": {"adc_bits": 3, "lanes": 6, "window": 24, "period": 24},
    "iq": {"adc_bits": 3, "lanes": 16, "window": 48, "period": 64, "rails": 2},
    "one pair": {"adc_bits": 6, "lanes": 2, "window": 48, "period": 50, "rails": 2},
}
#: The narrowband filter for each way in which beats can make a block, by pairs in a beat.
FILTERED = {
    pairs: {"lanes": 2 * pairs, "window": window, "period": window, "narrowband_filter": "notch"}
    for pairs, window in {1: 48, 3: 48, 4: 48, 6: 48, 8: 64, 16: 128}.items()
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


def noise(sizes, rms, periods):
    return np.random.default_rng(1).normal(0, rms, periods * sizes.period)


def tone(samples, amplitude, frequency):
    """I and Q, interleaved."""
    return (amplitude * np.exp(2j * np.pi * frequency * np.arange(samples))).view(float)


def interleaved_adc(sizes):
    """Noise, and from some time on, an offset in each lane that is as large."""
    offsets = np.resize(np.linspace(-6, 6, sizes.lanes), 1200 * sizes.period)
    offsets[: 600 * sizes.period] = 0
    return digitised(sizes, noise(sizes, 4, 1200) + offsets + 9)


def bursts(sizes):
    """A dead input, a tone that hops so that the filter switches out and in, and overload."""
    scale, rng = 2 ** (sizes.input_bits - 8), np.random.default_rng(1)
    interval = NarrowbandSizes(sizes).interval
    stretches = [(2, 60, -0.21), (4, 30, 13 / 32 - 0.21), (3, 300, 0.13), (2, 900, 0.002)]
    clean = np.concatenate([tone(length * interval, *rest) for length, *rest in stretches])
    return digitised(sizes, np.zeros(4 * interval), scale * rng.normal(clean, 3))


def in_pieces(block, sizes, words):
    """The results of a block that is given a few rounds at a time, or none."""
    rounds = words.reshape(-1, ROUND_PERIODS * sizes.period)
    cuts = np.sort(np.random.default_rng(2).integers(len(rounds), size=len(rounds) // 2))
    results = [block.run(piece.ravel()) for piece in np.split(rounds, cuts)]
    return [np.concatenate(parts) for parts in zip(*results, strict=True)]
