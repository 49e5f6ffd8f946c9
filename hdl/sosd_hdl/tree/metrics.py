"""The two metric units. Each evaluates one branch a turn.

A unit keeps a stack for each slot, with one entry a level: what the node above that level's
branches hands down. It writes the next level's entry on every turn, which is harmless if the branch
is then rejected, and backtracking is only a change of address.
"""

from collections.abc import Callable

from amaranth import Cat, Const, Module, Mux, ShapeLike, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from sosd_hdl.parts import layouts
from sosd_hdl.parts.pipeline import negated_if
from sosd_hdl.tree.storage import Ram
from sosd_hdl.tree.turn import METRIC, READ, TERMS, Carried, Turn
from sosd_model.config import Config


def magnitude(value: Value) -> Value:
    return negated_if(value[-1], value)[: len(value)]


def saturated_metric(m: Module, metric: Value, config: Config) -> Value:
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
        root: At FETCH, there is no branch: the turn only fills in the root's entry.
        level: At FETCH, the branch decides b_i, with i = level + 1.
        second: At FETCH, it is the dearer of the two children.
        path: At FETCH, b_1 and up. Only the bits above `level` in the tree matter.
        z: At READ, the row of symbol i, or for look-ahead its column. The root's i is 0.
        negative, metric: At METRIC, the branch's b_i, and what is compared with the radius.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "root": In(1),
                "level": In(layouts.row_index(config)),
                "second": In(1),
                "path": In(config.block_size),
                "z": In(layouts.z_lags(config)),
                "negative": Out(1),
                "metric": Out(config.metric_bits),
            }
        )

    def _stacks(
        self, m: Module, turn: Turn, **shapes: ShapeLike
    ) -> tuple[list[Carried], Callable[[str, Value], None]]:
        """Go from FETCH to READ. Return the parent's entries, and a way to store the child's."""
        slot, below = turn.slot()(), Signal.like(self.level)
        m.d.comb += below.eq(Mux(self.root, 0, self.level + 1))
        address = turn.carry("child_address", Cat(below, slot))
        fits = turn.carry("fits", self.root | (self.level != self._config.block_size - 1))
        parent_address, root = Cat(self.level, slot), turn.carry("root", self.root)
        turn.go(READ)
        stacks = {
            name: Ram(m, f"{name}_stack", shape, len(parent_address), turn.clock)
            for name, shape in shapes.items()
        }
        parents = [
            turn.carry(f"parent_{name}", Mux(root(), 0, stack.read(parent_address)))
            for name, stack in stacks.items()
        ]
        return parents, lambda name, child: stacks[name].write(fits(), address(), child)


class PaperMetric(MetricUnit):
    """The path metric: the parent's, plus |z(l,i)| for each l that disagrees with b_i."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, turn = self._config, Turn(m, self._config)
        size = config.block_size
        second, root = turn.carry("second", self.second), turn.carry("at_root", self.root)
        # Lag d of the row goes with b_(i-d).
        newest_first = Cat(Const(0, 1), self.path)[:size][::-1]
        history = turn.carry("history", (newest_first << self.level)[size - 1 : 2 * size - 1])
        (parent,), push = self._stacks(m, turn, metric=config.metric_bits)
        row = turn.carry("row", self.z)

        turn.go(TERMS)
        if_plus, if_minus = [], []
        for lag, z in enumerate(row()):
            against_plus, cost = z[-1] ^ history()[lag], magnitude(z)
            if_plus.append(turn.carry(f"if_plus{lag + 1}", Mux(against_plus, cost, 0)))
            if_minus.append(turn.carry(f"if_minus{lag + 1}", Mux(against_plus, 0, cost)))
        cost_plus, cost_minus = turn.totals(cost_plus=if_plus, cost_minus=if_minus)

        turn.advance()
        prefers_minus = turn.carry("prefers_minus", cost_minus() < cost_plus())
        plus = turn.carry("metric_plus", parent() + cost_plus())
        minus = turn.carry("metric_minus", parent() + cost_minus())

        turn.go(METRIC)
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
        config, turn = self._config, Turn(m, self._config)
        # Pull 0 is on the symbol to be decided, and so on. Pull n has at most L - n terms.
        ahead = range(config.block_size)
        entry = StructLayout(
            {f"pull{n}": signed(config.z_bits + ceil_log2(config.block_size - n)) for n in ahead}
        )
        second = turn.carry("second", self.second & ~self.root)
        (bound, parent), push = self._stacks(m, turn, bound=config.metric_bits, pulls=entry.size)
        column = turn.carry("column", self.z)

        def pull(n: int) -> Value:
            """On the symbol n + 1 places after b_i."""
            return entry(parent())[f"pull{n + 1}"] if n + 1 in ahead else Const(0, signed(1))

        turn.go(TERMS)
        own = entry(parent()).pull0
        negative = turn.carry("negative", own[-1] ^ second())
        penalty = turn.carry("penalty", Mux(second(), magnitude(own), 0))
        terms = [turn.carry(f"term{n}", negated_if(negative(), column()[n])) for n in ahead]

        turn.advance()
        costs = [turn.carry("own_cost", bound() + penalty())]
        child = Signal(entry)
        m.d.comb += [child[f"pull{n}"].eq(pull(n) + terms[n]()) for n in ahead]
        push("pulls", child.as_value())
        choices = []
        for n in ahead[:-1]:
            before, term = pull(n), terms[n]()
            # The pull is the smaller just where the term turns its sign.
            choice = {
                "was_negative": before[-1],
                "is_negative": child[f"pull{n}"][-1],
                "pull_size": magnitude(before)[: config.z_bits],
                "term_size": Mux(before[-1] ^ term[-1], magnitude(term)[: config.z_bits], 0),
            }
            choices.append([turn.carry(f"{name}{n}", value) for name, value in choice.items()])

        turn.advance()
        for n, (was_negative, is_negative, pull_size, term_size) in enumerate(choices):
            turned = was_negative() ^ is_negative()
            costs.append(turn.carry(f"smaller{n}", Mux(turned, pull_size(), term_size())))
        (metric,) = turn.totals(cost=costs[::-1])

        turn.go(METRIC)
        m.d.comb += [
            self.negative.eq(negative()),
            self.metric.eq(saturated_metric(m, metric(), config)),
        ]
        push("bound", self.metric)
        return m
