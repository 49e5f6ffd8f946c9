"""The tree search's circuits, each against the plain reference, in both forms."""

import itertools
import math

import numpy as np
import pytest
from amaranth import Module, Signal, signed

from circuits import simulate, streamed, trace
from sosd_hdl.detectors.detector import Detector
from sosd_hdl.tree.flip import FlipCost
from sosd_hdl.tree.hypotheses import Hypotheses
from sosd_hdl.tree.metrics import LookaheadMetric, PaperMetric, magnitude, negated_if
from sosd_hdl.tree.search import TreeSearch, tree_latency
from sosd_hdl.tree.stopping import StoppingCriterion
from sosd_hdl.tree.walker import Walker
from sosd_model import Config, detect
from sosd_model.fixed import reference

L = 4
SMALL = Config(block_size=L, z_bits=3)
SEQUENCES = [(1, *tail) for tail in itertools.product((1, -1), repeat=L)]


def clocked(circuit):
    m = Module()
    m.submodules.circuit = circuit
    m.d.sync += Signal().eq(0)
    return m


def random_pairs(seed):
    rng = np.random.default_rng(seed)
    return {(j, i): int(rng.integers(-4, 4)) for i in range(L + 1) for j in range(i)}


def row(z, i):
    return [z.get((i - lag, i), 0) for lag in range(1, L + 1)]


def column(z, i):
    return [z.get((i, i + lag), 0) for lag in range(1, L + 1)]


def mask(signs):
    return sum(1 << n for n, sign in enumerate(signs) if sign < 0)


def decisions(b):
    return mask(reference._decisions(b).values())


def model(z, config, clip=math.inf):
    return reference.TreeSearch(z, L, config, clip, False, math.inf)


def test_negation_in_gates():
    negate, value, cases = Signal(), Signal(signed(4)), [*itertools.product((0, 1), range(-8, 8))]
    outputs = [negated_if(negate, value), magnitude(value)]
    m = Module()
    m.d.sync += Signal(name="inputs").eq(negate ^ value)
    seen = trace(m, [negate, value], cases, outputs)
    assert seen == [[-v if n else v, abs(v)] for n, v in cases]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("search", ["paper", "lookahead"])
def test_a_metric_unit_gives_every_branch_of_the_tree(search, seed):
    config, z = Config(block_size=L, z_bits=3, search=search), random_pairs(seed)
    unit, words = (PaperMetric, row) if search == "paper" else (LookaheadMetric, column)
    given, due = [[1, 0, 0, 0, words(z, 0)]], []

    def visit(b):
        i = len(b)
        children = sorted((1, -1), key=lambda b_i: reference._branch_metric(z, b, i, b_i))
        for second, b_i in enumerate(children):
            child = (*b, b_i)
            given.append([0, i - 1, second, mask(b[1:]), words(z, i)])
            due.append(
                [b_i < 0, reference._path_metric(z, child) + model(z, config)._look_ahead(child)]
            )
            if i < L:
                visit(child)

    visit((1,))
    unit = unit(config)
    inputs = [unit.root, unit.level, unit.second, unit.path, unit.z]
    assert trace(unit, inputs, given, [unit.negative, unit.metric])[1:] == due


def test_the_flip_cost_is_the_rise_in_the_metric():
    z, flip, given, due = random_pairs(0), FlipCost(SMALL), [], []
    for b, j in itertools.product(SEQUENCES, range(L + 1)):
        flipped = tuple(-b_i if i == j else b_i for i, b_i in enumerate(b))
        before, after = reference._path_metric(z, b), reference._path_metric(z, flipped)
        given.append([decisions(b), before, j, row(z, j or L), column(z, j)])
        due.append([max(before, after), decisions(flipped)])
    inputs = [flip.best, flip.best_metric, flip.symbol, flip.row, flip.column]
    assert trace(clocked(flip), inputs, given, [flip.metric, flip.flipped]) == due


