"""A short vector set for any design: waveforms from low to high SNR, and every corner we know."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Final

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.fixed.acr import lanes_in_block
from sosd_model.fixed.adc import code_range
from sosd_model.link.channels import MODELS, Channel
from sosd_model.link.waveform import encode_differentially
from sosd_model.settings import MAX_Z_GAIN, MAX_Z_SHIFT, Design, Settings
from sosd_model.vectors.frames import Change, Frame, Vectors, sample_frame, z_frame
from sosd_model.vectors.waveforms import (
    NOISE_ALONE,
    fill_period,
    random_codes,
    received_codes,
    snr_name,
)

MOST_NODES: Final = 1 << 16

#: The settings under which a search runs to its end.
UNLIMITED: Final[dict[str, Any]] = {"clip": None, "stop": False, "budget": None}

_ESN0_DB = (NOISE_ALONE, 6.0, 12.0, 24.0)


def corner_vectors(
    design: Design,
    top: str,
    seed: int = 0,
    *,
    random_frames: int = 4,
    most_nodes: int = MOST_NODES,
    channel: Channel = MODELS["cm2"],
) -> Vectors:
    """Rows of z for the "detector" top; samples, which drive every top, for the others.

    Args:
        design: The waveforms use its settings, and the corners vary them.
        random_frames: How many frames of random length, content and settings to add.
        most_nodes: A frame that would spend more on a block gets this as its budget.
    """
    maker = (_ZCorners if top == "detector" else _SampleCorners)(design, seed, most_nodes, channel)
    frames = [*maker.waveforms(), *maker.corners(), *maker.changes()]
    frames += [maker.random_frame() for _ in range(random_frames)]
    return Vectors(design, (*frames, *maker.crowds()))


class _Corners:
    """What the two kinds of input have in common."""

    def __init__(self, design: Design, seed: int, most_nodes: int, channel: Channel) -> None:
        self.config: Config = design.config
        self.settings, self.size = design.settings, design.config.block_size
        self.most_nodes, self.channel = most_nodes, channel
        self.rng = np.random.default_rng(seed)

    def respond(self, name: str, given: Ints, design: Design, change: Change | None) -> Frame:
        raise NotImplementedError

    def noise(self, symbols: int) -> Ints:
        raise NotImplementedError

    def crowds(self) -> Iterator[Frame]:
        """Many blocks close together under one setting, for faults that need a neighbour."""
        raise NotImplementedError

    def signal(self, symbols: int, esn0_db: float) -> Ints:
        sent = self.rng.choice([1, -1], symbols)
        design = Design(self.config, self.settings)
        return received_codes(sent, design, self.channel, esn0_db, self.rng)

    def frame(
        self, name: str, given: Ints, change: Change | None = None, /, **changed: Any
    ) -> Frame:
        """The response under the design's settings but for `changed`, within `most_nodes`."""
        settings = replace(self.settings, **changed)
        bounded = Design(self.config, self._bounded(settings))
        bounded_change = change and Change(change.after, self._bounded(change.settings))
        frame = self.respond(name, given, bounded, bounded_change)
        if frame.detection.cut_off.any():
            return frame
        return replace(frame, settings=settings, change=change)

    def _bounded(self, settings: Settings) -> Settings:
        if settings.budget is not None and settings.budget <= self.most_nodes:
            return settings
        if self.config.max_nodes <= self.most_nodes:
            return settings
        return replace(settings, budget=self.most_nodes)

    def waveforms(self) -> Iterator[Frame]:
        for esn0_db in _ESN0_DB:
            yield self.frame(snr_name(esn0_db), self.signal(max(2 * self.size, 8), esn0_db))

    def changes(self) -> Iterator[Frame]:
        """Settings that change as a block begins to load, and as its search runs."""
        hard = {"clip": 0, "stop": True, "budget": 0, "z_gain": self.settings.z_gain % 7 + 1}
        for after, first, then in ((1, hard, UNLIMITED), (self.size, UNLIMITED, hard)):
            change = Change(after, replace(self.settings, **then))
            given = self.signal(2 * self.size, 12.0 if first is hard else 9.0)
            yield self.frame("change in mid-frame", given, change, **first)

    def random_frame(self) -> Frame:
        symbols = int(self.rng.integers(1, max(2 * self.size, 8) + 1))
        wide = self.rng.random() < 0.4
        given = self.noise(symbols) if wide else self.signal(symbols, self.rng.uniform(0, 30))
        return self.frame(
            "random",
            given,
            clip=self._random_limit(self.config.metric_bits),
            stop=bool(self.rng.integers(2)),
            budget=self._random_limit(self.config.node_bits),
        )

    def _random_limit(self, bits: int) -> int | None:
        return None if self.rng.random() < 0.3 else int(2 ** self.rng.uniform(0, bits))


