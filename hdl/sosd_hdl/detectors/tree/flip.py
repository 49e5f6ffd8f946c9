"""The cost of flipping one symbol of the best sequence, which caps the margins not yet found."""

import operator

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.detectors.tree.storage import load_signature, stored_column, stored_row
from sosd_hdl.parts import layouts
from sosd_hdl.parts.pipeline import reduce_tree
from sosd_model.config import Config


class FlipCost(wiring.Component):
    """f_j, the sum over l of b_l b_j z(l,j), floored at zero.

    Ports:
        load, last_index: The next block's rows; and this block's size, less one.
        best, symbol: The best sequence's a_k, and j.
        cost, flipped: f_j, and the a_k with b_j flipped.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "load": In(load_signature(config)),
                "last_index": In(layouts.row_index(config)),
                "best": In(config.block_size),
                "symbol": In(range(config.block_size + 1)),
                "cost": Out(config.metric_bits),
                "flipped": Out(config.block_size),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, load, j = self._config, self.load, self.symbol
        size = config.block_size
        index = Signal.like(load.index)
        m.d.comb += index.eq(j - 1)
        row = layouts.z_lanes(config)(Mux(j == 0, 0, stored_row(m, load, load.z.as_value(), index)))
        column = stored_column(m, config, load, j, self.last_index)

        # b_j b_l is the product of the a_k between them, taken outwards from j.
        before, after = Signal(size), Signal(size)
        m.d.comb += [before.eq((self.best[::-1] << j)[size:]), after.eq(self.best >> j)]
        total = reduce_tree(operator.add, _signed_terms(row, before) + _signed_terms(column, after))
        m.d.comb += [
            self.cost.eq(Mux(total < 0, 0, total)),
            self.flipped.eq(self.best ^ (Const(0b11) << j)[1:]),
        ]
        return m


def _signed_terms(lanes: Value, decisions: Value) -> list[Value]:
    return [Mux(decisions[: lane + 1].xor(), -z, z) for lane, z in enumerate(lanes)]
