"""For each decision, the least cost with it at +1 and the least with it at -1.

One tree for each decision would take K comparators a leaf. Laid out as a matrix, the leaves need
only the minima of its rows and of its columns, which is two a leaf whatever K is.
"""

from collections.abc import Sequence

from sosd_hdl.exhaustive.costs import LeafPair
from sosd_hdl.parts.pipeline import Pipeline, Term

#: The least cost with a decision at +1, and at -1.
Minima = tuple[Term, Term]


def _row_minima(pipeline: Pipeline, costs: Sequence[Term], width: int) -> list[Term]:
    return pipeline.minima([costs[start : start + width] for start in range(0, len(costs), width)])


def _column_minima(pipeline: Pipeline, costs: Sequence[Term], width: int) -> list[Term]:
    return pipeline.minima([costs[start::width] for start in range(width)])


def _width(entries: int) -> int:
    """The width of the squarest matrix."""
    return 1 << entries.bit_length() // 2 if entries > 2 else entries


def _by_index_bit(pipeline: Pipeline, costs: Sequence[Term]) -> list[Minima]:
    """Minima for each bit of the costs' index, from the LSB up."""
    if len(costs) <= 2:
        return [(costs[0], costs[1])] if len(costs) == 2 else []
    width = _width(len(costs))
    return [
        *_by_index_bit(pipeline, _column_minima(pipeline, costs, width)),
        *_by_index_bit(pipeline, _row_minima(pipeline, costs, width)),
    ]


def inner_minima(pipeline: Pipeline, pairs: Sequence[LeafPair]) -> list[Minima]:
    """Minima for a_1 to a_K. A pair's index holds a_1 to a_(K-1), from its LSB up."""
    width = _width(len(pairs))
    columns = _column_minima(pipeline, [pair.lesser for pair in pairs], width)
    rows = _row_minima(pipeline, [p.plus for p in pairs] + [p.minus for p in pairs], width)
    return _by_index_bit(pipeline, columns) + _by_index_bit(pipeline, rows)
