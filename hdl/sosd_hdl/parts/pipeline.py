"""Feed-forward arithmetic with one register after every operation.

A `Term` knows its range and the clock on which it appears. So every register is as narrow as it
can safely be, and operands are delayed to meet each other without anyone counting stages by hand.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, islice
from operator import add
from typing import TypeVar

from amaranth import Cat, Const, Module, Mux, Signal, Value

T = TypeVar("T")

#: Clocks through an empty `Queue`.
FIFO_LATENCY = 2

# More would save little, and lengthen the path through the chain.
_COMPARATORS_PER_CHAIN = 4


def reduce_tree(combine: Callable[[T, T], T], items: Sequence[T]) -> T:
    """Like `functools.reduce`, but balanced, so that the depth is logarithmic."""
    if len(items) == 1:
        return items[0]
    half = (len(items) + 1) // 2
    return combine(reduce_tree(combine, items[:half]), reduce_tree(combine, items[half:]))


def less_than(a: Value, b: Value) -> Value:
    """`a < b` as the sign of a difference, which maps to a bare carry chain."""
    return (a - b)[-1]


def symmetric(word: Value) -> Value:
    """A signed word's bits. The most negative has no opposite, and counts as the one next to it."""
    return Cat(word[0] | (word[-1] & ~word[:-1].any()), word[1:])


def negated_if(negate: Value, value: Value) -> Value:
    """`value` or its negative, a bit wider. For short words, gates beat a carry chain."""
    bits = Cat(value, value[-1])
    return Cat(bit ^ (negate & bits[:n].any()) for n, bit in enumerate(bits)).as_signed()


def magnitude(value: Value) -> Value:
    """|value|, unsigned and as wide as it."""
    return negated_if(value[-1], value)[: len(value)]


def times(value: Value, factor: int) -> Value:
    """The product with a positive constant, as a sum of shifts."""
    shifted = [value.shift_left(n) for n in range(factor.bit_length()) if factor >> n & 1]
    return reduce_tree(add, shifted)


def delayed(m: Module, value: Value, clocks: int, name: str, *, reset: bool = False) -> Value:
    """`value`, `clocks` later. Only strobes need `reset`; data is ignored without its strobe."""
    if clocks < 0:
        raise ValueError(f"{name} would have to arrive {-clocks} clocks early")
    for clock in range(clocks):
        later = Signal(value.shape(), name=f"{name}_d{clock + 1}", reset_less=not reset)
        m.d.sync += later.eq(value)
        value = later
    return value


@dataclass(frozen=True, eq=False)
class Term:
    """A value from `low` to `high` that appears `stage` clocks after the pipeline's inputs."""

    value: Value
    low: int
    high: int
    stage: int = 0


