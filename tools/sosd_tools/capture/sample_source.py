"""A capture of samples, taken through the ADC and the ACR."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.config import Config
from sosd_model.errors import InputError
from sosd_model.fixed.acr import model as acr
from sosd_model.fixed.adc import digitise, levels
from sosd_model.fixed.feedback.model import Feedback
from sosd_model.link.calibration import log_odds_per_word
from sosd_model.link.llr_scale import llr_per_z
from sosd_model.link.pulse import SAMPLE_RATE
from sosd_model.settings import Design, make_design, nearest_z_scale, z_scale_for_rms
from sosd_tools.capture.carrier import carrier_rotation, derotated
from sosd_tools.capture.options import Options
from sosd_tools.capture.samples import as_samples
from sosd_tools.capture.source import Capture, Piece, rms, used_lags
from sosd_tools.capture.survey import noise_is_white, survey
from sosd_tools.capture.timing import find_timing
from sosd_tools.readers.facts import in_samples, spelled_rate, tidy
from sosd_tools.readers.table import DataTable

# A mid-rise ADC reads silence as a steady +1, which correlates. Below this noise, in steps, it is
# dithered.
_LEAST_NOISE = 0.1
_DITHER_ROWS = 251


def _full_scale(config: Config) -> float:
    """The input, in steps, beyond which the ADC saturates."""
    return 1.5 if config.ternary else 1 << (config.sample_bits - 1)


def _correlator(design: Design) -> Callable[[Ints], acr.Accumulators]:
    """From the next windows of one frame to their sums. The reference's window gives none."""
    config = design.config
    if not config.takes_z:
        return Feedback(config, design.settings).integrate
    earlier = np.zeros((0, config.window), np.int16)

    def accumulate(windows: Ints) -> acr.Accumulators:
        nonlocal earlier
        known, run = len(earlier), np.concatenate([earlier, windows])
        earlier = run[-(config.block_size if config.sliding else 1) :]
        found, new = acr.integrate(run, config), slice(max(known - 1, 0), None)
        return acr.Accumulators(found.sums[new], found.saturated[new])

    return accumulate