@pytest.mark.parametrize("clip", [0, 3, 63])
def test_the_hypotheses_give_the_radius_test(clip):
    rng, search, circuit = np.random.default_rng(clip), model({}, SMALL, clip), Hypotheses(SMALL)
    given, due = [[1, clip, 15, 0, 0, 0, 0]], []
    for ceiling in np.linspace(40, 6, 200):
        b = SEQUENCES[rng.integers(1 << L)][: rng.integers(2, L + 2)]
        metric, leaf = int(ceiling - rng.integers(6)), len(b) > L
        given.append([0, clip, 15, decisions(b), metric, -1 << len(b) - 2, leaf])
        due.append([metric < search._radius(b)])
        if leaf and metric < search._radius(b):
            search._reach_leaf(b, metric)
    names = ("start", "clip", "in_block", "decisions", "metric", "open", "update")
    inputs = [getattr(circuit, name) for name in names]
    assert trace(circuit, inputs, given, [circuit.inside])[1:] == due


def test_the_walker_goes_depth_first_and_jumps_back():
    walker = Walker(Config(block_size=3))
    # Level, second child, and the radius test. A rejected first child rules out the second.
    walk = [(0, 0, 1), (1, 0, 1), (2, 0, 1), (2, 1, 0), (1, 1, 1), (2, 0, 0), (0, 1, 1), (1, 0, 0)]
    given = [[1, 2, inside] for *_, inside in walk]
    inputs = [walker.step, walker.last_index, walker.inside]
    seen = trace(walker, inputs, given, [walker.level, walker.second, walker.exhausted])
    assert seen == [[level, second, n == 7] for n, (level, second, _) in enumerate(walk)]


@pytest.mark.parametrize(("size", "least"), [(1, 4), (2, 0), (3, 3), (4, 2)])
def test_the_stopping_threshold(size, least):
    circuit = StoppingCriterion(SMALL)
    rows = [[-4] * (index + 1) + [0] * (L - 1 - index) for index in range(size)]
    rows[size // 2][size // 2] = -least
    given = [[1, index, z, 0, 0, 0] for index, z in enumerate(rows)]
    given += [[0, 0, rows[0], 1, 0, 0]] + [[0, 0, rows[0], 0, 1, 0]] * size
    given += [[0, 0, rows[0], 0, 0, metric] for metric in range(8)]
    load = circuit.load
    inputs = [load.valid, load.index, load.z, circuit.start, circuit.first_descent, circuit.metric]
    seen = trace(circuit, inputs, given, [circuit.met])[-8:]
    assert seen == [[2 * metric <= size * least] for metric in range(8)]


@pytest.mark.parametrize(
    ("values", "settings"),
    [
        ({"search": "paper", "pipeline_depth": 3, "stop_fill": "flip"}, {"budget": 7, "stop": 1}),
        ({"search": "lookahead", "pipeline_depth": 2, "engines": 2}, {"clip": 3}),
    ],
    ids=str,
)
def test_pipelined_blocks_come_out_in_order(values, settings):
    config = Config(block_size=3, z_bits=3, **values)
    z = np.random.default_rng(2).integers(-4, 4, (59, 3))
    rows = [{"z": lags, "last": n == len(z) - 1} for n, lags in enumerate(z.tolist())]
    beats = streamed(Detector(config), rows, len(rows), {"clip": -1, "budget": -1} | settings)
    due = detect(z, config, **settings)
    assert [beat.llr for beat in beats] == due.llr.tolist()
    assert [beat.verdict.nodes for beat in beats[::3]] == due.nodes.tolist()
    assert [beat.verdict.cut_off for beat in beats[::3]] == due.cut_off.tolist()


@pytest.mark.parametrize(("depth", "engines"), [(2, 1), (11, 1), (3, 2)])
def test_pipelined_latency(depth, engines):
    config = Config(block_size=2, pipeline_depth=depth, engines=engines)
    search, z, shown = TreeSearch(config), [[3, 0], [-2, 5]], []

    async def bench(ctx):
        for pause in range(engines * depth if engines > 1 else 1):
            await ctx.tick().repeat(engines * depth * 4 + pause)
            for index, lags in enumerate(z):
                block = {"last_index": index, "settings": {"clip": -1, "budget": -1}}
                ctx.set(search.i.payload, {"z": lags, "block_last": index, "block": block})
                ctx.set(search.i.valid, 1)
                await ctx.tick()
            ctx.set(search.i.valid, 0)
            ctx.set(search.o.ready, 1)
            for clocks in range(1, 200):
                if ctx.get(search.o.valid):
                    shown.append(clocks)
                    break
                await ctx.tick()

    simulate(search, bench)
    assert max(shown) == tree_latency(config, int(detect(z, config).nodes[0]))
