"""The receiver's front end against its model."""

import numpy as np
import pytest

from circuits import trace
from front_ends import FILTERED, bursts, digitised, extremes, interleaved_adc, sizes_of, tone
from sosd_hdl.sync.front_end import FrontEnd
from sosd_hdl.tops.axis import Top
from sosd_model import make_design
from sosd_model.fixed.sync import front_end
from sosd_model.fixed.sync.params import ROUND_PERIODS


def packed(sizes, words, bits):
    beats = words.reshape(-1, sizes.lanes).tolist()
    return [sum(word % (1 << bits) << n * bits for n, word in enumerate(beat)) for beat in beats]


def check(sizes, words):
    """Compare every output, and return the model's."""
    model, circuit = front_end.FrontEnd(sizes).run(words), FrontEnd(sizes)
    given = [[beat] for beat in packed(sizes, words, sizes.input_bits)]
    outputs = [circuit.centred.valid, circuit.centred.payload.as_value(), circuit.level]
    outputs += [circuit.o.valid, circuit.o.payload.as_value()]
    outputs += [circuit.notch.active, circuit.notch.frequency]
    seen = trace(
        circuit, [circuit.words.as_value()], given + [[0]] * (250 if sizes.filtered else 8), outputs
    )
    centred, levels = zip(*(row[1:3] for row in seen if row[0]), strict=True)
    codes, beats = [row[4] for row in seen if row[3]], model.codes.size // sizes.lanes
    assert list(centred[:beats]) == packed(sizes, model.centred, sizes.centred_bits)
    assert codes[:beats] == packed(sizes, model.codes, sizes.adc_bits)
    assert list(levels[: beats : ROUND_PERIODS * sizes.beats]) == model.levels.tolist()
    notches = [row[5:] for row in seen if row[0]]
    assert notches[: beats : ROUND_PERIODS * sizes.beats] == model.notches.tolist()
    return model


@pytest.mark.parametrize("kind", ["real", "iq"])
def test_dc_removal_and_agc_from_silence_to_overload(kind):
    sizes = sizes_of(kind)
    levels = check(sizes, extremes(sizes)).levels
    assert levels.min() < sizes.level_range[0] < sizes.level_range[2] <= levels.max()


def test_the_lanes_get_means_of_their_own_on_the_same_beat():
    sizes = sizes_of("iq", lanes=4, window=48, period=48)
    centred = check(sizes, interleaved_adc(sizes)[560 * sizes.period : 800 * sizes.period]).centred
    assert abs(centred[-50:].reshape(-1, sizes.lanes).mean(axis=0)).max() < 4


@pytest.mark.parametrize("pairs", [3, 8])
def test_the_narrowband_filter_switches_in_and_out_and_follows_a_hop(pairs):
    sizes = sizes_of("iq", **FILTERED[pairs])
    active, frequency = check(sizes, bursts(sizes)).notches.T
    assert active[np.diff(active, prepend=0) != 0].tolist() == [1, 0, 1]
    assert frequency.min() < 0 < frequency.max()


def test_the_receivers_ports_say_whether_the_filter_is_active_and_where():
    sizes = sizes_of("iq", **FILTERED[4])
    keys = FILTERED[4] | {"search": "feedback", "rails": 2, "adc_bits": 3, "nu": 2}
    top = Top(make_design(keys).config, "receiver")
    given = [(1, beat) for beat in packed(sizes, digitised(sizes, tone(1600, 50, -0.2)), 8)]
    ports = [top.stat_notch_active, top.stat_notch_frequency.as_signed()]
    seen = trace(top, [top.s_axis_tvalid, top.s_axis_tdata], given, ports)
    assert seen[0] == [0, 0]
    assert seen[-1] == [1, pytest.approx(-0.2 * 2**16, abs=100)]
