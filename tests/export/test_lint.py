"""Verilator's -Wall, how little the waivers hide from it, and slang."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from sosd_tb.running.bundle_checks import lint_bundle, parse_bundle


def test_it_is_clean(exported, any_name):
    folder, bundle = exported(any_name)
    for checked in {bundle, replace(bundle, registers=False)}:
        report = lint_bundle(folder, checked)
        assert report.passed, report.log


def test_slang_takes_the_sources_and_the_testbench(exported, any_name):
    report = parse_bundle(*exported(any_name))
    assert report.passed, report.log


def test_slang_refuses_what_other_simulators_let_pass(exported):
    folder, bundle = exported("detector")
    path = folder / "detector_tb.v"
    path.write_text(path.read_text().replace("sum = 0;", 'sum = $fopen(path, "r");'))
    report = parse_bundle(folder, bundle)
    assert not report.passed and "to 'string'" in report.log


@pytest.mark.parametrize(
    ("fault", "warning"),
    [
        ("wire idle = rst;", "UNUSEDSIGNAL"),
        ("wire floating; wire seen = floating;", "UNDRIVEN"),
        ("wire [1:0] narrow = stat_blocks;", "WIDTH"),
        ("reg held; always @* if (rst) held = cfg_stop;", "LATCH"),
    ],
)
def test_the_waivers_hide_no_real_fault(exported, fault, warning):
    folder, bundle = exported("detector")
    path = folder / "detector.v"
    path.write_text(path.read_text().replace("endmodule", f"{fault}\nendmodule", 1))
    report = lint_bundle(folder, bundle)
    assert not report.passed and f"%Warning-{warning}" in report.log


def test_the_waivers_do_not_reach_a_users_file(exported):
    folder, _ = exported("detector")
    (folder / "my_detector.v").write_text(
        "module my_detector(input wire [1:0] a, output wire b); assign b = a[0]; endmodule\n"
    )
    report = lint_bundle(folder, SimpleNamespace(name="detector", sources=["my_detector.v"]))
    assert not report.passed and "Bits of signal are not used" in report.log


def test_two_exports_compile_together_in_one_design(exported):
    (folder, first), (_, second) = exported("acr"), exported("smallest_exhaustive")
    declarations, instances = [], []
    for bundle in (first, second):
        wires = {port: f"{bundle.name}_{port.name}" for port in bundle.ports}
        declarations += [f"{p.direction} wire [{p.bits - 1}:0] {w}" for p, w in wires.items()]
        connections = ", ".join(f".{port.name}({wire})" for port, wire in wires.items())
        instances.append(f"{bundle.module} u_{bundle.name} ({connections});")
    (folder / "both.v").write_text(
        f"`timescale 1ns / 1ps\n`default_nettype none\nmodule both({', '.join(declarations)});\n"
        f"{' '.join(instances)}\nendmodule\n"
    )
    sources = [f"{second.name}.vlt", "both.v", *first.sources, *second.sources]
    report = lint_bundle(folder, SimpleNamespace(name=first.name, sources=sources))
    assert report.passed, report.log
