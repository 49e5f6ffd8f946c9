"""`sosd ber --clock`: the node budget that never holds up the input, and what it costs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from sosd_cli.study_flags import decibels
from sosd_model.fixed.tree.budget import safe_budget
from sosd_model.fixed.tree.params import STOP_FILLS
from sosd_model.settings import make_design
from sosd_model.study.ber import Curve, estimate_fields
from sosd_model.study.simulator import Link


@dataclass(frozen=True)
class BudgetQuestion:
    """A tree search's link, with its clock and its symbol rate in Hz."""

    link: Link
    clock: float
    symbol_rate: float

    def budget(self, fill: str) -> int | None:
        """The fills differ, because "flip" takes clocks of its own."""
        config = replace(self.link.receiver.design.config, stop_fill=fill)
        return safe_budget(config, self.clock / self.symbol_rate)

    def links(self) -> list[Link]:
        """What has to be simulated for `record`."""
        pairs = filter(None, map(self._with_and_without, STOP_FILLS))
        return [link for pair in pairs for link in pair]

    def record(self, curves: Mapping[Link, Curve], target: float) -> dict[str, Any]:
        budgets = []
        for fill in STOP_FILLS:
            pair = self._with_and_without(fill)
            loss = pair and curves[pair[0]].loss(curves[pair[1]], target)
            budgets.append(
                {"stop_fill": fill, "budget": self.budget(fill), **estimate_fields("loss_db", loss)}
            )
        return {"clock_hz": self.clock, "symbol_rate_hz": self.symbol_rate, "safe_budgets": budgets}

    def _with_and_without(self, fill: str) -> tuple[Link, Link] | None:
        def link(budget: int | None) -> Link:
            design = make_design(self.link.receiver.design.values(), stop_fill=fill, budget=budget)
            return replace(self.link, receiver=replace(self.link.receiver, design=design))

        budget = self.budget(fill)
        return None if budget is None else (link(budget), link(None).quickest())


def budget_lines(data: dict[str, Any], max_nodes: int) -> list[str]:
    rates = f"{data['symbol_rate_hz'] / 1e6:.4g} Msymbol/s and {data['clock_hz'] / 1e6:.4g} MHz"
    lines = ["", f"At {rates}, so that the input is never held up:"]
    for row in data["safe_budgets"]:
        if row["budget"] is None:
            answer = "impossible: the clock is too slow for any budget"
        elif row["budget"] >= max_nodes:
            answer = "any budget or none, at no cost"
        else:
            answer = f"--budget {row['budget']} or less; loss, dB: {decibels(row, 'loss_db')}"
        lines.append(f"  --stop-fill {row['stop_fill']}: {answer}")
    return lines
