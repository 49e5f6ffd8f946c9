"""Frames of input, each with the model's response to it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Final, NamedTuple

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.errors import InputError
from sosd_model.fixed.acr.model import Correlations
from sosd_model.fixed.detector import Detection, correlate_frame, decide
from sosd_model.settings import Design, Settings


@dataclass(frozen=True)
class Change:
    """New settings, applied once `after` information symbols of a frame have gone in."""

    after: int
    settings: Settings

    def first_symbol(self, block_size: int) -> int:
        """Where it takes effect: the block that has begun keeps the settings it began with."""
        return -(-self.after // block_size) * block_size


@dataclass(frozen=True)
class Frame:
    """The input up to one `tlast`, and what must come of it.

    Attributes:
        samples: ADC codes, one beat a row, or None if the frame starts from z.
        z: What the ACR emits, or else what the detector is given.
        saturations: How many z the ACR saturates.
        truncated: Whether the samples end in mid-symbol.
        sent: The symbols that were transmitted, if any were.
    """

    name: str
    settings: Settings
    change: Change | None
    samples: Ints | None
    z: Ints
    saturations: int
    truncated: bool
    detection: Detection
    sent: Ints | None = None


@dataclass(frozen=True)
class Vectors:
    """Frames for one design, to be played in order. All hold samples, or none does."""

    design: Design
    frames: tuple[Frame, ...]

    @property
    def has_samples(self) -> bool:
        return self.frames[0].samples is not None

    @property
    def tops(self) -> tuple[str, ...]:
        """The tops that these vectors can drive."""
        if not self.design.config.takes_z:
            return ("acr", "core")
        return ("acr", "detector", "core") if self.has_samples else ("detector",)

    @property
    def blocks(self) -> int:
        return sum(len(frame.detection.nodes) for frame in self.frames)


class Model(NamedTuple):
    """The two halves of a receiver."""

    correlate: Callable[[Ints, Design], Correlations]
    decide: Callable[[Ints, Config, int | None, bool, int | None], Detection]


KERNELS: Final = Model(correlate_frame, decide)


def z_frame(
    name: str, z: Ints, design: Design, change: Change | None = None, model: Model = KERNELS
) -> Frame:
    """Run rows of z through the model. Lags that it ignores are kept as they are."""
    config, parts = design.config, []
    for symbols, settings in _spans(design, change):
        # A sliding search needs the rows around a span, and it has a block for each.
        rows, kept = (z, symbols) if config.sliding else (z[symbols], slice(None))
        found = model.decide(rows, config, settings.clip, settings.stop, settings.budget)
        parts.append(Detection(*(values[kept] for values in vars(found).values())))
    return Frame(name, design.settings, change, None, z, 0, False, joined(parts))


def sample_frame(
    name: str, codes: Ints, design: Design, change: Change | None = None, model: Model = KERNELS
) -> Frame:
    """Run ADC codes through the model: whole beats, the reference symbol first."""
    config = design.config
    if codes.size % config.lanes:
        raise InputError(f"{codes.size} samples do not fill whole beats of {config.lanes} lanes")
    rows, saturations = [], 0
    for symbols, settings in _spans(design, change):
        # A frame keeps the memory that it began with.
        in_force = Design(config, replace(settings, memory=design.settings.memory))
        correlations = model.correlate(codes, in_force)
        rows.append(correlations.z[symbols])
        saturations += int(correlations.saturated[symbols].sum())
    return replace(
        z_frame(name, np.concatenate(rows), design, change, model),
        samples=codes.reshape(-1, config.lanes),
        saturations=saturations,
        truncated=codes.size % config.symbol_samples != 0,
    )


def recomputed(frame: Frame, config: Config, model: Model = KERNELS) -> Frame:
    """The frame with today's model's response to its stored input."""
    design = Design(config, frame.settings)
    if frame.samples is None:
        return z_frame(frame.name, frame.z, design, frame.change, model)
    return sample_frame(frame.name, frame.samples, design, frame.change, model)


def joined(detections: Iterable[Detection]) -> Detection:
    """Detections, one after the other."""
    parts = (vars(part).values() for part in detections)
    return Detection(*map(np.concatenate, zip(*parts, strict=True)))


def _spans(design: Design, change: Change | None) -> list[tuple[slice, Settings]]:
    """The runs of symbols that share their settings."""
    if change is None:
        return [(slice(None), design.settings)]
    boundary = change.first_symbol(design.config.block_symbols)
    return [(slice(boundary), design.settings), (slice(boundary, None), change.settings)]
