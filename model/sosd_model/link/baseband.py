"""A modelled channel for I/Q receivers, for those who have no measured responses."""

from dataclasses import dataclass
from typing import Final

import numpy as np

from sosd_model.arrays import Floats
from sosd_model.link.channels import MODELS, Channel, Multipath
from sosd_model.link.crystal import BASEBAND_RATE
from sosd_model.settings import Design

_TAPS: Final = 64
_FIRST_PATH: Final = 4
# A Gaussian pulse of this width, in samples, is 10 dB down at the edges of a 499.2 MHz band.
_PULSE_SIGMA: Final = 0.966


@dataclass(frozen=True)
class Baseband(Channel):
    """A model's rays, each at a phase of its own, as 64 I/Q taps at 998.4 MS/s in white noise."""

    name: str
    rays: Multipath
    window = 2 * _TAPS
    coloured = False
    baseband = True

    def draw(self, rng: np.random.Generator) -> Floats:
        delays, sizes = self.rays.draw_rays(rng)
        distances = np.arange(_TAPS)[:, None] - _FIRST_PATH - delays * BASEBAND_RATE / 1e9
        gains = sizes * np.exp(2j * np.pi * rng.random(len(sizes)))
        taps = (np.exp(-np.square(distances / _PULSE_SIGMA) / 2) * gains).sum(axis=1)
        return np.asarray(taps.view(np.float64))


def default_channel(design: Design) -> Channel:
    """CM2, as the kind of samples that this receiver takes."""
    cm2 = MODELS["cm2"]
    assert isinstance(cm2, Multipath)
    return Baseband("cm2-iq", cm2) if design.config.rails == 2 else cm2
