"""ABC, the model checker. Run as a program, this stands in for it under SymbiYosys."""

import os
import shutil
import sys

from sosd_model.errors import ToolError


def find_abc() -> str:
    for name in ("berkeley-abc", "yosys-abc"):
        if program := shutil.which(name):
            return program
    raise ToolError(
        "ABC is not on PATH as berkeley-abc or yosys-abc "
        "(Debian and Ubuntu: apt install berkeley-abc)"
    )


if __name__ == "__main__":
    # SymbiYosys gives pdr an option, -l, that is newer than Debian's ABC and that we do not need.
    os.execv(find_abc(), ["abc", *(word.replace(" -v -l", " -v") for word in sys.argv[1:])])
