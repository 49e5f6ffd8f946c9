"""No netlist has a cell that multiplies, divides or raises to a power."""

import re

import pytest
from amaranth import Module, Signal
from amaranth.back import rtlil

from sosd_hdl.tops import Top
from sosd_model import Config

COSTLY = {"$mul", "$macc", "$div", "$mod", "$divfloor", "$modfloor", "$pow"}


def cell_types(netlist):
    return set(re.findall(r"^\s*cell (\$\w+)", netlist, re.MULTILINE))


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"search": "lookahead", "stop_fill": "flip", "block_size": 7, "adc_bits": 8, "lanes": 3},
        {"search": "exhaustive", "adc_bits": "ternary"},
    ],
    ids=str,
)
def test_the_core_has_none(values):
    cells = cell_types(rtlil.convert(Top(Config(**values), "core")))
    assert "$add" in cells
    assert not cells & COSTLY


def test_one_would_be_found():
    m, a, square = Module(), Signal(4), Signal(8)
    m.d.comb += square.eq(a * a)
    assert cell_types(rtlil.convert(m, ports=[a, square])) & COSTLY