class _ZCorners(_Corners):
    def respond(self, name: str, given: Ints, design: Design, change: Change | None) -> Frame:
        z = np.where(lanes_in_block(*given.shape), given, self.noise(len(given)))
        return z_frame(name, z, design, change)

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

    def corners(self) -> Iterator[Frame]:
        yield from self._words()
        yield from self._clips()
        yield from self._stops()
        yield from self._budgets()
        # Short frames are cheap to search, and back to back they crowd the block buffers.
        for symbols in sorted({*range(1, min(self.size, 8)), self.size - 1, self.size + 1} - {0}):
            yield self.frame("short last block", self.noise(symbols), **UNLIMITED)

    def crowds(self) -> Iterator[Frame]:
        # The short block waits for the whole one's output, and finds its state left behind.
        shorts = range(1, min(self.size, 5))
        for budget, repeats in ((0, 1), (32, max(32 // self.size, 1))):
            for short in [*shorts] * repeats:
                z = self.noise(self.size + short)
                yield self.frame("short behind whole", z, **UNLIMITED | {"budget": budget})

    def _words(self) -> Iterator[Frame]:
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

    def _clips(self) -> Iterator[Frame]:
        config = self.config
        for clip in (0, 1, -config.z_min):
            yield self.frame(f"clip {clip}", self.noise(self.size), **UNLIMITED | {"clip": clip})
        # A search that ends at its first leaf leaves margins at the clip level, however high.
        full_scale = config.llr_max << config.llr_shift
        for clip in sorted(
            {full_scale - 1, full_scale, config.max_metric, 2**config.clip_bits - 2}
        ):
            yield self.frame(f"clip {clip}", self.noise(self.size), clip=clip, budget=0)

    def _stops(self) -> Iterator[Frame]:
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

    def _budgets(self) -> Iterator[Frame]:
        z = self.noise(self.size)
        needed = int(self.frame("", z, **UNLIMITED).detection.nodes[0])
        for budget in sorted({0, self.size, self.size + 1, needed // 2, needed - 1, needed}):
            yield self.frame(f"budget {budget}", z, **UNLIMITED | {"budget": budget})
        for clip in (-self.config.z_min, self.config.z_max):
            z = self.noise(2 * self.size)
            yield self.frame("budget and clip", z, clip=clip, stop=False, budget=2 * self.size)


class _SampleCorners(_Corners):
    def respond(self, name: str, given: Ints, design: Design, change: Change | None) -> Frame:
        return sample_frame(name, given, design, change)

    def noise(self, symbols: int) -> Ints:
        return random_codes(self.config, (symbols + 1, self.config.symbol_samples), self.rng)

    def steady(self, codes: Ints) -> Ints:
        """One code a symbol, held for its whole window."""
        windows = np.repeat(codes[:, None], self.config.window, axis=1)
        return fill_period(windows, self.config, self.rng)

    def corners(self) -> Iterator[Frame]:
        yield from self._levels()
        yield from self._scalings()
        yield from self._endings()
        yield self.frame("stop", self.signal(self.size + 1, 30.0), stop=True)
        yield self.frame("hard output", self.signal(self.size, 6.0), clip=0)
        yield self.frame("budget", self.signal(self.size, 3.0), budget=2 * self.size)

    def crowds(self) -> Iterator[Frame]:
        config = self.config
        symbols = max(min(2048 // config.symbol_samples, 96), self.size)
        least, most = code_range(config)
        quiet = self.rng.integers(max(least, -2), min(most, 1) + 1, (symbols + 1, config.window))
        # The least shift at which such sums mostly fit z, so that a product's low bits show.
        z_shift = max(int(10 * config.window**0.5).bit_length() + 1 - config.z_bits, 0)
        codes = fill_period(quiet, config, self.rng)
        yield self.frame("long and quiet", codes, z_gain=1, z_shift=z_shift, budget=0)

    def _levels(self) -> Iterator[Frame]:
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

    def _scalings(self) -> Iterator[Frame]:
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

    def _endings(self) -> Iterator[Frame]:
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
