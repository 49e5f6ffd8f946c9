"""`sosd synth` on the smallest design, with the real tools. The README's example routes an ECP5."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from sosd_hdl.synth import Area, Implementation, flow, tools
from sosd_hdl.synth.devices import DEVICES
from sosd_hdl.synth.reports import Timing, read_area
from sosd_model.errors import ToolError
from sosd_tb.measuring import speed

SMALL = "synth --top detector --block-size 1 --z-bits 2 --llr-bits 2 --esn0 9 --seeds 1"


def test_place_and_route_gives_the_symbol_rate_and_is_cached(sosd, monkeypatch):
    report = sosd(f"{SMALL} --device ice40 --json")
    assert report["lut4"] >= report["ff"] > 100  # The counters alone have that many.
    assert report["dsp"] == 0
    assert 2 <= report["cycles_per_symbol"] <= 3  # At most two branches, and the hand-over.
    rate = report["fmax_mhz"] / report["cycles_per_symbol"]
    assert report["msym_per_s"] == pytest.approx(rate, rel=1e-3)
    path = report["critical_path"]
    assert 1000 / (path["logic_ns"] + path["routing_ns"]) == pytest.approx(
        report["fmax_mhz"], rel=0.01
    )

    monkeypatch.setattr(flow, "run_tool", lambda *_: pytest.fail("a tool ran again"))
    text = sosd(f"{SMALL} --device ice40")
    assert f"{report['fmax_mhz']:.1f} MHz" in text
    assert f"logic cells    {report['lut4']}" in text and "LUT4" not in text


@pytest.mark.slow
def test_xilinx_gives_counts_only_and_looks_for_no_snr(sosd, monkeypatch):
    monkeypatch.delattr(speed, "operating_point")
    report = sosd(f"{SMALL.replace('--esn0 9', '')} --device xc7 --json")
    assert report["lut4"] > 0
    assert report["ff"] > 100
    assert report["fmax_mhz"] is report["msym_per_s"] is None


@pytest.fixture
def devices_asked(monkeypatch):
    """Stands in for the tools, and lists the tops and parts that they were asked for."""
    asked = []

    def implement(config, top, device, *_):
        asked.append((top, DEVICES[device]))
        timings = [Timing(1, 100, "a", "b", 5, 5)]
        return Implementation(DEVICES[device].part, Area(1, 1, 0, 0), timings, {})

    monkeypatch.setattr(speed, "implement", implement)
    monkeypatch.setattr(speed, "cycles_per_symbol", lambda *_: 4.0)
    monkeypatch.delattr(speed, "operating_point")
    return asked


def test_a_fixed_time_search_looks_for_no_snr(sosd, devices_asked):
    assert sosd("synth --preset fast --json")["msym_per_s"] == 25


def test_the_ecp5s_size_and_speed_grade_reach_the_router(sosd, devices_asked):
    report = sosd("synth --preset iq --ecp5-size 25 --speed-grade 6 --json")
    assert report["part"] == "LFE5U-25F-6"
    assert devices_asked[0][1].router_flags[:3] == ("--25k", "--speed", "6")
    assert sosd("synth --preset iq --json")["part"] == "LFE5U-45F-8"
    assert "need --device ecp5" in sosd("synth --preset tiny --speed-grade 6", status=2)


@pytest.mark.parametrize(
    ("flags", "top", "part", "msym_per_s"),
    [
        ("--preset radio", "receiver", "LFE5U-25F-6", 100 / 16),
        ("--preset radio-rf", "receiver", "LFE5U-45F-8", 100 / 4),
        ("--preset feedback", "core", "LFE5U-45F-8", 25),
        ("--top transmitter", "transmitter", "LFE5U-45F-8", 33.333),
    ],
)
def test_a_preset_has_its_own_top_and_part(sosd, devices_asked, flags, top, part, msym_per_s):
    report = sosd(f"synth {flags} --json")
    assert (report["top"], report["part"], report["msym_per_s"]) == (top, part, msym_per_s)


def test_the_decoders_speed_is_in_bits(sosd, devices_asked):
    assert "Mbit/s         25.00" in sosd("synth --top viterbi --nu 6 --decoder-levels 4")


def test_an_inverter_takes_a_xilinx_lut_and_an_unknown_cell_is_never_free():
    def area(**cells):
        return read_area(DEVICES["xc7"], {"design": {"num_cells_by_type": cells}}, {})

    assert area(LUT2=3, INV=4, RAM64X1S=1, CARRY4=9, FDRE=2) == Area(8, 2, 0, 0)
    with pytest.raises(ToolError, match="5 cells of type URAM288"):
        area(LUT2=3, URAM288=5)


def test_a_design_that_does_not_fit_says_what_is_short(sosd, monkeypatch):
    smallest_part = replace(DEVICES["ice40"], router_flags=("--lp384", "--package", "qn32"))
    monkeypatch.setitem(DEVICES, "ice40", smallest_part)
    report = sosd(f"{SMALL} --device ice40 --json", status=1)
    assert not report["fits"]
    assert f"{report['lut4']:,} of 384 ICESTORM_LC" in report["error"]


def test_first_starts_of_a_tool_never_overlap_whatever_their_build_caches(monkeypatch, tmp_path):
    events = []
    first_is_running = threading.Event()

    def start(*_):
        events.append("begin")
        first_is_running.set()
        time.sleep(0.2)
        events.append("end")

    monkeypatch.setenv("YOWASP_CACHE_DIR", str(tmp_path / "tools"))
    monkeypatch.setattr(tools, "_run", start)
    with ThreadPoolExecutor(3) as pool:
        for cache in ("one", "one", "another"):
            monkeypatch.setenv("SOSD_CACHE", str(tmp_path / cache))
            pool.submit(tools.prepare_tool.__wrapped__, "yosys")
            assert first_is_running.wait(60)
    assert events == ["begin", "end"] * 3


@pytest.mark.parametrize(("by_seed", "median"), [([30, 10, 20], 20), ([20, 10], 10)])
def test_fmax_is_the_median(by_seed, median):
    timings = [Timing(seed, fmax, "", "", 0, 0) for seed, fmax in enumerate(by_seed)]
    assert Implementation("", Area(0, 0, 0, 0), timings, {}).median.fmax_mhz == median


def test_paper_is_measured_as_baseline_is():
    from sosd_cli.commands.synth import _TARGETS

    assert _TARGETS["paper"] == _TARGETS["baseline"]
