"""Test cases for the correlator and the detector: a frame of samples or of z, and its LLRs."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.errors import InputError
from sosd_model.fixed import detector
from sosd_model.fixed import reference as plain
from sosd_model.fixed.detector import Detection
from sosd_model.settings import Design, Settings
from sosd_model.vectors.cases import Case, Change


def frame_case(
    name: str,
    settings: Settings,
    change: Change | None,
    samples: Ints | None,
    z: Ints,
    saturations: int,
    truncated: bool,
    detection: Detection,
    sent: Ints | None = None,
) -> Case:
    """The test case for the input up to one `tlast`, given the response to it."""
    streams = {
        **({} if samples is None else {"samples": samples}),
        "z": z,
        "llr": detection.llr[:, None],
        "decisions": (detection.signs < 0).astype(np.int64)[:, None],
        "nodes": detection.nodes[:, None],
        "flags": np.column_stack([detection.stopped, detection.cut_off]).astype(np.int8),
    }
    counts = {"truncated": int(truncated), "saturations": saturations}
    return Case(name, settings, streams, counts, change, sent=sent)


def z_frame(
    name: str,
    z: Ints,
    design: Design,
    change: Change | None = None,
    prior: Ints | None = None,
    reference: bool = False,
) -> Case:
    """Run rows of z through the model. Lags that it ignores are kept as they are.

    If the design takes priors and none are given, they are zeros. With `reference`, no
    compiled kernel runs.
    """
    config, parts, decide = design.config, [], plain.detect if reference else detector.decide
    if config.prior_bits and prior is None:
        prior = np.zeros(len(z), np.int64)
    for symbols, settings in _spans(design, change):
        # A sliding search needs the rows around a span, and it has a block for each.
        taken, kept = (slice(None), symbols) if config.sliding else (symbols, slice(None))
        own = None if prior is None else prior[taken]
        found = decide(z[taken], config, settings.clip, settings.stop, settings.budget, own)
        parts.append(Detection(*(values[kept] for values in vars(found).values())))
    found = joined(parts)
    case = frame_case(name, design.settings, change, None, z, 0, False, found)
    narrow = {"accumulator_saturations": 0} if config.accumulator_saturates else {}
    if config.metric_saturates:
        narrow["metric_saturations"] = int(found.saturated.sum())
    soft_input = {} if prior is None else {"prior": prior[:, None]}
    return replace(case, streams={**case.streams, **soft_input}, counts={**case.counts, **narrow})


def sample_frame(
    name: str,
    codes: Ints,
    design: Design,
    change: Change | None = None,
    prior: Ints | None = None,
    reference: bool = False,
) -> Case:
    """Run ADC codes through the model: whole beats, the reference symbol first."""
    config = design.config
    if codes.size % config.lanes:
        raise InputError(f"{codes.size} samples do not fill whole beats of {config.lanes} lanes")
    rows, counts = [], Counter(truncated=int(codes.size % config.symbol_samples != 0))
    for symbols, settings in _spans(design, change):
        # A frame keeps the memory that it began with.
        in_force = Design(config, replace(settings, memory=design.settings.memory))
        correlations = (plain if reference else detector).correlate_frame(codes, in_force)
        rows.append(correlations.z[symbols])
        counts["saturations"] += int(correlations.saturated[symbols].sum())
        if config.accumulator_saturates:
            sums = correlations.accumulator_saturated[symbols]
            counts["accumulator_saturations"] += int(sums.sum())
    case = z_frame(name, np.concatenate(rows), design, change, prior, reference)
    streams = {"samples": codes.reshape(-1, config.lanes), **case.streams}
    return replace(case, streams=streams, counts={**case.counts, **counts})


def recomputed(frame: Case, config: Config, reference: bool = False) -> Case:
    """The frame with today's model's response to its stored input."""
    design = Design(config, frame.settings)
    if frame.samples is None:
        return z_frame(frame.name, frame.z, design, frame.change, frame.prior, reference)
    return sample_frame(frame.name, frame.samples, design, frame.change, frame.prior, reference)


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
