"""The budget that is said never to hold up the input does not, and is no smaller than need be."""

import numpy as np
import pytest

from circuits import trace
from sosd_hdl.tree.search import TreeSearch, tree_rows_held
from sosd_model import Config, detect
from sosd_model.fixed.tree.budget import safe_budget

L = 4


def held_clocks(config, pace, budget, blocks, sink_ready=1):
    """Offer the slowest of many noise blocks over and over. Return the clocks that were refused."""
    noise = np.random.default_rng(0).integers(-2, 2, (2000, L, L)) * np.tri(L, dtype=int)
    nodes = detect(noise.reshape(-1, L), config).nodes
    assert nodes.max() > budget
    search, given = TreeSearch(config), []
    for index, z in [*enumerate(noise[nodes.argmax()].tolist())] * blocks:
        block = {"last_index": index, "settings": {"clip": -1, "budget": budget}}
        row = {"z": z, "block_last": index == L - 1, "block": block}
        given += [[row, clock == 0, sink_ready] for clock in range(pace)]
    seen = trace(
        search, [search.i.payload, search.i.valid, search.o.ready], given, [search.i.ready]
    )
    return [clock for clock, (ready,) in enumerate(seen) if given[clock][1] and not ready]


@pytest.mark.parametrize(
    ("values", "pace", "budget", "too_many"),
    [({"stop_fill": "flip"}, 4, 10, 11), ({"pipeline_depth": 2}, 4, 15, 22)],
    ids=str,
)
def test_no_row_waits(values, pace, budget, too_many):
    config = Config(block_size=L, z_bits=2, **values)
    assert safe_budget(config, pace) == budget
    assert not held_clocks(config, pace, budget, 16)
    assert held_clocks(config, pace, too_many, 16)


def test_a_stalled_sink_fills_the_reorder_buffer_and_the_queue():
    config, pace = Config(block_size=L, z_bits=2, pipeline_depth=2), 4
    assert held_clocks(config, pace, L, 20, sink_ready=0)[0] == pace * tree_rows_held(config)


@pytest.mark.parametrize(
    ("values", "pace", "budget"),
    [
        ({}, 60, 599),
        ({}, 205, 2046),
        ({}, 23.37, 232),
        ({}, 1.9, None),
        ({"stop_fill": "flip"}, 2, None),
        ({"pipeline_depth": 12}, 60, 599),
        ({"pipeline_depth": 12}, 3.9, None),
        ({"pipeline_depth": 12, "block_size": 2}, 8, None),
        ({"pipeline_depth": 12, "engines": 4}, 6, 231),
    ],
    ids=str,
)
def test_the_rule(values, pace, budget):
    assert safe_budget(Config(**values), pace) == budget
