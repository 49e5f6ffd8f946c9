"""The feedback detector's circuit against its model."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from circuits import trace
from correlators import play
from sosd_hdl.feedback.correlator import Feedback, loop_clocks
from sosd_hdl.feedback.estimator import Estimator
from sosd_model import Config, make_design
from sosd_model.fixed.adc import code_range, digitise, levels
from sosd_model.fixed.feedback import model as feedback
from sosd_model.fixed.feedback.kernel import correlate_symbol, estimate


def frame_of(design, beats, amplitude, rng):
    config = design.config
    signs = rng.choice([-1, 1], -(-beats // config.symbol_beats))
    samples = np.outer(signs, amplitude * rng.standard_normal(config.symbol_samples))
    samples += rng.standard_normal(samples.shape)
    return digitise(samples, config, design.settings.adc_step).reshape(-1, config.lanes)[:beats]


def rows_of(frames, design, memories):
    return [
        row
        for frame, memory in zip(frames, memories, strict=False)
        for row in feedback.correlate(
            frame, design.config, replace(design.settings, memory=memory)
        ).z.tolist()
    ]


def design_of(**values):
    return make_design(values, search="feedback", z_bits=16, z_shift=0)


@pytest.mark.parametrize(
    "stalls", [{}, {"idle": (0, 0, 3, 0, 1), "ready": (1, *[0] * 19)}], ids=["free", "stalled"]
)
@pytest.mark.parametrize(
    "values",
    [
        {"adc_bits": "ternary", "lanes": 3, "window": 3, "max_memory": 8},
        {"adc_bits": 1, "lanes": 2, "window": 3, "estimate_bits": 2, "max_memory": 16},
        {"adc_bits": 3, "lanes": 2, "window": 7, "estimate_bits": 4, "max_memory": 32},
        {"adc_bits": 4, "lanes": 1, "window": 7, "estimate_bits": 8, "max_memory": 8},
        {"adc_bits": 8, "lanes": 1, "window": 3, "period": 4, "max_memory": 16},
    ],
    ids=str,
)
def test_frames_back_to_back(values, stalls):
    design, rng = design_of(**values), np.random.default_rng(1)
    config, symbol = design.config, design.config.symbol_beats
    shapes = [(45 * symbol, 50), (2 * symbol, 1), (2 * symbol, 1), (1, 1), (symbol + 1, 1)]
    shapes += [(30 * symbol + 1, 1), (symbol, 1), (20 * symbol - 1, 0)]
    frames = [frame_of(design, beats, amplitude, rng) for beats, amplitude in shapes]
    # Only the first beat's memory counts, and one out of range is the nearest in range.
    asked = [15, 3, 4, 5, 6, 0, 5, 4]
    memories = [min(max(1 << shift, 8), config.max_memory) for shift in asked]

    def settings(frame, beat):
        return {"z_gain": 1, "memory": (asked[frame] + beat) % 16}

    rows, waits = play(Feedback(config), frames, settings, **stalls)
    assert rows == rows_of(frames, design, memories)
    assert (waits > 0) == bool(stalls)


@pytest.mark.parametrize("adc_bits", ["ternary", 3])
def test_the_estimator_alone(adc_bits):
    design = design_of(adc_bits=adc_bits, lanes=3, window=3, estimate_bits=4, memory=8)
    config, delay, circuit = design.config, design.config.feedback_delay, Estimator(design.config)
    codes = frame_of(design, 80, 1, np.random.default_rng(2))
    w, decided = np.zeros(3, np.int32), np.zeros((delay, 3), np.int16)
    negatives, given, expected = [False] * delay, [], []
    for i, r in enumerate(levels(codes, config)):
        given.append([1, codes[i].tolist(), i == 0, i > delay, negatives[i]])
        expected.append([estimate(value, 3, 15) for value in w])
        negatives.append(correlate_symbol(r, i, w, decided, config.estimate_gain, 3, 15) < 0)

    inputs = [circuit.step, circuit.codes, circuit.reference, circuit.learn, circuit.negative]
    planes = np.array([list(q) for (q,) in trace(circuit, inputs, given, [circuit.q])])
    bits = planes[:, None, :] >> np.arange(3)[:, None] & 1
    q = (1 - 2 * bits[..., 3]) * (1 + bits[..., :3] @ [2, 4, 8])
    assert q[1 + circuit.latency :].tolist() == expected[1 : -circuit.latency]


def test_full_scale_overflows_nothing():
    design = design_of(adc_bits=3, lanes=2, window=2, estimate_bits=6, memory=8)
    frames = [np.tile(code_range(design.config), (100, 1))]
    rows, _ = play(Feedback(design.config), frames, lambda *_: {"z_gain": 1})
    assert rows == rows_of(frames, design, [8])


def test_the_stated_latency_is_the_one_shown():
    circuit = Feedback(Config(search="feedback", lanes=3, window=6))
    offered = [[1]] * 4 + [[0]] * circuit.latency
    shown = trace(circuit, [circuit.i.valid], offered, [circuit.o.valid])
    assert shown.index([1]) == 3 + circuit.latency


def test_every_decision_is_back_in_time():
    for bits, lanes, beats in itertools.product(("ternary", 3, 4, 8), (1, 128), range(1, 22)):
        config = Config(search="feedback", adc_bits=bits, lanes=lanes, window=lanes * beats)
        assert loop_clocks(config) <= (config.feedback_delay - 1) * beats + 1
