"""Symbols a second: Fmax from place and route, over the clocks a symbol takes in RTL simulation."""

from dataclasses import asdict, dataclass
from typing import Any, Final

from sosd_hdl.synth import Implementation, implement
from sosd_hdl.tops import describe
from sosd_model.link.receiver import Receiver
from sosd_model.settings import Design
from sosd_model.study.ber import Effort, find_required
from sosd_model.study.simulator import Link, Simulator
from sosd_model.vectors.waveforms import NOISE_ALONE
from sosd_tb.building.tools import find_tools
from sosd_tb.measuring.throughput import cycles_per_symbol

# Good to about 0.05 dB, which moves a tree search's node count by about one per cent.
_EFFORT: Final = Effort(frames=500, frame_errors=100)


@dataclass(frozen=True)
class Measurement:
    """`esn0_db` is where the clocks were counted. None means on noise alone.

    A tree search's clocks are None if there is no Fmax to divide, and no SNR was given.
    """

    built: Implementation
    esn0_db: float | None
    cycles_per_symbol: float | None

    def record(self) -> dict[str, Any]:
        """Plain values, ready for JSON. Without place and route, those that need it are None."""
        median, clocks = self.built.median, self.cycles_per_symbol
        return asdict(self.built.area) | {
            "fmax_mhz": median and median.fmax_mhz,
            "msym_per_s": median and clocks and round(median.fmax_mhz / clocks, 3),
            "cycles_per_symbol": clocks and round(clocks, 3),
            "esn0_db": self.esn0_db,
            "critical_path": median and asdict(median),
            "fmax_by_seed_mhz": [timing.fmax_mhz for timing in self.built.timings],
            "tools": self.built.tools,
        }


def operating_point(design: Design, jobs: int | None = None) -> float | None:
    """The Es/N0 in dB at which the paper's code reaches BER 1e-3 on CM2, if it ever does."""
    link = Link(Receiver(design)).quickest()
    with Simulator(jobs=jobs, progress=True) as simulator:
        simulator.announce("finding the SNR for BER 1e-3")
        required = find_required(simulator, [link], _EFFORT)[link].required_esn0()
    return None if required is None else round(required.value, 2)


def measure(
    design: Design,
    top: str,
    device: str,
    seeds: int,
    jobs: int | None = None,
    esn0_db: float | None = None,
) -> Measurement:
    """Place and route with seeds 1 to `seeds`, and simulate. Raises `DoesNotFitError`."""
    if (clocks := describe(design.config, top).symbol_clocks) is None:
        find_tools()  # A missing compiler should not wait for the end of place and route.
    built = implement(design.config, top, device, range(1, seeds + 1), jobs)
    if clocks is not None:
        return Measurement(built, None, clocks)
    if esn0_db is None and not design.config.fixed_time:
        if not built.timings:
            return Measurement(built, None, None)
        esn0_db = operating_point(design, jobs)
    level = NOISE_ALONE if esn0_db is None else esn0_db
    return Measurement(built, esn0_db, cycles_per_symbol(design, top, level))