class Pipeline:
    """Adds registered operations to a module. Call it outside any `m.If`."""

    def __init__(self, m: Module, name: str) -> None:
        self._m, self._name = m, name
        self._registers = 0
        self._one_later: dict[Term, Term] = {}

    def register(self, value: Value, low: int, high: int, after: int = 0) -> Term:
        """Register `value`, which is made from terms at stage `after` and lies in low..high."""
        self._registers += 1
        name = f"{self._name}_s{after + 1}_{self._registers}"
        register = Signal(range(min(low, 0), max(high, 1) + 1), name=name, reset_less=True)
        self._m.d.sync += register.eq(value)
        return Term(register, low, high, after + 1)

    def at(self, stage: int, term: Term) -> Value:
        """The term's value, delayed to `stage`."""
        while term.stage < stage:
            if term not in self._one_later:
                self._one_later[term] = self.register(term.value, term.low, term.high, term.stage)
            term = self._one_later[term]
        return term.value

    def meet(self, a: Term, b: Term) -> tuple[Value, Value, int]:
        """Delay the earlier term to the later one's stage. Returns both values, and the stage."""
        stage = max(a.stage, b.stage)
        return self.at(stage, a), self.at(stage, b), stage

    def add(self, a: Term, b: Term, within: tuple[int, int] | None = None) -> Term:
        """The sum. `within` gives its range where more is known than the operands' ranges say."""
        x, y, stage = self.meet(a, b)
        low, high = within or (a.low + b.low, a.high + b.high)
        return self.register(x + y, low, high, stage)

    def subtract(self, a: Term, b: Term) -> Term:
        x, y, stage = self.meet(a, b)
        return self.register(x - y, a.low - b.high, a.high - b.low, stage)

    def total(self, terms: Sequence[Term]) -> Term:
        return reduce_tree(self.add, terms)

    def weighted(self, terms: Sequence[tuple[int, Term]]) -> Term:
        """The sum of terms times constants, by shifts and adds. One constant must be positive."""
        digits = [(*digit, term) for weight, term in terms for digit in _signed_digits(weight)]
        least = min(shift for _, shift, _ in digits)
        plus, minus = (
            [_shifted(term, shift - least) for sign, shift, term in digits if sign == wanted]
            for wanted in (1, -1)
        )
        total = self.total(plus)
        return _shifted(self.subtract(total, self.total(minus)) if minus else total, least)

    def times(self, term: Term, constant: int) -> Term:
        """The term times a positive constant. A power of two takes no clock."""
        return self.weighted([(constant, term)])

    def ramp(self, first: Term, step: Term, count: int, within: tuple[int, int]) -> list[Term]:
        """first + n * step for each n below `count`, wrapped to the width of `within`.

        All come `ramp_latency(count)` clocks after the later of the two.
        """
        stage, terms = max(first.stage, step.stage) + self.ramp_latency(count), [first]
        while len(terms) < count:
            jump = self.times(step, len(terms))
            terms += [self.add(term, jump, within) for term in terms[: count - len(terms)]]
        return [Term(self.at(stage, term), *within, stage) for term in terms]

    @staticmethod
    def ramp_latency(count: int) -> int:
        return (count - 1).bit_length()

    def minima(self, groups: Sequence[Sequence[Term]]) -> list[Term]:
        """The least of each group. Every clock halves them all; an odd term out waits."""
        while pairs := [p for group in groups for p in zip(group[::2], group[1::2], strict=False)]:
            lessers = (
                lesser
                for start in range(0, len(pairs), _COMPARATORS_PER_CHAIN)
                for lesser in self._lessers(pairs[start : start + _COMPARATORS_PER_CHAIN])
            )
            groups = [
                [*islice(lessers, len(group) // 2), *group[len(group) & ~1 :]] for group in groups
            ]
        return [least for (least,) in groups]

    def _lessers(self, pairs: Sequence[tuple[Term, Term]]) -> Iterator[Term]:
        """Compare the pairs side by side, in one subtraction.

        A carry chain costs LUTs to enter and to leave, four on an ECP5, and this pays that once.
        A borrow from the pair below can only tip a tie, where either answer is right.
        """
        met = [self.meet(a, b) for a, b in pairs]
        widths = [max(b.high - a.low, a.high - b.low).bit_length() + 1 for a, b in pairs]
        left, right = (
            Cat(_resized(operands[side], bits) for operands, bits in zip(met, widths, strict=True))
            for side in (0, 1)
        )
        gaps = left - right
        for (a, b), (x, y, stage), end in zip(pairs, met, accumulate(widths), strict=True):
            yield self.register(
                Mux(gaps[end - 1], x, y), min(a.low, b.low), min(a.high, b.high), stage
            )


def _signed_digits(number: int) -> Iterator[tuple[int, int]]:
    """The fewest pairs (sign, shift) whose `sign << shift` add up to the number."""
    for shift in range(abs(number).bit_length() + 1):
        if number & 1:
            yield (sign := 2 - number % 4), shift
            number -= sign
        number >>= 1


def _shifted(term: Term, shift: int) -> Term:
    if shift == 0:
        return term
    return Term(term.value.shift_left(shift), term.low << shift, term.high << shift, term.stage)


def _resized(value: Value, bits: int) -> Value:
    fill = value[-1] if value.shape().signed else Const(0, 1)
    return Cat(value, fill.replicate(max(bits - len(value), 0)))[:bits]
