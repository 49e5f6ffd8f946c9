"""Each of the ACR's circuits against its model, and then the whole."""

import numpy as np
import pytest

from circuits import trace
from correlators import play
from sosd_hdl.acr.correlator import Acr
from sosd_hdl.acr.delay_lines import DelayLines
from sosd_hdl.acr.products import DotProduct
from sosd_hdl.acr.scaler import Scaler
from sosd_hdl.acr.symbol_timer import SymbolTimer
from sosd_model import Config
from sosd_model.fixed.acr import model as acr
from sosd_model.fixed.adc import code_range, levels


def respond(circuit, inputs, outputs, latency):
    """Set the ports named in each of `inputs` for a clock, and give what `outputs` answer."""
    ports = [getattr(circuit, name) for name in inputs[0]]
    given = [list(values.values()) for values in [*inputs, *inputs[:latency]]]
    return [tuple(seen) for seen in trace(circuit, ports, given, outputs)[latency:]]


def planes_of(values, count, ternary):
    """Levels as sign and magnitude, a plane a bit."""
    sizes = abs(values) if ternary else abs(values) // 2
    planes = [*(sizes >> bit & 1 for bit in range(count - 1)), values < 0]
    return [int(plane @ (1 << np.arange(len(values)))) for plane in planes]


@pytest.mark.parametrize(
    "values",
    [
        *({"adc_bits": bits} for bits in ("ternary", 1, 2, 3, 4, 8)),
        *({"adc_bits": bits, "search": "feedback"} for bits in ("ternary", 1, 3)),
        {"adc_bits": 5, "search": "feedback", "estimate_bits": 2},
    ],
    ids=str,
)
def test_products(values):
    config = Config(lanes=3, **values)
    rng, circuit = np.random.default_rng(1), DotProduct(config)
    a_config = config if config.takes_z else Config(adc_bits=config.estimate_bits)

    def draw(words):
        least, most = code_range(words)
        extremes = rng.choice([least, most], (20, 1)).repeat(3, axis=1)
        return levels(np.vstack([extremes, rng.integers(least, most + 1, (80, 3))]), words)

    a, b = draw(a_config), draw(config)
    inputs = [
        {
            "a": planes_of(x, a_config.sample_bits, a_config.ternary),
            "b": planes_of(y, config.sample_bits, config.ternary),
            "in_window": 3,
        }
        for x, y in zip(a, b, strict=True)
    ]
    sums = respond(circuit, inputs, [circuit.sum], circuit.latency)
    assert np.array_equal(np.ravel(sums), (a.astype(int) * b).sum(axis=1))


@pytest.mark.parametrize("beats", [1, 2, 3, 5])
def test_delay_lines(beats):
    config = Config(block_size=3, adc_bits=2, lanes=4, window=4 * beats)
    rng, circuit = np.random.default_rng(1), DelayLines(config)
    valid = rng.random(80) < 0.7
    words, before = rng.integers(0, 16, (80, 2)), np.cumsum(valid) - valid
    inputs = [
        {"valid": int(offered), "samples": word.tolist(), "beat": int(count % beats)}
        for offered, word, count in zip(valid, words, before, strict=True)
    ]
    shown = respond(circuit, inputs, [circuit.now, circuit.earlier], circuit.latency)
    taken = words[valid].tolist()
    shown = [[list(now), *map(list, earlier)] for now, earlier in shown]
    for count, clock in list(enumerate(np.flatnonzero(valid)))[3 * beats :]:
        assert shown[clock] == [taken[count - lag * beats] for lag in range(4)]


@pytest.mark.parametrize(
    ("z_bits", "rounding"),
    [(2, None), (5, None), (16, None), (5, "even"), (5, "zero"), (5, "floor")],
)
def test_scaler(z_bits, rounding):
    config = Config(z_bits=z_bits, adc_bits=3, window=100, z_rounding=rounding)
    rng, circuit, most = np.random.default_rng(1), Scaler(config), config.max_correlation
    # Small sums and shifts meet the rounding's halves and the word's edges often.
    sums = np.append([most, -most] * 32, rng.integers(-most, most, 400) >> rng.integers(0, 12, 400))
    shifts = np.append(np.arange(32).repeat(2), rng.integers(0, 8, 400))
    cases = np.column_stack([sums, rng.integers(0, 8, len(sums)), shifts]).tolist()
    inputs = [{"accumulator": a, "scale": {"z_gain": g, "z_shift": s}} for a, g, s in cases]
    expected = [acr.scale(np.array(a), config, g, s) for a, g, s in cases]
    shown = respond(circuit, inputs, [circuit.z, circuit.saturated], circuit.latency)
    assert shown == [(row.z, row.saturated) for row in expected]


@pytest.mark.parametrize(
    ("search", "places"), [("paper", [0, 1, 2, 1, 2]), ("trellis", [0, 1, 2, 2, 2])]
)
def test_symbol_timer(search, places):
    circuit = SymbolTimer(Config(search=search, block_size=2, lanes=2, window=3, period=6))
    inputs, expected = [], []
    for length in (15, 1, 3, 4, 8):
        for count in range(length):
            (symbol, beat), last = divmod(count, 3), count == length - 1
            ends = symbol > 0 and (beat == 2 or last)
            inputs += [{"taken": 0, "last": last}, {"taken": 1, "last": last}]
            expected += 2 * [(beat, beat < 2, beat == 1, ends, places[symbol], last and beat < 2)]
    outputs = [circuit.beat, circuit.in_window, circuit.window_ends, circuit.row_ends]
    assert (
        respond(circuit, inputs, [*outputs, circuit.tag.position, circuit.tag.truncated], 0)
        == expected
    )


@pytest.mark.parametrize("search", ["paper", "trellis"])
def test_each_block_keeps_the_scale_that_stood_when_it_began(search):
    config = Config(search=search, block_size=3, z_bits=12, adc_bits=2, lanes=2, window=3)
    rng = np.random.default_rng(1)
    frames = [rng.integers(-2, 2, (2 * symbols, 2)) for symbols in (9, 2, 6)]
    gains = [rng.integers(1, 8, len(frame)) for frame in frames]
    rows, _ = play(Acr(config), frames, lambda frame, beat: {"z_gain": int(gains[frame][beat])})
    expected = []
    for frame, gain in zip(frames, gains, strict=True):
        z = acr.correlate(frame, config, 1, 0).z
        by_row = gain[2 :: 2 * config.block_symbols].repeat(config.block_symbols)
        expected += (z * by_row[: len(z), None]).tolist()
    assert rows == expected
