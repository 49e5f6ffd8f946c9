"""Write the core as Verilog, with its testbench, vectors, constraints and data sheet.

DIR/NAME.v is the Verilog that `sosd sim` simulates. Exporting again replaces the earlier files,
unless you have edited one. Nothing else in the folder is touched.
"""

import argparse
import sys
from pathlib import Path

from sosd_cli.design_flags import add_design_flags, design_values
from sosd_cli.outcome import Outcome
from sosd_model.settings import make_design

EXAMPLE = "sosd export --preset fast --registers --name uwb_rx --out ip/uwb_rx"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("build/export"),
        metavar="DIR",
        help="the folder to write to (default %(default)s)",
    )
    parser.add_argument("--name", help="the module's name (default sosd_core or sosd_detector)")
    parser.add_argument(
        "--top",
        choices=("core", "detector"),
        default="core",
        help="the core takes ADC samples, and the detector rows of z (default %(default)s)",
    )
    parser.add_argument(
        "--registers",
        action="store_true",
        help="add NAME_axil, the core with an AXI4-Lite register bank, and a C header",
    )
    parser.add_argument(
        "--clock-mhz",
        type=float,
        default=100.0,
        metavar="X",
        help="the clock that the constraints ask for (default %(default)g)",
    )
    add_design_flags(parser)


def run(args: argparse.Namespace) -> Outcome:
    from sosd_hdl.export.bundle import Bundle
    from sosd_hdl.export.writer import write_bundle

    name = f"sosd_{args.top}" if args.name is None else args.name
    design = make_design(design_values(args))
    bundle = Bundle(design, args.top, name, args.registers, args.clock_mhz)
    if sys.stderr.isatty():
        print(f"Generating {bundle.module} and its vectors ...", file=sys.stderr)
    files = [str(path) for path in write_bundle(args.out, bundle)]
    readme = args.out / f"{name}_README.md"
    return Outcome(
        {"files": files, "module": bundle.module, "command": bundle.command},
        "\n".join([*files, "", f"Instantiate {bundle.module}. {readme} says how to check it."]),
    )
