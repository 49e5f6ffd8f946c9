"""A plan for one error-rate curve: what must be simulated for it, and the record that results."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sosd_model.fixed.tree.budget import safe_budget
from sosd_model.fixed.tree.params import STOP_FILLS
from sosd_model.link.channels import Channel
from sosd_model.link.drift import drift_record
from sosd_model.settings import make_design
from sosd_model.study import ber
from sosd_model.study.packets import PacketLink
from sosd_model.study.simulator import Link, Simulator

_MOST_RANGE_FRAMES = 50  # They hold 100,000 symbols, enough for a 99.99th percentile.


@dataclass(frozen=True)
class Plan:
    """A link over a channel, and the error rate that it is to reach.

    Attributes:
        loss: Also measure the loss against floating point, with an ideal ADC and with the real one.
        clock, symbol_rate: In Hz. Also find the node budget with which a tree search keeps up.
        ranges: Also follow the range of each word.
    """

    link: Link
    channel: Channel
    target: float
    loss: bool = False
    clock: float | None = None
    symbol_rate: float = 1.0
    ranges: bool = False

    @property
    def compared(self) -> dict[str, Link]:
        """The links that the loss is measured from, by name."""
        if not self.loss:
            return {}
        ideal_adc = self.link.with_receiver(kind="ideal-adc").quickest()
        return {"floating point": self.link.ideal(), "ideal ADC": ideal_adc}

    def budget(self, fill: str) -> int | None:
        """The fills differ, because "flip" takes clocks of its own."""
        config = replace(self.link.receiver.design.config, stop_fill=fill)
        return safe_budget(config, self.clock / self.symbol_rate) if self.clock else None

    def _with_and_without_budget(self, fill: str) -> list[Link]:
        design, budget = self.link.receiver.design, self.budget(fill)
        limits = () if budget is None else (budget, None)
        designs = (make_design(design.values(), stop_fill=fill, budget=each) for each in limits)
        return [self.link.with_receiver(design=each).quickest() for each in designs]

    def _budget_record(self, fill: str, curves: Mapping[Link, ber.Curve]) -> dict[str, Any]:
        pair = [curves[each] for each in self._with_and_without_budget(fill)]
        loss = ber.estimate_fields("loss_db", pair[0].loss(pair[1], self.target) if pair else None)
        return {"stop_fill": fill, "budget": self.budget(fill), **loss}

    def links(self) -> list[Link]:
        """Everything that has to be simulated."""
        budgeted = [link for fill in STOP_FILLS for link in self._with_and_without_budget(fill)]
        return [self.link, *self.compared.values(), *budgeted]

    def record(self, curves: Mapping[Link, ber.Curve], seed: int) -> dict[str, Any]:
        """The conditions, the raw counts and what follows from them, as plain values."""
        link, target = self.link, self.target
        required = curves[link].required_esn0(target)
        record: dict[str, Any] = {
            "channel": self.channel.name,
            **drift_record(self.channel),
            "seed": seed,
            **link.conditions(self.channel),
            f"target_{link.rate_name}": target,
            "points": curves[link].rows(),
            **ber.estimate_fields("required_esn0_db", required),
            "required_ebn0_db": required and link.ebn0_db(required.value),
        }
        if self.loss:
            ideal, ideal_adc = (curves[other] for other in self.compared.values())
            record |= ber.estimate_fields("float_esn0_db", ideal.required_esn0(target))
            record |= ber.estimate_fields("loss_from_z_db", ideal_adc.loss(ideal, target))
            record |= ber.estimate_fields("loss_db", curves[link].loss(ideal, target))
        if self.ranges:
            frames = {at: tally.frames for at, tally in curves[link].tallies.items()}
            record["ranges"] = range_records(link, self.channel, frames, seed)
        if self.clock:
            record |= {"clock_hz": self.clock, "symbol_rate_hz": self.symbol_rate}
            record["safe_budgets"] = [self._budget_record(fill, curves) for fill in STOP_FILLS]
        return record


def range_records(
    link: Link, channel: Channel, frames: Mapping[float, int], seed: int
) -> list[dict[str, Any]]:
    """The range of each of the link's words at each SNR, over at most so many frames."""
    return [
        {
            "esn0_db": at,
            "frames": (run := min(count, _MOST_RANGE_FRAMES)),
            "words": [each.values() for each in link.word_ranges(channel, at, run, seed)],
        }
        for at, count in frames.items()
    ]


def run_plans(
    simulator: Simulator, plans: Sequence[Plan], esn0_db: Iterable[float] | None, effort: ber.Effort
) -> list[tuple[dict[str, Any], dict[str, ber.Curve]]]:
    """Measure plans with one target at these SNRs or, with None, either side of that target.

    Each gives its record and its curves by name, its own as "". For packets, `effort` counts those.
    """
    plans = [replace(plan, link=simulator.over(plan.channel, plan.link)) for plan in plans]
    links = [link for plan in plans for link in plan.links()]
    if isinstance(links[0], PacketLink):
        effort = replace(effort, frames=-(-effort.frames // links[0].scenario.packets))
    if esn0_db is None:
        curves = ber.find_required(simulator, links, effort, plans[0].target)
    else:
        curves = ber.measure_ber(simulator, dict.fromkeys(links, tuple(esn0_db)), effort)
    named = ({n: curves[link] for n, link in ({"": p.link} | p.compared).items()} for p in plans)
    return [(plan.record(curves, simulator.seed), next(named)) for plan in plans]
