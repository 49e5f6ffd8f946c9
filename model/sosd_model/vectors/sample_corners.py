"""Corner cases for the correlators, as ADC codes."""

from collections.abc import Iterator

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.adc import code_range
from sosd_model.fixed.feedback.params import MIN_MEMORY
from sosd_model.settings import MAX_Z_GAIN, MAX_Z_SHIFT
from sosd_model.vectors.cases import Case
from sosd_model.vectors.corner_frames import Corners
from sosd_model.vectors.frames import sample_frame
from sosd_model.vectors.waveforms import fill_period, random_codes

_MOST_SAMPLES = 1 << 16


class SampleCorners(Corners):
    respond = staticmethod(sample_frame)

    def noise(self, symbols: int) -> Ints:
        return random_codes(self.config, (symbols + 1, self.config.symbol_samples), self.rng)

    def steady(self, codes: Ints) -> Ints:
        """One code a symbol, held for its whole window."""
        windows = np.repeat(codes[:, None], self.config.window, axis=1)
        return fill_period(windows, self.config, self.rng)

    def corners(self) -> Iterator[Case]:
        yield from self._levels()
        yield from self._scalings()
        yield from self._endings()
        if self.config.accumulator_saturates:
            yield from self._narrow_sums()
        if self.config.sliding:
            yield from self._sliding()
        yield self.frame("stop", self.signal(self.size + 1, 30.0), stop=True)
        yield self.frame("hard output", self.signal(self.size, 6.0), clip=0)
        yield self.frame("budget", self.signal(self.size, 3.0), budget=2 * self.size)

    def back_to_back(self) -> Iterator[Case]:
        config = self.config
        symbols = max(min(2048 // config.symbol_samples, 96), self.size)
        least, most = code_range(config)
        quiet = self.rng.integers(max(least, -2), min(most, 1) + 1, (symbols + 1, config.window))
        # The least shift at which such sums mostly fit z, so that a product's low bits show.
        z_shift = max(int(10 * config.window**0.5).bit_length() + 1 - config.z_bits, 0)
        codes = fill_period(quiet, config, self.rng)
        yield self.frame("long and quiet", codes, z_gain=1, z_shift=z_shift, budget=0)

    def _narrow_sums(self) -> Iterator[Case]:
        """Sums that hit the accumulator's limits and come back, scaled so that z shows them."""
        config, count = self.config, 2 * self.size + 1
        least, most = code_range(config)
        z_shift = min(max(config.accumulator_bits - config.z_bits, 0), MAX_Z_SHIFT)
        for level in sorted({min(1, most), most // 2, most}):
            # Each symbol changes its sign at a point of its own.
            points = self.rng.integers(config.window + 1, size=(count, 1))
            negative = (np.arange(config.window) < points) ^ (self.rng.random((count, 1)) < 0.5)
            windows = np.where(negative, max(~level, least), level)
            codes = fill_period(windows, config, self.rng)
            yield self.frame("saturates and returns", codes, z_gain=1, z_shift=z_shift)

    def _sliding(self) -> Iterator[Case]:
        """What a detector that remembers makes of long, strong and very short frames."""
        config = self.config
        for symbols in self.rng.choice([1, 1, 2, 3], 8):
            yield self.frame("frames back to back", self.noise(symbols))
        halfway = (config.feedback_delay + 2) * config.symbol_samples + config.lanes
        yield self.frame(
            "ends in mid-window", self.noise(config.feedback_delay + 2).ravel()[:halfway]
        )
        longest = config.max_memory or 0
        for memory in (
            sorted({MIN_MEMORY, max(longest // 2, MIN_MEMORY), longest}) if longest else [None]
        ):
            symbols = min(4 * (memory or 0), _MOST_SAMPLES // config.symbol_samples) + 2 * self.size
            for name, esn0_db in (("a long frame", 6.0), ("very strong pulses", 40.0)):
                yield self.frame(name, self.signal(symbols, esn0_db), memory=memory)
            extremes = self.steady(self.rng.choice(code_range(config), symbols))
            yield self.frame("long at full scale", extremes, memory=memory)

    def _levels(self) -> Iterator[Case]:
        config, count = self.config, self.size + 1
        extremes = np.array(code_range(config))
        swinging = self.steady(np.append(extremes, self.rng.choice(extremes, count))[:count])
        yield self.frame("all zeros", self.steady(np.zeros(count, int)))
        yield self.frame("most negative code", self.steady(np.full(count, extremes[0])))
        yield self.frame("full scale", swinging, z_gain=MAX_Z_GAIN, z_shift=0)
        # Unsaturated, this shows the accumulator's top bits.
        z_shift = min(max(config.accumulator_bits - config.z_bits, 0), MAX_Z_SHIFT)
        yield self.frame("full scale, in range", swinging, z_gain=1, z_shift=z_shift)
        yield self.frame("all ties", self.noise(self.size), z_gain=1, z_shift=MAX_Z_SHIFT)

    def _scalings(self) -> Iterator[Case]:
        # Short symbols are cheap, and more of them give the longest lag more values at each gain.
        symbols = max(min(max(self.size, 3), 4), min(128 // self.config.symbol_samples, 24))
        for z_gain in range(1, MAX_Z_GAIN + 1):
            z_shift = int(self.rng.integers(-1, 4)) + self.settings.z_shift
            z_shift = min(max(z_shift, 0), MAX_Z_SHIFT)
            name = f"scale {z_gain} / 2^{z_shift}"
            yield self.frame(name, self.noise(symbols), z_gain=z_gain, z_shift=z_shift)
        # Levels that nearly cancel keep the sums small, which shows their low bits and rounding.
        for z_shift in (0, 1, 2):
            quiet = self.rng.integers(-1, 1, (symbols + 1, self.config.window))
            codes = fill_period(quiet, self.config, self.rng)
            yield self.frame("low bits", codes, z_gain=1, z_shift=z_shift)
        codes = self._cancelling(max(2 * self.size, symbols) + 1)
        yield self.frame("products cancel", codes, z_gain=1, z_shift=0)

    def _cancelling(self, count: int) -> Ints:
        """Symbols of any levels, half of whose correlations are zero, so one wrong bit shows.

        Each level stands twice in its window. Some symbols negate the second copy.
        """
        config = self.config
        least, most = code_range(config)
        first = self.rng.integers(least, most + 1, (count, config.window // 2))
        negated = -first if config.ternary else ~first
        second = np.where(self.rng.integers(2, size=(count, 1)), negated, first)
        windows = np.hstack([first, second, np.zeros((count, config.window % 2), int)])
        return fill_period(self.rng.permutation(windows, axis=1), config, self.rng)

    def _endings(self) -> Iterator[Case]:
        """Frames that end early, back to back, and a whole one that must not feel it."""
        config, beats = self.config, self.config.symbol_beats
        for name, length in (
            ("one beat", 1),
            ("reference alone", beats),
            ("ends on a block's first beat", (self.size + 1) * beats + 1),
            ("ends a beat early", 3 * beats - 1),
            ("ends with the window", beats + config.window_beats),
            ("ends in mid-window", self.size * beats + -(-config.window_beats // 2)),
            ("one symbol", 2 * beats),
        ):
            codes = self.signal(length // beats, 12.0).ravel()[: length * config.lanes]
            yield self.frame(name, codes)
