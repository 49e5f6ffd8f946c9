"""From a Config to area and Fmax. Each step's report is cached by everything that goes into it."""

import json
import os
import re
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from sosd_hdl.synth.devices import DEVICES
from sosd_hdl.synth.reports import Area, Report, Timing, read_area, read_timing, shortages
from sosd_hdl.synth.tools import run_tool, tool_version
from sosd_hdl.synth.wrapper import with_registered_ports
from sosd_model.config import Config
from sosd_model.errors import one_of
from sosd_model.files.cache import cache_folder, writable

# A numbered pass of Yosys, or a phase of nextpnr.
_PHASE = re.compile(r"[\d.]+ Executing (\w+)|Info: (Packing|Running \w+ \w+|Routing)\b")


class DoesNotFitError(Exception):
    """The design needs more of something than the part has."""

    def __init__(self, message: str, area: Area) -> None:
        super().__init__(message)
        self.area = area


@dataclass(frozen=True)
class Implementation:
    """Area, and one `Timing` for each seed. A part without a router has no timings."""

    part: str
    area: Area
    timings: list[Timing]
    tools: dict[str, str]

    @property
    def median(self) -> Timing | None:
        """The middle result; of two, the slower."""
        ordered = sorted(self.timings, key=lambda timing: timing.fmax_mhz)
        return ordered[(len(ordered) - 1) // 2] if ordered else None


class _Build:
    def __init__(self, config: Config, top: str, device: str) -> None:
        one_of("device", device, DEVICES)
        self.device = DEVICES[device]
        self.tools = {name: tool_version(name) for name in ("yosys", self.device.router) if name}
        self._verilog = with_registered_ports(config, top)
        recipe = repr((self.device.script, self.device.router_flags, self.tools))
        self._folder = writable(cache_folder("synth", self._verilog, recipe))

    def synthesise(self) -> Report:
        script = (
            f"read_verilog design.v; hierarchy -top measured; {self.device.script}; "
            "write_json netlist.json; tee -q -o report.json stat -json"
        )
        return self._step("synthesis", "yosys", ["-p", script])

    def pack(self) -> Report:
        return self._nextpnr("packing", "--pack-only") if self.device.router else {}

    def route(self, seed: int) -> Timing:
        return read_timing(seed, self._nextpnr(f"seed {seed}", "--seed", str(seed)))

    def _nextpnr(self, step: str, *flags: str) -> Report:
        files = ["--json", "../netlist.json", "--report", "report.json", "--timing-allow-fail"]
        return self._step(
            step, str(self.device.router), [*self.device.router_flags, *files, *flags]
        )

    def _step(self, step: str, tool: str, arguments: list[str]) -> Report:
        report = self._folder / f"{step.replace(' ', '')}.json"
        if not report.exists():
            # Results move in last and whole, so a killed or concurrent run leaves nothing broken.
            with tempfile.TemporaryDirectory(dir=self._folder) as name:
                scratch = Path(name)
                (scratch / "design.v").write_text(self._verilog)
                report.with_suffix(".log").write_text(_run(step, tool, arguments, scratch))
                if tool == "yosys":
                    (scratch / "netlist.json").replace(self._folder / "netlist.json")
                (scratch / "report.json").replace(report)
        return dict(json.loads(report.read_text()))


def _run(step: str, tool: str, arguments: list[str], folder: Path) -> str:
    shape = "{desc}: {elapsed}{postfix}"
    with tqdm(desc=step, bar_format=shape, disable=None, leave=False, miniters=0) as bar:
        if bar.disable:
            tqdm.write(f"{tool}: {step}", file=sys.stderr)

        def show(line: str) -> None:
            if phase := _PHASE.match(line):
                bar.set_postfix_str((phase[1] or phase[2]).lower(), refresh=False)
            bar.update()

        return run_tool(tool, arguments, folder, show)


def estimate_area(config: Config, top: str, device: str = "ecp5") -> Area:
    """The area after synthesis and packing, which placing and routing do not change."""
    build = _Build(config, top, device)
    return read_area(build.device, build.synthesise(), build.pack())


def implement(
    config: Config,
    top: str,
    device: str = "ecp5",
    seeds: Sequence[int] = (1, 2, 3),
    jobs: int | None = None,
) -> Implementation:
    """Synthesise, then place and route once for each seed. Raises `DoesNotFitError`."""
    build = _Build(config, top, device)
    statistics, packed = build.synthesise(), build.pack()
    area = read_area(build.device, statistics, packed)
    if short := shortages(packed):
        needs = " and ".join(short)
        raise DoesNotFitError(f"the {top} does not fit the {build.device.part}: {needs}", area)
    pool = ThreadPoolExecutor(jobs or os.cpu_count())
    try:
        timings = list(pool.map(build.route, seeds if build.device.router else ()))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return Implementation(build.device.part, area, timings, build.tools)
