"""Corner cases for the detector, as rows of z."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.acr.model import lags_in_reach, lanes_in_block
from sosd_model.link.waveform import encode_differentially
from sosd_model.settings import Design
from sosd_model.vectors.cases import Case, Change
from sosd_model.vectors.corner_frames import UNLIMITED, Corners
from sosd_model.vectors.frames import sample_frame, z_frame


class ZCorners(Corners):
    def respond(
        self, name: str, stimulus: Ints, design: Design, change: Change | None, prior: Ints | None
    ) -> Case:
        z = np.where(lags_in_reach(len(stimulus), self.config), stimulus, self.noise(len(stimulus)))
        return z_frame(name, z, design, change, prior=prior)

    def noise(self, symbols: int) -> Ints:
        return self.rng.integers(self.config.z_min, self.config.z_max + 1, (symbols, self.size))

    def signal(self, symbols: int, esn0_db: float) -> Ints:
        # Only the ACR is wanted of the model here, so its search is given nothing to spend.
        design = Design(self.config, replace(self.settings, budget=0))
        return sample_frame("", super().signal(symbols, esn0_db), design).z

    def clean(self, magnitudes: Ints) -> Ints:
        """Rows in which every pair agrees with one random sequence."""
        b = encode_differentially(self.rng.choice([1, -1], len(magnitudes)))
        i = np.arange(1, len(b))[:, None]
        z: Ints = magnitudes * b[i] * b[np.maximum(i - np.arange(1, self.size + 1), 0)]
        return z

    def corners(self) -> Iterator[Case]:
        yield from self._words()
        yield from self._clips()
        if self.config.sliding:
            yield from self._long_runs()
        else:
            yield from self._stops()
            yield from self._budgets()
        if self.config.metric_saturates:
            yield from self._narrow_metrics()
        if self.config.pipeline_depth:
            yield self._one_slow_block()
        # Short frames are cheap to search, and back to back they crowd the block buffers.
        for symbols in sorted({*range(1, min(self.size, 8)), self.size - 1, self.size + 1} - {0}):
            yield self.frame("short last block", self.noise(symbols), **UNLIMITED)

    def back_to_back(self) -> Iterator[Case]:
        # The short block waits for the whole one's output, and finds its state left behind.
        shorts = range(1, min(self.size, 5))
        for budget, repeats in ((0, 1), (32, max(32 // self.size, 1))):
            for short in [*shorts] * repeats:
                z = self.noise(self.size + short)
                yield self.frame("short behind whole", z, **UNLIMITED | {"budget": budget})

    def priors(self) -> Iterator[Case]:
        yield from super().priors()
        config, shape = self.config, (4 * self.size, self.size)
        most, extremes = config.max_prior, [config.z_min, config.z_max]
        for z in (
            np.full(shape, config.z_min),
            np.full(shape, config.z_max),
            self.rng.choice(extremes, shape),
        ):
            prior = np.where(z[:, 0] < 0, -most, most - 1)
            yield self.frame("priors and z at full scale", z, prior=prior, **UNLIMITED)
        z = self.noise(2 * self.size)
        prior = np.clip(-z[:, 0], -most, most - 1)
        yield self.frame("priors cancel lag 1", z, prior=prior, **UNLIMITED | {"stop": True})

    def _narrow_metrics(self) -> Iterator[Case]:
        """Noise of each size from full scale down to where no metric reaches the ceiling."""
        config = self.config
        for shift in range(min(config.exact_metric_bits - config.metric_bits + 1, config.z_bits)):
            clip = int(self.rng.integers(config.metric_ceiling + 2))
            for changed in ({}, {"clip": clip, "stop": True}, {"budget": 2 * self.size}):
                z = self.noise(2 * self.size) >> shift
                yield self.frame("metrics near the ceiling", z, **UNLIMITED | changed)
        # One wrong pair saturates the best metric, which then must not stop the search.
        z = self.clean(np.full((self.size, self.size), config.z_max))
        z[-1, 0] *= -1
        yield self.frame("stop at the ceiling", z, **UNLIMITED | {"stop": True})

    def _long_runs(self) -> Iterator[Case]:
        """Path metrics that grow until they wrap, and that lie as far apart as they can."""
        least, most, shape = self.config.z_min, self.config.z_max, (12 * self.size, self.size)
        yield self.frame("metrics wrap", self.rng.choice([least, most], shape), **UNLIMITED)
        yield self.frame("metrics wrap", np.full(shape, least), **UNLIMITED)
        alternating = np.resize([least, most], self.size) + np.zeros(shape, int)
        for z in (self.clean(np.full(shape, -least)), alternating, np.full(shape, most)):
            yield self.frame("very strong pulses", np.clip(z, least, most), **UNLIMITED)
        yield self.frame("stop and budget", self.noise(2 * self.size), stop=True, budget=0)
        for symbols in self.rng.choice([1, 1, 1, 2, self.size], 24):
            yield self.frame("frames back to back", self.noise(symbols), **UNLIMITED)

    def _one_slow_block(self) -> Case:
        """The quick blocks behind it end first, and more of them wait than a pipeline holds."""
        config = self.config
        blocks = min(6 * (config.pipeline_depth or 1) * (config.engines or 1), 160)
        z = self.clean(np.full((blocks * self.size, self.size), config.z_max))
        z[2 * self.size : 3 * self.size] = config.z_min
        return self.frame("one slow block among quick ones", z, clip=1, stop=False, budget=None)

    def _words(self) -> Iterator[Case]:
        least, most, block = self.config.z_min, self.config.z_max, (self.size, self.size)
        for name, z in {
            "all zeros": np.zeros(block, int),
            "ties": self.rng.integers(-1, 2, (2 * self.size, self.size)),
            "most negative word": np.full(block, least),
            "most positive word": np.full(block, most),
            "both extremes": self.rng.choice([least, most], block),
            "clean at full scale": self.clean(np.full(block, most)),
        }.items():
            yield self.frame(name, z, **UNLIMITED)

    def _clips(self) -> Iterator[Case]:
        config = self.config
        for clip in (0, 1, -config.z_min):
            yield self.frame(f"clip {clip}", self.noise(self.size), **UNLIMITED | {"clip": clip})
        # A search that ends at its first leaf leaves margins at the clip level, however high.
        full_scale = config.llr_max << config.llr_shift
        for clip in sorted(
            {full_scale - 1, full_scale, config.max_metric, 2**config.clip_bits - 2}
        ):
            yield self.frame(f"clip {clip}", self.noise(self.size), clip=clip, budget=0)

    def _stops(self) -> Iterator[Case]:
        config, shape = self.config, (3 * self.size, self.size)
        stop = UNLIMITED | {"stop": True}
        strong = self.rng.integers(-config.z_min // 2, config.z_max + 1, shape)
        yield self.frame("stop", self.clean(strong)[: 2 * self.size + 1], **stop)
        yield self.frame("stop on zeros", np.zeros(shape, int)[: self.size], **stop)
        yield self.frame("stop and clip", self.clean(strong[: self.size]), **stop | {"clip": 2})
        # With equal magnitudes the criterion allows L / 2 wrong pairs, and not one more.
        blocks = []
        for wrong in (self.size // 2, self.size // 2 + 1):
            block = self.clean(np.full((self.size, self.size), config.z_max))
            pairs = np.flatnonzero(lanes_in_block(self.size, self.size))
            block.flat[self.rng.permutation(pairs)[:wrong]] *= -1
            blocks.append(block)
        yield self.frame("stop threshold", np.vstack(blocks), **stop)
        blocks = [self._near_threshold() for _ in range(max(128 // self.size, 4))]
        yield self.frame("near the stop threshold", np.vstack(blocks), **stop)

    def _near_threshold(self) -> Ints:
        """Unequal magnitudes, with as many wrong pairs as the criterion allows, or one more."""
        size, most = self.size, self.config.z_max
        pairs = self.rng.permutation(np.flatnonzero(lanes_in_block(size, size)))
        least = int(self.rng.integers(1, most + 1))
        block = self.clean(self.rng.integers(least, most + 1, (size, size)))
        block.flat[pairs[-1]] = np.sign(block.flat[pairs[-1]]) * least
        allowed = (2 * np.cumsum(abs(block.flat[pairs])) <= size * least).sum()
        block.flat[pairs[: allowed + self.rng.integers(2)]] *= -1
        return block

    def _budgets(self) -> Iterator[Case]:
        z = self.noise(self.size)
        needed = int(self.frame("", z, **UNLIMITED).detection.nodes[0])
        for budget in sorted({0, self.size, self.size + 1, needed // 2, needed - 1, needed}):
            yield self.frame(f"budget {budget}", z, **UNLIMITED | {"budget": budget})
        for clip in (-self.config.z_min, self.config.z_max):
            z = self.noise(2 * self.size)
            yield self.frame("budget and clip", z, clip=clip, stop=False, budget=2 * self.size)
