"""`build`, `simulate` and `Bench`, as a script uses them. The examples show their usual use."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from amaranth.hdl import Fragment, Module
from amaranth.sim import Simulator

from sosd_hdl import build, to_verilog
from sosd_hdl.tops.axis import Top
from sosd_model import InputError, detect, detect_codes, load_design, make_frame
from sosd_model.packet import polarities
from sosd_model.settings import setting_words
from sosd_tb import run_cocotb, simulate
from sosd_tb.running.golden_sets import golden_folder

EXAMPLES = Path(__file__).parents[2] / "examples"


def golden(name):
    return load_design(golden_folder() / name / "design.toml")


def assert_same(rtl, model):
    for name in ("signs", "llr", "nodes", "stopped", "cut_off"):
        assert getattr(rtl, name).tolist() == getattr(model, name).tolist(), name


def test_a_detector_gives_signed_numbers_under_the_designs_settings():
    design = load_design(golden_folder() / "l2-z/design.toml", clip=2, stop=True)
    z = np.random.default_rng(0).integers(-4, 4, (41, 2))
    result = simulate(design, "detector", z.tolist())
    assert_same(result, detect(z, design.config, clip=2, stop=True))
    assert (result.llr.min(), result.llr.max(), result.stopped.any()) == (-2, 2, True)


def test_a_core_takes_codes():
    design = golden("l1-samples")
    codes = make_frame([1, -1, -1, 1, -1], design, 10)
    assert_same(simulate(design, "core", codes), detect_codes(codes, design))


def test_the_packet_tops_take_arrays_too():
    design = golden("transmitter")
    assert simulate(design, "transmitter", b"\xff").tolist() == polarities(b"\xff", design).tolist()
    assert simulate(golden("viterbi"), "viterbi", [3] * 20).tolist() == [0] * 6


@pytest.mark.parametrize(
    ("top", "data", "message"),
    [
        ("detector", [[0, 0, 0]], r"shape \(symbols, 2\)"),
        ("detector", [[4, 0]], r"z\[0, 0\] is 4"),
        ("detector", [[0.5, 0]], "whole"),
        ("detector", np.zeros((0, 2), int), "is empty"),
        ("core", np.zeros(300, int), "a row for each symbol"),
        ("core", np.full((2, 300), 2), "from -2 to 1"),
        ("viterbi", [1, 2, 3], "whole beats of 2"),
        ("transmitter", [256], "from 0 to 255"),
        ("decoder", [1], "top must be one of"),
    ],
)
def test_an_array_that_does_not_fit_is_refused(top, data, message):
    with pytest.raises(InputError, match=message):
        simulate(golden("l2-z"), top, data)


def test_a_config_is_no_design():
    config = golden("l2-z").config
    for call in (lambda: build(config, "core"), lambda: simulate(config, "detector", [[0, 0]])):
        with pytest.raises(InputError, match="must be a Design"):
            call()


@pytest.mark.parametrize("top", ["core", "receiver"])
def test_a_components_settings_start_at_the_designs(top):
    design = load_design(golden_folder() / "receiver/design.toml", clip=5)
    component = build(design, top)
    Fragment.get(component, None)
    start = component.settings.shape().from_bits(component.settings.as_value().init)
    words = setting_words(design.settings, design.config)
    assert {name: start[name] for name in words} == words


def test_a_component_takes_plain_words_wherever_tdata_holds_them(monkeypatch):
    inner = []
    monkeypatch.setattr(Top, "elaborate", lambda top, _: inner.append(top) or Module())
    design = load_design(golden_folder() / "receiver/design.toml", input_align="msb")
    simulator = Simulator(component := build(design, "receiver"))

    async def bench(ctx):
        ctx.set(component.i.payload.codes[1], -3)  # Seven bits, at the top of the second byte.
        assert ctx.get(inner[0].s_axis_tdata) == 0xFA00
        ctx.set(inner[0].packet_snr, 9)
        assert ctx.get(component.o.payload.snr) == 9

    simulator.add_testbench(bench)
    simulator.run()


def test_a_users_bench_fails_on_a_wrapper_that_ties_a_setting_wrongly(monkeypatch):
    example = runpy.run_path(EXAMPLES / "own_bench.py")
    monkeypatch.setattr(sys, "path", [str(EXAMPLES), *sys.path])
    wrapper = example["WRAPPER"].replace("5'd4", "5'd5")
    with pytest.raises(RuntimeError, match=r"llr is -?\d+ in the RTL"):
        run_cocotb(to_verilog(example["DESIGN"], "core", "uwb_rx") + wrapper, "own_bench")
