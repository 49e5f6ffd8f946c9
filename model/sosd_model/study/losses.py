"""A sweep's measurements: what a receiver loses against floating point, as a row of its table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Final

from sosd_model.errors import InputError
from sosd_model.settings import Design
from sosd_model.study import ber
from sosd_model.study.candidates import AXES, bits_held
from sosd_model.study.simulator import Link, Simulator, saturation
from sosd_model.study.tally import Estimate, Tally

#: The `part` of a row that is a whole design.
WHOLE: Final = "design"

#: The axes that can be measured with all else ideal, and the keys that then matter. The step of
#: the feedback detector's estimate follows the ADC's, so those two words are measured together.
PARTS: Final = {
    "adc_bits": ("adc_bits", "adc_step", "estimate_bits"),
    "z_bits": ("z_bits",),
    "llr_bits": ("llr_bits",),
    "llr_max": ("llr_max",),
    "block_size": ("block_size",),
    "memory": ("memory",),
    "search": ("search",),
}


@dataclass(frozen=True)
class Row:
    """One measured receiver. `part` is the axis that it shows alone, or `WHOLE`."""

    part: str
    link: Link
    required_esn0: Estimate | None
    loss: Estimate | None
    tally: Tally

    @property
    def design(self) -> Design:
        return self.link.receiver.design

    def within(self, max_loss: float) -> bool:
        return self.loss is not None and self.loss.value <= max_loss

    def surely_within(self, max_loss: float) -> bool:
        """Whether the whole interval is."""
        return self.loss is not None and self.loss.high is not None and self.loss.high <= max_loss

    def record(self, axes: Sequence[str] = AXES) -> dict[str, Any]:
        """Plain values for JSON or CSV. A word that was left ideal is None."""
        receiver = self.link.receiver
        values = receiver.design.values()
        values["llr_max"] = None if receiver.llr_max == math.inf else receiver.llr_max
        shown = (
            axes if self.part == WHOLE else ("search", "block_size", "memory", *PARTS[self.part])
        )
        return {
            "part": self.part,
            **{key: values.get(key) if key in shown else None for key in axes},
            **ber.estimate_fields("loss_db", self.loss),
            **ber.estimate_fields("required_esn0_db", self.required_esn0),
            **saturation(self.link, self.tally),
            "nodes_mean": self.tally.nodes_mean,
            "nodes_max": self.tally.nodes_max,
            "bits_held": bits_held(receiver.design.config) if self.part == WHOLE else None,
        }


@dataclass(frozen=True)
class Reference:
    """A floating-point link that losses are counted from, and the SNR that it needs."""

    link: Link
    esn0: Estimate


@dataclass(frozen=True)
class LossMeter:
    """Measures links at one effort and target. The simulator remembers what it has run."""

    simulator: Simulator
    effort: ber.Effort
    target: float

    def best_of(self, links: Sequence[Link]) -> Reference:
        """The link that needs the least SNR."""
        found = [
            Reference(link, esn0)
            for link, curve in self._curves(links, 0).items()
            if (esn0 := curve.required_esn0(self.target))
        ]
        if not found:
            raise InputError(
                f"floating point never meets BER {self.target:g} in {self.effort.frames} frames: "
                "they are too few, or the window or the drift leaves too little of the pulse"
            )
        return min(found, key=lambda reference: reference.esn0.value)

    def rows(
        self, parts: Sequence[tuple[str, Link]], reference: Reference, stream: int = 0
    ) -> list[Row]:
        """A row for each part and its link. Another `stream` is fresh noise."""
        links = [link for _, link in parts]
        curves = self._curves([reference.link, *links], stream)
        required = {link: curves[link].required_esn0(self.target) for link in links}
        snrs = {link: (required[link] or reference.esn0).value for link in links}
        tallies = ber.count_nodes(self.simulator, snrs, self.effort)
        losses = {link: curves[link].loss(curves[reference.link], self.target) for link in links}
        return [
            Row(part, link, required[link], losses[link], tallies[link]) for part, link in parts
        ]

    def _curves(self, links: Sequence[Link], stream: int) -> dict[Link, ber.Curve]:
        quick = {link: link.quickest() for link in links}
        found = ber.find_required(self.simulator, quick.values(), self.effort, self.target, stream)
        return {link: found[quick[link]] for link in links}
