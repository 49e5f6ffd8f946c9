"""A capture as the words of a whole receiver's ADC."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.errors import InputError, naming
from sosd_model.fixed.sync.params import SyncSizes
from sosd_model.presets import PRESETS
from sosd_model.settings import Design, make_design
from sosd_tools.capture.levels import (
    Scaling,
    dc_and_noise,
    gain_for,
    is_synthetic,
    largest_peaks,
    scaling_for,
)
from sosd_tools.capture.options import Options
from sosd_tools.capture.samples import Samples, as_samples, upright
from sosd_tools.readers.columns import data_columns
from sosd_tools.readers.facts import Facts, spelled_rate
from sosd_tools.readers.opening import open_table
from sosd_tools.readers.table import DataTable, Port

#: Gives the design for a file's rails: 1 for real samples, and 2 for I and Q.
DesignFor = Callable[[int], Design]

_PROBES, _PROBE_SAMPLES = 64, 2048
# Any packet has more pulses than this, so a level that fewer periods reach is a glitch.
_FEWEST_PULSES = 400
_OUTLIER_RATIO = 4
# Two ordinary crystals differ by less, and the receiver tracks that by itself.
_PERIOD_TOLERANCE = 1e-4


class Words(ABC):
    """The input of a whole receiver, from a file or a pipe.

    Attributes:
        period: The design's, in samples. An I with its Q is one.
        rate: The sample rate, if it is known.
        count: The samples. Those of a pipe are counted as they come.
        scaling: From samples to words. None takes whole numbers as they stand.
    """

    count = 0
    scaling: Scaling | None = None

    def __init__(self, design: Design, options: Options, rate: float | None) -> None:
        self.design, self.options, self.rate = design, options, rate
        self.sizes = SyncSizes(design.config)
        self.rails, self.bits = self.sizes.rails, self.sizes.input_bits
        self.period = self.sizes.period // self.rails
        self.warnings: list[str] = []

    @abstractmethod
    def __iter__(self) -> Iterator[Ints]:
        """Flat pieces, I before Q."""

    def may_stand(self, stored: str) -> bool:
        """Whether numbers that fit the word need no scaling. Unsigned I/Q is offset binary."""
        given = self.options.gain, self.options.noise, self.options.dc
        return given == (None,) * 3 and not stored.lower().startswith("cu")

    def given_gain(self) -> float | None:
        noise = self.options.noise
        return self.options.gain or (noise and gain_for(noise, 0, self.bits))

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)
            self.options.hints.warn(warning)

    @property
    def chosen(self) -> dict[str, Any]:
        """What was given or found, for programs. `summary` says the same to people."""
        scaling = self.scaling or Scaling()
        return {
            "samples": self.count,
            "iq": self.rails == 2,
            "sample_rate": self.rate,
            "symbol_period": self.period,
            "scaled": self.scaling is not None,
            "gain": scaling.gain,
            "dithered": scaling.dithered,
            "dc": [scaling.dc.real, scaling.dc.imag][: self.rails],
        }

    def summary(self) -> str:
        word = f"{self.bits}-bit ADC words"
        if not self.scaling:
            return f"the samples are taken as {word}, as they stand"
        dc = self.scaling.dc if self.rails == 2 else self.scaling.dc.real
        how = f"less {dc:.3g}, times {self.scaling.gain:.4g}"
        dither = ", and dithered, since they have next to no noise" * self.scaling.dithered
        return f"the samples are scaled to {word}: {how}{dither}"


class AdcWords(Words):
    """A file. Whole numbers that fit the input word stand as they are, and others are scaled."""

    def __init__(self, samples: Samples, design: Design, options: Options) -> None:
        super().__init__(design, options, samples.rate)
        self.samples, self.count = samples, len(samples)
        for warning in samples.table.warnings:
            self.warn(warning)
        whole, half = samples.table.whole_range(), 1 << self.bits - 1
        fits = whole is not None and -half <= whole[0] <= whole[1] < half
        stands = fits and self.may_stand(samples.table.stored)
        if stands and not samples.table.raw:
            return
        length = min(_PROBE_SAMPLES, self.count)
        starts = np.unique(np.linspace(0, self.count - length, _PROBES).astype(int))
        probes = np.concatenate([samples.read(start, start + length) for start in starts])
        dc, noise = dc_and_noise(probes.view(np.float64), self.rails, options.dc)
        if not stands or is_synthetic(noise, max(map(abs, whole or (0,)))):
            self.scaling = self._scaling(dc, noise)

    def _scaling(self, dc: complex, noise: float) -> Scaling:
        if gain := self.given_gain():
            return Scaling(gain, dc)
        scaling = scaling_for(dc, noise, self._peak(dc, noise), self.bits) or Scaling(1.0, dc)
        if scaling.dithered and noise:
            self.warn(
                "a signal far above the noise sets the gain, so weak packets may be lost; "
                f"--noise {noise:.3g} sets it by the noise, and clips that signal"
            )
        return scaling

    def _peak(self, dc: complex, noise: float) -> float:
        """The largest magnitude, unless that is a glitch that would scale the noise away."""
        peaks = np.zeros(0)
        for piece in self.samples.table.stored_chunks("level"):
            more = largest_peaks(piece, self.rails, self.period, dc, _FEWEST_PULSES)
            peaks = np.sort(np.append(peaks, more))[-_FEWEST_PULSES:]
        usual, highest = (gain_for(noise, peak, self.bits) for peak in peaks[[0, -1]])
        if not (usual and highest and highest < usual and peaks[-1] > _OUTLIER_RATIO * peaks[0]):
            return float(peaks[-1])
        self.warn(
            f"it has outliers of up to {peaks[-1]:.3g}, where the signal reaches {peaks[0]:.3g}; "
            "they are clipped"
        )
        return float(peaks[0])

    def __iter__(self) -> Iterator[Ints]:
        done = 0
        for piece in self.samples.table.stored_chunks("receiving"):
            yield (self.scaling or Scaling()).words(piece, self.rails, self.bits, done)
            done += len(piece)


def require_receiver_options(options: Options) -> None:
    options.refuse(("offset", "bits", "carrier_offset"), "does not apply to a whole receiver")
    if options.kind == "z":
        raise InputError("a whole receiver takes samples, not rows of z")


def load_words(path: Path, options: Options, design_for: DesignFor) -> AdcWords:
    require_receiver_options(options)
    options = replace(options, hints=replace(options.hints, port=_port(design_for(2))))
    with naming(path):
        table = open_table(path, options.hints)
        laid_out = _with_rails(table, options, design_for)
        samples = as_samples(laid_out, replace(options, kind="samples"), None, free_running=True)
    design = design_for(samples.parts)
    with naming(path):
        stated = options.symbol_period or table.facts.symbol_period or samples.width > 1
        require_match(design, samples.parts, samples.period if stated else None)
        words = AdcWords(samples, design, options)
    port = _port(design)
    if table.port_bits and -(-table.port_bits // port.lane_bits) != port.lanes:
        words.warn(
            f"its s_axis_tdata has {table.port_bits} bits, but this design's has {port.lanes} "
            f"lanes of {port.lane_bits}; give the design that was probed, with its --input-bits"
        )
    options.hints.report(words.summary())
    return words


def _port(design: Design) -> Port:
    config, bits = design.config, SyncSizes(design.config).input_bits
    shift = -bits % 8 if config.input_align == "msb" else 0
    return Port(config.lanes, bits, shift, idle_is_zero=not config.skips_idles)


def _with_rails(table: DataTable, options: Options, design_for: DesignFor) -> DataTable:
    """Bare real numbers as I and Q, where the design takes those. A wrong guess passes no CRC."""
    hints = options.hints
    if table.is_complex or hints.iq or hints.interleave:
        return table
    data = data_columns(upright(table, hints), hints)
    rows, columns = data.shape
    if columns == 2 and not data.names and design_for(2).config.rails == 2:
        return replace(data, names=("I", "Q"))
    bare = data.facts == Facts() and not (data.timed or options.symbol_period or rows % 2)
    port = _port(design_for(2))
    rails = design_for(2 if table.port_bits == port.lanes * port.lane_bits else 1).config.rails
    if columns == 1 and bare and rails == 2:
        return data.in_pairs().noting("with I and Q interleaved, as the design takes them")
    return table


def require_match(design: Design, rails: int, stated_period: float | None) -> None:
    sizes = SyncSizes(design.config)
    if rails > sizes.rails:
        raise InputError(
            "its samples are I/Q, and the design takes real ones (rails 1); give --preset radio"
        )
    if rails < sizes.rails:
        raise InputError(
            "its samples are real, and the design takes I/Q (rails 2); give --iq if it interleaves "
            "I and Q, or else --preset radio-rf"
        )
    period = sizes.period // sizes.rails
    if stated_period and abs(stated_period / period - 1) > _PERIOD_TOLERANCE:
        wanted = (rails, round(stated_period * rails))
        fitting = (n for n, x in PRESETS.items() if (x.get("rails"), x.get("period")) == wanted)
        preset = "".join(f"give --preset {name}, " for name in fitting)
        raise InputError(
            f"its symbol period is {stated_period:.8g} samples, and the design's is {period}; "
            f"{preset}resample it, or set the design's --period, in which I and Q count as one each"
        )


def rate_mismatch(words: Words, meant: Design) -> str | None:
    """A warning, if the input's rate is not that of `meant`, the design before any overrides."""
    config, ratio = meant.config, (words.rate or meant.nominal_rate) / meant.nominal_rate
    period = config.symbol_samples * ratio
    if min(abs(ratio - 1), abs(period / words.sizes.period - 1)) <= _PERIOD_TOLERANCE:
        return None
    nominal = spelled_rate(meant.nominal_rate)
    advice = f"resample it to {nominal}, or give the --preset that it was made for"
    if abs(round(period) / period - 1) <= _PERIOD_TOLERANCE:
        keys = {"period": round(period)}
        keys["window"] = round(config.window * ratio / config.lanes) * config.lanes
        with suppress(InputError):
            SyncSizes(make_design(words.design.config.values(), **keys).config)
            advice = "give --period {period} --window {window}".format(**keys)
    return (
        f"its rate is {spelled_rate(words.rate)}, and the design is meant for {nominal}; if it was "
        f"sent at the design's symbol rate, a symbol is {period / words.rails:.6g} samples and not "
        f"{words.period}, so {advice}"
    )
