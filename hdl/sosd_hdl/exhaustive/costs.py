"""The cost of 2**K sequences a clock.

Up to a constant, the metric of a sequence is its *cut*: the sum of z(l,i) over the pairs with
b_l != b_i. Constants drop out of every margin. Symbols 0..K-1 are the inner ones, tried side by
side; K..L are the outer ones, tried in turn. With b_(K-1) as the inner symbols' reference and
b_K as the outer ones',

    cut = inner cut + outer cut - a_K * coupling / 2 + a constant,

where the coupling is the sum over inner j of b_j * field_j, and field_j is the sum over outer i of
b_i z(j,i). The inner cuts are a table that stands for the whole block, and one coupling serves
both values of a_K. A set bit stands for -1 throughout.
"""

import itertools
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace

from amaranth import Cat, Const, Mux, Value

from sosd_hdl.parts.pipeline import Pipeline, Term, reduce_tree
from sosd_model.fixed.params import SearchParams

Pairs = dict[tuple[int, int], Value]


@dataclass(frozen=True)
class LeafPair:
    """The costs of two sequences that differ only in a_K, less the outer cut; and the lesser."""

    plus: Term
    minus: Term
    lesser: Term


def cut_range(config: SearchParams, symbols: int) -> tuple[int, int]:
    """A cut is largest when it splits the symbols evenly."""
    pairs = (symbols // 2) * ((symbols + 1) // 2)
    priors = (symbols - 1) * config.max_prior
    return pairs * config.z_min - priors, pairs * config.z_max + priors


def cut(pipeline: Pipeline, config: SearchParams, z: Pairs, b: dict[int, Value]) -> Term:
    """The cut among the symbols that `b` gives values for."""
    terms = [
        pipeline.register(Mux(b[j] ^ b[i], z[j, i], 0), *config.lag_range(i - j))
        for j, i in itertools.combinations(sorted(b), 2)
    ]
    if not terms:
        return Term(Const(0), 0, 0)
    total = pipeline.total(terms)
    low, high = cut_range(config, len(b))
    bits = max((~low).bit_length(), high.bit_length()) + 1
    return replace(total, value=total.value[:bits].as_signed(), low=low, high=high)


def fields(
    pipeline: Pipeline, config: SearchParams, z: Pairs, outer: dict[int, Value]
) -> list[Term]:
    """field_j for each inner symbol j."""
    reference = config.inner_levels
    free = [i for i in outer if i != reference]
    # -z is ~z + 1, and the number of those ones is the same for every field.
    ones = pipeline.register(reduce_tree(operator.add, [outer[i] for i in free]), 0, len(free))
    z_range = config.z_min, config.z_max
    return [
        pipeline.total(
            [
                *(pipeline.register(Mux(outer[i], ~z[j, i], z[j, i]), *z_range) for i in free),
                Term(z[j, reference], *config.lag_range(reference - j)),
                ones,
            ]
        )
        for j in range(reference)
    ]


def couplings(pipeline: Pipeline, fields: Sequence[Term]) -> list[Term]:
    """Every sum of the fields with signs, the last one's being +1.

    Bit k - 1 of an entry's index is a_k: whether fields k - 1 and k differ in sign.
    """
    if len(fields) == 1:
        return list(fields)
    split = len(fields) // 2
    low, high = couplings(pipeline, fields[:split]), couplings(pipeline, fields[split:])
    sums = []
    for index, upper in enumerate(high):
        for link in (0, 1):
            # The lower fields' reference has the sign of all the decisions above it.
            combine = pipeline.subtract if (index.bit_count() + link) % 2 else pipeline.add
            sums += [combine(upper, lower) for lower in low]
    return sums


def leaf_pair(pipeline: Pipeline, inner_cut: Term, coupling: Term) -> LeafPair:
    # All couplings of a block have one parity, so rounding both halves up adds only a constant.
    table, whole, stage = pipeline.meet(inner_cut, coupling)
    reach = (max(-coupling.low, coupling.high) + 1) // 2
    bounds = inner_cut.low - reach, inner_cut.high + reach
    plus = pipeline.register(table - whole.shift_right(1), *bounds, stage)
    rounded_up = (Cat(Const(1), table).as_signed() + whole).shift_right(1)
    minus = pipeline.register(rounded_up, *bounds, stage)
    # The coupling's sign says which is less, so this pair needs no comparator.
    negative = pipeline.at(stage + 1, Term(whole[-1], 0, 1, stage))
    lesser = Mux(negative, minus.value, plus.value)
    return LeafPair(
        plus, minus, pipeline.register(lesser, bounds[0], inner_cut.high + 1, stage + 1)
    )
