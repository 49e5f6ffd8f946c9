"""`sosd ber` and `sosd paper`, as a user runs them."""

import csv
import json
from pathlib import Path

import pytest

from sosd_cli.main import main
from sosd_model.study import paper

SMALL = "--block-size 3 --channel taps.npy --frames 100"


@pytest.fixture
def sosd(study):
    return study


def test_ber_writes_a_table_json_csv_and_a_plot(sosd):
    line = "ber --esn0 5:6:0.5,9 --frames 30 --csv out/b.csv --plot out/b.png"
    assert "BER 0.001 needs Es/N0 = 5." in sosd(line)
    result = sosd(line + " --json")  # A rerun may replace its own files.
    assert [point["esn0_db"] for point in result["points"]] == [5, 5.5, 6, 9]
    first = result["points"][0]
    assert (first["bits"], first["ber"]) == (30_000, first["bit_errors"] / 30_000)
    assert first["ebn0_db"] == pytest.approx(5 + 3.036, abs=0.001)
    assert first["ber_low"] < first["ber"] < first["ber_high"]
    assert first["complexity_mean"] == pytest.approx(64 + first["nodes_mean"] / 10)
    with Path("out/b.csv").open() as file:
        written = [int(row["bit_errors"]) for row in csv.DictReader(file)]
    assert written == [point["bit_errors"] for point in result["points"]]
    assert Path("out/b.png").read_bytes().startswith(b"\x89PNG")


def test_lists_give_the_curves_that_single_runs_give(sosd):
    line = "ber --window 40 --esn0 6,8 --frames 6 --json"
    result = sosd(f"{line} --block-size 1,3 --channel cm1,taps.npy --csv b.csv --plot b.svg")
    assert len(result["curves"]) == 4
    for curve in result["curves"]:
        size, channel = curve["varied"]["block_size"], curve["varied"]["channel"]
        assert sosd(f"{line} --block-size {size} --channel {channel}")["points"] == curve["points"]
        assert f"L = {size}, channel = {channel}" in Path("b.svg").read_text()
    with Path("b.csv").open() as file:
        assert [row["block_size"] for row in csv.DictReader(file)] == [*"11113333"]