class SampleCapture(Capture):
    z_advice = "raise --z-shift, or leave it to be found"

    def __init__(self, table: DataTable, values: Mapping[str, Any], options: Options) -> None:
        asked = make_design({"window": 1, **values}).config
        self.samples = samples = as_samples(table, options, asked.period)
        self.table = samples.table
        self.survey = found = survey(samples, options.dc)
        offset = options.offset and in_samples("the offset", options.offset, samples.rate)
        self.timing = find_timing(samples, found, offset, asked, values.get("window"))
        self.symbols, self.numbers_per_symbol = self.timing.count - 1, samples.period
        self.design = make_design(values, window=self.timing.window)

        self.rotation = self._rotation(options.carrier_offset)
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
        if self.rotation and options.carrier_offset is None:
            self.found.append("carrier_offset")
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
        if samples.parts == 2:
            self.chosen |= {
                "carrier_offset": self._hertz(self.rotation),
                "carrier_turn": self.rotation,
            }
        self.warnings = self._warnings()

    def _rotation(self, carrier_offset: float | None) -> float:
        """The radians that the carrier gains in a symbol."""
        samples = self.samples
        if carrier_offset is None:
            shows = samples.parts == 2 and self.survey.sees_pulse
            return carrier_rotation(samples, self.timing, self.survey.dc) if shows else 0.0
        if carrier_offset and samples.parts == 1:
            raise InputError("--carrier-offset is for I/Q samples, and these are real")
        if carrier_offset and not samples.rate:
            raise InputError("--carrier-offset is in hertz, so it needs --sample-rate")
        return carrier_offset and carrier_offset / (self._hertz(1.0) or 1.0)

    def _hertz(self, rotation: float) -> float | None:
        rate = self.samples.rate
        return rotation / (2 * math.pi) * rate / self.samples.period if rate else None

    def _step(self) -> float:
        """The design's step against the noise, or a coarser one that a strong pulse fits."""
        peak = math.sqrt(self.samples.parts * max(float(self.survey.pulse.max()), 0))
        config = self.design.config
        fitting = (peak + min(peak / 2, 2 * self.noise)) / _full_scale(config)
        return max(self.design.settings.adc_step * self.noise, fitting)

    def _set_scalings(self, z_scale_given: bool) -> None:
        step = tidy(1 / (self.gain * self.noise), 1e-6)
        settings = replace(self.design.settings, adc_step=min(max(step, 1e-3), 1e3))
        if not z_scale_given:
            z_gain, z_shift = nearest_z_scale(self._z_scale(settings.adc_step))
            settings = replace(settings, z_gain=z_gain, z_shift=z_shift)
        self.design = replace(self.design, settings=settings)
        self.llr_per_z = llr_per_z(self.design, coloured=False)
        if self.samples.parts == 1 and not noise_is_white(self.samples, self.survey):
            # In filtered noise the paper's z is an integral over ns, and no sum over samples.
            self.llr_per_z /= max((self.samples.rate or 1e9 * SAMPLE_RATE) / 1e9, 1)

    def _z_scale(self, adc_step: float) -> float:
        config = self.design.config
        if not config.takes_z:
            # These rows are LLRs already, so their scale follows the noise and not the pulse.
            return make_design(config.values(), adc_step=adc_step).settings.z_scale
        sums = [
            used_lags(rows.sums, config) for p in self.probes() for *_, rows in self._sums(*p, p[1])
        ]
        return z_scale_for_rms(config, max(rms(sums), 1.0))

    def _steps(self, first: int, count: int) -> Floats:
        """The windows of a piece and of its reference, in ADC steps."""
        rows = self.timing.windows(self.samples, first, count + 1, self.survey.dc)
        if self.rotation:
            rows = derotated(rows, self.rotation, first)
        steps = rows[:, : self.timing.window] * self.gain
        if self.dither is not None:
            steps += self.dither[np.arange(first, first + count + 1) % _DITHER_ROWS]
        return steps

    def _sums(
        self, first: int, count: int, step: int
    ) -> Iterator[tuple[Floats, Ints, acr.Accumulators]]:
        """A frame, piece by piece: the ADC's input, its codes, and the correlator's sums."""
        config, accumulate = self.design.config, _correlator(self.design)
        for done in range(0, count, step):
            steps = self._steps(first + done, min(step, count - done))
            codes = digitise(steps, config, 1.0)
            # A later piece's reference is the last symbol of the piece before.
            yield steps, codes, accumulate(levels(codes[1:] if done else codes, config))

    def pieces(self, first: int, count: int, step: int) -> Iterator[Piece]:
        config, settings = self.design.config, self.design.settings
        for index, (steps, codes, sums) in enumerate(self._sums(first, count, step)):
            rows = sums.scaled(config, settings.z_gain, settings.z_shift)
            z_share, accumulator_share = (
                float(used_lags(flags.astype(np.int8), config, index * step).mean())
                for flags in (rows.saturated, sums.saturated)
            )
            yield Piece(
                rows.z,
                z_share,
                float((np.abs(steps) > _full_scale(config)).mean()),
                np.pad(codes, ((0, 0), (0, config.symbol_samples - config.window))),
                accumulator_share,
            )

    def log_odds_per_word(self) -> float:
        return log_odds_per_word(self._steps, self.design, self.symbols)

    def _warnings(self) -> list[str]:
        found, period = self.survey, self.samples.period
        warnings = []
        if len(self.samples) < (stated := self.samples.table.facts.samples or 0):
            warnings.append(
                f"the file may be cut off: it states {stated} samples, and has {len(self.samples)}"
            )
        if not found.sees_pulse:
            check = "--symbol-period, --sample-rate and the sample type"
            if self.samples.width > 1:
                check = "that each row is a symbol, or give --transpose"
            warnings.append(
                f"no pulse shows at a period of {period:.10g} samples, so the offset and the "
                f"noise are guesses; check {check}"
            )
        elif abs(found.drift) > max(self.timing.window / self.samples.parts / 4, 8):
            likelier = period * (1 + 2 * found.drift / len(self.samples))
            warnings.append(
                f"the pulse moves by {found.drift} samples between the capture's halves; if the "
                f"clocks differ, try --symbol-period {likelier:.9g}"
            )
        if "carrier_offset" in self.found and abs(self.rotation) > math.pi / 4:
            other = self._hertz(self.rotation - math.copysign(math.pi, self.rotation))
            advice = f"--carrier-offset={other:.0f}" if other else "--carrier-offset"
            warnings.append(
                "a carrier offset shows only modulo half of the symbol rate, and this one is "
                f"large; if every decision comes out inverted, give {advice}"
            )
        if found.at_rails > 0.05:
            warnings.append(
                f"{found.at_rails:.0%} of the file's samples are at its extremes; "
                "the instrument's ADC may have saturated"
            )
        if self.gain**2 * found.power.max() < 0.1:
            warnings.append("the signal is below one ADC step; raise --gain or leave it out")
        return warnings

    def summary(self) -> str:
        samples, settings = self.samples, self.design.settings
        dc = self.survey.dc if samples.parts == 2 else self.survey.dc.real
        rate = f" at {spelled_rate(samples.rate)}" if samples.rate else ""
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
        if samples.parts == 2:
            hertz = self._hertz(self.rotation)
            size = f"{hertz / 1e3:+.4g} kHz, " if hertz else ""
            removed = f"off by {size}{self.rotation:+.3g} rad a symbol; removed"
            lines["carrier"] = removed if self.rotation else "taken as it stands"
        found = {key.removesuffix("_offset") for key in self.found}
        return "\n".join(f"{k:10}{text}{' (found)' * (k in found)}" for k, text in lines.items())
