"""The order in which branches are visited."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts import layouts
from sosd_model.config import Config


class Walker(wiring.Component):
    """Depth first, the cheaper child first, and no clock spent on climbing back.

    A mask remembers the levels whose dearer child is still to be tried. After a leaf or a rejected
    branch, the walk jumps straight to the deepest of them.

    Ports:
        start, step: Go to the root; move on from the current branch.
        last_index: The level of the leaves.
        negative, inside: The current branch's b_i, and whether it is inside the radius.
        level, second, path, leaf: The current branch, as `MetricUnit` takes it.
        decisions, open: Its a_k, and a mask of those from its own level down.
        exhausted: No branch follows this one.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "start": In(1),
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
        size = self._config.block_size
        here, waiting, path = Signal(size), Signal(size), Signal(size)
        m.d.comb += [
            here.eq(1 << self.level),
            self.open.eq(-1 << self.level),
            path.eq(Mux(self.negative, self.path | here, self.path & ~here)),
            self.decisions.eq(path ^ path.shift_left(1)),
            self.leaf.eq(self.level == self.last_index),
        ]

        deepest = Signal.like(self.level)
        for level in range(size):
            with m.If(waiting[level]):
                m.d.comb += deepest.eq(level)
        above_deepest = Cat(waiting[level:].any() for level in range(1, size))

        # A path metric only grows from a child to its sibling. A look-ahead bound need not.
        sibling_due = ~self.second & (self.inside | (self._config.search == "lookahead"))
        descend = self.inside & ~self.leaf
        m.d.comb += self.exhausted.eq(~descend & ~sibling_due & (waiting == 0))

        with m.If(self.start):
            m.d.sync += [self.level.eq(0), self.second.eq(0), waiting.eq(0)]
        with m.Elif(self.step):
            m.d.sync += [self.path.eq(path), self.second.eq(~descend)]
            with m.If(descend):
                m.d.sync += [
                    self.level.eq(self.level + 1),
                    waiting.eq(Mux(self.second, waiting, waiting | here)),
                ]
            with m.Elif(~sibling_due):
                m.d.sync += [self.level.eq(deepest), waiting.eq(waiting & above_deepest)]
        return m
