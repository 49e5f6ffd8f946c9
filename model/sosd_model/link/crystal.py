"""Two crystals that differ, and the interpolation that puts a pulse between two samples."""

from dataclasses import dataclass
from typing import Final

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.errors import InputError
from sosd_model.settings import BASEBAND_RATE

#: The centre of UWB channel 5, in Hz.
CARRIER: Final = 6489.6e6
MAX_PPM: Final = 1000

#: Samples either side of a point that go into interpolating it.
REACH: Final = 16


@dataclass(frozen=True)
class Crystal:
    """The transmitter's crystal, as the receiver sees it. It sets the symbol clock and the carrier.

    Attributes:
        ppm: How much faster it runs than the receiver's.
        carrier, sample_rate: In Hz. They matter only to I/Q samples.
    """

    ppm: float = 0.0
    carrier: float = CARRIER
    sample_rate: float = BASEBAND_RATE

    def __post_init__(self) -> None:
        if not abs(self.ppm) <= MAX_PPM:
            raise InputError(f"ppm must be from -{MAX_PPM} to {MAX_PPM}, not {self.ppm:g}")

    def period(self, nominal: float) -> float:
        """The transmitter's symbol period, in the unit of `nominal` by the receiver's clock."""
        return nominal / (1 + self.ppm * 1e-6)

    @property
    def offset(self) -> float:
        """The carrier offset, in Hz."""
        return self.ppm * 1e-6 * self.carrier

    def phasor(self, times: Floats | Ints) -> Floats:
        """The complex factor that the carrier offset puts on I/Q at these times, in samples."""
        return np.asarray(np.exp(2j * np.pi * self.offset / self.sample_rate * times))

    turn = phasor  # Its name in earlier releases.


def interpolator(fractions: Floats) -> Floats:
    """For each fraction, windowed-sinc weights on the samples from -REACH to REACH around it."""
    distance = np.arange(-REACH, REACH + 1) - fractions[:, None]
    return np.asarray(np.sinc(distance) * np.cos(np.pi / 2 * distance / (REACH + 1)) ** 2)
