"""The data sheet is enough to write a reference from, and its figures hold."""

import re

import numpy as np
import pytest
from amaranth.sim import Simulator

from export.sheet_reference import PacketReference, SheetReference
from sosd_hdl.export.bundle import Bundle
from sosd_hdl.export.datasheet import stall_clocks, symbol_clocks
from sosd_hdl.export.log_odds import fitted_factor, log_odds_table
from sosd_hdl.export.writer import bundle_texts
from sosd_hdl.feedback.estimator import shifts
from sosd_hdl.tops import describe, read_set
from sosd_hdl.tops.axis import Top
from sosd_model.fixed.adc import digitise
from sosd_model.link.channels import MODELS
from sosd_model.link.llr_scale import llr_per_z
from sosd_model.settings import make_design, setting_words
from sosd_model.vectors.packet_corners import ReceiverCases
from sosd_model.vectors.vector_set import read_vectors
from sosd_model.vectors.waveforms import waveform_frame
from sosd_tb.running.runner import Job, observe


def sheet_of(folder, bundle):
    return (folder / f"{bundle.name}_datasheet.md").read_text()


def test_a_reference_written_from_the_sheet_gives_the_vectors_that_the_rtl_passes(
    exported, llr_name
):
    folder, bundle = exported(llr_name)
    reference, config = SheetReference(sheet_of(folder, bundle)), bundle.design.config
    frames = [f for f in read_vectors(folder / f"{llr_name}_vectors").frames if not f.change]
    assert len(frames) > 10
    for frame in frames:
        given = frame.z.tolist() if frame.samples is None else frame.samples.ravel().tolist()
        found = frame.detection
        blocks = list(zip(found.nodes, found.stopped, found.cut_off, strict=True))
        wanted = list(zip(found.signs, found.llr, strict=True)), blocks
        assert (
            reference.frame(given, **setting_words(frame.settings, config), prior=frame.prior)
            == wanted
        ), frame.name


def test_the_packet_tops_sheets_are_enough_too(exported, packet_name):
    folder, bundle = exported(packet_name)
    reference = PacketReference(sheet_of(folder, bundle))
    work = reference.pulses if bundle.top == "transmitter" else reference.decode
    cases = read_set(folder / f"{packet_name}_vectors").frames
    assert len(cases) > 3
    for each in cases:
        beats = each.streams["input"]
        frames = np.split(beats[:, :-1], np.flatnonzero(beats[:-1, -1]) + 1)
        found = [word % 256 for frame in frames for word in work(frame.ravel().tolist())]
        assert found == each.streams["output"][:, 0].tolist(), each.name


@pytest.mark.parametrize("name", ["acr", "flip"])
def test_the_sheets_adc_is_the_models(exported, name):
    folder, bundle = exported(name)
    reference, samples = SheetReference(sheet_of(folder, bundle)), np.arange(-40, 41) / 8
    codes = digitise(samples, bundle.design.config, 0.5)
    assert [reference.code(x, 0.5) for x in samples] == codes.tolist()


def test_the_table_of_words_starts_where_the_top_does(exported):
    words = {
        name: re.findall(r"^\| ([^|]+) \| ([su]\d+) \|", sheet_of(*exported(name)), re.M)
        for name in ("acr", "detector")
    }
    assert words["acr"][:3] == [("ADC code", "s2"), ("level", "s3"), ("accumulator", "s7")]
    assert words["detector"] == [("z", "s4"), ("metric", "u6"), ("LLR", "s8"), ("C_SD", "u4")]


def holds_up(design, top, stalls):
    """For each (start, clocks) of a stall, whether input at the sheet's rate ever has to wait."""
    config, pace = design.config, symbol_clocks(design, top)
    circuit, beats, answers = Top(config, top), config.symbol_beats if top == "core" else 1, []

    async def bench(ctx):
        start, clocks = stalls[len(answers)]
        for name, word in setting_words(design.settings, config).items():
            if hasattr(circuit, f"cfg_{name}"):
                ctx.set(getattr(circuit, f"cfg_{name}"), word)
        for clock in range(start + clocks + 3 * config.block_size * pace):
            offered = clock % pace < beats
            ctx.set(circuit.s_axis_tvalid, offered)
            ctx.set(circuit.s_axis_tdata, SLOWEST)
            ctx.set(circuit.m_axis_tready, not start <= clock < start + clocks)
            if offered and not ctx.get(circuit.s_axis_tready):
                return answers.append(True)
            await ctx.tick()
        return answers.append(False)

    simulator = Simulator(circuit)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    for _ in stalls:
        if answers:
            simulator.reset()
        simulator.run()
    return answers


SLOWEST = 0x0F0F0F0F0F0F  # Every z is -1, which no sequence fits, and on which many tie.
SAMPLES = {"adc_bits": 1, "lanes": 1, "window": 6}


