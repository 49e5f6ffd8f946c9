"""Reads the JSON reports of Yosys and nextpnr."""

import re
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from fnmatch import fnmatchcase
from itertools import chain
from typing import Any

from sosd_hdl.synth.devices import Device
from sosd_model.errors import ToolError

Report = dict[str, Any]


@dataclass(frozen=True)
class Area:
    """`lut4` is LUT4 sites after packing, with carry and LUT RAM; or `Device.lut_name`."""

    lut4: int
    ff: int
    bram: int
    dsp: int

    def rows(self, lut_name: str) -> dict[str, str]:
        """For a report to the user."""
        names = (lut_name, "flip-flops", "block RAM", "DSP")
        return {name: f"{count:,}" for name, count in zip(names, astuple(self), strict=True)}


@dataclass(frozen=True)
class Timing:
    """One routed result, and its critical path."""

    seed: int
    fmax_mhz: float
    start: str
    end: str
    logic_ns: float
    routing_ns: float


def read_area(device: Device, statistics: Report, packed: Report) -> Area:
    """Raises `ToolError` for a cell type that the device's description does not know."""
    cells = statistics["design"]["num_cells_by_type"] | {
        cell: use["used"] for cell, use in packed.get("utilization", {}).items()
    }
    known = ["$scopeinfo", *device.others, *chain(*device.cells.values())]
    for cell, number in cells.items():
        if number and not any(fnmatchcase(cell, pattern) for pattern in known):
            raise ToolError(
                f"the design has {number:,} cells of type {cell}, whose area on the {device.part} "
                "is not known; add it to sosd_hdl/synth/devices.py"
            )
    return Area(
        **{
            resource: sum(
                weight * number
                for pattern, weight in patterns.items()
                for cell, number in cells.items()
                if fnmatchcase(cell, pattern)
            )
            for resource, patterns in device.cells.items()
        }
    )


def shortages(packed: Report, limits: Mapping[str, int]) -> list[str]:
    """What the design needs more of than the part has, or than `limits` allows."""
    return [
        f"{use['used']:,} of {most:,} {cell}"
        for cell, use in packed.get("utilization", {}).items()
        if use["used"] > (most := limits.get(cell, use["available"]))
    ]


def read_timing(seed: int, routed: Report, clock: str | None = None) -> Timing:
    """The timing of this clock's net, or of the only one."""
    (clock,) = [clock] if clock else routed["fmax"]
    paths = routed["critical_paths"]
    steps = next(each["path"] for each in paths if each["from"] == each["to"] == f"posedge {clock}")
    routing = sum(step["delay"] for step in steps if step["type"] == "routing")
    return Timing(
        seed=seed,
        fmax_mhz=round(routed["fmax"][clock]["achieved"], 2),
        start=_signal_name(steps[0]["from"]["cell"]),
        end=_signal_name(steps[-1]["to"]["cell"]),
        logic_ns=round(sum(step["delay"] for step in steps) - routing, 2),
        routing_ns=round(routing, 2),
    )


def _signal_name(cell: str) -> str:
    """Yosys names a cell after a signal near it, followed by the cell types in between."""
    return re.split(r"_(?:TRELLIS|LUT4|CCU2C|SB)_|\$[A-Z]", cell)[0]
