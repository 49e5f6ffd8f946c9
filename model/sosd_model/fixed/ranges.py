"""The range of each word: what it could have to hold, and what it did hold on some input."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Final

import numpy as np

from sosd_model.arrays import Flags, Floats, Ints
from sosd_model.fixed import adc, formats
from sosd_model.fixed.acr import model as acr
from sosd_model.fixed.detector import checked_rows, llr_magnitudes, search
from sosd_model.fixed.feedback.model import Feedback
from sosd_model.fixed.formats import Format
from sosd_model.settings import Design

PERCENTILE: Final = 99.99


@dataclass(frozen=True)
class WordRange:
    """One word's range. The three sizes are magnitudes, in units of the word.

    Attributes:
        worst_case: No input can ask the word to hold more. For an ADC, it is full scale.
        peak, percentile: The largest value that it held, and the `PERCENTILE`th percentile.
        bits_used: The narrowest word of this kind that holds every value seen.
        saturation: The share of its values that saturated.
        count: The values seen.
    """

    name: str
    format: Format
    worst_case: int
    peak: int
    percentile: int
    bits_used: int
    saturation: float
    count: int

    def values(self) -> dict[str, Any]:
        """The same as plain data."""
        return vars(self) | {"format": str(self.format), "bits": self.format.bits}


@dataclass
class WordMeter:
    """Keeps the histogram of one word's values.

    Attributes:
        reserved: The codes at the top of the word that stand for no value.
    """

    name: str
    format: Format
    worst_case: int
    reserved: int = 0
    _counts: Counter[int] = field(default_factory=Counter, init=False)
    _saturated: int = field(default=0, init=False)

    def add(self, wanted: Ints | Floats, saturated: Flags | None = None) -> None:
        """Take whole numbers. Unless `saturated` says which did, those beyond the word saturate."""
        held = np.clip(wanted, *self.format.limits).astype(np.int64)
        self._saturated += int(np.sum(held != wanted if saturated is None else saturated))
        values, counts = np.unique(held, return_counts=True)
        self._counts.update(dict(zip(values.tolist(), counts.tolist(), strict=True)))

    def range(self) -> WordRange:
        values, count = sorted(self._counts, key=abs) or [0], self._counts.total()
        at_most = np.cumsum([self._counts[value] for value in values])
        percentile = values[np.searchsorted(at_most, count * PERCENTILE / 100)]
        largest = max(max(values) + self.reserved, ~min(values))
        return WordRange(
            self.name,
            self.format,
            self.worst_case,
            peak=abs(values[-1]),
            percentile=abs(percentile),
            bits_used=max(largest.bit_length() + self.format.signed, 1),
            saturation=self._saturated / max(count, 1),
            count=count,
        )


class RangeMeter:
    """Runs frames through a design's core, and follows each of its words."""

    def __init__(self, design: Design) -> None:
        self._design, worst_cases = design, _worst_cases(design)
        self._meters = {
            name: WordMeter(name, word, worst_cases[name], reserved=int(name == "metric"))
            for name, word, *_ in formats.words(design.config)
            if name in worst_cases
        }

    def ranges(self) -> list[WordRange]:
        """The words that have held a value, in the order in which the signal meets them."""
        return [found for meter in self._meters.values() if (found := meter.range()).count]

    def add_samples(self, samples: Floats) -> None:
        """Take a frame at the ADC's input, in noise sigmas: a window a row, the reference first."""
        config, step = self._design.config, self._design.settings.adc_step
        codes = adc.digitise(samples, config, step)
        wanted = np.floor(samples / step + 0.5 * config.ternary)
        self._meters["ADC code"].add(codes, codes != wanted)
        self.add_levels(adc.levels(codes, config))

    def add_levels(self, windows: Ints) -> None:
        """Take a frame at the correlator's input: a window a row, the reference first."""
        config, settings = self._design.config, self._design.settings
        found = (
            acr.integrate(windows, config, peaks=True) if config.takes_z else self._feed(windows)
        )
        rows = found.scaled(config, settings.z_gain, settings.z_shift)
        used = acr.lags_in_reach(len(rows.z), config)
        assert found.peaks is not None
        self._meters["accumulator"].add(found.peaks[used])
        self.add_rows(rows.z, rows.saturated)

    def add_rows(self, z: Ints, saturated: Flags | None = None) -> None:
        """Take a frame at the detector's input."""
        config, settings = self._design.config, self._design.settings
        z, used = checked_rows(z, config), acr.lags_in_reach(len(z), config)
        self._meters["z"].add(z[used], None if saturated is None else saturated[used])
        found = search(z, config, settings.clip, settings.stop, settings.budget)
        # A tree search keeps the counter-metrics. The others keep only differences of metrics.
        metrics = found.margins
        if not config.fixed_time:
            metrics = metrics + found.best_metrics.repeat(config.block_size)[: len(z)]
        most = min(config.metric_ceiling, config.max_metric)
        self._meters["metric"].add(metrics[np.isfinite(metrics)].clip(0, most), found.saturated)
        beyond = found.margins >= config.llr_max + 1 << config.llr_shift
        self._meters["LLR"].add(found.signs * llr_magnitudes(found.margins, config), beyond)
        self._meters["C_SD"].add(found.nodes)

    def _feed(self, windows: Ints) -> acr.Accumulators:
        """Run the feedback correlator a symbol at a time, to see its estimate after each."""
        config, settings = self._design.config, self._design.settings
        loop, parts, history = Feedback(config, settings), [], []
        for window in windows:
            parts.append(vars(loop.integrate(window[None], peaks=True)).values())
            history.append(loop.w.copy())
        w = np.array(history)
        mean = w // (settings.memory or 1) | 1
        self._meters["leaky sum w"].add(w)
        self._meters["estimate's magnitude"].add(np.maximum(abs(mean) // 2 - 1, 0))
        return acr.Accumulators(*map(np.concatenate, zip(*parts, strict=True)))


def _worst_cases(design: Design) -> dict[str, int]:
    """By the names of `formats.words`. Each takes the word before it as that is built."""
    config, settings = design.config, design.settings
    accumulator = min(config.max_correlation, 1 << config.accumulator_bits - 1)
    clip = math.inf if settings.clip is None else settings.clip
    margin = min(config.max_metric, config.metric_ceiling, clip)
    if not config.fixed_time and (settings.stop or settings.budget is not None):
        # A margin that was not found comes out as the clip level.
        margin = min(clip, (1 << config.clip_bits) - 1)
    mean = config.estimate_gain * config.max_level
    return {
        "ADC code": -adc.code_range(config)[0],
        "leaky sum w": mean * (settings.memory or 0) + 1,
        "estimate's magnitude": mean // 2,
        "accumulator": config.max_correlation,
        "z": math.ceil(accumulator * settings.z_scale),
        "metric": config.max_metric,
        "LLR": int(margin) >> config.llr_shift,
        "C_SD": config.max_nodes,
    }
