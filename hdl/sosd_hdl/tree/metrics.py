"""The two metric units. Each evaluates one branch in an iteration.

A unit keeps a stack for each slot. The entry of a level holds what its branches inherit from their
parent. Every iteration writes the next level's entry, which is harmless if the branch is then
pruned, so backtracking is only a change of address.
"""

from collections.abc import Callable

from amaranth import Cat, Const, Module, Mux, ShapeLike, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from sosd_hdl.parts import layouts
from sosd_hdl.parts.pipeline import magnitude, negated_if
from sosd_hdl.tree.iteration import METRIC, READ, TERMS, Carried, Iteration
from sosd_hdl.tree.storage import Ram
from sosd_model.fixed.tree.params import TreeParams


def saturated_metric(m: Module, metric: Value, config: TreeParams) -> Value:
    """A sum that is not negative, limited to `metric_ceiling` if the metrics are narrow."""
    if not config.metric_saturates:
        return metric
    bits = config.metric_bits
    wide = Signal(max(len(metric), bits), name="unsaturated_metric")
    m.d.comb += wide.eq(metric)
    # The ceiling is all ones but for the lowest bit.
    upper = wide[1:bits] | wide[bits:].any().replicate(bits - 1)
    return Cat(wide[0] & ~upper.all(), upper)


class MetricUnit(wiring.Component):
    """The ports of both units. A set bit stands for -1.

    Ports:
        root: At FETCH, there is no branch: the iteration only fills in the root's entry.
        level: At FETCH, the branch decides b_i, with i = level + 1.
        second: At FETCH, it is the costlier of the two children.
        path: At FETCH, b_1 and up. Only the bits above `level` in the tree matter.
        z: At READ, the row of symbol i, or for look-ahead its column. The root's i is 0.
        negative, metric: At METRIC, the branch's b_i, and what is compared with the radius.
    """

    def __init__(self, config: TreeParams) -> None:
        self._config = config
        super().__init__(
            {
                "root": In(1),
                "level": In(layouts.row_index(config)),
                "second": In(1),
                "path": In(config.block_size),
                "z": In(layouts.search_lags(config)),
                "negative": Out(1),
                "metric": Out(config.metric_bits),
            }
        )

    def _stacks(
        self, m: Module, iteration: Iteration, **shapes: ShapeLike
    ) -> tuple[list[Carried], Callable[[str, Value], None]]:
        """Go from FETCH to READ. Return the parent's entries, and a way to store the child's."""
        slot, below = iteration.slot()(), Signal.like(self.level)
        m.d.comb += below.eq(Mux(self.root, 0, self.level + 1))
        address = iteration.carry("child_address", Cat(below, slot))
        fits = iteration.carry("fits", self.root | (self.level != self._config.block_size - 1))
        parent_address, root = Cat(self.level, slot), iteration.carry("root", self.root)
        iteration.go(READ)
        stacks = {
            name: Ram(m, f"{name}_stack", shape, len(parent_address), iteration.clock)
            for name, shape in shapes.items()
        }
        parents = [
            iteration.carry(f"parent_{name}", Mux(root(), 0, stack.read(parent_address)))
            for name, stack in stacks.items()
        ]
        return parents, lambda name, child: stacks[name].write(fits(), address(), child)


