"""No netlist has a cell that multiplies, divides or raises to a power."""

import re

import pytest
from amaranth import Module, Signal
from amaranth.back import rtlil

from sosd_hdl.tops import PACKET_TOPS
from sosd_hdl.tops.axis import Top
from sosd_model import Config, make_design
from sosd_model.presets import PRESETS

COSTLY = {"$mul", "$macc", "$div", "$mod", "$divfloor", "$modfloor", "$pow"}


def cell_types(netlist):
    return set(re.findall(r"^\s*cell (\$\w+)", netlist, re.MULTILINE))


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"search": "lookahead", "stop_fill": "flip", "block_size": 7, "adc_bits": 8, "lanes": 3},
        {"search": "exhaustive", "adc_bits": "ternary"},
        {"search": "lookahead", "block_size": 4, "pipeline_depth": 12, "engines": 2},
        {"search": "trellis", "block_size": 5},
        {"search": "feedback", "estimate_bits": 8, "adc_bits": 8},
    ],
    ids=str,
)
def test_the_core_has_none(values):
    cells = cell_types(rtlil.convert(Top(Config(**values), "core")))
    assert "$add" in cells
    assert not cells & COSTLY


@pytest.mark.parametrize("top", PACKET_TOPS)
def test_the_radio_has_none(top):
    assert not cell_types(rtlil.convert(Top(make_design(PRESETS["radio"]).config, top))) & COSTLY


def test_one_would_be_found():
    m, a, square = Module(), Signal(4), Signal(8)
    m.d.comb += square.eq(a * a)
    assert cell_types(rtlil.convert(m, ports=[a, square])) & COSTLY
