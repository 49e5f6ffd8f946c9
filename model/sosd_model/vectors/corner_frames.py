"""The corner cases that samples and rows of z have in common."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Final

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.fixed.feedback.params import MIN_MEMORY
from sosd_model.link.channels import Channel
from sosd_model.settings import Design, Settings
from sosd_model.vectors.cases import Case, Change
from sosd_model.vectors.waveforms import NOISE_ALONE, received_codes, snr_name

#: The settings under which a search runs to its end.
UNLIMITED: Final[dict[str, Any]] = {"clip": None, "stop": False, "budget": None}

_ESN0_DB = (NOISE_ALONE, 6.0, 12.0, 24.0)
# Symbols. The feedback detector has no L, but its frames must outlast the delay in its loop.
_PAST_THE_FEEDBACK = 8


class Corners:
    """Draws test cases for a design. A subclass supplies one kind of input: samples, or z."""

    #: The model: it takes the first five arguments of `sample_frame` and `z_frame`.
    respond: Callable[..., Case]

    def __init__(self, design: Design, seed: int, most_nodes: int, channel: Channel) -> None:
        self.config: Config = design.config
        self.settings, self.size = design.settings, design.config.block_size
        if not self.config.takes_z:
            self.size = self.config.feedback_delay + _PAST_THE_FEEDBACK
        self.most_nodes, self.channel = most_nodes, channel
        self.rng = np.random.default_rng(seed)

    def noise(self, symbols: int) -> Ints:
        raise NotImplementedError

    def back_to_back(self) -> Iterator[Case]:
        """Many blocks close together under one setting, for faults that need a neighbour."""
        raise NotImplementedError

    def signal(self, symbols: int, esn0_db: float) -> Ints:
        sent = self.rng.choice([1, -1], symbols)
        design = Design(self.config, self.settings)
        return received_codes(sent, design, self.channel, esn0_db, self.rng)

    def frame(
        self,
        name: str,
        stimulus: Ints,
        change: Change | None = None,
        /,
        **changed: Any,
    ) -> Case:
        """The response within `most_nodes`. `changed` holds other settings, and any `prior`."""
        prior = changed.pop("prior", None)
        settings = replace(self.settings, **changed)
        bounded = Design(self.config, self._bounded(settings))
        bounded_change = change and Change(change.after, self._bounded(change.settings))
        frame = self.respond(name, stimulus, bounded, bounded_change, prior)
        if frame.detection.cut_off.any():
            return frame
        return replace(frame, settings=settings, change=change)

    def _bounded(self, settings: Settings) -> Settings:
        if settings.budget is not None and settings.budget <= self.most_nodes:
            return settings
        if self.config.max_nodes <= self.most_nodes:
            return settings
        return replace(settings, budget=self.most_nodes)

    def waveforms(self) -> Iterator[Case]:
        for esn0_db in _ESN0_DB:
            yield self.frame(snr_name(esn0_db), self.signal(max(2 * self.size, 8), esn0_db))

    def changes(self) -> Iterator[Case]:
        """Settings that change as a block begins to load, and as its search runs."""
        hard: dict[str, Any] = {
            "clip": 0,
            "stop": True,
            "budget": 0,
            "z_gain": self.settings.z_gain % 7 + 1,
        }
        if self.settings.memory:
            hard["memory"] = MIN_MEMORY
        # Only an output shows that a sliding search has taken a row, and the first needs L rows.
        early = self.size + 1 if self.config.sliding else 1
        for after, first, then in ((early, hard, UNLIMITED), (self.size, UNLIMITED, hard)):
            change = Change(after, replace(self.settings, **then))
            stimulus = self.signal(2 * self.size, 12.0 if first is hard else 9.0)
            yield self.frame("change in mid-frame", stimulus, change, **first)

    def priors(self) -> Iterator[Case]:
        """Priors of every size, under every kind of setting. The other corner cases have zeros."""
        config, symbols = self.config, 3 * self.size - 1
        most = config.max_prior
        for changed in ({}, {"clip": 0}, {"clip": 3}, {"stop": True}, {"budget": 2 * self.size}):
            for stimulus in (self.noise(symbols), self.signal(symbols, 6.0)):
                prior = self.rng.integers(-most, most, symbols) >> self.rng.integers(3)
                yield self.frame("priors", stimulus, prior=prior, **UNLIMITED | changed)
        for clip in (None, (1 << config.clip_bits) - 2, config.z_max):
            prior, clipped = self.rng.choice([-most, most - 1], symbols), UNLIMITED | {"clip": clip}
            yield self.frame("priors at full scale", self.noise(symbols), prior=prior, **clipped)
        change = Change(self.size + 1, replace(self.settings, clip=1))
        prior = self.rng.integers(-most, most, symbols)
        yield self.frame(
            "priors and a new clip level", self.noise(symbols), change, prior=prior, clip=9
        )

    def random_frame(self) -> Case:
        symbols = int(self.rng.integers(1, max(2 * self.size, 8) + 1))
        wide = self.rng.random() < 0.4
        stimulus = self.noise(symbols) if wide else self.signal(symbols, self.rng.uniform(0, 30))
        return self.frame(
            "random",
            stimulus,
            clip=self._random_limit(self.config.metric_bits),
            stop=bool(self.rng.integers(2)),
            budget=self._random_limit(self.config.node_bits),
        )

    def _random_limit(self, bits: int) -> int | None:
        return None if self.rng.random() < 0.3 else int(2 ** self.rng.uniform(0, bits))
