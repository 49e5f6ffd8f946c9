"""Each of the synchroniser's circuits against its model, on the model's own input to it."""

from functools import cache
from unittest import mock

import numpy as np
import pytest

from circuits import trace
from sosd_hdl.sync.acquisition import Acquisition
from sosd_hdl.sync.carrier import Carrier
from sosd_hdl.sync.rotator import Rotator
from sosd_hdl.sync.sfd import SfdSearch
from sosd_hdl.sync.timing import TimingRecovery
from sosd_model import Config, make_design
from sosd_model.fixed.radio import Radio
from sosd_model.fixed.sync import carrier
from sosd_model.fixed.sync.params import SETTLED_SYMBOLS, SFD_DEADLINE, SFD_ERRORS, SyncSizes
from sosd_model.fixed.sync.sfd import find_sfd
from sosd_model.link.channel_stream import ChannelStream, Scenario
from sosd_model.link.channels import Measured
from sosd_model.packet.preamble import PREAMBLE, SFD

SMALL = {
    "real": {"adc_bits": 3, "lanes": 6, "window": 24, "period": 24},
    "iq": {"adc_bits": 4, "lanes": 4, "window": 48, "period": 52, "rails": 2},
    "short iq": {"adc_bits": 3, "lanes": 16, "window": 48, "period": 64, "rails": 2},
    "wide": {
        "adc_bits": 5,
        "lanes": 8,
        "window": 32,
        "period": 40,
        "rails": 2,
        "cfo_range": "wide",
    },
}


def design_of(kind):
    return make_design(SMALL[kind], search="feedback", input_bits=8)


@cache
def stages_of(kind):
    """Two short SYNC fields, so that the second frame cuts off the first."""
    design, rng = design_of(kind), np.random.default_rng(3)
    pulse = [1, -2, 1.5, 1, -0.5] * np.exp(1j * np.arange(5)) if kind != "real" else [1, -2, 1.5, 1]
    hertz = 2e10 if kind == "wide" else 3.5e9
    scenario = Scenario(gap=(60, 60), ppm=(400, 400), carrier=hertz, noise_rms=(5, 5))
    link, pulses = ChannelStream(Measured(pulse), design, scenario, rng), np.array(PREAMBLE[-240:])
    words = np.concatenate(
        [*link.send(pulses, 12), *link.send(pulses[80:], 20), *link.silence(420)]
    )
    radio = Radio(design)
    with mock.patch("sosd_model.fixed.sync.lock.Lock._gives_way", return_value=True):
        return radio.sizes, radio.feed(words).stages


def packed(rows, bits):
    return [sum(int(v) % (1 << bits) << n * bits for n, v in enumerate(row)) for row in rows]


def frame_beats(sizes, windows, bits):
    """Each symbol's window, repeated to fill its period."""
    return packed(windows[:, np.arange(sizes.period) % sizes.window].reshape(-1, sizes.lanes), bits)


def valid_rows(rows):
    return [row[1:] for row in rows if row[0]]


@pytest.mark.parametrize("kind", ["real", "short iq", "wide"])
def test_acquisition(kind):
    sizes, stages = stages_of(kind)
    circuit = Acquisition(sizes)
    beats = packed(stages.codes[:600].reshape(-1, sizes.lanes), sizes.adc_bits)
    given = [(0, 0)] * 3 + [(1, beat) for beat in beats + [0] * circuit.latency]
    out = circuit.o.payload
    fields = [
        out.found,
        out.beat,
        out.sync_field.flips,
        out.sync_field.coarse_cfo,
        out.sync_field.snr,
        out.score,
    ]
    inputs = [circuit.i.valid, circuit.i.payload.as_value()]
    seen = trace(circuit, inputs, given, [circuit.o.valid, *fields])
    assert stages.detections["found"][:150].sum() == 2
    assert [tuple(row) for row in valid_rows(seen)] == stages.detections[:150].tolist()
    assert seen[-1][0], "the last detection comes `latency` clocks after the last beat"


