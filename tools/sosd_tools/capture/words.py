"""A capture as the words of a whole receiver's ADC."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.errors import InputError, naming
from sosd_model.fixed.sync.params import SyncSizes
from sosd_model.settings import Design
from sosd_tools.capture.options import Options
from sosd_tools.capture.samples import Samples, as_samples, upright
from sosd_tools.readers.columns import data_columns
from sosd_tools.readers.facts import Facts
from sosd_tools.readers.opening import open_table
from sosd_tools.readers.table import Table

# Of full scale. With 8 bits it is the middle of the 2 to 16 steps that the gain control suits.
_NOISE_LEVEL = math.sqrt(2 * 16) / 128
# The receiver bears clipping, but next to no noise must not blow a pulse's faint tail up.
_MOST_OVERDRIVE = 8
_MEDIAN_PER_SIGMA = 0.6745
_PROBES, _PROBE_SAMPLES = 64, 2048
# Two ordinary crystals differ by less, and the receiver follows that by itself.
_PERIOD_TOLERANCE = 1e-4
_SHORTEST_PERIOD = 4


class AdcWords:
    """Whole numbers that fit the input word stand as they are. Others are scaled to it.

    Attributes:
        period: The design's, in samples. An I with its Q is one.
        gain, dc: A word is (sample - dc) * gain, rounded and saturated.
    """

    def __init__(self, samples: Samples, design: Design, options: Options) -> None:
        self.samples, self.design, self.sizes = samples, design, SyncSizes(design.config)
        self.period = self.sizes.period // self.sizes.rails
        self._half = 1 << self.sizes.input_bits - 1
        whole = samples.table.whole_range()
        fits = whole is not None and -self._half <= whole[0] <= whole[1] < self._half
        self.as_they_stand = fits and (options.gain, options.noise, options.dc) == (None,) * 3
        self.gain, self.dc = (1.0, 0j) if self.as_they_stand else self._scaling(options)

    def _scaling(self, options: Options) -> tuple[float, complex]:
        """Pulses fill little of a period, so medians give the DC and the noise."""
        samples, length = self.samples, min(_PROBE_SAMPLES, len(self.samples))
        starts = np.unique(np.linspace(0, len(samples) - length, _PROBES).astype(int))
        probes = np.concatenate([samples.read(start, start + length) for start in starts])
        dc = options.dc
        if dc is None:
            dc = complex(np.median(probes.real), np.median(probes.imag))
        if options.gain or options.noise:
            return options.gain or _NOISE_LEVEL * self._half / (options.noise or 1), dc
        sizes = np.abs((probes - (dc if samples.parts == 2 else dc.real)).view(np.float64))
        peak = max(np.abs(chunk).max() for _, chunk in samples.chunks("level", dc))
        noise = np.median(sizes) / _MEDIAN_PER_SIGMA
        full_scale = max(noise / _NOISE_LEVEL, peak / _MOST_OVERDRIVE)
        return float(self._half / full_scale) if full_scale > 1e-100 else 1.0, dc

    def __iter__(self) -> Iterator[Ints]:
        """Flat pieces, I before Q."""
        for _, chunk in self.samples.chunks("receiving", self.dc):
            steps = np.rint(chunk.view(np.float64) * self.gain)
            yield np.clip(steps, -self._half, self._half - 1).astype(np.int16)

    @property
    def chosen(self) -> dict[str, Any]:
        """What was given or found, for programs. `summary` says the same to people."""
        return {
            "samples": len(self.samples),
            "iq": self.samples.parts == 2,
            "sample_rate": self.samples.rate,
            "symbol_period": self.period,
            "scaled": not self.as_they_stand,
            "gain": self.gain,
            "dc": [self.dc.real, self.dc.imag][: self.samples.parts],
        }

    def summary(self) -> str:
        word = f"{self.sizes.input_bits}-bit ADC words"
        if self.as_they_stand:
            return f"the samples are taken as {word}, as they stand"
        dc = self.dc if self.samples.parts == 2 else self.dc.real
        return f"the samples are scaled to {word}: less {dc:.3g}, times {self.gain:.4g}"


def load_words(path: Path, options: Options, design_for: Callable[[int], Design]) -> AdcWords:
    """`design_for` is told the file's rails: 1 for real samples, and 2 for I and Q."""
    for name in ("offset", "bits", "carrier_offset"):
        if getattr(options, name) is not None:
            raise InputError(f"--{name.replace('_', '-')} does not apply to a whole receiver")
    if options.kind == "z":
        raise InputError("a whole receiver takes samples, not rows of z")
    with naming(path):
        table = open_table(path, options.hints)
        laid_out = _with_rails(table, options, design_for)
        samples = as_samples(laid_out, replace(options, kind="samples"), _SHORTEST_PERIOD)
    design = design_for(samples.parts)
    with naming(path):
        stated = options.symbol_period or table.facts.symbol_period or samples.width > 1
        _require_match(samples, design, bool(stated))
        words = AdcWords(samples, design, options)
    options.hints.report(words.summary())
    for warning in table.warnings:
        options.hints.report(f"warning: {warning}")
    return words


def _with_rails(table: Table, options: Options, design_for: Callable[[int], Design]) -> Table:
    """Bare real numbers as I and Q, where the design takes those. A wrong guess passes no CRC."""
    hints = options.hints
    if table.is_complex or hints.iq:
        return table
    data = data_columns(upright(table, hints), hints)
    rows, columns = data.shape
    if columns == 2 and not data.names and design_for(2).config.rails == 2:
        return replace(data, names=("I", "Q"))
    bare = data.facts == Facts() and not (data.timed or options.symbol_period or rows % 2)
    if columns == 1 and bare and design_for(1).config.rails == 2:
        return data.in_pairs().noting("with I and Q in turn, as the design takes them")
    return table


def _require_match(samples: Samples, design: Design, period_is_stated: bool) -> None:
    sizes = SyncSizes(design.config)
    if samples.parts > sizes.rails:
        raise InputError(
            "its samples are I/Q, and the design takes real ones (rails 1); give --preset radio"
        )
    if samples.parts < sizes.rails:
        raise InputError(
            "its samples are real, and the design takes I/Q (rails 2); give --iq if I and Q take "
            "turns in it, or else --preset radio-rf"
        )
    period = sizes.period // sizes.rails
    if period_is_stated and abs(samples.period / period - 1) > _PERIOD_TOLERANCE:
        raise InputError(
            f"its symbol period is {samples.period:.8g} samples, and the design's is {period}; "
            "resample it, or set the design's --period, in which I and Q count as one each"
        )
