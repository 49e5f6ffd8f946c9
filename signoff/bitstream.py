"""The iCEBreaker's bitstream, unpacked into Verilog and run from power-on through its pins."""

import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from signoff.netlist import cell_models
from signoff.run import Check, Run
from sosd_hdl.board.boards import BOARDS
from sosd_hdl.board.protocol import LINK, Image
from sosd_hdl.synth import DoesNotFitError
from sosd_hdl.synth.tools import run_tool
from sosd_model.errors import ToolError
from sosd_model.fixed.emulator.model import expected_counts, slot_clocks
from sosd_model.link.channels import MODELS
from sosd_model.link.emulator import draw_run
from sosd_model.settings import make_design
from sosd_tb.building.build import Rtl
from sosd_tools.board.bitstream import BoardBuild
from sosd_tools.board.host import Host
from sosd_tools.board.images import POWER_ON_PAYLOAD_BYTES, make_image
from sosd_tools.board.link_test import run_link
from sosd_tools.board.virtual import VirtualPort

# The board's pins are stated again here, so that a bitstream on other pins fails.
_PINS = {"clk": 35, "rx": 6, "tx": 9, "red_n": 11, "green_n": 37}
_BOARD = """
module icebreaker(input clk, input rx, output tx, output [3:0] leds);
  wire red_n, green_n;
  chip chip(.clk(clk), .rx(rx), .tx(tx), .red_n(red_n), .green_n(green_n));
  assign leds = {2'b0, ~green_n, ~red_n};
endmodule
"""
# About half of the packets are lost here, so that the counts depend on every sample.
_ESN0_DB, _PACKETS, _PAYLOAD_BYTES = 3.0, 8, 8


def check(run: Run) -> Iterator[Check]:
    """The iCEBreaker's bitstream meets its clock, receives packets and answers the host."""
    if run.quick:
        return
    if not shutil.which("icebox_vlog"):
        raise ToolError("icebox_vlog is missing (apt install fpga-icestorm fpga-icestorm-chipdb)")
    image = make_image("icebreaker", make_design(BOARDS["icebreaker"].link), LINK)
    try:
        built = BoardBuild(image).bitstream(seed=1)
    except DoesNotFitError as error:
        raise ToolError(str(error)) from None
    figures = f"{built.area.lut4:,} logic cells, {built.top.fmax_mhz} MHz"
    yield Check("it meets its clock", not built.misses, "; ".join([figures, *built.misses]))

    port = VirtualPort(Rtl(_unpacked(built.content, run.subfolder("bitstream"))), image.clock_hz)
    try:
        yield from _from_power_on(port, image, run.seed)
    finally:
        port.close()


def _unpacked(bitstream: bytes, folder: Path) -> str:
    (folder / "sosd.bin").write_bytes(bitstream)
    (folder / "pins.pcf").write_text("".join(f"set_io {n} {pin}\n" for n, pin in _PINS.items()))
    run_tool("iceunpack", ["sosd.bin", "sosd.asc"], folder)
    command = ["icebox_vlog", "-s", "-d", "sg48", "-p", "pins.pcf", "sosd.asc"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise ToolError(f"icebox_vlog failed: {done.stderr.strip()}")
    (folder / "chip.v").write_text(done.stdout)
    return _on_the_board(done.stdout)


def _on_the_board(chip: str) -> str:
    # icebox_vlog declares each port again as a wire, which only the older kind of header allows.
    header = f"module chip({', '.join(_PINS)}); input clk, rx; output tx, red_n, green_n;"
    chip = re.sub(r"module chip .*;", header, chip)
    return cell_models("ice40", "  SB_RAM40_4K ") + chip + _BOARD


def _from_power_on(port: VirtualPort, image: Image, seed: int) -> Iterator[Check]:
    design = image.design
    slot_seconds = slot_clocks(design, POWER_ON_PAYLOAD_BYTES) / image.top_hz
    b"".join(port.receive(0.5 * slot_seconds))
    dark = not port.leds["healthy"]
    b"".join(port.receive(1.25 * slot_seconds))
    yield Check("with no host, a first packet lights the green LED", dark and port.leds["healthy"])

    host = Host(port)
    yield Check("it tells the host what it holds", host.image == image)
    host.run(0)
    counts = {name: host.readings[name] for name in ("sent", "received")}
    yield Check("it counted that packet", counts == {"sent": 1, "received": 1}, str(counts))

    rng = np.random.default_rng(seed)
    link_run = draw_run(MODELS["echoes"], design, _ESN0_DB, _PACKETS, _PAYLOAD_BYTES, rng)
    board, model = run_link(host, link_run, design), expected_counts(link_run, design)
    yield Check(f"at {_ESN0_DB:g} dB its counts are the model's", board == model, str(board))