class PaperMetric(MetricUnit):
    """The path metric: the parent's, plus |z(l,i)| for each l that disagrees with b_i."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, iteration = self._config, Iteration(m, self._config)
        size = config.block_size
        second, root = iteration.carry("second", self.second), iteration.carry("at_root", self.root)
        # Lag d of the row goes with b_(i-d).
        newest_first = Cat(Const(0, 1), self.path)[:size][::-1]
        history = iteration.carry("history", (newest_first << self.level)[size - 1 : 2 * size - 1])
        (parent,), push = self._stacks(m, iteration, metric=config.metric_bits)
        row = iteration.carry("row", self.z)

        iteration.go(TERMS)
        if_plus, if_minus = [], []
        for lag, z in enumerate(layouts.lags(row())):
            against_plus, cost = z[-1] ^ history()[lag], magnitude(z)
            if_plus.append(iteration.carry(f"if_plus{lag + 1}", Mux(against_plus, cost, 0)))
            if_minus.append(iteration.carry(f"if_minus{lag + 1}", Mux(against_plus, 0, cost)))
        cost_plus, cost_minus = iteration.totals(cost_plus=if_plus, cost_minus=if_minus)

        iteration.advance()
        prefers_minus = iteration.carry("prefers_minus", cost_minus() < cost_plus())
        plus = iteration.carry("metric_plus", parent() + cost_plus())
        minus = iteration.carry("metric_minus", parent() + cost_minus())

        iteration.go(METRIC)
        m.d.comb += [
            self.negative.eq(prefers_minus() ^ second()),
            self.metric.eq(saturated_metric(m, Mux(self.negative, minus(), plus()), config)),
        ]
        push("metric", Mux(root(), 0, self.metric))
        return m


class LookaheadMetric(MetricUnit):
    """The path metric plus the least that each undecided symbol will cost.

    The pull on symbol j is the sum of b_l z(l,j) over the decided l. Going against it costs
    |pull| more than going with it. A new term that opposes a pull raises that symbol's least cost
    by the smaller of the two magnitudes, so the bound is updated and never recomputed.
    """

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, iteration = self._config, Iteration(m, self._config)
        # Pull 0 is on the symbol to be decided, and so on. Pull n has at most L - n terms.
        ahead = range(config.block_size)
        bits = [config.z_bits + ceil_log2(config.block_size - n) for n in ahead]
        if config.prior_bits:  # Only pull 0 has a term of lag 1.
            bits[0] = (config.block_size * -config.z_min + config.max_prior).bit_length() + 1
        entry = StructLayout({f"pull{n}": signed(bits[n]) for n in ahead})
        second = iteration.carry("second", self.second & ~self.root)
        (bound, parent), push = self._stacks(
            m, iteration, bound=config.metric_bits, pulls=entry.size
        )
        column = iteration.carry("column", self.z)

        def pull(n: int) -> Value:
            """On the symbol n + 1 places after b_i."""
            return entry(parent())[f"pull{n + 1}"] if n + 1 in ahead else Const(0, signed(1))

        iteration.go(TERMS)
        own = entry(parent()).pull0
        negative = iteration.carry("negative", own[-1] ^ second())
        penalty = iteration.carry("penalty", Mux(second(), magnitude(own), 0))
        terms = [iteration.carry(f"term{n}", negated_if(negative(), column()[n])) for n in ahead]

        iteration.advance()
        costs = [iteration.carry("own_cost", bound() + penalty())]
        child = Signal(entry)
        m.d.comb += [child[f"pull{n}"].eq(pull(n) + terms[n]()) for n in ahead]
        push("pulls", child.as_value())
        choices = []
        for n in ahead[:-1]:
            before, term, size_bits = pull(n), terms[n](), config.lag_bits(n + 1)
            # The pull is the smaller just where the term reverses its sign.
            choice = {
                "was_negative": before[-1],
                "is_negative": child[f"pull{n}"][-1],
                "pull_size": magnitude(before)[:size_bits],
                "term_size": Mux(before[-1] ^ term[-1], magnitude(term)[:size_bits], 0),
            }
            choices.append([iteration.carry(f"{name}{n}", value) for name, value in choice.items()])

        iteration.advance()
        for n, (was_negative, is_negative, pull_size, term_size) in enumerate(choices):
            reverses = was_negative() ^ is_negative()
            costs.append(iteration.carry(f"smaller{n}", Mux(reverses, pull_size(), term_size())))
        (metric,) = iteration.totals(cost=costs[::-1])

        iteration.go(METRIC)
        m.d.comb += [
            self.negative.eq(negative()),
            self.metric.eq(saturated_metric(m, metric(), config)),
        ]
        push("bound", self.metric)
        return m
