"""A capture of samples, taken through the ADC and the ACR."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sosd_model.arrays import Floats
from sosd_model.capture.options import Options
from sosd_model.capture.samples import as_samples
from sosd_model.capture.source import Capture, Piece, rms, used_lanes
from sosd_model.capture.survey import survey
from sosd_model.capture.timing import find_timing
from sosd_model.config import Config
from sosd_model.fixed.acr import accumulate, correlate
from sosd_model.fixed.adc import digitise, level_size, levels
from sosd_model.link.llr_scale import llr_per_product
from sosd_model.link.pulse import SAMPLE_RATE
from sosd_model.readers.facts import in_samples, tidy
from sosd_model.readers.table import Table
from sosd_model.settings import make_design, nearest_z_scale, z_scale_for_rms

# A mid-rise ADC reads silence as a steady +1, which correlates. Below this noise, in steps, it is
# dithered.
_LEAST_NOISE = 0.1
_DITHER_ROWS = 251


def _full_scale(config: Config) -> float:
    """The input, in steps, beyond which the ADC saturates."""
    return 1.5 if config.ternary else 1 << (config.sample_bits - 1)


class SampleCapture(Capture):
    z_advice = "raise --z-shift, or leave it to be found"

    def __init__(self, table: Table, values: Mapping[str, Any], options: Options) -> None:
        asked = make_design({"window": 1, **values}).config
        self.samples = samples = as_samples(table, options, asked.period)
        self.survey = found = survey(samples, options.dc)
        offset = options.offset and in_samples("the offset", options.offset, samples.rate)
        self.timing = find_timing(samples, found, offset, asked, values.get("window"))
        self.symbols, self.numbers_per_symbol = self.timing.count - 1, samples.period
        self.design = make_design(values, window=self.timing.window)

        self.noise = options.noise or math.sqrt(found.noise_power)
        self.gain = options.gain or 1 / self._step()
        self.dither = None
        if not (options.gain or asked.ternary) and self.noise * self.gain < _LEAST_NOISE:
            shape = (_DITHER_ROWS, self.timing.window)
            self.dither = np.random.default_rng(0).uniform(-0.5, 0.5, shape)
        self._set_scalings("z_shift" in values)

        given = {"window": values.get("window")} | vars(options)
        self.found = [
            key for key in ("offset", "window", "gain", "noise", "dc") if given[key] is None
        ]
        self.chosen = {
            "input": "samples",
            "samples": len(samples),
            "iq": samples.parts == 2,
            "sample_rate": samples.rate,
            "symbol_period": samples.period,
            "offset": self.timing.offset,
            "window": self.timing.window,
            "gain": self.gain,
            "noise": self.noise,
            "dc": [found.dc.real, found.dc.imag][: samples.parts],
            "dithered": self.dither is not None,
            "found": self.found,
        }
        self.warnings = self._doubts()

    def _step(self) -> float:
        """The design's step against the noise, or a coarser one that a strong pulse fits."""
        peak = math.sqrt(self.samples.parts * max(self.survey.pulse.max(), 0))
        config = self.design.config
        fitting = (peak + min(peak / 2, 2 * self.noise)) / _full_scale(config)
        return max(self.design.settings.adc_step * self.noise, fitting)

    def _set_scalings(self, z_scale_given: bool) -> None:
        config = self.design.config
        step = tidy(1 / (self.gain * self.noise), 1e-6)
        settings = replace(self.design.settings, adc_step=min(max(step, 1e-3), 1e3))
        if not z_scale_given:
            codes = (digitise(self._steps(*probe), config, 1.0) for probe in self.probes())
            sums = [used_lanes(accumulate(levels(c, config), config.block_size)) for c in codes]
            z_gain, z_shift = nearest_z_scale(z_scale_for_rms(config, max(rms(sums), 1.0)))
            settings = replace(settings, z_gain=z_gain, z_shift=z_shift)
        self.design = replace(self.design, settings=settings)
        # The paper's z is an integral over ns. Baseband samples count as independent.
        per_ns = max((self.samples.rate or 1e9 * SAMPLE_RATE) / 1e9, 1)
        product = level_size(config, settings.adc_step) ** 2 / settings.z_scale
        self.llr_per_z = product * llr_per_product(config.block_size, coloured=False)
        self.llr_per_z /= per_ns if self.samples.parts == 1 else 1

    def _steps(self, first: int, count: int) -> Floats:
        """The windows of a piece and of its reference, in ADC steps."""
        window, parts = self.timing.window, self.samples.parts
        starts = self.timing.starts(first, count + 1)
        rows = self.samples.windows(starts, -(-window // parts), self.survey.dc)
        steps = rows[:, :window] * self.gain
        if self.dither is not None:
            steps += self.dither[np.arange(first, first + count + 1) % _DITHER_ROWS]
        return steps

    def piece(self, first: int, count: int) -> Piece:
        config, settings = self.design.config, self.design.settings
        steps = self._steps(first, count)
        codes = np.zeros((count + 1, config.symbol_samples), np.int8)
        codes[:, : config.window] = digitise(steps, config, 1.0)
        rows = correlate(codes, config, settings.z_gain, settings.z_shift)
        over = np.abs(steps) > _full_scale(config)
        z_saturated = used_lanes(rows.saturated.astype(np.int8)).mean()
        return Piece(rows.z, float(z_saturated), float(over.mean()), codes)

    def _doubts(self) -> list[str]:
        found, period = self.survey, self.samples.period
        doubts = []
        if len(self.samples) < (stated := self.samples.table.facts.samples or 0):
            doubts.append(
                f"the file may be cut off: it states {stated} samples, and has {len(self.samples)}"
            )
        if not found.sees_pulse:
            check = "--symbol-period, --sample-rate and the sample type"
            if self.samples.width > 1:
                check = "that each row is a symbol, or give --transpose"
            doubts.append(
                f"no pulse shows at a period of {period:.10g} samples, so the offset and the "
                f"noise are guesses; check {check}"
            )
        elif abs(found.drift) > max(self.timing.window / self.samples.parts / 4, 8):
            likelier = period * (1 + 2 * found.drift / len(self.samples))
            doubts.append(
                f"the pulse moves by {found.drift} samples between the capture's halves; if the "
                f"clocks differ, try --symbol-period {likelier:.9g}"
            )
        if found.at_rails > 0.05:
            doubts.append(
                f"{found.at_rails:.0%} of the file's samples are at its extremes; "
                "the instrument's ADC may have saturated"
            )
        if self.gain**2 * found.power.max() < 0.1:
            doubts.append("the signal is below one ADC step; raise --gain or leave it out")
        return doubts

    def summary(self) -> str:
        samples, settings = self.samples, self.design.settings
        dc = self.survey.dc if samples.parts == 2 else self.survey.dc.real
        rate = f" at {samples.rate / 1e9:.9g} GS/s" if samples.rate else ""
        lines = {
            "input": f"{len(samples)} {'I/Q' if samples.parts == 2 else 'real'} samples{rate}",
            "period": f"{samples.period:.10g} samples",
            "offset": f"{self.timing.offset:.10g} samples",
            "window": f"{self.timing.window} samples" + ", counting I and Q" * (samples.parts - 1),
            "dc": f"{dc:.3g}",
            "noise": f"{self.noise:.4g} RMS",
            "gain": f"{self.gain:.4g} ADC steps a unit" + ", dithered" * (self.dither is not None),
            "z scale": f"{settings.z_gain} / 2^{settings.z_shift}",
        }
        return "\n".join(
            f"{k:10}{text}{' (found)' * (k in self.found)}" for k, text in lines.items()
        )
