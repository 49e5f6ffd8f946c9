"""The receiver, the transmitter and the decoder: their vectors, benches and failures."""

import re
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import pytest

from sosd_hdl.tops import describe, read_set
from sosd_model import make_design
from sosd_model.errors import InputError
from sosd_model.packet import polarities
from sosd_tb.building.build import Rtl
from sosd_tb.running.golden_sets import GOLDEN_DESIGNS, golden_folder
from sosd_tb.running.runner import Job, generated, run_job
from sosd_tb.scoring.script import Scripts

SMALL = make_design(GOLDEN_DESIGNS["receiver"])
CONFIG = f"--config '{golden_folder() / 'receiver' / 'design.toml'}'"
PAPER_CHAIN = "--search paper --block-size 4 --z-gain 3 --z-shift 7"


def test_a_small_receiver_matches_on_every_corner(sosd):
    result = sosd(f"sim {CONFIG} --json")
    assert result["mismatches"] == 0
    assert {packet["good"] for packet in result["packets"]} == {True, False}
    assert max(len(packet["payload"]) for packet in result["packets"]) == 2 * 1000


@pytest.mark.slow
def test_a_small_iterative_receiver_matches_stage_by_stage_and_under_stalls():
    design = make_design(GOLDEN_DESIGNS["turbo-receiver"])
    cases = ["many passes", "sections", "every pass spent", "a late fade", "the other version"]
    vectors = describe(design.config, "receiver").corners(design, only=cases)
    assert sum(case.counts["foreign"] for case in vectors.frames) == 1
    assert run_job(Job("turbo", vectors, "receiver", harness="compiled", by_stage=True)).passed


@pytest.mark.slow
def test_many_short_packets_have_time_to_leave_after_a_stall_as_long_as_the_input():
    design = make_design(GOLDEN_DESIGNS["turbo-receiver"])
    vectors = describe(design.config, "receiver").corners(design, only=["every carrier offset"])
    first_runs = (
        Scripts(vectors, "receiver", n).passes("backpressure")[0].stalls[0] for n in count()
    )
    seed = next(n for n, ready_clocks in enumerate(first_runs) if ready_clocks == 0)
    job = Job("drain", vectors, "receiver", seed, ["backpressure"], "compiled", by_stage=True)
    assert run_job(job).passed


def test_a_receiver_of_version_1_counts_the_other_version():
    vectors = describe(SMALL.config, "receiver").corners(SMALL, only=["the other version"])
    (case,) = vectors.frames

    def passes_if_due(foreign):
        due = replace(vectors, frames=(replace(case, counts=case.counts | {"foreign": foreign}),))
        return run_job(Job("foreign", due, "receiver", 0, ["steady"], "compiled")).passed

    assert passes_if_due(1)
    assert not passes_if_due(0)


def test_the_narrowband_filter_matches_under_idles_and_stalls():
    design = make_design(SMALL.values(), lanes=4, narrowband_filter="notch", idle_clocks="skip")
    cases = ["ADC offsets", "through bursts of OFDM", "a tone that hops, and one that clips"]
    vectors = describe(design.config, "receiver").corners(design, only=cases)
    result = run_job(Job("filter", vectors, "receiver", harness="compiled"))
    assert result.passed
    assert vectors.packets >= 8


@pytest.mark.slow
def test_the_papers_own_chain_receives_packets(sosd):
    result = sosd(f"sim {CONFIG} {PAPER_CHAIN} --esn0 14 --packets 3 --json")
    assert result["mismatches"] == 0
    assert [packet["good"] for packet in result["packets"]] == [True] * 3


def test_a_long_stall_drops_whole_packets():
    vectors = describe(SMALL.config, "receiver").corners(SMALL, only=["longest packets"])
    job = Job("stall", vectors, "receiver", benches=["backpressure"], optimised=True)
    result = run_job(job)
    assert result.passed
    assert 0 < result.score.packets < vectors.packets


