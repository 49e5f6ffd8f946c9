"""The gateware under Verilator, reached only through its pins."""

import re

import numpy as np
import pytest

from sosd_hdl.export.verilog import generate
from sosd_model.fixed.emulator import model
from sosd_model.link.channels import MODELS
from sosd_model.link.emulator import draw_run
from sosd_tools.board import link_test
from sosd_tools.board.host import Host, attached
from sosd_tools.board.virtual import virtual_port


def test_a_golden_set_passes_in_the_very_clocks_of_the_compiled_harness(sosd, golden):
    board = sosd(f"sim --port virtual --vectors {golden} --json")
    compiled = sosd(f"sim --harness compiled --vectors {golden} --json")
    assert board["passed"] and board["blocks"]
    assert board == compiled | {"rows": [compiled["rows"][0] | {"harness": "board"}]}


def test_a_planted_fault_fails(sosd, golden, detector, tmp_path):
    verilog = generate(detector.design.config, "detector", "faulty")
    verilog, planted = re.subn(r"\.nodes\(stat_nodes\)", ".nodes()", verilog)
    assert planted == 1
    (tmp_path / "faulty.v").write_text(verilog)
    line = f"sim --port virtual --vectors {golden} --top detector --verilog faulty.v --bench steady"
    assert re.search(r"stat_nodes is \d+ in the RTL", sosd(line, status=1))


def test_once_released_a_board_blinks_and_prints_a_line_a_second(detector):
    host = Host(port := virtual_port(detector))
    assert port.leds["attached"]
    host.release()
    said, beats = [], set()
    for seconds in (0.01, 0.8, 0.17, 0.03):
        said.append(b"".join(port.receive(seconds)))
        beats.add(port.leds["heartbeat"])
    port.close()
    assert said == [b"", b"", b"", b"uwb-sosd detector: waiting for a host\r\n"]
    assert beats == {False, True} and not port.leds["attached"]


def test_alone_a_link_receives_its_own_packets(link):
    port = virtual_port(link)
    b"".join(port.receive(2.75 * model.slot_clocks(link.design, 125) / link.top_hz))
    assert port.leds["healthy"]
    (host := Host(port)).run(0)
    port.close()
    assert (host.readings["sent"], host.readings["received"]) == (2, 2)


def test_the_counts_are_the_models_where_packets_are_lost(link):
    run = draw_run(MODELS["echoes"], link.design, 4, 24, 3, np.random.default_rng(1))
    with attached(virtual_port(link)) as host:
        counts = link_test.run_link(host, run, link.design)
    assert counts == model.expected_counts(run, link.design)
    assert 0 < counts.received < counts.sent == 24


def test_a_links_receiver_also_plays_test_cases(sosd):
    result = sosd(
        "sim --port virtual --board icebreaker --esn0 12 --packets 1 --bench steady --json"
    )
    assert result["passed"] and [packet["good"] for packet in result["packets"]] == [True]


def test_ber_checks_the_model_first_and_draws_the_curve(sosd, tmp_path):
    line = "ber --port virtual --esn0 0,12 --frames 8 --payload-bytes 2 --plot loss.png --json"
    result = sosd(line)
    assert [(point["packets"], point["lost"]) for point in result["points"]] == [(8, 8), (8, 0)]
    assert result["counts_equal_model"] and len(result["model_check"]) == 2
    assert result["channel"] == "echoes" and (tmp_path / "loss.png").exists()


def test_a_board_that_counts_otherwise_gets_no_curve(sosd, monkeypatch):
    monkeypatch.setattr(link_test, "expected_counts", lambda *_: model.LinkCounts(8, 8, 7, 7))
    result = sosd("ber --port virtual --esn0 12 --payload-bytes 2 --json", status=1)
    assert not result["counts_equal_model"] and "points" not in result


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("ber --port virtual --ppm 20", "--ppm does not apply"),
        ("ber --port virtual --tone-db 3", "--tone-db does not apply"),
        ("ber --port virtual --channel cm2", "a board's is white"),
        ("ber --port virtual --payload-bytes 500", "from 1 to 127"),
        ("sim --port virtual --paced", "--port does not go with"),
        ("sim --board icebreaker", "--board is for --port virtual"),
    ],
)
def test_refusals(sosd, line, said):
    assert said in sosd(line, status=2)
