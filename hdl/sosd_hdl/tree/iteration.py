"""The schedule of the search's loop, which lets one description give both of its forms.

In one *iteration* of the loop, a block evaluates one branch. The iteration's steps are spread over
`pipeline_depth` clocks, and that many blocks are interleaved, each in a *slot* of its own. In the
plain form there is one slot, and every step falls on the same clock.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Final, Protocol

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.utils import ceil_log2

from sosd_hdl.parts.pipeline import delayed
from sosd_model.fixed.tree.params import TreeParams

# The steps that circuits meet at. Those after the adder tree are counted from the end.
FETCH: Final = 0  # The slot's state addresses the memories.
READ: Final = 1  # Their words appear.
TERMS: Final = 2  # The arithmetic begins.
METRIC: Final = -4  # It ends, with the branch's metric.
COMPARE: Final = -3  # That meets the counter-metrics.
RADIUS: Final = -2  # The comparisons give the radius test and the leaf update.
WALK: Final = -1  # The next branch is chosen.


class Carried(Protocol):
    def __call__(self, step: int | None = None, /) -> Value:
        """The value as it is at `step`, or at the current one. Call it outside any `m.If`."""


def iteration_clocks(config: TreeParams) -> int:
    """The clocks in an iteration, which is also the number of slots."""
    return config.pipeline_depth or 1


def iteration_steps(config: TreeParams) -> int:
    """The steps in an iteration. With this `pipeline_depth`, each has a clock to itself."""
    # The adder tree takes a step for each of its levels, and the rest of the arithmetic two.
    before_terms, arithmetic, from_metric = TERMS, 2 + int(ceil_log2(config.block_size)), -METRIC
    return before_terms + arithmetic + from_metric


class Steps:
    """Feed-forward logic, written step by step, and spread evenly over so many clocks."""

    def __init__(self, m: Module, steps: int, clocks: int, start: int = 0) -> None:
        self._m, self._steps, self.clocks = m, steps, clocks
        self._step = start % steps

    @property
    def clock(self) -> int:
        return self.clock_of(self._step)

    def clock_of(self, step: int) -> int:
        # Rounding up gives the first register to the memories.
        return -(-(step % self._steps) * (self.clocks - 1) // (self._steps - 1))

    def go(self, step: int) -> None:
        assert step % self._steps >= self._step
        self._step = step % self._steps

    def advance(self) -> None:
        self._step += 1

    def carry(self, name: str, value: Value, *, reset: bool = False) -> Carried:
        """Take a value of the current step along to later ones. Only control needs `reset`."""
        first, copies = self.clock, [value]
        if not isinstance(Value.cast(value), Signal):
            copies = [Signal(value.shape(), name=name)]
            self._m.d.comb += copies[0].eq(value)

        def at(step: int | None = None, /) -> Value:
            clock = self.clock if step is None else self.clock_of(step)
            assert clock >= first
            for later in range(first + len(copies), clock + 1):
                copies.append(Signal(value.shape(), name=f"{name}_c{later}", reset_less=not reset))
                self._m.d.sync += copies[-1].eq(copies[-2])
            return copies[clock - first]

        return at

    def reduce(
        self,
        combine: Callable[[Value, Value], Value],
        groups: dict[str, Sequence[Carried]],
    ) -> list[Carried]:
        """Combine each group into one value, in a tree that takes a step for each level."""
        while any(len(terms) > 1 for terms in groups.values()):
            self.advance()
            groups = {name: self._halve(combine, name, terms) for name, terms in groups.items()}
        return [result for (result,) in groups.values()]

    def totals(self, **groups: Sequence[Carried]) -> list[Carried]:
        return self.reduce(operator.add, groups)

    def _halve(
        self, combine: Callable[[Value, Value], Value], name: str, terms: Sequence[Carried]
    ) -> list[Carried]:
        pairs = enumerate(zip(terms[::2], terms[1::2], strict=False))
        combined = [
            self.carry(f"{name}_s{self._step}_{n}", combine(a(), b())) for n, (a, b) in pairs
        ]
        return [*combined, *terms[len(terms) & ~1 :]]


class Iteration(Steps):
    """The loop's steps, and the state that a slot keeps from one iteration to the next."""

    def __init__(self, m: Module, config: TreeParams, start: int = FETCH) -> None:
        super().__init__(m, iteration_steps(config), iteration_clocks(config), start)

    def keep(self, state: Signal, value: Value, *, reset: bool = False) -> None:
        """Keep a small `state` in the pipeline: it is `value` in the slot's next iteration."""
        rest = self.clocks - 1 - self.clock
        bits = Value.cast(state)
        onward = Value.cast(value)[: len(bits)]
        self._m.d.sync += bits.eq(delayed(self._m, onward, rest, f"next_{bits.name}", reset=reset))

    def slot(self) -> Carried:
        """A number for the slot, to address a RAM with. In the plain form it has no bits."""
        if self.clocks == 1:
            return lambda step=None: Cat()
        slot = Signal(range(self.clocks), name="slot")
        self._m.d.sync += slot.eq(Mux(slot == self.clocks - 1, 0, slot + 1))
        return self.carry("slot", slot)
