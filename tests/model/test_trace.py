"""A trace shows the search that `detect` runs."""

import math

import numpy as np
import pytest

from sosd_model import Config, InputError, detect, trace_search

Z = np.random.default_rng(5).integers(-8, 8, (14, 5))


@pytest.mark.parametrize("search", ["paper", "lookahead"])
@pytest.mark.parametrize("settings", [{}, {"clip": 4, "stop": True}, {"budget": 9}], ids=str)
@pytest.mark.parametrize("block", [0, 2])
def test_a_trace_is_the_search_of_its_block(search, settings, block):
    config = Config(block_size=5, search=search)
    trace, found = trace_search(Z, config, **settings, block=block), detect(Z, config, **settings)
    assert len(trace.nodes) == found.nodes[block]
    assert trace.detection.llr.tolist() == found.llr[5 * block : 5 * block + 5].tolist()
    expanded, rows = {(1,)}, Z[5 * block :]
    for node in trace.nodes:
        b = node.b
        terms = [b[i] * b[j] * rows[i - 1, i - j - 1] for i in range(len(b)) for j in range(i)]
        assert node.metric == sum(-term for term in terms if term < 0) <= node.bound
        assert (node.outcome == "pruned") == (node.bound >= node.radius)
        assert b[:-1] in expanded
        expanded |= {b} if node.outcome == "expanded" else set()


def test_the_table_and_the_picture_hold_every_node():
    trace = trace_search([[7, 0], [-5, -6]], Config(block_size=2))
    assert [(node.b, node.metric, node.radius) for node in trace.nodes[:3]] == [
        ((1, 1), 0, math.inf),
        ((1, 1, -1), 0, math.inf),
        ((1, 1, 1), 11, math.inf),
    ]
    assert "    3      2  ++            11     inf  leaf: a counter-hypothesis" in str(trace)
    for axes in trace.figure().axes:
        drawn = [each for each in axes.collections if hasattr(each, "get_sizes")]
        assert sum(len(each.get_offsets()) for each in drawn) == len(trace.nodes)


@pytest.mark.parametrize(
    ("z", "config", "block", "cause"),
    [
        (Z, Config(block_size=5, search="trellis"), 0, "has no tree"),
        (Z, Config(block_size=5), 3, "block .* 0 to 2"),
        (Z[:0], Config(block_size=5), 0, "no rows"),
        (Z, Config(block_size=4), 0, "shape"),
        (np.random.default_rng(1).integers(-8, 8, (30, 30)), Config(block_size=30), 0, "too many"),
    ],
)
def test_what_cannot_be_traced_is_refused(z, config, block, cause):
    with pytest.raises(InputError, match=cause):
        trace_search(z, config, block=block)


def test_the_command_traces_a_block_of_a_file(sosd, tmp_path):
    np.save("z.npy", Z)
    result = sosd("detect z.npy --clip 6 --trace-block 1 --plot tree.svg --json")
    trace = trace_search(Z, Config(block_size=5), clip=6, block=1)
    assert result["trace"] == {"block": 1, "nodes": trace.rows()}
    assert trace.title() in (tmp_path / "tree.svg").read_text()
    assert str(trace_search(Z, Config(block_size=5))) in sosd("detect --trace z.npy")
    assert "0 to 2" in sosd("detect z.npy --trace-block 3", status=2)
    assert "has no tree" in sosd("detect z.npy --trace --search exhaustive", status=2)
