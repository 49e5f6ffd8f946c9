"""Which states the trellis updates on which clock, and how far apart their metrics can be.

A state is the last L - 1 decisions, oldest first, with a set bit for -1. A row takes one *pass*
over them all. A state's *index* in a pass is also L - 1 bits: the low ones number the states of
one clock, and the others count the clocks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from amaranth import Value

from sosd_model.fixed.params import SearchParams

Bit = TypeVar("Bit", int, Value)


@dataclass(frozen=True)
class Schedule:
    config: SearchParams

    @property
    def word_bits(self) -> int:
        """A word of the store holds 2**word_bits states, and at least one butterfly's two."""
        return max(self.config.inner_levels, 1)

    @property
    def address_bits(self) -> int:
        return self.config.block_size - 1 - self.word_bits

    @property
    def loop_clocks(self) -> int:
        """From reading a word to reading what came of it. Half a pass is the most there is."""
        return min(max((1 << self.address_bits) // 2, 1), 4)

    def state(self, index: Sequence[Bit]) -> list[Bit]:
        """The state at an index. `MetricStore` says why the two differ."""
        decisions = list(index)
        if self.address_bits:
            for bit in reversed(range(self.word_bits)):
                decisions[bit] ^= decisions[bit + self.address_bits]
        return decisions

    def first_states(self, bits: int) -> list[int]:
        """The first 2**bits states of a pass, as numbers. Other clocks' differ by an XOR."""
        size = self.config.block_size - 1
        states = (self.state([index >> j & 1 for j in range(size)]) for index in range(1 << bits))
        return [sum(bit << j for j, bit in enumerate(state)) for state in states]

    @property
    def metric_bits(self) -> int:
        """Metrics wrap, so their word need only hold the difference of two that are compared.

        Flipping some symbols maps the best path to one onto a path to the other. That changes the
        metric by at most the |z| between those symbols and the rest. Mostly one symbol is enough,
        with its 2L pairs. Between the clocks of a pass, any of the newest few may have to flip.
        """
        lags = self.config.block_size
        newest = min(self.address_bits + 2, lags - 1)
        pairs = max(
            sum(lags - j for j in range(flipped)) + flipped * (newest - flipped)
            for flipped in range(newest + 1)
        )
        priors = max(newest, 2) * self.config.max_prior  # One for each pair of lag 1 among those.
        return (max(pairs, 2 * lags) * -self.config.z_min + priors).bit_length() + 1
