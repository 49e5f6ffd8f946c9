"""What a configuration and `detect` accept, and what they say of the rest."""

import numpy as np
import pytest

from sosd_model import Config, InputError, detect, make_design
from sosd_model.packet import polarities
from sosd_model.presets import PRESETS


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"block_size": 0}, "block_size .* 1 to 32"),
        ({"block_size": 33}, "block_size .* 1 to 32"),
        ({"block_size": 2.5}, "block_size"),
        ({"z_bits": True}, "z_bits"),
        ({"adc_bits": 9}, "adc_bits, unless 'ternary'"),
        ({"search": "sphere"}, "search"),
        ({"window": 300, "period": 296}, "shorter than window"),
        ({"lanes": 8, "period": 300}, "multiple of lanes"),
        ({"parallel_levels": 2}, "needs search 'exhaustive'"),
        ({"search": "exhaustive", "block_size": 17}, "2 to 16"),
        ({"search": "exhaustive", "parallel_levels": 6}, "1 to 5"),
        ({"search": "trellis", "block_size": 13}, "2 to 12"),
        ({"search": "trellis", "block_size": 4, "parallel_levels": 4}, "0 to 3"),
        ({"search": "feedback", "memory": 24}, "power of two"),
        ({"search": "feedback", "memory": 64, "max_memory": 32}, "more than max_memory"),
        ({"memory": 32}, "needs search 'feedback'"),
        ({"engines": 2}, "needs pipeline_depth"),
        ({"search": "trellis", "pipeline_depth": 4}, "needs search 'paper' or 'lookahead'"),
        ({"nu": 3, "decoder_levels": 4}, "1 to 3"),
        ({"clip": -1}, "clip"),
        ({"stop": "yes"}, "true or false"),
        ({"z_gain": 3}, "needs z_shift"),
        ({"adc_step": float("nan")}, "adc_step"),
        ({"blocksize": 5}, "block_size"),
    ],
)
def test_an_illegal_design_is_refused_by_name(values, cause):
    with pytest.raises(InputError, match=cause):
        make_design(values)


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_is_rebuilt_from_its_values(name):
    design = make_design(PRESETS[name])
    assert make_design(design.values()) == design


@pytest.mark.parametrize(
    ("values", "overrides", "expected"),
    [
        (PRESETS["trellis"], {"block_size": 4}, {"parallel_levels": 3}),
        (PRESETS["trellis"], {"block_size": 12}, {"parallel_levels": 5}),
        (PRESETS["iq"], {"block_size": 4}, {"parallel_levels": 2}),
        (PRESETS["trellis"], {"search": "exhaustive"}, {"parallel_levels": None}),
        (PRESETS["sphere"], {"search": "paper"}, {"pipeline_depth": 12}),
        (PRESETS["sphere"] | {"engines": 2}, {"pipeline_depth": None}, {"engines": None}),
        (PRESETS["radio-rf"], {"nu": 2}, {"decoder_levels": 2}),
        (make_design(search="feedback").values(), {"max_memory": 16}, {"memory": 16}),
        (make_design(search="feedback").values(), {"search": "paper"}, {"block_size": 10}),
        ({"parallel_levels": 2}, {"search": "exhaustive"}, {"parallel_levels": 2}),
    ],
)
def test_a_key_gives_way_only_to_an_override_that_rules_it_out(values, overrides, expected):
    found = make_design(values, **overrides).values()
    assert {key: found.get(key) for key in expected} == expected


def test_a_name_a_design_and_a_config_are_told_apart():
    with pytest.raises(InputError, match="PRESETS"):
        make_design("radio")
    with pytest.raises(InputError, match=r"design\.config"):
        detect([[1]], make_design(block_size=1))
    with pytest.raises(InputError, match="takes a Design"):
        polarities(b"x", Config())


def test_an_override_never_gives_way():
    with pytest.raises(InputError, match="0 to 3, not 5"):
        make_design(PRESETS["trellis"], block_size=4, parallel_levels=5)


def test_a_clip_level_beyond_any_float_is_no_limit():
    huge, none = (detect([[3, 0], [-2, 5]], Config(block_size=2), clip) for clip in (10**400, None))
    assert huge.llr.tolist() == none.llr.tolist()


def test_the_feedback_detector_refuses_rows_and_says_why():
    with pytest.raises(InputError, match="takes samples, not rows of z"):
        detect([[1]], Config(search="feedback"))


def test_numpy_integers_do_not_wrap_the_widths():
    assert Config(block_size=np.int8(32), z_bits=np.int8(16)).max_metric == 528 * 32768


@pytest.mark.parametrize(
    ("z", "cause"),
    [
        ([1, 2], r"shape \(symbols, 2\)"),
        ([[1, 2], [3]], "differ in length"),
        ([[1, 0], [0, 8]], r"z\[1, 1\] is 8"),
        ([[0.5, 0]], "whole numbers"),
        ([[np.nan, 0]], "nan"),
        ([["1", "2"]], "integers"),
    ],
)
def test_bad_rows_are_refused(z, cause):
    with pytest.raises(InputError, match=cause):
        detect(z, Config(block_size=2, z_bits=4))


def test_lanes_before_the_block_are_ignored():
    config = Config(block_size=2, z_bits=4)
    clean, dirty = (detect([[3, junk], [-2, 5]], config) for junk in (0, 1000))
    np.testing.assert_array_equal(clean.llr, dirty.llr)


def test_no_rows_give_no_output():
    result = detect(np.zeros((0, 10), int), Config())
    assert result.llr.shape == result.signs.shape == result.nodes.shape == (0,)


def test_only_a_top_with_an_acr_is_held_to_its_limit():
    config = Config(block_size=13, lanes=80)
    with pytest.raises(InputError, match="1040 products a clock"):
        config.require_acr()
