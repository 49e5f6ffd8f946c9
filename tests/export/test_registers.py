"""The register bank, its C header and its table."""

import re
import subprocess

import pytest
from amaranth.sim import Simulator

from sosd_hdl.registers.bank import RegisterBank
from sosd_hdl.registers.description import register_map
from sosd_model.settings import make_design
from sosd_tb.building.tools import find_tools
from sosd_tb.running.bundle_checks import run_register_bench

# Drivers rely on these. Moving one needs a new MAP_VERSION.
OFFSETS = {
    "ID": 0x00, "VERSION": 0x04, "BUILD": 0x08, "COMMAND": 0x0C, "CLIP": 0x10, "BUDGET": 0x18,
    "STOP": 0x20, "Z_SCALE": 0x24, "BLOCKS": 0x40, "NODES": 0x48, "CYCLES": 0x50,
    "MAX_NODES": 0x58, "SATURATIONS": 0x60, "TRUNCATED": 0x68,
}  # fmt: skip
COMMON = {name: offset for name, offset in OFFSETS.items() if offset < 0x10}
RECEIVER_OFFSETS = {name: offset for name, offset in OFFSETS.items() if offset < 0x40} | {
    "MEMORY": 0x28, "FOUND": 0x70, "GOOD": 0x78, "BAD": 0x80, "DROPPED": 0x88, "LEVEL": 0x90,
    "SNR": 0x94, "OFFSET": 0x98, "LOCKED": 0x9C, "OVERRUN": 0xB8, "FOREIGN": 0xC0, "IDLE": 0xF8,
}  # fmt: skip

DRIVER = """
#include <assert.h>
#include "acr_regs.h"
#include "wide_regs.h"
#include "radio_regs.h"
#include "decoder_regs.h"
#include "acr_regs.h"

int main(void)
{
    uint32_t bank[64] = {ACR_ID_VALUE, ACR_VERSION_VALUE, ACR_BUILD_VALUE};
    assert(acr_matches(bank) && !wide_matches(bank));
    acr_set_clip(bank, UINT64_C(1) << 32);
    assert(bank[4] == 0xFFFFFFFFu && bank[5] == 0);
    wide_set_clip(bank, UINT64_C(0x200000007));
    assert(bank[4] == 7 && bank[5] == 2);
    acr_set_budget(bank, ACR_NO_LIMIT);
    assert(bank[6] == 0xFFFFFFFFu);
    acr_snapshot(bank, 0);
    assert(bank[3] == 1);
    acr_snapshot(bank, 1);
    assert(bank[3] == 3);
    bank[18] = 5, bank[19] = 6;
    assert(acr_counter(bank, ACR_NODES_OFFSET) == UINT64_C(0x600000005));
    return 0;
}
"""


@pytest.mark.parametrize("name", ["acr", "wide"])
def test_the_bank_passes_its_cocotb_bench(exported, name):
    report = run_register_bench(*exported(name))
    assert report.passed and "SKIP=0" in report.log, report.log


def test_the_bench_fails_if_the_clip_level_does_not_reach_the_core(exported):
    folder, bundle = exported("wide")
    path = folder / "wide_axil.v"
    wrapper, parts = path.read_text().split("  wide core (")
    cut = re.sub(r"\.cfg_clip\(.*\)", ".cfg_clip(-1)", parts, count=1)
    path.write_text(f"{wrapper}  wide core ({cut}")
    report = run_register_bench(folder, bundle)
    assert not report.passed
    assert re.search(r"a_clip_level_set_in_mid_frame\w+ +FAIL", report.log), report.log


def test_a_snapshot_holds_both_words_of_a_counter():
    bank = RegisterBank(make_design(block_size=2), "detector")

    async def read(ctx, address):
        ctx.set(bank.s_axil_araddr, address)
        ctx.set(bank.s_axil_arvalid, 1)
        await ctx.tick().repeat(2)
        return ctx.get(bank.s_axil_rdata)

    async def bench(ctx):
        ctx.set(bank.stat_nodes, 0x1234_FFFF_FFFF)
        offer = {"awaddr": OFFSETS["COMMAND"], "wdata": 1, "wstrb": 15, "awvalid": 1, "wvalid": 1}
        for port, value in (offer | {"rready": 1}).items():
            ctx.set(getattr(bank, f"s_axil_{port}"), value)
        await ctx.tick().repeat(3)
        assert await read(ctx, OFFSETS["NODES"]) == 0xFFFF_FFFF
        ctx.set(bank.stat_nodes, 0x1235_0000_0000)
        assert await read(ctx, OFFSETS["NODES"] + 4) == 0x1234

    simulator = Simulator(bank)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize("language", [["-xc", "-std=c99"], ["-xc++", "-std=c++11"]])
def test_several_headers_compile_without_a_warning_and_work(exported, language):
    for name in ("acr", "wide", "radio", "decoder"):
        folder, _ = exported(name)
    (folder / "driver.txt").write_text(DRIVER)
    warnings = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror"]
    compiler = [*find_tools().compiler.command, *language, *warnings]
    subprocess.run([*compiler, "driver.txt", "-o", "driver"], cwd=folder, check=True)
    subprocess.run([folder / "driver"], check=True)


@pytest.mark.parametrize(
    ("bundle", "offsets"),
    [("acr", OFFSETS), ("radio", RECEIVER_OFFSETS), ("decoder", COMMON | {"FRAMES": 0xB0})],
)
def test_the_header_and_the_table_give_the_published_offsets(exported, bundle, offsets):
    folder, _ = exported(bundle)
    header, table = ((folder / f"{bundle}_regs.{ending}").read_text() for ending in ("h", "md"))
    in_header = re.findall(rf"#define {bundle.upper()}_(\w+)_OFFSET (\w+)u", header)
    in_table = re.findall(r"\| (0x\w\w) \| ([A-Z_]+)", table)
    assert {name: int(offset, 16) for name, offset in in_header} == offsets
    assert {name: int(offset, 16) for offset, name in in_table} == offsets


def test_the_build_word_follows_the_hardware_and_not_its_settings():
    def build(top="core", **values):
        return next(r.reset for r in register_map(make_design(values), top) if r.name == "build")

    assert build(clip=3) == build()
    assert len({build(), build("detector"), build(z_bits=9), build(lanes=5)}) == 4
