"""The references of acquisition, the carrier loop and the rotator: against the mathematics, and
against their kernels.
"""

import itertools

import numpy as np
import pytest

from sosd_model import make_design
from sosd_model.fixed.radio import Radio
from sosd_model.fixed.sync import acquisition_reference, carrier, carrier_reference
from sosd_model.fixed.sync.params import (
    CFO_BITS,
    CORDIC_GAIN,
    HISTORY_PERIODS,
    PHASE_BITS,
    ROUND_PERIODS,
    SyncSizes,
)
from sosd_model.fixed.sync.records import SYMBOL
from sosd_model.fixed.sync.rotator_reference import HALF, derotate, radians, to_complex
from sosd_model.link.channel_stream import ChannelStream, Scenario
from sosd_model.link.channels import Measured
from sosd_model.packet.preamble import PREAMBLE, SYNC_SYMBOLS

IQ = {"rails": 2, "window": 48, "period": 96}
DESIGNS = {
    "real": {"adc_bits": 4, "lanes": 6, "window": 24, "period": 30},
    "narrow": IQ | {"adc_bits": 3, "lanes": 8},
    "wide": IQ | {"adc_bits": 5, "lanes": 2, "window": 32, "period": 64, "cfo_range": "wide"},
    "wide, four lanes": IQ | {"adc_bits": 3, "lanes": 4, "cfo_range": "wide"},
}
PULSE = np.array([1, -2, 1.5, 1, -0.5]) * np.exp(1j * np.arange(5))


def design_of(kind):
    return make_design(DESIGNS[kind], search="feedback", input_bits=8)


def every_code(bits):
    half = 1 << bits - 1
    return np.array([*itertools.product(range(-half, half), repeat=2)], np.int8).ravel()


def ideal_codes(sizes, polarities, cfo, samples, start=0):
    """A row for each symbol: the pulse at about 15 dB, rotated by `cfo` cycles a symbol."""
    rng, count = np.random.default_rng(1), len(polarities)
    x = rng.normal(size=(count, samples)) + 1j * rng.normal(size=(count, samples))
    phases = np.exp(2j * np.pi * (0.1 + cfo * np.arange(count)))
    x[:, start : start + len(PULSE)] += 2.7 * np.outer(polarities * phases, PULSE)
    half = 1 << sizes.adc_bits - 1
    return np.clip(np.floor(x.view(float) * half / 4), -half, half - 1).astype(np.int8)


@pytest.mark.parametrize("angle", range(-32, 32))
def test_the_rotator_multiplies_by_exp_minus_j_theta(angle):
    codes = every_code(6)
    x, y = to_complex(codes) + HALF, to_complex(derotate(codes, angle, 6)) + HALF
    unsaturated = abs(x) * CORDIC_GAIN < 31
    x, y = x[unsaturated], y[unsaturated]
    factor = np.vdot(x, y) / np.vdot(x, x)
    assert abs(factor) == pytest.approx(CORDIC_GAIN, rel=0.005)
    assert abs(np.angle(factor / np.exp(-1j * radians(angle)), deg=True)) < 8
    assert abs((y - factor * x).view(float)).max() < 0.8, "little more than rounding"
    assert abs(np.mean(y - factor * x)) < 1 / 8, "its bias is below its last guard bit"


@pytest.mark.parametrize("bits", [3, 4, 5, 6])
def test_the_rotators_kernel_equals_its_reference_on_every_input(bits):
    codes = every_code(bits)
    derotated = np.empty_like(codes)
    for angle in range(-32, 32):
        carrier.derotate(codes, angle, bits, derotated)
        assert np.array_equal(derotated, derotate(codes, angle, bits))


@pytest.mark.parametrize(
    ("kind", "cfo", "tolerance"),
    [("narrow", cfo, 0.015) for cfo in (-0.04, 0, 0.03)]
    + [("wide", cfo, 0.008) for cfo in (-0.2, -0.125, 0, 0.02, 0.154)],
)
def test_acquisition_finds_the_end_timing_and_cfo_of_a_sync_field(kind, cfo, tolerance):
    sizes, first_sample = SyncSizes(design_of(kind).config), 13
    polarities = np.concatenate([np.zeros(HISTORY_PERIODS + 20), PREAMBLE])
    codes = ideal_codes(sizes, polarities, cfo, sizes.period // 2, first_sample)
    reports = acquisition_reference.Acquisition(sizes).run(codes)

    (when,) = np.flatnonzero(reports["found"])
    assert 0 < (when + 1) * ROUND_PERIODS - 20 - SYNC_SYMBOLS < 64, "within the SFD"
    end = (reports["beat"][when] + 1) * sizes.lanes // 2
    assert end - sizes.search_beats * sizes.lanes // 2 <= first_sample + 1 < end
    start = sizes.start_frequencies[reports["coarse_cfo"][when]] / 2**PHASE_BITS
    assert start == pytest.approx(cfo, abs=tolerance)


@pytest.mark.parametrize(("coarse", "cfo"), [(0, 0.012), (1, 0.04), (-1, -0.018)])
def test_the_carrier_loop_converges_on_the_cfo_and_stops_the_rotation(coarse, cfo):
    sizes, data = (
        SyncSizes(design_of("narrow").config),
        np.random.default_rng(2).choice([1, -1], 300),
    )
    polarities = np.concatenate([PREAMBLE[:200], data])
    symbols = np.zeros(len(polarities), SYMBOL)
    symbols["number"], symbols["coarse_cfo"] = np.arange(len(symbols)), coarse
    windows = ideal_codes(sizes, polarities, cfo, sizes.window // 2)
    derotated, estimates = carrier_reference.Carrier(sizes).run(windows, symbols)

    assert estimates[250:] / 2**CFO_BITS == pytest.approx(cfo, abs=0.001)
    matched = (to_complex(derotated)[:, : len(PULSE)] + HALF) @ PULSE.conj() * polarities
    coherence = abs(matched[-64:].mean()) / abs(matched[-64:]).mean()
    assert coherence > 0.95


@pytest.mark.parametrize("kind", DESIGNS)
def test_the_kernels_equal_their_references(kind):
    design, rng = design_of(kind), np.random.default_rng(3)
    receiver, scenario = (
        Radio(design),
        Scenario(gap=(60, 60), carrier=2e10 + 8e10 * ("wide" in kind)),
    )
    channel = ChannelStream(
        Measured(PULSE.real if kind == "real" else PULSE), design, scenario, rng
    )
    pieces = [w for db in (5, 30, 10) for w in channel.send(np.array(PREAMBLE[-400:]), db)]
    stages, sizes = (
        receiver.feed(np.concatenate([*pieces, *channel.silence(99)])).stages,
        receiver.sizes,
    )
    assert stages.detections["found"].sum() == 3

    reference = acquisition_reference.Acquisition(sizes)
    codes = np.pad(stages.codes, ((HISTORY_PERIODS, 0), (0, 0)))
    assert reference.run(codes).tolist() == stages.detections.tolist()
    if sizes.rails == 2:
        derotated, estimates = carrier_reference.Carrier(sizes).run(stages.windows, stages.symbols)
        assert np.array_equal(derotated, stages.derotated)
        assert np.array_equal(estimates, stages.cfos)
