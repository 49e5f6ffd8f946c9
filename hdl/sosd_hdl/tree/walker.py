"""The order in which branches are visited."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts import layouts
from sosd_hdl.tree.iteration import COMPARE, METRIC, RADIUS, WALK, Iteration
from sosd_model.fixed.tree.params import TreeParams


class Walker(wiring.Component):
    """Walks depth first, takes the cheaper child first, and backtracks in no extra time.

    A mask remembers the levels whose second child is still to be tried. After a leaf or a pruned
    branch, the walk jumps straight to the deepest of them.

    Ports:
        level, second, path: At FETCH, the current branch, as `MetricUnit` takes it.
        last_index, negative: At METRIC, the level of the leaves, and the branch's b_i.
        leaf, decisions, open: At COMPARE, whether it is a leaf; its a_k; and a mask of those from
            its own level down.
        step, inside: At WALK, move on, or else go to the root; the branch is inside the radius.
        exhausted: At WALK, no branch follows this one.
    """

    def __init__(self, config: TreeParams) -> None:
        self._config = config
        super().__init__(
            {
                "step": In(1),
                "last_index": In(layouts.row_index(config)),
                "negative": In(1),
                "inside": In(1),
                "level": Out(layouts.row_index(config)),
                "second": Out(1),
                "path": Out(config.block_size),
                "leaf": Out(1),
                "decisions": Out(config.block_size),
                "open": Out(config.block_size),
                "exhausted": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, iteration = self._config, Iteration(m, self._config)
        size = config.block_size
        fields = {"level": layouts.row_index(config), "second": 1, "path": size, "waiting": size}
        position = Signal(StructLayout(fields), reset_less=True)
        level, second, path, waiting = (iteration.carry(name, position[name]) for name in fields)
        m.d.comb += [self.level.eq(level()), self.second.eq(second()), self.path.eq(path())]

        iteration.go(METRIC)
        here = iteration.carry("here", (1 << level())[:size])
        below = iteration.carry("below", (-1 << level())[:size])
        path = iteration.carry("new_path", Mux(self.negative, path() | here(), path() & ~here()))
        leaf = iteration.carry("leaf", level() == self.last_index)

        iteration.go(COMPARE)
        m.d.comb += [
            self.leaf.eq(leaf()),
            self.open.eq(below()),
            self.decisions.eq(path() ^ path().shift_left(1)),
        ]
        still_waiting = Cat(waiting()[n] & waiting()[n + 1 :].any() for n in range(size))
        after_jump = iteration.carry("after_jump", still_waiting)

        iteration.go(RADIUS)
        pending = waiting()
        deepest_waiting = Signal.like(self.level)
        for n in range(size):
            with m.If(pending[n]):
                m.d.comb += deepest_waiting.eq(n)
        deepest = iteration.carry("deepest", deepest_waiting)
        none_waiting = iteration.carry("none_waiting", pending == 0)
        after_descent = iteration.carry("after_descent", Mux(second(), pending, pending | here()))

        iteration.go(WALK)
        # A path metric only grows from a child to its sibling. A look-ahead bound need not.
        sibling_due = ~second() & (self.inside | (config.search == "lookahead"))
        descend = self.inside & ~leaf()
        m.d.comb += self.exhausted.eq(~descend & ~sibling_due & none_waiting())
        onward = Signal.like(position)
        m.d.comb += [
            onward.level.eq(Mux(descend, level() + 1, Mux(sibling_due, level(), deepest()))),
            onward.second.eq(~descend),
            onward.path.eq(path()),
            onward.waiting.eq(
                Mux(descend, after_descent(), Mux(sibling_due, waiting(), after_jump()))
            ),
        ]
        iteration.keep(position, Mux(self.step, onward, 0))
        return m
