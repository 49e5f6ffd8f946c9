"""The FPGAs that designs are measured on."""

from dataclasses import dataclass
from typing import Final


@dataclass(frozen=True)
class Device:
    """How to build for one part, and which cells count as each resource.

    Attributes:
        script: Yosys commands that map the design.
        router, router_flags: The nextpnr to use. Without one, there are only Yosys's counts.
        cells: For each field of `Area`, patterns of cell types and how much each one counts.
    """

    part: str
    script: str
    cells: dict[str, dict[str, int]]
    router: str | None = None
    router_flags: tuple[str, ...] = ()


DEVICES: Final = {
    "ecp5": Device(
        part="LFE5U-45F-8",
        # LUTs wider than four inputs take two to eight sites each, and gain little here.
        script="synth_ecp5 -nowidelut",
        router="nextpnr-ecp5",
        router_flags=("--45k", "--speed", "8", "--package", "CABGA381", "--out-of-context"),
        cells={
            "lut4": {"TRELLIS_COMB": 1},
            "ff": {"TRELLIS_FF": 1},
            "bram": {"DP16KD": 1},
            "dsp": {"MULT18X18D": 1},
        },
    ),
    "ice40": Device(
        part="iCE40UP5K",
        # The package has too few pins, and this nextpnr has no out-of-context mode.
        script="synth_ice40; delete -port x:* w:clk %d",
        router="nextpnr-ice40",
        router_flags=("--up5k", "--package", "sg48"),
        cells={
            "lut4": {"ICESTORM_LC": 1},
            "ff": {"SB_DFF*": 1},
            "bram": {"ICESTORM_RAM": 1},
            "dsp": {"ICESTORM_DSP": 1},
        },
    ),
    "xc7": Device(
        part="Xilinx 7-series",
        script="synth_xilinx -family xc7 -flatten -noiopad -noclkbuf",
        cells={
            "lut4": {"LUT?": 1, "SRL*": 1, "RAM??M": 4, "RAM??X1D": 2, "RAM???X1D": 4},
            "ff": {"FD?E": 1},
            "bram": {"RAMB18E1": 1, "RAMB36E1": 2},
            "dsp": {"DSP48E1": 1},
        },
    ),
}
