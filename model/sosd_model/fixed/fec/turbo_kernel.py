"""The iterative decoder, compiled. `turbo_reference` says what it computes."""

from collections.abc import Iterator

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.fixed.jit import kernel


def passes(y: Ints, order: Ints, most: int) -> Iterator[Ints]:
    """The decoded bits after each pass."""
    y, messages = y.astype(np.int64), np.zeros(len(y), np.int64)
    while True:
        _inner(y, order, messages, most)
        yield _outer(messages, most)


@kernel(inline="always")
def _boxplus(x: int, y: int) -> int:
    size = min(abs(x), abs(y))
    return -size if x ^ y < 0 else size


@kernel
def _inner(y: Ints, order: Ints, messages: Ints, most: int) -> None:
    """Replace each prior in `messages`, which is in the code's order, by its extrinsic LLR."""
    before, carried = np.empty_like(y), 0
    for i in range(len(y)):
        before[i] = carried
        carried = y[i] + _boxplus(carried, messages[order[i]])
    carried = 0
    for i in range(len(y) - 1, -1, -1):
        after = y[i] + carried
        carried = _boxplus(after, messages[order[i]])
        messages[order[i]] = max(-most, min(_boxplus(before[i], after), most))


@kernel
def _outer(messages: Ints, most: int) -> Ints:
    """The same for the code of generators 5 and 7, written out by state. Returns its bits."""
    steps = len(messages) // 2
    beta, bits = np.empty((steps, 4), np.int64), np.empty(steps, np.int8)
    m0, m1, m2, m3 = 0, 2 * most, 2 * most, 2 * most
    for k in range(steps - 1, -1, -1):
        beta[k, 0], beta[k, 1], beta[k, 2], beta[k, 3] = m0, m1, m2, m3
        x, y = messages[2 * k], messages[2 * k + 1]
        m0, m1, m2, m3 = (
            min(m0, m1 + x + y),
            min(m2 + y, m3 + x),
            min(m0 + x + y, m1),
            min(m2 + x, m3 + y),
        )
    m0, m1, m2, m3 = 0, 2 * most, 2 * most, 2 * most
    for k in range(steps):
        x, y = messages[2 * k], messages[2 * k + 1]
        b0, b1, b2, b3 = beta[k, 0], beta[k, 1], beta[k, 2], beta[k, 3]
        # The cheapest path through each pair of coded bits, without this step's cost.
        c00, c11 = min(m0 + b0, m2 + b1), min(m0 + b1, m2 + b0)
        c01, c10 = min(m1 + b2, m3 + b3), min(m1 + b3, m3 + b2)
        messages[2 * k] = _scaled(min(c10, c11 + y) - min(c00, c01 + y), most)
        messages[2 * k + 1] = _scaled(min(c01, c11 + x) - min(c00, c10 + x), most)
        m0, m1, m2, m3 = (
            min(m0, m2 + x + y),
            min(m0 + x + y, m2),
            min(m1 + y, m3 + x),
            min(m1 + x, m3 + y),
        )
        bits[k] = min(m1 + b1, m3 + b3) < min(m0 + b0, m2 + b2)
    return bits


@kernel(inline="always")
def _scaled(extrinsic: int, most: int) -> int:
    size = min(3 * abs(extrinsic) + 2 >> 2, most)
    return -size if extrinsic < 0 else size
