"""The cost of flipping one symbol of the best sequence, which caps the margins not yet found."""

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts import layouts
from sosd_hdl.parts.pipeline import negated_if
from sosd_hdl.tree.iteration import COMPARE, METRIC, READ, TERMS, Iteration
from sosd_hdl.tree.metrics import saturated_metric
from sosd_model.fixed.tree.params import TreeParams


class FlipCost(wiring.Component):
    """Flipping b_j costs f_j, the sum over l of b_l b_j z(l,j), floored at zero.

    Ports:
        best, best_metric, symbol: At FETCH, the best sequence's a_k and metric, and j.
        row, column: At READ, those of symbol j. The row of symbol 0 is ignored.
        metric: At METRIC, the best metric plus f_j.
        flipped: At COMPARE, the a_k with b_j flipped.
    """

    def __init__(self, config: TreeParams) -> None:
        self._config = config
        super().__init__(
            {
                "best": In(config.block_size),
                "best_metric": In(config.metric_bits),
                "symbol": In(range(config.block_size + 1)),
                "row": In(layouts.search_lags(config)),
                "column": In(layouts.search_lags(config)),
                "metric": Out(config.metric_bits),
                "flipped": Out(config.block_size),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size, iteration = self._config.block_size, Iteration(m, self._config)
        best, j = iteration.carry("best", self.best), iteration.carry("symbol", self.symbol)
        best_metric = iteration.carry("best_metric", self.best_metric)
        before = iteration.carry("before", (best()[::-1] << j())[size : 2 * size])
        after = iteration.carry("after", best() >> j())

        # The row has j terms and the column L - j, so the two fit into L places from either end.
        iteration.go(READ)
        in_row = iteration.carry("in_row", ~(-1 << j())[:size])
        against = iteration.carry(
            "against", _products(before()) & in_row() | _products(after())[::-1] & ~in_row()
        )
        row, column = iteration.carry("row", self.row), iteration.carry("column", self.column)

        iteration.go(TERMS)
        earlier_z, later_z = layouts.lags(row()), layouts.lags(column())
        places = enumerate(zip(earlier_z, later_z[::-1], in_row(), against(), strict=True))
        terms = [
            iteration.carry(f"term{n}", negated_if(negate, Mux(earlier, z_before, z_after)))
            for n, (z_before, z_after, earlier, negate) in places
        ]
        (total,) = iteration.totals(total=terms)
        iteration.advance()
        raised = iteration.carry("raised", best_metric() + total())

        iteration.go(METRIC)
        m.d.comb += self.metric.eq(
            Mux(total() < 0, best_metric(), saturated_metric(m, raised(), self._config))
        )
        flipped = iteration.carry("flipped", best() ^ (Const(0b11) << j())[1 : size + 1])
        iteration.go(COMPARE)
        m.d.comb += self.flipped.eq(flipped())
        return m


def _products(decisions: Value) -> Value:
    """b_j b_l is the product of the a_k between them, taken outwards from j."""
    return Cat(decisions[: n + 1].xor() for n in range(len(decisions)))
