"""How a run scales with workers and with frames."""

import statistics
import sys
import time
from collections.abc import Iterator

from timing import Row, usage

from sosd_model.study.simulator import Link, Point, Simulator

_POINT = Point(Link(), 5.5)
_FRAMES = 2000
_FEW_FRAMES = 500


def two_workers() -> Iterator[Row]:
    def frames_per_second(jobs: int) -> float:
        with Simulator(jobs=jobs) as simulator:
            simulator.run({_POINT: 64}, stream=1)  # Starts the workers.
            start = time.perf_counter()
            simulator.run({_POINT: _FRAMES})
            return _FRAMES / (time.perf_counter() - start)

    rounds = [(frames_per_second(1), frames_per_second(2)) for _ in range(3)]
    one, two = (statistics.median(speeds) for speeds in zip(*rounds, strict=True))
    yield Row("Two workers", f"{two:.0f} frames/s", f"{one:.0f} frames/s for one", two / one, 1.8)


def memory() -> Iterator[Row]:
    _peak_memory(1)  # Compiling takes more memory than running.
    few, many = _peak_memory(_FEW_FRAMES), _peak_memory(10 * _FEW_FRAMES)
    what, against = f"Peak memory, {10 * _FEW_FRAMES} frames", f"{few:.0f} MB for {_FEW_FRAMES}"
    yield Row(what, f"{many:.0f} MB", against, many / few, 1.05, at_most=True)


def _peak_memory(frames: int) -> float:
    """In MB. A child's peak starts from its parent's, so call this while the parent is small."""
    flags = "--esn0", str(_POINT.esn0_db), "--frames", str(frames), "--jobs", "1"
    return usage([sys.executable, "-m", "sosd_cli.main", "ber", *flags])[1]
