"""The receiver's sample input in the RTL: idle clocks, and words at either end of their bytes."""

from dataclasses import replace

import numpy as np
import pytest

from circuits import simulate
from sosd_hdl.export.bundle import Bundle
from sosd_hdl.export.writer import bundle_texts
from sosd_hdl.registers.bank import RegisterBank
from sosd_hdl.registers.description import register_map
from sosd_hdl.tops import describe
from sosd_model import load_design
from sosd_tb.running.runner import Job, run_job
from sosd_tb.scoring.script import Scripts

SDR = load_design("radio-sdr", input_align="msb", nu=2)
CORNERS = ["weak after strong", "full carrier offset", "breaks off"]


def test_the_rtl_matches_the_model_under_idles_stalls_and_resets():
    vectors = describe(SDR.config, "receiver").corners(SDR, only=CORNERS)
    assert [case.counts["good"] for case in vectors.frames] == [4, 3, 2]
    assert all(played.idles for played in Scripts(vectors, "receiver", 0).passes("backpressure"))
    benches = ["backpressure", "reset"]
    result = run_job(Job("idles", vectors, "receiver", 0, benches, "compiled", optimised=True))
    assert result.passed, result.score.messages


@pytest.mark.parametrize(("end", "factor"), [("lsb", 1), ("msb", 16)])
def test_a_word_lies_at_the_end_of_its_bytes_that_the_key_names(end, factor):
    design, words = load_design("radio-sdr", input_align=end), np.array([-2048, 2047, -1, 5])
    top = describe(design.config, "receiver")
    case = replace(top.case("words", [words], design), silence=0)
    (played,) = Scripts(top.vectors(design, [case]), "receiver", 0).passes("steady")
    assert played.steps[0].tdata.tobytes() == (factor * words).astype("<i2").tobytes()


def test_a_design_that_takes_idle_clocks_as_zeros_counts_them():
    design = load_design("radio")
    bank = RegisterBank(design, "receiver")
    address = {register.name: register.offset for register in register_map(design, "receiver")}

    async def command(ctx, word):
        """Write the command register, and read the idle clocks."""
        for name, value in {"awaddr": address["command"], "wdata": word, "wstrb": 1}.items():
            ctx.set(getattr(bank, f"s_axil_{name}"), value)
        ctx.set(bank.s_axil_araddr, address["idle"])
        for strobes in (("awvalid", "wvalid"), ("bready",), ("arvalid", "rready")):
            for level in (1, 0):
                for name in strobes:
                    ctx.set(getattr(bank, f"s_axil_{name}"), level)
                await ctx.tick().repeat(2)
        return ctx.get(bank.s_axil_rdata)

    async def bench(ctx):
        for clock in range(100):
            ctx.set(bank.s_axis_tvalid, clock % 4 != 1)
            await ctx.tick()
        assert [await command(ctx, word) for word in (0b11, 0b01)] == [25, 0]

    simulate(bank, bench)
    assert "idle" not in {register.name for register in register_map(SDR, "receiver")}


def test_a_data_sheet_states_its_own_designs_cfo_limit(monkeypatch):
    monkeypatch.setattr("sosd_hdl.export.writer.generate", lambda *_: "")

    def sheet(design, clock_mhz):
        bundle = Bundle(design, "receiver", "rx", clock_mhz=clock_mhz)
        return bundle_texts(bundle)["rx_datasheet.md"]

    assert "At 20 MS/s that is ±125 kHz: 52.1 ppm of a 2.4 GHz carrier" in sheet(SDR, 100)
    narrow = sheet(load_design("radio-sdr", cfo_range=None, idle_clocks=None, nu=2), 12)
    assert "0.375 Msymbol/s" in narrow
    assert "At 12 MS/s that is ±18.75 kHz" in narrow