@pytest.mark.parametrize(
    ("top", "values"),
    [
        ("detector", {"block_size": 3}),
        ("detector", {"block_size": 4, "search": "lookahead", "stop_fill": "flip", "budget": 7}),
        ("detector", {"block_size": 3, "pipeline_depth": 2, "budget": 11}),
        ("detector", {"block_size": 4, "search": "exhaustive"}),
        ("detector", {"block_size": 4, "search": "trellis", "parallel_levels": 1}),
        ("core", SAMPLES | {"block_size": 2, "search": "exhaustive"}),
        ("core", SAMPLES | {"search": "feedback", "window": 12}),
    ],
    ids=str,
)
def test_the_sink_may_stall_as_long_as_the_sheet_says_and_not_much_longer(top, values):
    design = make_design(values)
    allowed, pace = stall_clocks(design, top), symbol_clocks(design, top)
    block = pace * design.config.block_symbols
    starts = range(40 + block, 40 + 2 * block, 1 + block // 6)
    assert allowed > 0
    assert not any(holds_up(design, top, [(start, allowed) for start in starts]))
    longer = allowed + 2 * block + 4 * pace
    assert all(holds_up(design, top, [(start, longer) for start in starts[:1]]))


def test_the_sheet_states_that_stall(exported):
    folder, bundle = exported("trellis")
    clocks = stall_clocks(bundle.design, "core")
    assert f"the sink may stall for {clocks} clocks" in sheet_of(folder, bundle)


def test_a_sheet_with_no_stall_to_offer_asks_for_a_fifo():
    design = make_design(SAMPLES | {"search": "feedback", "window": 1})
    assert stall_clocks(design, "core") == 0
    assert "put a FIFO" in bundle_texts(Bundle(design, "core", "rx"))["rx_datasheet.md"]


def test_the_sheet_gives_the_budget_that_keeps_up_with_the_samples():
    values = {"block_size": 4, "lanes": 1, "window": 3}
    sheet = bundle_texts(Bundle(make_design(values), "detector", "rx"))["rx_datasheet.md"]
    budget = int(re.search(r"every 3 clocks, as fast .* set `budget` to (\d+) or less", sheet)[1])
    paces = [symbol_clocks(make_design(values, budget=b), "detector") for b in (budget, budget + 1)]
    assert paces == [3, 4]


def test_the_sheet_gives_the_memories_that_can_be_set(exported):
    folder, bundle = exported("feedback")
    memories = [2**shift for shift in shifts(bundle.design.config)]
    assert f"first beat, limited to {memories[0]}..{memories[-1]}." in sheet_of(folder, bundle)


@pytest.mark.parametrize("length", [1, 58, 200])
@pytest.mark.slow
def test_a_receivers_first_byte_comes_when_the_sheet_says(exported, length):
    folder, bundle = exported("radio")
    design, sheet = bundle.design, sheet_of(folder, bundle)
    least, most = map(int, re.search(r"Latency: about (\d+) to (\d+) clocks", sheet).groups())
    *sent, _ = words = ReceiverCases(design, None, np.random.default_rng(0)).packets([14], length)
    top = describe(design.config, "receiver")
    vectors = top.vectors(design, [top.case("one", words, design)])
    first_byte = observe(Job("latency", vectors, "receiver", optimised=True)).taken_at[0]
    assert least < first_byte - sum(map(len, sent)) // design.config.lanes < most


def test_the_fit_finds_a_known_factor_and_admits_when_it_cannot():
    rng = np.random.default_rng(0)
    # Log-odds that are Gaussian have a variance of twice their mean.
    words = np.round(rng.normal(3, 6**0.5, 20_000) / 0.25)
    assert fitted_factor(words) == pytest.approx(0.25, rel=0.05)
    assert fitted_factor(abs(words)) is None
    assert fitted_factor(rng.integers(-9, 10, 20_000)) is None


def test_the_sheets_factor_predicts_how_often_other_symbols_are_wrong():
    design = make_design(block_size=5, search="exhaustive", lanes=4, window=128, adc_bits=3)
    rng = np.random.default_rng(99)
    frames = [waveform_frame(design, MODELS["cm2"], 6, 1000, rng) for _ in range(10)]
    x = np.concatenate([frame.detection.llr * frame.sent for frame in frames])
    x = x[x != 0]

    def predicted(factor):
        return np.mean(1 / (1 + np.exp(factor * abs(x))))

    assert predicted(log_odds_table(design)[6][0]) == pytest.approx(np.mean(x < 0), rel=0.15)
    assert predicted(llr_per_z(design, coloured=True)) > 1.5 * np.mean(x < 0)


def test_the_sheet_does_not_call_the_papers_scale_log_odds(exported):
    sheet = sheet_of(*exported("acr"))
    assert "They are not log-odds" in sheet and "True LLR" not in sheet
    assert re.findall(r"^\| (\d+) \| .* \| .* \|$", sheet, re.M) == ["2", "4", "6", "8", "10"]


def test_the_data_sheets_formula_gives_its_own_factor_and_the_models(exported):
    folder, bundle = exported("acr")
    sheet, design = (folder / "acr_datasheet.md").read_text(), bundle.design
    level = float(re.search(r"u = ([\d.]+)\^2 \* 2\^`z_shift` / `z_gain`", sheet)[1])
    assert "    u * 2 / (L + 1)\n" in sheet
    unit = level**2 * 2**design.settings.z_shift / design.settings.z_gain
    white, filtered = map(float, re.findall(r"\*\*([\d.]+)\*\*", sheet))
    assert white == pytest.approx(unit * 2 / (design.config.block_size + 1), rel=1e-4)
    assert filtered == pytest.approx(llr_per_z(design, coloured=True), rel=1e-4)


@pytest.mark.parametrize("registers", [False, True])
def test_a_transmitters_files_ask_for_a_random_seed_and_name_no_detector_setting(registers):
    texts = bundle_texts(Bundle(make_design(packet_version=2), "transmitter", "tx", registers))
    sheet, seed = texts["tx_datasheet.md"], "SCRAMBLER_SEED" if registers else "cfg_scrambler_seed"
    assert f"`{seed}` from a random number generator" in sheet and ", tie `" not in sheet
    assert not re.search("set_clip|BLOCK_SIZE", texts.get("tx_regs.h", ""))
