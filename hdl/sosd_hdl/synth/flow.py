"""From a Config to area and Fmax. Each step's report is cached by everything that goes into it."""

import json
import os
import re
import sys
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from sosd_hdl.synth.devices import DEVICES, Device
from sosd_hdl.synth.reports import Area, Report, Timing, read_area, read_timing, shortages
from sosd_hdl.synth.tools import run_tool, tool_version
from sosd_hdl.synth.wrapper import with_registered_ports
from sosd_model.config import Config
from sosd_model.errors import one_of
from sosd_model.files.cache import cache_folder, writable

# A numbered pass of Yosys, or a phase of nextpnr.
_PHASE = re.compile(r"[\d.]+ Executing (\w+)|Info: (Packing|Running \w+ \w+|Routing)\b")

# With few block RAMs to spare, the placer moves one far from the register behind its slow output.
# These flags leave room around the RAMs, and weigh the most critical paths more.
_CROWDED_SHARE = 0.75
_CROWDED_FLAGS = (
    *("--placer-heap-beta", "0.75"),
    *("--placer-heap-critexp", "6"),
    *("--placer-heap-timingweight", "40"),
)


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


class Build:
    """The tools' steps on some files, of which one holds the module `module`.

    Attributes:
        folder: Where the steps leave their reports, logs and products.
    """

    def __init__(self, device: Device, files: Mapping[str, str], module: str) -> None:
        self.device, self._files, self._module = device, files, module
        self.tools = {name: tool_version(name) for name in ("yosys", device.router) if name}
        recipe = repr((device.script, device.router_flags, _CROWDED_FLAGS, self.tools))
        self.folder = writable(cache_folder("synth", *files.values(), recipe))

    def synthesise(self) -> Report:
        readers = {".v": "read_verilog", ".il": "read_rtlil"}
        sources = [
            f"{readers[k]} {name}" for name in self._files if (k := Path(name).suffix) in readers
        ]
        script = (
            f"{'; '.join(sources)}; hierarchy -top {self._module}; {self.device.script}; "
            "write_json netlist.json; tee -q -o report.json stat -json"
        )
        return self._step("synthesis", "yosys", ["-p", script])

    def pack(self) -> Report:
        return self.nextpnr("packing", "--pack-only") if self.device.router else {}

    def fit(self, what: str, limits: Mapping[str, int] | None = None) -> Area:
        """The area after packing. Raises `DoesNotFitError`, which says what is short."""
        statistics, packed = self.synthesise(), self.pack()
        area = read_area(self.device, statistics, packed)
        if short := shortages(packed, limits or {}):
            needs = " and ".join(short)
            raise DoesNotFitError(f"the {what} does not fit the {self.device.part}: {needs}", area)
        return area

    def route(self, seed: int) -> Timing:
        rams = self.pack()["utilization"].get("DP16KD")
        crowded = rams and rams["used"] > _CROWDED_SHARE * rams["available"]
        flags = _CROWDED_FLAGS if crowded else ()
        return read_timing(seed, self.nextpnr(f"seed {seed}", "--seed", str(seed), *flags))

    def nextpnr(self, step: str, *flags: str) -> Report:
        files = ["--json", "../netlist.json", "--report", "report.json", "--timing-allow-fail"]
        return self._step(
            step, str(self.device.router), [*self.device.router_flags, *files, *flags]
        )

    def _step(self, step: str, tool: str, arguments: list[str]) -> Report:
        report = self.folder / f"{step.replace(' ', '')}.json"
        if not report.exists():
            # Results move in last and whole, so a killed or concurrent run leaves nothing broken.
            with tempfile.TemporaryDirectory(dir=self.folder) as name:
                scratch = Path(name)
                for file, text in self._files.items():
                    (scratch / file).write_text(text)
                report.with_suffix(".log").write_text(_run(step, tool, arguments, scratch))
                for product in scratch.iterdir():
                    if product.name not in (*self._files, "report.json"):
                        product.replace(self.folder / product.name)
                (scratch / "report.json").replace(report)
        return dict(json.loads(report.read_text()))


def _measured(config: Config, top: str, device: str) -> Build:
    one_of("device", device, DEVICES)
    return Build(DEVICES[device], {"design.v": with_registered_ports(config, top)}, "measured")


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
    build = _measured(config, top, device)
    return read_area(build.device, build.synthesise(), build.pack())


def implement(
    config: Config,
    top: str,
    device: str = "ecp5",
    seeds: Sequence[int] = (1, 2, 3),
    jobs: int | None = None,
) -> Implementation:
    """Synthesise, then place and route once for each seed. Raises `DoesNotFitError`."""
    build = _measured(config, top, device)
    area = build.fit(top)
    pool = ThreadPoolExecutor(jobs or os.process_cpu_count())
    try:
        timings = list(pool.map(build.route, seeds if build.device.router else ()))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return Implementation(build.device.part, area, timings, build.tools)
