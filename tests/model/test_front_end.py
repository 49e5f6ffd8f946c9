"""DC removal and the AGC: the references against the mathematics, and the kernels against them."""

import numpy as np
import pytest

from front_ends import (
    FILTERED,
    SHAPES,
    bursts,
    digitised,
    extremes,
    in_pieces,
    interleaved_adc,
    noise,
    sizes_of,
)
from sosd_model.fixed.sync.front_end import FrontEnd


def in_adc_steps(sizes, centred):
    return (centred + 0.5) / 2**sizes.fraction_bits


@pytest.mark.parametrize("kind", SHAPES)
def test_each_rail_loses_its_own_mean_and_nothing_else(kind):
    sizes = sizes_of(kind)
    dc = np.resize([20.3, -7.6][: sizes.rails], 400 * sizes.period)
    words = digitised(sizes, noise(sizes, 3, 400) + dc)
    centred = FrontEnd(sizes, reference=True).run(words).centred
    error = (in_adc_steps(sizes, centred).ravel() - (words - dc))[200 * sizes.period :]
    assert abs(error.reshape(-1, sizes.rails).mean(axis=0)).max() < 0.1
    assert error.std() < 0.25


@pytest.mark.parametrize("changed", [{}, FILTERED[8]])
def test_each_lane_loses_its_own_offset(changed):
    sizes = sizes_of("iq", **changed)
    centred = FrontEnd(sizes, reference=True).run(interleaved_adc(sizes)).centred
    beats = in_adc_steps(sizes, centred[900:]).reshape(-1, sizes.lanes)
    assert abs(beats.mean(axis=0)).max() < 0.1
    assert beats.std() == pytest.approx(4, rel=0.02)


def test_lanes_without_offsets_share_their_rails_mean_whatever_else_arrives():
    sizes = sizes_of("real")
    words = np.concatenate([extremes(sizes), interleaved_adc(sizes)[: 600 * sizes.period]])
    removed = words - in_adc_steps(sizes, FrontEnd(sizes).run(words).centred).ravel()
    assert not np.ptp(removed.reshape(-1, sizes.lanes), axis=1).any()


@pytest.mark.parametrize("kind", SHAPES)
@pytest.mark.parametrize("rms", [3, 20])
def test_the_agc_settles_on_the_noise_and_its_codes_round_the_words(kind, rms):
    sizes = sizes_of(kind)
    words = digitised(sizes, noise(sizes, rms, 800))
    front = FrontEnd(sizes, reference=True).run(words)
    # Wide codes are seldom large, so a short round may have none, which pulls the level down.
    tolerance = 0.08 if sizes.adc_bits == 3 else 0.15
    assert np.mean(front.levels[100:]) * sizes.level_unit == pytest.approx(rms, rel=tolerance)

    half = 2 ** (sizes.adc_bits - 1)
    full_scale = np.repeat(front.levels // 2**8, 4)[:, None]
    steps = in_adc_steps(sizes, front.centred) / full_scale * half
    assert abs(front.codes + 0.5 - steps.clip(-half, half)).max() <= 0.5


@pytest.mark.parametrize(
    ("kind", "changed", "signal"),
    [
        ("real", {}, extremes),
        ("real", {}, interleaved_adc),
        ("iq", {}, interleaved_adc),
        ("iq", FILTERED[8], extremes),
        ("one pair", {"input_bits": 16}, extremes),
        ("iq", FILTERED[4] | {"input_bits": 16, "adc_bits": 6}, bursts),
        *(("iq", changed, bursts) for changed in FILTERED.values()),
    ],
)
def test_the_kernels_equal_the_references_however_the_input_is_cut(kind, changed, signal):
    sizes = sizes_of(kind, **changed)
    expected = FrontEnd(sizes, reference=True).run(signal(sizes))
    np.testing.assert_equal(in_pieces(FrontEnd(sizes), sizes, signal(sizes)), [*expected])
