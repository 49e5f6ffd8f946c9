"""Write a design as Verilog, with its testbench, vectors, constraints and data sheet.

DIR/NAME.v is the Verilog that `sosd sim` simulates. Exporting again replaces the earlier files,
unless you have edited one. Nothing else in the folder is touched.
"""

import argparse
import sys
from pathlib import Path

from sosd_cli.design_flags import add_design_flags, design_values
from sosd_cli.flags import add_flags
from sosd_cli.outcome import Outcome
from sosd_hdl.tops import EXPORTED_TOPS
from sosd_model.settings import default_top, make_design

EXAMPLE = "sosd export --preset fast --registers --name uwb_rx --out ip/uwb_rx"

_FLAGS = {
    "--out DIR": "the folder to write to (default %(default)s)",
    "--name NAME": "the module's name (default sosd_TOP)",
    f"--top {{{','.join(EXPORTED_TOPS)}}}": "the core makes LLRs of ADC samples, and the detector "
    "of rows of z; the receiver makes packets of an ADC's words (default core, or receiver for a "
    "radio)",
    "--registers": "add NAME_axil, a wrapper with an AXI4-Lite register bank, and a C header",
    "--clock-mhz X": "the clock that the constraints ask for (default %(default)g)",
    "--sample-rate RATE": "of the link that a receiver's data sheet assumes",
    "--carrier RATE": "of the link that a receiver's data sheet assumes",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, _FLAGS, out=Path("build/export"), clock_mhz=100.0)
    add_design_flags(parser)


def run(args: argparse.Namespace) -> Outcome:
    from sosd_hdl.export.bundle import Bundle
    from sosd_hdl.export.writer import write_bundle

    link = {key: hz for key in ("sample_rate", "carrier") if (hz := getattr(args, key))}
    design = make_design(design_values(args) | link)
    top = args.top or default_top(design.values())
    name = f"sosd_{top}" if args.name is None else args.name
    bundle = Bundle(design, top, name, args.registers, args.clock_mhz)
    if sys.stderr.isatty():
        print(f"Generating {bundle.module} and its vectors ...", file=sys.stderr)
    files = [str(path) for path in write_bundle(args.out, bundle)]
    readme = args.out / f"{name}_README.md"
    return Outcome(
        {"files": files, "module": bundle.module, "command": bundle.command},
        "\n".join([*files, "", f"Instantiate {bundle.module}. {readme} says how to check it."]),
    )
