"""One coded frame: its bits, its channel and its noise, ready for any SNR and receiver."""

import copy
from typing import Final

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.config import Config
from sosd_model.fixed.acr import model as acr
from sosd_model.fixed.adc import code_range
from sosd_model.fixed.feedback import model as feedback
from sosd_model.link import waveform
from sosd_model.link.channels import Channel
from sosd_model.link.code import Code
from sosd_model.link.drift import Drifting
from sosd_model.settings import Design

FRAME_BITS: Final = 1000


class CodedFrame:
    """The random parts of a frame. With the same generator, `waveform.receive` draws the same.

    Attributes:
        bits: The information bits.
        symbols: The coded, interleaved and mapped a_k.
    """

    def __init__(
        self,
        channel: Channel,
        code: Code,
        window: int,
        data_rng: np.random.Generator,
        air_rng: np.random.Generator,
    ) -> None:
        self.channel, self.code = channel, code
        self.bits: Ints = data_rng.integers(0, 2, FRAME_BITS)
        coded = code.encode(self.bits)
        self._order = data_rng.permutation(len(coded))
        self.symbols: Ints = 1 - 2 * coded[self._order]
        self._b = waveform.encode_differentially(self.symbols)
        if isinstance(channel, Drifting):
            # A copy draws the pulses, so that the frame has the noise that it has without drift.
            self._pulses = channel.pulses(len(self._b), window, copy.deepcopy(air_rng))
            channel.draw(air_rng)
        else:
            self._pulses = waveform.draw_pulse(channel, window, air_rng)[None]
        self._noise = waveform.draw_noise(channel, (len(self._b), window), air_rng)
        self._sums: dict[tuple[object, ...], Floats] = {}
        self._accumulators: dict[tuple[object, ...], acr.Accumulators] = {}

    def accumulate(self, esn0_db: float, config: Config, adc_step: float | None) -> Floats:
        """The ACR's exact sums, shape (symbols, L). With no step, the ADC is ideal."""
        from sosd_model.link.acr_kernel import accumulate

        key = esn0_db, config.block_size, config.sliding, adc_step and (adc_step, config.adc_bits)
        if key not in self._sums:
            adc = adc_step or 0.0, config.ternary, code_range(config)
            signal = self._b, self._pulses_at(esn0_db), self._noise
            self._sums[key] = accumulate(*signal, config.block_size, *adc, config.sliding)
        return self._sums[key]

    def correlate(self, esn0_db: float, design: Design) -> Floats:
        """With an ideal ADC, the sums of the design's correlator: the ACR or the feedback loop."""
        config, memory = design.config, design.settings.memory
        if memory is None:
            return self.accumulate(esn0_db, config, None)
        if (key := ("feedback", esn0_db, memory, config.feedback_delay)) not in self._sums:
            samples = self._noise + self._b.astype(np.float32)[:, None] * self._pulses_at(esn0_db)
            self._sums[key] = feedback.accumulate_unquantised(
                samples, memory, config.feedback_delay
            )
        return self._sums[key]

    def integrate(self, esn0_db: float, design: Design, adc_step: float) -> acr.Accumulators:
        """The bit-true accumulators of the design's own correlator."""
        from sosd_model.link.acr_kernel import digitise

        config, settings = design.config, design.settings
        if config.takes_z and not config.accumulator_saturates:
            sums = self.accumulate(esn0_db, config, adc_step)
            return acr.Accumulators.exact(sums.astype(np.int64))
        rule = config.block_size, config.sliding, settings.memory, config.feedback_delay
        words = config.adc_bits, config.estimate_bits, config.accumulator_bits, config.lanes
        if (key := (esn0_db, adc_step, rule, words)) not in self._accumulators:
            adc = adc_step, config.ternary, code_range(config)
            levels = digitise(self._b, self._pulses_at(esn0_db), self._noise, *adc)
            self._accumulators[key] = (
                acr.integrate(levels, config)
                if config.takes_z
                else feedback.Feedback(config, settings).integrate(levels)
            )
        return self._accumulators[key]

    def coherent_llr(self, esn0_db: float) -> Floats:
        """Per symbol, the correlation with the known pulse, as if a_k had been sent directly."""
        pulses = self._pulses_at(esn0_db)
        matched = self._b * np.square(pulses).sum(1) + np.einsum("it,it->i", self._noise, pulses)
        return np.asarray(2 * matched[1:] * self._b[:-1])

    def feed_back(self, llr: Floats | Ints) -> Floats:
        """The decoder's extrinsic LLRs for the detector's, both in transmitted order."""
        in_order = np.empty(len(llr))
        in_order[self._order] = llr
        return self.code.extrinsic(in_order)[self._order]

    def count_errors(self, llr: Floats | Ints) -> int:
        """De-interleave and decode one LLR per symbol, and count the wrong information bits."""
        in_order = np.empty(len(llr), np.float32)
        in_order[self._order] = llr
        return int(np.count_nonzero(self.code.decode(in_order) != self.bits))

    def _pulses_at(self, esn0_db: float) -> Floats:
        """A row for each symbol, or one for all."""
        return self._pulses * waveform.amplitude(self.channel, esn0_db)
