"""Plants many faults in one copy of a design. A number chooses the one that is active."""

import random
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Final

from signoff.yosys import yosys
from sosd_hdl.export.verilog import generate
from sosd_hdl.ports import Port
from sosd_hdl.tops import ports
from sosd_model.config import Config
from sosd_tb.building.build import Rtl

FAULT_BITS: Final = 16


@dataclass(frozen=True)
class Mutation:
    """One of Yosys's `mutate` commands. Fault number 0 is no fault."""

    number: int
    command: str

    def __str__(self) -> str:
        words = dict(re.findall(r" -(\w+) (\S+)", self.command))
        by = f" by bit {words['ctrlbit']}" if "ctrlbit" in words else ""
        block = ".".join(re.findall(r"\\(\w+)", words["cell"]))
        kind = words["cell"].split("$")[-2].removeprefix("proc")
        line = max(map(int, re.findall(r"design\.v:(\d+)", self.command)), default="?")
        pin = f"{words['port']}[{words['portbit']}]"
        return f"{words['mode']}{by} on {pin} of {kind} in {block}, design.v:{line}"


def plant(folder: Path, config: Config, top: str, count: int, seed: int) -> list[Mutation]:
    """Write the flat design as plain.il, and with its faults as mutated.il and mutated.v."""
    (folder / "design.v").write_text(generate(config, top, "plain"))
    # Yosys cannot model a memory whose fixed ports vary; the logic around it is mutated instead.
    listing = f"mutate -list {2 * count} -seed {seed + 1} -o candidates.txt t:$mem* %n"
    # A register whose output is mutated loses its initial value, so all start at zero until reset.
    flatten = [
        "read_verilog design.v",
        "prep -flatten -top plain",
        "setattr -unset init",
        "write_rtlil plain.il",
    ]
    yosys(folder, "listing", [*flatten, listing])

    candidates = (folder / "candidates.txt").read_text().splitlines()
    unclocked = [line for line in candidates if " -port CLK " not in line]
    chosen = random.Random(seed).sample(unclocked, count)
    mutations = [Mutation(number, line) for number, line in enumerate(chosen, start=1)]
    yosys(
        folder,
        "planting",
        [
            "read_rtlil plain.il",
            *(f"{fault.command} -ctrl fault {FAULT_BITS} {fault.number}" for fault in mutations),
            "rename plain mutated",
            "write_rtlil mutated.il",
            "write_verilog -noattr mutated.v",
        ],
    )
    return mutations


def mutant(folder: Path, config: Config, top: str) -> Rtl:
    """The design of `plant` with the ports of its top. The plusarg +fault=N chooses the fault."""
    listed = ports(config, top)
    shell = f"""
        module mutant({declarations(listed)});
          reg [{FAULT_BITS - 1}:0] fault;
          initial if (!$value$plusargs("fault=%d", fault)) $fatal;
          mutated mutated(.*);
        endmodule
    """
    return Rtl((folder / "mutated.v").read_text() + shell)


def declarations(listed: Sequence[Port]) -> str:
    return ", ".join(f"{port.direction} [{port.bits - 1}:0] {port.name}" for port in listed)
