"""Arithmetic on metrics that wrap. Nothing here is registered.

A carry chain costs LUTs to enter and to leave, four on an ECP5, so several operations share one.
"""

from collections.abc import Iterator, Sequence

from amaranth import Cat, Const, Value

Pair = tuple[Value, Value]


def less_half(pairs: Sequence[Pair], per_chain: int) -> Iterator[Value]:
    """metric - coupling / 2 for each pair, rounded up."""
    for chain in _chains(pairs, per_chain):
        # A one below each metric takes the borrow of the subtraction before it.
        metrics = Cat(Cat(Const(1), metric) for metric, _ in chain)
        halves = Cat(Cat(Const(0), _fitted(coupling, metric)[1:]) for metric, coupling in chain)
        yield from (word[1:] for word in _words(metrics - halves, len(chain)))


def plus_half(pairs: Sequence[Pair], per_chain: int) -> Iterator[Value]:
    """metric + coupling / 2 for each pair, rounded up."""
    for chain in _chains(pairs, per_chain):
        # Two equal bits carry their own value, whatever the addition before them carries.
        metrics = Cat(Cat(coupling[0], metric) for metric, coupling in chain)
        couplings = Cat(_fitted(coupling, metric) for metric, coupling in chain)
        yield from (word[1:] for word in _words(metrics + couplings, len(chain)))


def first_is_less(pairs: Sequence[Pair], per_chain: int) -> Iterator[Value]:
    """The sign of each difference. A borrow from the pair before can only tip a tie."""
    for chain in _chains(pairs, per_chain):
        differences = Cat(first for first, _ in chain) - Cat(second for _, second in chain)
        yield from (word[-1] for word in _words(differences, len(chain)))


def _chains(pairs: Sequence[Pair], size: int) -> Iterator[Sequence[Pair]]:
    return (pairs[start : start + size] for start in range(0, len(pairs), size))


def _fitted(coupling: Value, metric: Value) -> Value:
    return Cat(coupling, coupling[-1].replicate(len(metric)))[: len(metric) + 1]


def _words(result: Value, count: int) -> list[Value]:
    bits = (len(result) - 1) // count  # The last carry is not wanted.
    return [result[index * bits : (index + 1) * bits] for index in range(count)]
