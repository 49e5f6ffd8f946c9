"""The two metric units. Each evaluates one branch a clock.

A unit keeps a stack with one entry a level: what the node above that level's branches hands down.
It writes the next level's entry on every clock, which is harmless if the branch is then rejected,
and backtracking is only a change of address.
"""

import operator

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout, StructLayout, View
from amaranth.lib.wiring import In, Out

from sosd_hdl.detectors.tree.storage import load_signature, ram, stored_column, stored_row
from sosd_hdl.parts import layouts
from sosd_hdl.parts.pipeline import reduce_tree
from sosd_model.config import Config


class MetricUnit(wiring.Component):
    """The ports of both units. A set bit stands for -1.

    Ports:
        load, start: The next block's rows, and the clock before its search begins.
        last_index: The size of the block being searched, less one.
        level: The branch decides b_i, with i = level + 1.
        second: It is the dearer of the two children.
        path: b_1 and up. Only the bits above `level` in the tree matter.
        negative, metric: The branch's b_i, and what is compared with the radius.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "load": In(load_signature(config)),
                "start": In(1),
                "last_index": In(layouts.row_index(config)),
                "level": In(layouts.row_index(config)),
                "second": In(1),
                "path": In(config.block_size),
                "negative": Out(1),
                "metric": Out(config.metric_bits),
            }
        )

    def _stack(self, m: Module, root: Value, child: Value) -> Value:
        """Return the entry for `level`, and store `child` as the entry for the level below."""
        address = Signal.like(self.level)
        m.d.comb += address.eq(Mux(self.start, 0, self.level + 1))
        write = self.start | (self.level != self.last_index)
        return ram(m, "stack", write, address, Mux(self.start, root, child), self.level)


class PaperMetric(MetricUnit):
    """The path metric: the parent's, plus |z(l,i)| for each l that disagrees with b_i."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        size = config.block_size
        # Magnitudes and their sum are worked out while loading, off the search's critical path.
        loading = Signal(
            StructLayout(
                {
                    "signs": size,
                    "magnitudes": ArrayLayout(config.z_bits, size),
                    "total": range(size * -config.z_min + 1),
                }
            )
        )
        m.d.comb += [
            loading.signs.eq(Cat(z[-1] for z in self.load.z)),
            loading.magnitudes.eq(Cat(abs(z) for z in self.load.z)),
            loading.total.eq(reduce_tree(operator.add, [abs(z) for z in self.load.z])),
        ]
        row = loading.shape()(stored_row(m, self.load, loading.as_value(), self.level))

        # Lane d - 1 of the row goes with b_(i-d).
        newest_first = Cat(Const(0, 1), self.path)[:size][::-1]
        history = (newest_first << self.level)[size - 1 :]
        against_plus = [
            Mux(row.signs[lane] ^ history[lane], magnitude, 0)
            for lane, magnitude in enumerate(row.magnitudes)
        ]
        cost_plus = Signal.like(row.total)
        m.d.comb += cost_plus.eq(reduce_tree(operator.add, against_plus))

        parent = self._stack(m, Const(0), self.metric)
        m.d.comb += [
            self.negative.eq((cost_plus.shift_left(1) > row.total) ^ self.second),
            self.metric.eq(Mux(self.negative, parent + row.total - cost_plus, parent + cost_plus)),
        ]
        return m


class LookaheadMetric(MetricUnit):
    """The path metric plus the least that each undecided symbol will cost.

    The pull on symbol j is the sum of b_l z(l,j) over the decided l. Going against it costs
    |pull| more than going with it. A new term that opposes a pull raises that symbol's least cost
    by the smaller of the two magnitudes, so the bound is updated and never recomputed.
    """

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        size = config.block_size
        pull_shape = signed((size * -config.z_min).bit_length() + 1)
        # pulls[0] is on the symbol to be decided, pulls[1] on the next, and so on.
        entry = StructLayout({"bound": config.metric_bits, "pulls": ArrayLayout(pull_shape, size)})
        child = Signal(entry)
        parent = entry(self._stack(m, self._root(m, entry).as_value(), child.as_value()))
        column = stored_column(m, config, self.load, self.level + 1, self.last_index)

        own, *later = parent.pulls
        m.d.comb += self.negative.eq(own[-1] ^ self.second)
        costs = [parent.bound + Mux(self.second, abs(own), 0)]
        for lane, pull in enumerate(later):
            z = column[lane]
            smaller = Signal(config.z_bits, name=f"smaller{lane}")
            m.d.comb += [
                smaller.eq(Mux(abs(pull) < abs(z), abs(pull), abs(z))),
                child.pulls[lane].eq(pull + Mux(self.negative, -z, z)),
            ]
            costs.append(Mux(pull[-1] ^ z[-1] ^ self.negative, smaller, 0))
        m.d.comb += [self.metric.eq(reduce_tree(operator.add, costs)), child.bound.eq(self.metric)]
        return m

    def _root(self, m: Module, entry: StructLayout) -> View:
        """With only b_0 = +1 decided, the pull on symbol j is z(0,j)."""
        root = Signal(entry)
        for lane, z in enumerate(self.load.z):
            first = Signal(z.shape(), name=f"first{lane}", reset_less=True)
            with m.If(self.load.valid & (self.load.index == lane)):
                m.d.sync += first.eq(z)
            m.d.comb += root.pulls[lane].eq(first)
        return root
