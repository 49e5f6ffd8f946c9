"""Runs the sign-off checks. Their files are left in build/signoff."""

import argparse
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Final

from signoff import bitstream, coverage, export_proof, lint, netlist, soak, structure, testbench
from signoff.formal import proofs
from signoff.mutation import campaign
from signoff.run import Check, Run
from sosd_model.errors import InputError, ToolError, one_of, whole_number
from sosd_model.study.workers import usable_cores

Step = Callable[[Run], Iterable[Check]]

STEPS: Final[dict[str, Step]] = {
    "lint": lint.check,
    "structure": structure.check,
    "export": export_proof.check,
    "testbench": testbench.check,
    "netlist": netlist.check,
    "bitstream": bitstream.check,
    "formal": proofs.check,
    "mutation": campaign.check,
    "soak": soak.check,
    "coverage": coverage.check,
}

_FOLDER = Path(__file__).parents[1] / "build" / "signoff"


def _parser() -> argparse.ArgumentParser:
    steps = "".join(f"  {name:10} {step.__doc__}\n" for name, step in STEPS.items())
    parser = argparse.ArgumentParser(
        prog="python -m signoff",
        description=__doc__,
        epilog=f"steps:\n{steps}\nexample:\n  python -m signoff --quick lint formal",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("steps", nargs="*", metavar="STEP", help="default: all of them")
    parser.add_argument("--quick", action="store_true", help="a few minutes' worth, as CI runs")
    parser.add_argument("--seed", type=int, default=1, help="for the faults and the soak")
    parser.add_argument("--jobs", type=int, default=usable_cores(), help="default: every core")
    return parser


def run_steps(steps: dict[str, Step], run: Run) -> bool:
    """Print each check as it ends, and return whether all passed."""
    verdicts = []
    for name, step in steps.items():
        print(f"{name}: {step.__doc__}", flush=True)
        start = time.monotonic()
        for check in _checks(step, run):
            print(check, flush=True)
            verdicts.append(check.passed)
        print(f"  ({time.monotonic() - start:.0f} s)\n")
    print(f"signoff: {sum(verdicts)} passed, {verdicts.count(False)} failed")
    return all(verdicts)


def _checks(step: Step, run: Run) -> Iterable[Check]:
    """A tool that is missing or breaks fails its step, and the other steps still run."""
    try:
        yield from step(run)
    except ToolError as error:
        yield Check("the step did not finish", False, str(error))


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    args = parser.parse_args(argv)
    try:
        for name in args.steps:
            one_of("STEP", name, STEPS)
        seed, jobs = whole_number("--seed", args.seed, 0), whole_number("--jobs", args.jobs, 1)
    except InputError as error:
        parser.error(str(error))
    steps = {name: STEPS[name] for name in args.steps or STEPS}
    for name in ("bundles", *steps):
        shutil.rmtree(_FOLDER / name, ignore_errors=True)
    try:
        return 0 if run_steps(steps, Run(_FOLDER, args.quick, seed, jobs)) else 1
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
