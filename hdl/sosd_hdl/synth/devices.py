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
        others: Patterns of the cell types that are none of those, or are packed into them.
        lut_name: What `Area.lut4` counts on this part.
    """

    part: str
    script: str
    cells: dict[str, dict[str, int]]
    router: str | None = None
    router_flags: tuple[str, ...] = ()
    others: tuple[str, ...] = ()
    lut_name: str = "LUT4"


#: Thousands of LUT4. The 12F is left out: nextpnr gives it the 25F's room.
ECP5_SIZES: Final = (25, 45, 85)
ECP5_SPEED_GRADES: Final = (6, 7, 8)


def ecp5_name(size: int, speed_grade: int) -> str:
    return f"ecp5-{size}f-{speed_grade}"


def _ecp5(size: int, speed_grade: int) -> Device:
    part_flags = (f"--{size}k", "--speed", str(speed_grade), "--package", "CABGA381")
    return Device(
        part=f"LFE5U-{size}F-{speed_grade}",
        # LUTs wider than four inputs take two to eight sites each, and gain little here.
        script="synth_ecp5 -nowidelut",
        router="nextpnr-ecp5",
        router_flags=(*part_flags, "--out-of-context"),
        cells={
            "lut4": {"TRELLIS_COMB": 1},
            "ff": {"TRELLIS_FF": 1},
            "bram": {"DP16KD": 1},
            "dsp": {"MULT18X18D": 1},
        },
        others=(
            *("LUT4", "CCU2C", "PFUMX", "L6MUX21", "TRELLIS_DPR16X4", "TRELLIS_RAMW", "PDPW16KD"),
            *("GSR", "DCCA", "TRELLIS_IO"),
        ),
    )


#: A part of each family.
USUAL_PARTS: Final = {
    "ecp5": _ecp5(45, 8),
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
        others=("SB_LUT4", "SB_CARRY", "SB_RAM40_4K*", "SB_MAC16", "SB_IO", "SB_GB"),
        lut_name="logic cells",
    ),
    "xc7": Device(
        part="Xilinx 7-series",
        script="synth_xilinx -family xc7 -flatten -noiopad -noclkbuf",
        cells={
            "lut4": {"LUT?": 1, "INV": 1, "SRL*": 1, "RAM??X1S": 1, "RAM128X1S": 2, "RAM256X1S": 4}
            | {"RAM??M": 4, "RAM??X1D": 2, "RAM128X1D": 4},
            "ff": {"FD?E": 1},
            "bram": {"RAMB18E1": 1, "RAMB36E1": 2},
            "dsp": {"DSP48E1": 1},
        },
        others=("CARRY4", "MUXF7", "MUXF8"),
        lut_name="LUT6",
    ),
}
DEVICES: Final = USUAL_PARTS | {
    ecp5_name(size, grade): _ecp5(size, grade) for size in ECP5_SIZES for grade in ECP5_SPEED_GRADES
}
