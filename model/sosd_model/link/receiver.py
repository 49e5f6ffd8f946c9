"""The receivers that a link can end in: bit-true, floating point, and coherent."""

import math
from dataclasses import dataclass, field, replace
from typing import Final

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.errors import one_of
from sosd_model.fixed.acr import model as acr
from sosd_model.fixed.detector import Margins, llr_magnitudes, search
from sosd_model.link.frame import CodedFrame
from sosd_model.link.llr_scale import (
    checked_llr_max,
    clip_for,
    llr_per_sum,
    llr_per_z,
    product_size,
)
from sosd_model.settings import Design, make_design

KINDS: Final = ("bit-true", "ideal-adc", "float", "coherent")

# An early end with no clip level leaves infinite margins, which the decoder cannot add up.
_CERTAIN_LLR = 1000.0
# Max-log LLRs overestimate reliability, so the decoder's extrinsic ones are scaled down.
_FEEDBACK_SCALE = 0.75


@dataclass(frozen=True)
class Reception:
    """One frame's LLRs at any common scale, C_SD per search, and the counts of saturations."""

    llr: Floats | Ints
    nodes: Ints
    saturated_z: int = 0
    saturated_llr: int = 0
    saturated_accumulators: int = 0
    saturated_metrics: int = 0


@dataclass(frozen=True)
class Receiver:
    """A design, and which of its word lengths are modelled.

    Attributes:
        design: Block size 1 is differential detection.
        kind: "bit-true" is the hardware, and "ideal-adc" the same on unquantised samples. "float"
            has no word lengths. "coherent" knows the pulse, and takes only the design's window.
        llr_max: The paper's LLRmax, in place of the design's clip level. 0 is hard output.
    """

    design: Design = field(default_factory=make_design)
    kind: str = "bit-true"
    llr_max: float | None = None

    def __post_init__(self) -> None:
        one_of("kind", self.kind, KINDS)
        if self.llr_max is not None:
            object.__setattr__(self, "llr_max", checked_llr_max(self.llr_max))

    def clip_level(self, coloured: bool) -> int | None:
        """The clip level that the hardware would be given, in units of z."""
        if self.llr_max is None:
            return self.design.settings.clip
        return clip_for(self.llr_max, self.design, coloured)

    def receive(self, frame: CodedFrame, esn0_db: float) -> Reception:
        config, coloured = self.design.config, frame.channel.coloured
        if self.kind == "coherent":
            llr, limit = frame.coherent_llr(esn0_db), self._llr_limit(coloured)
            soft = np.clip(llr, -limit, limit) if limit else np.where(llr < 0, -1, 1)
            return Reception(soft, np.zeros(0, np.int64))
        if self.kind == "float":
            z = frame.correlate(esn0_db, self.design) * llr_per_sum(config, coloured)
            return self._iterate(frame, z, self._llr_limit(coloured))
        words, clip = self._z_words(frame, esn0_db), self.clip_level(coloured)
        found = self._iterate(frame, words.z, clip)
        return replace(
            found,
            saturated_z=int(words.saturated.sum()),
            saturated_llr=int(clip != 0 and np.count_nonzero(abs(found.llr) == config.llr_max)),
            saturated_accumulators=int(words.accumulator_saturated.sum()),
        )

    def _llr_limit(self, coloured: bool) -> float:
        if self.llr_max is not None:
            return self.llr_max
        clip = self.design.settings.clip
        return math.inf if clip is None else min(clip, 1 << 60) * llr_per_z(self.design, coloured)

    def _z_words(self, frame: CodedFrame, esn0_db: float) -> acr.Correlations:
        config, settings = self.design.config, self.design.settings
        if self.kind == "bit-true":
            accumulators = frame.integrate(esn0_db, self.design, settings.adc_step)
            return accumulators.scaled(config, settings.z_gain, settings.z_shift)
        gain = settings.z_scale / product_size(self.design)
        return acr.quantise(frame.correlate(esn0_db, self.design) * gain, config)

    def _iterate(self, frame: CodedFrame, z: Ints | Floats, clip: float | None) -> Reception:
        """The detector's passes. Each after the first has the decoder's LLRs as its prior."""
        config, in_words = self.design.config, self.kind != "float"
        prior, nodes = None, []
        while True:
            found = self._search(z, clip, prior)
            if in_words:
                sizes: Ints | Floats = llr_magnitudes(found.margins, config)
            else:
                sizes = np.nan_to_num(found.margins, posinf=_CERTAIN_LLR)
            # At clip level 0 the LLR is 0, and the decoder takes the decision beside it.
            llr = found.signs * (1 if clip == 0 else sizes)
            nodes.append(found.nodes)
            if len(nodes) == frame.code.iterations:
                saturated = int(found.saturated.sum())
                return Reception(llr, np.concatenate(nodes), saturated_metrics=saturated)
            prior = _FEEDBACK_SCALE * frame.feed_back(llr * 2 ** (config.llr_shift * in_words))
            if in_words:
                most = config.max_prior or math.inf  # Without `prior_bits`, it is an ideal word.
                prior = np.clip(np.rint(prior), -most, most - 1).astype(np.int64)

    def _search(self, z: Ints | Floats, clip: float | None, prior: Ints | Floats | None) -> Margins:
        settings = self.design.settings
        return search(z, self.design.config, clip, settings.stop, settings.budget, prior)


class WholeBlockStopping(Receiver):
    """A receiver whose stopping criterion is switched off for a frame's short last block.

    A block of two or three symbols stops often, whatever L is, and would hide what L itself does.
    """

    def _search(self, z: Ints | Floats, clip: float | None, prior: Ints | Floats | None) -> Margins:
        found, config = super()._search(z, clip, prior), self.design.config
        if short := len(z) % config.block_symbols:
            tail = None if prior is None else prior[-short:]
            last = search(z[-short:], config, clip, False, self.design.settings.budget, tail)
            for name, values in vars(last).items():
                getattr(found, name)[-len(values) :] = values
        return found
