"""Pipelined arithmetic and the counters, against plain Python."""

import random

import pytest
from amaranth import Module, Signal, signed

from circuits import trace
from sosd_hdl.parts.counters import count, track_largest
from sosd_hdl.parts.pipeline import Pipeline, Term, delayed
from sosd_hdl.parts.queue import Queue


def test_sums_differences_and_minima_appear_at_their_stage():
    m, rng = Module(), random.Random(0)
    inputs = [Signal(signed(4), name=f"x{n}") for n in range(11)]
    pipeline, terms = Pipeline(m, "p"), [Term(x, -8, 7) for x in inputs]
    total = pipeline.total(terms)
    results = {
        total: sum,
        pipeline.subtract(terms[0], total): lambda x: x[0] - sum(x),
        **dict(zip(pipeline.minima([terms, terms[:3]]), [min, lambda x: min(x[:3])], strict=True)),
    }
    given = [[-8] * 11, [7] * 11, *([rng.randint(-8, 7) for _ in inputs] for _ in range(60))]
    seen = trace(m, inputs, given, [term.value for term in results])
    for column, (term, expected) in enumerate(results.items()):
        due = [expected(values) for values in given[: -term.stage]]
        assert [row[column] for row in seen[term.stage :]] == due
        assert term.low <= min(due) <= max(due) <= term.high


def test_a_total_wraps_and_a_clear_loses_no_event():
    m, amount, clear = Module(), Signal(3), Signal()
    total, largest = Signal(4, name="total"), Signal(3, name="largest")
    count(m, total, amount, clear)
    track_largest(m, largest, amount, clear)
    given = [(7, 0), (6, 0), (5, 0), (2, 0), (1, 1), (0, 0), (0, 0)]
    seen = trace(m, [amount, clear], given, [total, largest])
    assert seen[2:] == [[7, 7], [13, 7], [18 % 16, 7], [2, 2], [3, 2]]


def test_a_delay_cannot_be_negative():
    with pytest.raises(ValueError, match="strobe would have to arrive 2 clocks early"):
        delayed(None, Signal(), -2, "strobe")


@pytest.mark.parametrize("buffered", [True, False])
def test_a_queue_has_its_stated_latency_and_keeps_the_sign(buffered):
    m = Module()
    m.submodules.queue = queue = Queue(signed(4), 4, buffered=buffered)
    m.d.comb += queue.o.ready.eq(1)
    given = [(1, -3), (1, 5), *[(0, 0)] * 4]
    seen = trace(m, [queue.i.valid, queue.i.payload], given, [queue.o.valid, queue.o.payload])
    latency = Queue.latency if buffered else Queue.unbuffered_latency
    assert seen[latency : latency + 2] == [[1, -3], [1, 5]]
    assert sum(valid for valid, _ in seen) == 2