@pytest.mark.parametrize("kind", ["real", "short iq"])
def test_timing_recovery(kind):
    sizes, stages = stages_of(kind)
    circuit, round_beats = TimingRecovery(sizes, lag=5), 4 * sizes.beats
    given = [
        [1, beat, 0, 0, 0] for beat in packed(stages.codes.reshape(-1, sizes.lanes), sizes.adc_bits)
    ]
    for row, seen in zip(given[round_beats + 4 :: round_beats], stages.admitted, strict=False):
        row[2:] = 1, int(seen["found"]), int(seen["beat"])
    news, out = circuit.detection, circuit.o.payload
    inputs = [circuit.i.valid, circuit.i.payload.as_value()]
    inputs += [news.valid, news.payload.found, news.payload.beat]
    outputs = [circuit.o.valid, out.codes.as_value(), out.tag.last, out.tag.number]
    codes, last, number = zip(*valid_rows(trace(circuit, inputs, given, outputs)), strict=True)

    symbols = stages.symbols[: len(codes) // sizes.beats]
    assert symbols["last"].any()
    assert symbols["number"][-1] > 400
    assert list(codes) == frame_beats(sizes, stages.windows, sizes.adc_bits)[: len(codes)]
    assert list(last[sizes.beats - 1 :: sizes.beats]) == symbols["last"].tolist()
    assert list(number[sizes.beats - 1 :: sizes.beats]) == symbols["number"].clip(0, 255).tolist()


def test_rotator_turns_by_every_angle():
    sizes, rng = SyncSizes(design_of("iq").config), np.random.default_rng(1)
    angles = np.repeat(np.arange(64), 6)
    codes = rng.choice([-8, 7, *range(-8, 8)], (len(angles), sizes.lanes)).astype(np.int8)
    expected = np.empty_like(codes)
    for row, angle, derotated in zip(codes, angles, expected, strict=True):
        carrier.derotate(row, angle, sizes.adc_bits, derotated)
    circuit = Rotator(sizes)
    given = zip([0, *packed(codes, 4)], angles.tolist(), strict=False)
    inputs = [circuit.codes.as_value(), circuit.angle]
    seen = trace(circuit, inputs, given, [circuit.derotated.as_value()])[1 + circuit.latency :]
    assert [beat for (beat,) in seen] == packed(expected, 4)[: len(seen)]


@pytest.mark.parametrize("kind", ["iq", "short iq", "wide"])
def test_carrier(kind):
    sizes, stages = stages_of(kind)
    end = np.flatnonzero(stages.symbols["last"])[0] + (20 if kind == "iq" else 250)
    beats, given = iter(frame_beats(sizes, stages.windows, sizes.adc_bits)), []
    for symbol in stages.symbols[:end]:
        number, flips, turn = (int(symbol[name]) for name in ("number", "flips", "coarse_cfo"))
        given += [
            (1, next(beats), n == 0, min(number, 255), flips, turn) for n in range(sizes.beats)
        ]
        given += [(0, 0, 0, 0, flips, turn)] * (3 * sizes.beats * int(symbol["last"]))
    circuit = Carrier(sizes)
    into, out = circuit.i.payload, circuit.o.payload
    inputs = [circuit.i.valid, into.codes.as_value(), into.tag.begins, into.tag.number]
    inputs += [circuit.sync_field.flips, circuit.sync_field.coarse_cfo]
    outputs = [circuit.o.valid, out.codes.as_value(), circuit.cfo]
    codes, cfos = zip(*valid_rows(trace(circuit, inputs, given, outputs)), strict=True)
    assert (
        list(codes)
        == frame_beats(sizes, stages.derotated[:end], sizes.adc_bits)[: -circuit.latency]
    )
    assert list(cfos[:: sizes.beats]) == stages.cfos[: len(cfos[:: sizes.beats])].tolist()


def test_sfd_search_keeps_to_its_limits():
    rng = np.random.default_rng(1)
    # Where the header would start, the errors in the SFD, the frame's length, and if it counts.
    cases = [
        (SETTLED_SYMBOLS, SFD_ERRORS, 300, True),
        (SETTLED_SYMBOLS - 1, 0, 200, False),
        (200, SFD_ERRORS + 1, 210, False),
        (200, 0, 200, False),
        (200, 0, 201, True),
        (SFD_DEADLINE - 1, 3, 780, True),
        (SFD_DEADLINE, 0, 780, False),
    ]
    given, expected = [], []
    for start, errors, length, counts in cases:
        flips, llr = np.arange(length) % 2, rng.integers(-7, 8, length).tolist()
        flips[start - len(SFD) : start] = SFD ^ (rng.permutation(len(SFD)) < errors)
        assert find_sfd(1 - 2 * flips) == (start if counts else None)
        expected += [[llr[n], n == length - 1] for n in range(start, length) if counts]
        for n in range(length):
            given += [(1, int(flips[n]), llr[n], n == length - 1)] + [(0, 1, 0, 1)] * (n % 7 == 0)
    circuit = SfdSearch(Config(llr_bits=4))
    into, out = circuit.i.payload, circuit.o.payload
    inputs = [circuit.i.valid, into.verdict.negative, into.llr, into.verdict.last]
    outputs = [circuit.o.valid, out.llr, out.last, circuit.found]
    seen = trace(circuit, inputs, given + [(0, 0, 0, 0)] * (circuit.latency + 1), outputs)
    assert [row[:2] for row in valid_rows(seen)] == expected
    assert sum(row[3] for row in seen) == 3
