"""From an image to a bitstream, through the flow of `sosd synth`; and from there onto the board."""

import json
import os
import re
import shutil
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Final

from sosd_hdl.board.boards import BOARDS
from sosd_hdl.board.protocol import Image
from sosd_hdl.board.shell import Shell, platform_of
from sosd_hdl.synth.devices import USUAL_PARTS
from sosd_hdl.synth.flow import Build
from sosd_hdl.synth.reports import Area, Report, Timing, read_timing
from sosd_hdl.synth.tools import run_tool
from sosd_model.errors import ToolError
from sosd_tb.building import processes
from sosd_tools.board.images import board_verilog

#: The sequencer leaves a signal at least this many of the top's periods to cross between clocks.
CROSSING_PERIODS: Final = 3


@dataclass(frozen=True)
class _Family:
    """`pins` and `routed` are nextpnr's flags for those files, and the first is also a suffix."""

    script: str
    pins: str
    routed: str
    packer: tuple[str, ...]
    suffix: str


_FAMILIES: Final = {
    # Eight cells share a clock enable, so with small groups a full chip cannot be placed.
    "ice40": _Family("synth_ice40 -dffe_min_ce_use 8", "pcf", "--asc", ("icepack",), ".bin"),
    "ecp5": _Family(
        USUAL_PARTS["ecp5"].script, "lpf", "--textcfg", ("ecppack", "--compress"), ".bit"
    ),
}
_GLOBAL_MARKS = re.compile(r"^\$glbnet\$|_\$glb_clk$")
_CLOCKING_CELLS = ("EHXPLLL", "ICESTORM_PLL", "SB_PLL40_*", "SB_GB_IO")


@dataclass(frozen=True)
class Bitstream:
    """A routed image.

    Attributes:
        top, bridge: The timing of the gated clock, and of the free one.
        crossing_ns: The longest path from either to the other.
    """

    image: Image
    content: bytes
    area: Area
    top: Timing
    bridge: Timing
    crossing_ns: float

    @property
    def misses(self) -> list[str]:
        """Each way in which it fails its timing."""
        image, allowed_ns = self.image, CROSSING_PERIODS * 1e9 / self.image.top_hz
        clocks = {image.top: (self.top, image.top_hz), "bridge": (self.bridge, image.clock_hz)}
        misses = [
            f"the {name} reaches {timing.fmax_mhz:.1f} MHz, and its clock is {hz / 1e6:g} MHz"
            for name, (timing, hz) in clocks.items()
            if timing.fmax_mhz < hz / 1e6
        ]
        crossing = f"a path between the clocks takes {self.crossing_ns} ns, of {allowed_ns:.1f} ns"
        return [*misses, crossing] if self.crossing_ns > allowed_ns else misses


def file_name(board: str) -> str:
    return "sosd" + _FAMILIES[platform_of(board).family.lower()].suffix


class BoardBuild(Build):
    def __init__(self, image: Image) -> None:
        self._image, platform = image, platform_of(image.board)
        self._family = family = _FAMILIES[platform.family.lower()]
        plan = platform.prepare(Shell(image), "shell", emit_src=False).files
        # Amaranth's own script knows how nextpnr names the part.
        command = json.loads(plan["build_shell.json"])["commands"][1]
        part = command[command.index("--log") + 2 : command.index("--json")]
        pins, usual = f"shell.{family.pins}", USUAL_PARTS[platform.family.lower()]
        device = replace(
            usual,
            part=platform.device,
            script=family.script,
            router_flags=(*part, f"--{family.pins}", pins, "--freq", f"{image.top_hz / 1e6:g}"),
            others=(*usual.others, *_CLOCKING_CELLS),
        )
        files = {"board.v": board_verilog(image), "shell.il": plan["shell.il"], pins: plan[pins]}
        super().__init__(device, files, "shell")

    def bitstream(self, seed: int) -> Bitstream:
        """Raises `DoesNotFitError`."""
        image, family, routed = self._image, self._family, f"routed{seed}.txt"
        area = self.fit(image.top, BOARDS[image.board].limits)
        report = self.nextpnr(f"seed {seed}", "--seed", str(seed), family.routed, routed)
        with tempfile.TemporaryDirectory(dir=self.folder) as name:
            packer, *flags = family.packer
            run_tool(packer, [*flags, f"../{routed}", "packed"], Path(name))
            content = (Path(name) / "packed").read_bytes()
        gated = self._gated_clock(report)
        (free,) = report["fmax"].keys() - {gated}
        top, bridge = read_timing(seed, report, gated), read_timing(seed, report, free)
        return Bitstream(image, content, area, top, bridge, _longest_crossing(report))

    def _gated_clock(self, report: Report) -> str:
        """nextpnr calls the gate's output by any one of the names that Yosys has kept for it."""
        shell = json.loads((self.folder / "netlist.json").read_text())["modules"]["shell"]
        ports = shell["cells"]["gate"]["connections"]
        output = ports.get("O") or ports["CLKO"]
        names = {name for name, net in shell["netnames"].items() if net["bits"] == output}
        return next(str(net) for net in report["fmax"] if _GLOBAL_MARKS.sub("", net) in names)


def _longest_crossing(report: Report) -> float:
    crossings = [
        sum(step["delay"] for step in each["path"])
        for each in report["critical_paths"]
        if each["from"] != each["to"] and "<async>" not in (each["from"], each["to"])
    ]
    return round(float(max(crossings, default=0)), 1)


def find_loader() -> str:
    """openFPGALoader: the one that OPENFPGALOADER names, or the one on PATH."""
    chosen = os.environ.get("OPENFPGALOADER")
    for name in [chosen] if chosen else ["openFPGALoader", "openfpgaloader-cli"]:
        if program := shutil.which(name):
            return program
    raise ToolError(
        f"{chosen or 'openFPGALoader'} was not found (Debian and Ubuntu: apt install "
        "openfpgaloader; macOS: brew install openfpgaloader)"
    )


def program(board: str, bitstream: Path) -> None:
    command = [find_loader(), "-b", BOARDS[board].loader, str(bitstream.absolute())]
    done = processes.run(command)
    if done.returncode:
        said = (done.stderr.strip() or done.stdout.strip()).decode(errors="replace")
        first = said.partition("\n")[0]
        raise ToolError(f"openFPGALoader failed (status {done.returncode}): {first}")
    print(done.stdout.decode(errors="replace"), file=sys.stderr)
