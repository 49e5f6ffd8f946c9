"""Our drivers and our scoreboard, inside a user's own cocotb bench."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from sosd_hdl.tops import describe
from sosd_model.errors import InputError, one_of
from sosd_model.library.checks import checked_design
from sosd_model.settings import Design
from sosd_model.vectors.cases import Case
from sosd_model.vectors.vector_set import Vectors
from sosd_tb.building import processes
from sosd_tb.building.build import Rtl, SimulatorError, build
from sosd_tb.building.tools import find_tools
from sosd_tb.harnesses import cosim
from sosd_tb.library.simulation import vectors_of
from sosd_tb.scoring.passes import Seen
from sosd_tb.scoring.scoreboard import Score, result, score
from sosd_tb.scoring.script import BENCHES, Scripts, pins


class Bench:
    """Drives a top inside any design, and raises `AssertionError` where it differs from the model.

    Args:
        dut: The cocotb handle that has the top's ports, each with `prefix` before its name. A cfg_
            port that it lacks must be tied to the design's value. A stat_ port may be missing too.
        clock: The running clock's handle.
        reset, reset_active_level: By default the port `rst`, with or without the prefix, and high.
    """

    def __init__(
        self,
        dut: Any,
        design: Design,
        top: str,
        clock: Any,
        prefix: str = "",
        reset: Any = None,
        reset_active_level: bool = True,
    ) -> None:
        # cocotb's drivers are slow to import, and only a running simulator needs them.
        from sosd_tb.benches.driver import Driver

        self._design, self._top = design, describe(checked_design(design).config, top)
        self._driver = Driver(dut, design.config, top, clock, prefix, reset, reset_active_level)

    async def run(self, data: ArrayLike | bytes) -> Any:
        """Reset the top and send it one frame. `data` and the result are those of `simulate`."""
        _, (seen,) = await self._play(vectors_of(data, self._design, self._top), "steady", 0)
        return result(self._top, seen)

    async def check(self, seed: int = 0, benches: Sequence[str] = BENCHES) -> Score:
        """Play the corner cases under each of the benches, and return the totals."""
        corners, total = self._top.corners(self._design, seed), Score()
        vectors = replace(corners, frames=tuple(filter(self._can_play, corners.frames)))
        if not vectors.frames or not benches:
            raise InputError("this would compare nothing: it needs a bench, and the cfg_ ports")
        for bench in benches:
            one_of("bench", bench, BENCHES)
            total.add((await self._play(vectors, bench, seed))[0])
        return total

    def _can_play(self, case: Case) -> bool:
        """Whether it leaves alone the settings that have no port."""
        tied = pins(self._design.settings, self._top).items()
        used = [pins(each.settings, self._top) for each in (case, case.change) if each]
        ports = self._driver.ports
        return all(name in ports or each[name] == word for name, word in tied for each in used)

    async def _play(self, vectors: Vectors, bench: str, seed: int) -> tuple[Score, list[Seen]]:
        passes = Scripts(vectors, self._top.name, seed).passes(bench)
        await self._driver.align()
        seen = [await self._driver.play(played) for played in passes]
        if (found := score(self._top.config, self._top.name, passes, seen)).mismatches:
            title = f"{found.mismatches} mismatches under the {bench} bench"
            raise AssertionError("\n".join([title, *found.messages]))
        return found, seen


def run_cocotb(verilog: str, test_module: str) -> int:
    """Build Verilog text with Verilator, and run the cocotb tests of a module on its top.

    Returns how many tests passed. If one fails, or none runs, it raises `RuntimeError`.
    """
    rtl = Rtl(verilog)
    program = build(find_tools(), rtl, cosim.cocotb_main(rtl.module, ["*"]))
    with processes.scratch() as folder:
        ran, failed, done = cosim.run_tests([program], folder, rtl.module, test_module)
    if failed or done.returncode or not ran:
        log = (done.stdout + done.stderr).decode(errors="replace")
        raise SimulatorError(f"{ran - failed} of {ran} cocotb tests passed:\n{log}")
    return ran