def test_the_rtl_and_a_frozen_set_give_what_receive_gives(sosd):
    sosd(f"transmit {CONFIG} --message hello --out hello.npy")
    (heard,) = sosd(f"receive hello.npy {CONFIG} --json")["packets"]
    due = [{"payload": heard["payload"], "good": True}]
    assert bytes.fromhex(heard["payload"]) == b"hello"
    assert sosd(f"sim --capture hello.npy {CONFIG} --json")["packets"] == due
    sosd(f"golden --capture hello.npy {CONFIG} --out frozen")
    (case,) = read_set(Path("frozen/receiver")).frames
    assert bytes(case.streams["output"][:, 0].tolist()) == b"hello"


def test_a_fault_is_blamed_on_the_first_circuit_that_it_touches():
    verilog = generated(SMALL.config, "receiver").verilog
    module = re.search(r"^module \w+__carrier\b.*?^endmodule", verilog, re.M | re.S)[0]
    faulty, changes = re.subn(r" \+ ", " - ", module)
    assert changes
    vectors = read_set(golden_folder() / "receiver")
    rtl = Rtl(verilog.replace(module, faulty))
    job = Job("fault", vectors, "receiver", 0, ["steady"], "compiled", rtl=rtl, by_stage=True)
    assert "the first circuit to differ is 'carrier'" in run_job(job).score.messages[0]


def test_packets_that_are_not_those_sent_fail_though_the_model_agrees():
    job = Job("loop", read_set(golden_folder() / "receiver"), "receiver", benches=["steady"])
    result = run_job(replace(job, harness="compiled", optimised=True, payloads=[b"other"]))
    assert "[b'other'] went in" in result.score.messages[0]


@pytest.mark.parametrize("top", ["transmitter", "viterbi"])
def test_a_wrong_stored_word_fails_both_the_check_and_the_rtl(sosd, copy_set, flip_word, top):
    flip_word(copy_set(top) / "output.hex", 2)
    assert "beat 2: output.hex holds" in sosd("golden --check set", status=1)
    assert re.search("beat 2, .* in the RTL", sosd("sim --vectors set --bench steady", status=1))


def test_the_decoder_takes_llrs_of_three_bytes(sosd):
    assert "PASS" in sosd("sim --top viterbi --nu 2 --llr-bits 17 --harness compiled")


def test_a_stored_transmitter_set_holds_the_polarities():
    vectors = read_set(golden_folder() / "transmitter")
    first = vectors.frames[0].streams
    pulses = polarities(bytes(first["input"][0, :1].tolist()), vectors.design)
    assert np.array_equal(first["output"][: len(pulses), 0].astype(np.int8), pulses)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sim --packets 3", "--packets is for a receiver"),
        ("sim --preset radio --blocks 3", "are for the detector and the core"),
        ("sim --preset radio --paced", "are for the detector and the core"),
        ("sim --preset radio --capture x.npy --packets 3", "brings its own input"),
        ("sim --top viterbi --esn0 3", "are for the receiver"),
        ("sim --top transmitter --capture x.npy", "a capture drives the receiver"),
        ("sim --preset feedback --top detector", "takes samples, not rows of z"),
        ("sim --preset fast --top receiver", "a receiver's window must be"),
        ("golden --preset fast --top receiver", "a receiver's window must be"),
        ("golden --preset radio --capture x.npy --blocks 3", "for the detector and the core"),
        ("synth --preset fast --top receiver", "a receiver's window must be"),
        ("synth --preset feedback --top detector", "takes samples, not rows of z"),
        ("synth --preset radio --esn0 4", "has a fixed pace"),
    ],
)
def test_flags_that_do_not_suit_the_top_are_refused(sosd, line, message):
    assert message in sosd(line, status=2)


def test_synth_measures_the_core_of_a_preset_whose_new_search_has_no_detector(sosd, monkeypatch):
    def stop(config, top, *_):
        raise InputError(f"asked for the {top}")

    monkeypatch.setattr("sosd_tb.measuring.speed.implement", stop)
    assert "asked for the core" in sosd("synth --preset trellis --search feedback", status=2)