@pytest.mark.parametrize(("suffix", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_a_vector_plot_replaces_its_own_kind_and_no_other(sosd, suffix, start):
    line = f"ber {SMALL} --frames 2 --esn0 6 --plot b.{suffix}"
    sosd(line)
    drawn = Path(f"b.{suffix}").read_bytes()
    sosd(line)
    assert drawn.startswith(start)
    assert Path(f"b.{suffix}").read_bytes() == drawn
    Path(f"b.{suffix}").write_bytes(drawn.replace(b"uwb-sosd", b"my paper"))
    assert "did not write it" in sosd(line, status=2)


def test_a_point_with_no_errors_is_a_labelled_bound_on_the_ber(sosd):
    noisy, clear = sosd(f"ber {SMALL} --esn0 5,12 --plot b.svg --json")["points"]
    assert noisy["ber_bound"] is None
    assert 3 / clear["bits"] < clear["ber_bound"] < clear["fer_high"] / 20
    for words in ("upper bound on the BER", "target BER, 0.001", "log scale", "taps.npy"):
        assert words in Path("b.svg").read_text()


def test_ber_shows_the_distribution_of_the_node_count(sosd):
    line = "ber --block-size 6 --window 20 --esn0 3,12 --frames 4 --plot-nodes nodes.png"
    assert "99.9 %" in sosd(line)
    noisy, clear = sosd(line + " --json")["points"]
    assert 6 < clear["nodes_p50"] < noisy["nodes_p50"] < noisy["nodes_p99"] <= noisy["nodes_max"]
    assert Path("nodes.png").read_bytes().startswith(b"\x89PNG")


def test_ber_says_which_budget_keeps_up_and_what_it_costs(sosd):
    line = f"ber {SMALL} --frames 20 --block-size 6 --symbol-rate 10M --clock"
    clip, flip = sosd(f"{line} 50MHz --json")["safe_budgets"]
    assert (
        flip["budget"] < clip["budget"] == 6 * 5 - 1
    )  # A block takes a clock more than its nodes.
    assert clip["loss_db"] > flip["loss_db"] > 0.1
    assert "at no cost" in sosd(f"{line} 1GHz --esn0 5")
    assert "too slow" in sosd(f"{line} 10MHz --esn0 5")


def test_a_drift_costs_a_long_memory_more_than_a_short_one(sosd):
    def errors(flags):
        line = f"ber {SMALL} --frames 5 --nu 0 --esn0 8 --json {flags}"
        return sosd(line)["points"][0]["bit_errors"]

    for drift in ("--ppm 3 --symbol-rate 7.8M", "--coherence 100"):
        short, long = (f"--search feedback --memory {n}" for n in (8, 128))
        assert 3 * max(errors(long), errors(f"{short} {drift}")) < errors(f"{long} {drift}")


def test_transmit_states_the_nominal_period_and_reports_the_offset(sosd, capsys):
    assert (
        main(["transmit", "--channel", "taps.npy", "--ppm", "-40", "--out", "w.npy", "--json"]) == 0
    )
    written = json.loads(capsys.readouterr().out)
    assert (written["symbol_period"], written["sample_rate"]) == (11, 998.4e6)
    assert written["carrier_offset_hz"] == pytest.approx(-259_584)


def test_ber_reports_the_range_of_each_word(sosd):
    line = f"ber {SMALL} --frames 1 --esn0 30 --accumulator-bits 9 --ranges"
    result = sosd(line + " --json")
    words = {word["name"]: word for word in result["ranges"][0]["words"]}
    assert result["points"][0]["accumulator_saturation"] > 0.9
    assert (words["accumulator"]["peak"], words["accumulator"]["worst_case"]) == (256, 16 * 15**2)
    assert words["accumulator"]["saturation"] > 0.9


@pytest.mark.parametrize("kind", ["", "--float"])
def test_each_further_pass_makes_fewer_errors(sosd, kind):
    line = f"ber {SMALL} --block-size 6 --frames 6 --esn0 2.5 --nu 2 --iterations 1,2,4 {kind}"
    one, two, four = (
        curve["points"][0]["bit_errors"] for curve in sosd(f"{line} --json")["curves"]
    )
    assert one > 1.5 * two > 1.5 * four


def test_ber_ranks_the_receivers(sosd):
    receivers = "--coherent", "--coherent --hard", "--float", "--hard", "--hard --block-size 1"
    needed = [sosd(f"ber {SMALL} {flags} --json")["required_esn0_db"] for flags in receivers]
    assert needed == sorted(set(needed))


def test_ber_takes_negative_snrs_and_reports_no_crossing(sosd):
    result = sosd(f"ber {SMALL} --esn0 -3:-2 --nu 0 --json")
    assert [point["ebn0_db"] for point in result["points"]] == [-3, -2]
    assert result["required_esn0_db"] is None


def test_ber_splits_the_loss_between_the_adc_and_the_rest(sosd):
    result = sosd(f"ber {SMALL} --adc-bits 2 --z-bits 8 --llr-bits 12 --loss --json")
    assert result["loss_db_low"] > 0.3
    assert abs(result["loss_from_z_db"]) < 0.1


def test_ber_points_out_an_llr_word_that_is_too_narrow_for_z(sosd):
    assert "--llr-shift" in sosd(f"ber {SMALL} --z-bits 12 --llr-bits 6")
    assert "--llr-shift" not in sosd(f"ber {SMALL} --z-bits 12 --llr-bits 6 --llr-shift 8")


@pytest.mark.parametrize(("flags", "warned"), [("", True), ("--window 128", False)])
def test_a_presets_window_that_does_not_suit_the_channel_is_pointed_out(
    sosd, capsys, flags, warned
):
    assert main(f"ber --preset iq --esn0 9 --frames 1 --jobs 1 {flags}".split()) == 0
    assert ("cm2 suits 300" in capsys.readouterr().err) == warned


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("ber --esn0 7:5", "must rise"),
        ("ber --esn0 5:7:0", "must rise"),
        ("ber --esn0 5:x", "FIRST:LAST"),
        ("ber --esn0 nan", "Es/N0"),
        ("ber --esn0 5,", "Es/N0"),
        ("ber --nu 9", "nu must"),
        ("ber --frames 0", "frames must"),
        ("ber --frames 5 --errors 5", "excludes"),
        ("ber --errors 0", "--errors must"),
        ("ber --llr-max -1", "llr_max"),
        ("ber --llr-max 1 --clip 3", "both set"),
        ("ber --target-ber 1", "target BER"),
        ("ber --seed -1", "seed"),
        ("ber --jobs 0", "jobs"),
        ("ber --channel nowhere.npy", "neither a file"),
        ("ber --plot b.jpg", ".png, .pdf or .svg"),
        ("ber --block-size 1,40", "block_size must"),
        ("ber --block-size 1:9 --z-bits 2:9", "72 curves"),
        ("ber --llr-max 1,x", "not a number"),
        ("ber --channel cm1,nowhere", "neither a file"),
        ("ber --block-size 2,3 --plot-nodes n.png", "excludes lists"),
        ("ber --csv taps.npy", "did not write it"),
        ("ber --csv same.png --plot same.png", "already"),
        ("ber --ppm 5000", "ppm must"),
        ("ber --coherence 0", "coherence must"),
        ("ber --ppm 1 --carrier 4GHz", "are real"),
        ("ber --ppm 1 --symbol-rate 1G", "samples a symbol"),
        ("ber --sample-rate 1", "sample rate must"),
        ("ber --preset fast --plot-nodes n.png", "same time"),
        ("sweep --search trellis,best", "search must"),
        ("sweep --memory 16,32", "needs search"),
        ("sweep --z-bits 1,4", "z_bits"),
        ("sweep --clip 1,2 --llr-max 1", "both set"),
        ("sweep --search exhaustive --metric-bits 5,6", "metric_bits needs"),
        ("sweep --z-rounding up,floor", "z_rounding must"),
        ("sweep --accumulator-bits auto,9", "accumulator_bits must"),
        ("sweep --strong loud", "Es/N0"),
        ("sweep --channel cm1,nowhere", "neither a file"),
        ("sweep --preset radio --adc-bits 1,2", "in a receiver, adc_bits"),
        ("sweep --preset radio --top core --input-bits 6,8", "no such word"),
        ("ber --iterations 0", "iterations must"),
        ("ber --iterations 2 --nu 0", "need a code"),
        ("ber --iterations 2 --hard", "soft output"),
        ("ber --iterations 2 --preset feedback", "search of z"),
        ("ber --iterations 2 --preset radio", "its own passes"),
        ("ber --float --ranges", "excludes --float"),
        ("sweep --max-loss nan", "max_loss"),
        ("sweep --budget 1:900 --z-bits 2:16", "combinations"),
        ("paper --frames 0", "frames must"),
    ],
)
def test_bad_input_is_named(sosd, line, cause):
    assert cause in sosd(line, status=2)


@pytest.mark.slow
def test_paper_checks_its_claims_and_draws_its_figures(sosd, monkeypatch):
    monkeypatch.setattr(paper, "BUDGET_SIZES", (8, 9, 12))
    result = sosd("paper --frames 12 --json")
    claims = {claim["claim"].split()[0]: claim for claim in result["claims"]}
    assert claims["Larger"]["holds"]
    assert claims["By"]["holds"]
    assert not claims["MSDD"]["holds"], "no L beyond 12 was tried"
    assert claims["L"]["value"] == pytest.approx(3.2, abs=0.5)
    assert all(best["complexity_mean"] <= 129 for best in result["best_soft"])
    assert [Path(name).stat().st_size > 0 for name in result["files"]] == [True] * 5
