"""`sosd sweep`, as a user runs it."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from sosd_cli.main import main
from sosd_hdl import synth
from sosd_model import make_design
from sosd_model.files import results
from sosd_model.files.design_file import read_design_values
from sosd_model.link.receiver import Receiver

SMALL = "--block-size 3 --channel taps.npy --frames 100"


@pytest.fixture(autouse=True)
def draw_only_svg(monkeypatch):
    """A figure takes longer to draw than these sweeps take to run."""
    write = results.write_figure
    monkeypatch.setattr(
        results, "write_figure", lambda to, it: to.suffix == ".svg" and write(to, it)
    )


def designs_of(result):
    return [row for row in result["rows"] if row["part"] == "design"]


def test_sweep_recommends_the_cheapest_design_within_the_limit(study):
    result = study(f"sweep {SMALL} --adc-bits 1,5 --z-bits 2,6 --max-loss 0.2 --json")
    losses = {(row["adc_bits"], row["z_bits"]): row["loss_db"] for row in result["rows"]}
    assert losses[1, None] > 1.5 > 0.2 > losses[5, None]
    assert losses[5, 2] > 0.2 > losses[5, 6]
    pick = result["recommended"]
    assert (pick["adc_bits"], pick["z_bits"], pick["window"]) == (5, 6, 16)
    assert pick["loss_db"] != losses[5, 6], "the pick is measured again on fresh noise"
    values = make_design(read_design_values(Path(result["config_file"]))).values()
    assert values.items() <= pick.items()

    again = f"ber --config {result['config_file']} --channel taps.npy --frames 100 --loss --json"
    assert study(again)["loss_db"] == pytest.approx(losses[5, 6])
    assert "already an input" in study(f"sweep --config {result['config_file']}", status=2)


def test_sweep_compares_detectors_and_covers_their_own_keys(study):
    line = f"sweep {SMALL} --frames 30 --search paper,trellis,feedback --memory 8,32 --z-bits 6"
    result = study(line + " --estimate-bits 4 --max-loss 2.5 --json")
    designs = [row for row in result["rows"] if row["part"] == "design"]
    losses = {(row["search"], row["memory"]): row["loss_db"] for row in designs}
    assert len(designs) == len(losses) == 4
    assert losses["paper", None] > losses["trellis", None] > losses["feedback", 32]
    assert losses["feedback", 8] > losses["feedback", 32]
    pick = make_design(read_design_values(Path(result["config_file"]))).config
    assert pick.search == result["recommended"]["search"]


@pytest.mark.parametrize(
    ("axes", "designs"),
    [("--search trellis,exhaustive --block-size 3,4", 4), ("--search trellis,trellis", 1)],
)
def test_a_sweep_fits_a_presets_keys_to_each_candidate(axes, designs, study):
    line = f"sweep {SMALL} --frames 10 --preset trellis --window 16 {axes} --max-loss 9 --json"
    assert [row["part"] for row in study(line)["rows"]].count("design") == designs


def test_a_sweep_of_a_radios_core_keeps_its_rails_and_its_agcs_step(study):
    result = study("sweep --preset radio --top core --adc-bits 2:4 --frames 4 --max-loss 9 --json")
    steps = {row["adc_bits"]: row["adc_step"] for row in result["rows"] if row["adc_bits"]}
    assert steps == {bits: make_design(adc_bits=bits).settings.adc_step for bits in (3, 4)}
    assert result["channel"] == "cm2-iq"


def test_a_large_sweep_ends_at_the_first_designs_that_will_do(study):
    line = f"sweep {SMALL} --frames 40 --adc-bits 1,6 --z-bits 5,6 --budget 7:14 --max-loss 0.5"
    designs = [row for row in study(line + " --json")["rows"] if row["part"] == "design"]
    assert [(row["adc_bits"], row["z_bits"]) for row in designs] == [(6, 5)] * 8
    assert all(row["nodes_max"] <= row["budget"] for row in designs)


def test_a_design_that_is_only_just_within_the_limit_gives_way_to_a_sure_one(study):
    line = f"sweep {SMALL} --adc-bits 2,6 --z-bits 6 --json"
    narrow = next(row for row in study(line + " --max-loss 9")["rows"] if row["part"] == "design")
    limit = narrow["loss_db_high"] - 0.001
    assert narrow["loss_db"] < limit
    assert study(f"{line} --max-loss {limit}")["recommended"]["adc_bits"] == 6


def test_a_hopeless_sweep_shows_its_nearest_designs(study):
    line = f"sweep {SMALL} --frames 20 --adc-bits 1,2 --z-bits 2,5 --budget 7:14 --json"
    designs = [row for row in study(line, status=1)["rows"] if row["part"] == "design"]
    assert [(row["adc_bits"], row["z_bits"]) for row in designs] == [(2, 5)] * 8


def test_sweep_of_block_size_and_clip_level_can_fail(study):
    line = f"sweep {SMALL} --block-size 1,3 --llr-max 0,0.01 --adc-step 0.4 --llr-shift 0 --json"
    result = study(line, status=1)
    losses = {(row["part"], row["block_size"], row["llr_max"]): row for row in result["rows"]}
    assert losses["design", 1, 0]["loss_db"] > losses["design", 3, 0]["loss_db"] > 0.5
    assert result["recommended"] is None
    assert not Path("build/sweep/recommended.toml").exists()


def test_sweep_adds_the_area_of_each_whole_design(study, monkeypatch):
    from sosd_hdl import synth

    def estimate_area(config, top):
        assert top == "detector"
        return synth.Area(lut4=100 * config.z_bits, ff=1, bram=0, dsp=0)

    monkeypatch.setattr(synth, "estimate_area", estimate_area)
    text = study(f"sweep {SMALL} --frames 20 --z-bits 5,6 --max-loss 1 --area detector")
    assert "lut4" in text
    with Path("build/sweep/sweep.csv").open() as file:
        assert [row["lut4"] for row in csv.DictReader(file) if row["lut4"]] == ["500", "600"]


def test_a_rank_by_lut4_gives_the_front_and_the_savings(study, monkeypatch):
    """In this made-up area a wider ADC is smaller, which the bits held would never say."""

    def estimate_area(config, top):
        lut4 = 1000 * config.z_bits + 100 * config.llr_bits - config.adc_bits
        return synth.Area(lut4=lut4, ff=1, bram=0, dsp=0)

    monkeypatch.setattr(synth, "estimate_area", estimate_area)
    line = (
        f"sweep {SMALL} --frames 40 --adc-bits 3,6 --z-bits 3,6 --llr-bits 3,8 --max-loss 3 --json"
    )
    result = study(f"{line} --rank lut4 --plot-format svg")
    assert (result["recommended"]["adc_bits"], result["recommended"]["llr_bits"]) == (6, 3)

    front = [(row["lut4"], row["loss_db"]) for row in result["front"]]
    for row in designs_of(result):
        beaten = any(lut4 < row["lut4"] and loss <= row["loss_db"] for lut4, loss in front)
        assert beaten != ((row["lut4"], row["loss_db"]) in front)
    assert [(s["word"], s["against"], s["lut4_saved"]) for s in result["savings"]] == [
        ("z_bits", 6, 3000),
        ("llr_bits", 8, 500),
    ]
    for words in ("LUT4 of the core", "limit, ", "the front", "taps.npy"):
        assert words in Path("build/sweep/front.svg").read_text()


def test_the_accumulator_the_metrics_and_the_rounding_each_have_their_own_loss(study):
    words = "--accumulator-bits 7,12 --metric-bits 2,6 --z-bits 3 --z-rounding nearest,zero"
    result = study(f"sweep {SMALL} --frames 30 {words} --max-loss 0.6 --json")
    loss = {(r["part"], r.get(r["part"])): r["loss_db"] for r in result["rows"]}
    assert loss["accumulator_bits", 7] > 1 > abs(loss["accumulator_bits", 12])
    assert loss["metric_bits", 2] > 0.3
    assert (
        loss["z_rounding", "zero"] != loss["z_rounding", "nearest"] == loss["metric_bits", 6] == 0
    )
    stored = read_design_values(Path(result["config_file"]))
    assert (stored["accumulator_bits"], stored["metric_bits"]) == (12, 6)
    threshold, strong = result["ranges"]
    assert {"ADC code", "accumulator", "z", "metric", "LLR"} <= {w["name"] for w in strong["words"]}
    assert threshold["words"][0]["saturation"] < strong["words"][0]["saturation"]


def test_with_no_list_the_inner_words_are_narrowed_after_the_pick(study):
    line = f"sweep {SMALL} --frames 20 --adc-bits 4 --z-bits 4 --llr-bits 6 --max-loss 0.7 --json"
    pick = make_design(read_design_values(Path(study(line)["config_file"]))).config
    assert pick.accumulator_saturates
    assert pick.metric_saturates


def test_a_word_that_fails_only_on_a_strong_signal_is_not_recommended(study, monkeypatch):
    receive = Receiver.receive

    def overflowing(self, frame, esn0_db):
        reception = receive(self, frame, esn0_db)
        wraps = esn0_db >= 30 and self.design.config.accumulator_bits == 11
        return replace(reception, llr=np.roll(reception.llr, 1)) if wraps else reception

    monkeypatch.setattr(Receiver, "receive", overflowing)
    line = f"sweep {SMALL} --frames 20 --accumulator-bits 11,12 --max-loss 2 --json"
    result = study(line)
    assert [row["fails_at_db"] for row in designs_of(result)] == [30, None]
    assert result["recommended"]["accumulator_bits"] == 12
    assert study(line + " --strong none")["recommended"]["accumulator_bits"] == 11


def test_a_pick_keeps_the_limit_on_every_channel(study):
    """With its energy in three samples, a pulse needs more of the ADC than a spread one does."""
    np.save("spike.npy", np.eye(1, 16) + np.eye(1, 16, 1) + np.eye(1, 16, 2))
    line = f"sweep {SMALL} --frames 30 --adc-bits 2,6 --z-bits 6 --max-loss 0.9 --json"
    assert study(line)["recommended"]["adc_bits"] == 2
    result = study(line + " --channel taps.npy,spike.npy")
    spread, spike = (each["loss_db"] for each in designs_of(result)[0]["channels"])
    assert spread < 0.9 < spike == designs_of(result)[0]["loss_db"]
    assert result["recommended"]["adc_bits"] == 6


def test_a_sweep_with_iterations_sizes_the_prior(study):
    line = f"sweep {SMALL} --frames 15 --nu 2 --iterations 3 --strong none --max-loss 9 --json"
    rows = study(line + " --prior-bits 2,6")["rows"]
    narrow, wide = (row["loss_db"] for row in rows if row["part"] == "prior_bits")
    assert narrow > wide + 0.1
    assert study(line + " --z-bits 3,4")["recommended"]["prior_bits"] == 4


def test_a_core_with_too_many_products_a_clock_is_left_out(study):
    line = f"sweep {SMALL} --frames 10 --lanes 128 --block-size 2,9 --max-loss 9 --json"
    result = study(line)
    assert [row["block_size"] for row in designs_of(result)] == [2]
    assert "products a clock" in result["refused"][0]["reason"]


def test_a_receiver_is_swept_on_its_packets_among_designs_that_can_be_built(study, capsys):
    line = "sweep --preset radio --adc-bits 2,3 --input-bits 4,8 --payload-bytes 4 --noise-rms 24"
    assert (
        main(f"{line} --target-per 0.2 --frames 8 --max-loss 9 --strong none --jobs 1".split()) == 0
    )
    printed = capsys.readouterr()
    assert "warning" not in printed.err
    assert "PER 0.2" in printed.out
    assert "Left out 2 of the designs: in a receiver, adc_bits" in printed.out
    assert "ADC word" in printed.out
    with Path("build/sweep/sweep.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["part"] == "input_bits"]
    assert [float(row["loss_db"]) > 0.2 for row in rows] == [True, False]
    assert read_design_values(Path("build/sweep/recommended.toml"))["adc_bits"] == 3
