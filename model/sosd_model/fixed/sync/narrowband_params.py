"""The constants and widths of the narrowband filter, which its model and its circuits share.

Here a *sample* is an I/Q pair. The filter decimates by a *block* of about eight samples, and
estimates the interferer's frequency once an *interval*. docs/blocks/narrowband.md explains it.
"""

import math
from typing import Final

from sosd_model.fixed.sync.cordic_params import cordic_directions, cordic_gain
from sosd_model.fixed.sync.params import SyncSizes

# The frequency estimator.
#: The lags differ by 1 and by 4, which resolves the longest one's ambiguity in two steps. All are
#: long enough that neither coloured noise nor a pulse's main lobe correlates.
LAGS: Final = (12, 13, 16)
INTERVAL_BLOCKS: Final = 64
#: The autocorrelations are leaky sums over 2**LEAK_SHIFT intervals.
LEAK_SHIFT: Final = 5
#: An angle is in 2**-ANGLE_BITS cycles, and a frequency in 2**-FREQUENCY_BITS cycles a sample.
ANGLE_BITS: Final = 7
FREQUENCY_BITS: Final = 11

# The mixers. With one stage fewer, a tone 20 dB over the noise leaves spurs that lose most packets.
MIXER_SHIFTS: Final = (1, 2, 3, 4, 5)
QUADRANT: Final = 1 << ANGLE_BITS - 2

#: The low-pass filter, at the block rate. With the droop of decimation and interpolation, it is
#: flat to 2.5 % up to `PASSBAND` times that rate.
TAPS: Final = (-1, 0, 4, 4, 4, 4, 0, -1)
PASSBAND: Final = 0.07

_SHORTEST_BLOCK: Final = 8
_GAIN_BITS: Final = 8
_INTERPOLATOR_GUARD_BITS: Final = 2


#: For each angle of a quadrant, the direction of each CORDIC stage: +1 is anticlockwise. They
#: rotate by 45 degrees less than the angle, which cancels between the two mixers.
MIXER_DIRECTIONS: Final = cordic_directions(MIXER_SHIFTS, QUADRANT)
MIXER_GAIN: Final = cordic_gain(MIXER_SHIFTS)


class NarrowbandSizes:
    """What follows from the synchroniser's sizes.

    Attributes:
        pairs: The samples in a beat.
        block, block_beats: The samples in a block, and its beats.
        interval, interval_beats: The same for an interval.
        stride: Only every `stride`-th sample is mixed down, which saves mixers.
        mixer_bits: Width of the mixers' words. They count half ADC steps, with a bit of headroom.
        mixer_shift: From a centred word to a mixer's.
        silence_limit: An interval is silent if the first word of each of its beats is smaller than
            this, one ADC step. The signs of a dead input would pass for a tone at 0 Hz.
        on_threshold, off_threshold: The filter switches in when the autocorrelation exceeds the
            first, and out when it no longer exceeds the second. One interval alone cannot exceed
            the first, so the filter is never active before its delay lines have filled.
        gain, gain_shift: gain / 2**gain_shift, after the low-pass filter, makes the whole path's
            gain 1.
        interpolator_shift: From the interpolator's sums to a mixer's word.
    """

    def __init__(self, sizes: SyncSizes) -> None:
        self.pairs = sizes.lanes // 2
        self.block_beats = max(_SHORTEST_BLOCK // self.pairs, 1)
        self.block = self.block_beats * self.pairs
        self.interval_beats = INTERVAL_BLOCKS * self.block_beats
        self.interval = INTERVAL_BLOCKS * self.block
        self.stride = 2 if self.pairs >= 4 and self.pairs % 2 == 0 else 1
        self.mixer_bits, self.mixer_shift = sizes.input_bits + 2, sizes.fraction_bits - 1
        self.silence_limit = 1 << sizes.fraction_bits
        self.on_threshold, self.off_threshold = self.interval + 1, self.interval // 2

        self.interpolator_shift = (2 * self.block - 1).bit_length() + _INTERPOLATOR_GUARD_BITS
        # A block's sum counts half words, and the interpolator's weights add up to 2 * block.
        path = MIXER_GAIN**2 * (2 * self.block // self.stride) * sum(TAPS) * 2 * self.block
        mantissa, exponent = math.frexp(2**self.interpolator_shift / path)
        self.gain, self.gain_shift = round(mantissa * 2**_GAIN_BITS), _GAIN_BITS - exponent
