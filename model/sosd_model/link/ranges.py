"""The range of each word of a core, on a simulated link."""

import numpy as np

from sosd_model.errors import whole_number
from sosd_model.fixed.ranges import RangeMeter, WordRange
from sosd_model.link import waveform
from sosd_model.link.channels import Channel
from sosd_model.link.frame import FRAME_BITS
from sosd_model.settings import Design


def word_ranges(
    design: Design, channel: Channel, esn0_db: float, frames: int = 50, seed: int = 0
) -> list[WordRange]:
    """Send frames of random symbols, each over a new draw of the channel, and follow each word."""
    meter = RangeMeter(design)
    for number in range(whole_number("frames", frames, 1)):
        rng = np.random.default_rng([number, whole_number("seed", seed, 0)])
        symbols = rng.choice([-1, 1], 2 * FRAME_BITS)
        meter.add_samples(waveform.receive(symbols, channel, esn0_db, design.config.window, rng))
    return meter.ranges()
