"""The paper's three experiments, in floating point with its own tree search."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Final, NamedTuple

from sosd_model.errors import InputError
from sosd_model.link.code import PAPER_CODE, UNCODED, Code
from sosd_model.link.receiver import Receiver, WholeBlockStopping
from sosd_model.settings import make_design
from sosd_model.study import ber
from sosd_model.study.simulator import TARGET_BER, Link, Simulator
from sosd_model.study.tally import Estimate

CURVE_SIZES: Final = (1, 2, 5, 10, 15)
TRADE_OFF_SIZES: Final = (2, 3, 4, 5, 6, 8, 10, 12, 15)
BUDGET_SIZES: Final = range(2, 21)

HARD: Final = 0.0
SOFT: Final = 10.0
CLIP_LEVELS: Final = (0.05, 0.1, 0.25, 0.5, 1.0, 2.0, SOFT)

REFERENCE_NU: Final = 7
COMPLEXITY_BUDGET: Final = 2**REFERENCE_NU + 1

QUICK_FRAMES: Final = 128
FULL_FRAMES: Final = 2000

_SCOUTING_FRAMES = 48
_SCOUTING_BUDGET = 1.03 * COMPLEXITY_BUDGET  # A short run may overstate the nodes a little.
_SCOUTING_MARGIN_DB = 0.3  # A setting this near the best after a short run gets a full one.
_CURVE_STEPS = range(-5, 3)  # A curve's points, in steps from its crossing of the target.


class Setting(NamedTuple):
    """A receiver of the paper. `stop` is the stopping criterion's `stop_fill`, if it is on."""

    block_size: int
    llr_max: float = SOFT
    nu: int = PAPER_CODE.nu
    stop: str | None = None
    coherent: bool = False

    def link(self) -> Link:
        stopping = {"stop": True, "stop_fill": self.stop} if self.stop else {}
        design = make_design(stopping, block_size=self.block_size, search="paper")
        # The paper does not clip differential or coherent detection.
        level = math.inf if self.block_size == 1 and self.llr_max else self.llr_max
        build = WholeBlockStopping if self.stop else Receiver
        return Link(build(design, "coherent" if self.coherent else "float", level), Code(self.nu))


@dataclass(frozen=True)
class Result:
    """What a setting needs for BER 1e-3, and its mean C_SD there."""

    setting: Setting
    curve: ber.Curve
    required: Estimate
    nodes: float

    @property
    def complexity(self) -> float:
        return self.curve.link.complexity(self.nodes)

    @property
    def worst_complexity(self) -> float:
        return self.curve.link.complexity(self.setting.link().receiver.design.config.max_nodes)

    def record(self) -> dict[str, Any]:
        return {
            **self.setting._asdict(),
            **ber.estimate_fields("required_esn0_db", self.required),
            "nodes_mean": self.nodes,
            "complexity_mean": self.complexity,
            "complexity_worst": self.worst_complexity,
        }


@dataclass(frozen=True)
class Reproduction:
    """Everything measured.

    Attributes:
        results: Every setting that had a full run.
        curves: The BER curves of the first figure.
        best_soft: By L, the best setting within the complexity budget, if there is one.
        best_hard: The same among hard-output settings.
    """

    results: dict[Setting, Result]
    curves: dict[Setting, ber.Curve]
    best_soft: dict[int, Result]
    best_hard: dict[int, Result]


def reproduce(simulator: Simulator, frames: int = QUICK_FRAMES) -> Reproduction:
    """Run all three experiments, with `frames` frames either side of each crossing."""
    effort = ber.Effort(frames, None)
    simulator.announce("1/4 settings within the budget")
    contenders = _scout(simulator, ber.Effort(min(frames, _SCOUTING_FRAMES), None))
    simulator.announce("2/4 required SNRs")
    references = [Setting(1, level, REFERENCE_NU) for level in (SOFT, HARD)]
    results = _measure(simulator, [*_curve_settings(), *_trade_off(), *references], effort)
    simulator.announce("3/4 best settings")
    results |= _measure(simulator, [each for each in contenders if each not in results], effort)
    simulator.announce("4/4 curves")
    curves = _curves(simulator, [results[each] for each in _curve_settings()], frames)
    within = [results[each] for each in contenders if results[each].complexity <= COMPLEXITY_BUDGET]
    hard = [result for result in within if result.setting.llr_max == HARD]
    return Reproduction(results, curves, _best_by_size(within), _best_by_size(hard))


def _curve_settings() -> list[Setting]:
    levels = (SOFT, HARD)
    return [
        *(Setting(size, level) for size in CURVE_SIZES for level in levels),
        *(Setting(size, stop="clip") for size in CURVE_SIZES if size > 1),
        *(Setting(1, level, coherent=True) for level in levels),
        *(Setting(1, nu=UNCODED, coherent=coherent) for coherent in (True, False)),
    ]


def _trade_off() -> Iterable[Setting]:
    for size in TRADE_OFF_SIZES:
        yield Setting(size, HARD)
        yield Setting(size, stop="flip")
        for level, stop in itertools.product(CLIP_LEVELS, (None, "clip")):
            yield Setting(size, level, stop=stop)


def _measure(
    simulator: Simulator, settings: Iterable[Setting], effort: ber.Effort
) -> dict[Setting, Result]:
    links = {setting: setting.link() for setting in settings}
    found = ber.find_required(simulator, (link.quickest() for link in links.values()), effort)
    curves = {link: found[link.quickest()] for link in links.values()}
    required = {link: at for link, curve in curves.items() if (at := curve.required_esn0())}
    if len(required) < len(curves):
        raise InputError(f"{effort.frames} frames are too few to find BER {TARGET_BER:g}")
    places = {link: at.value for link, at in required.items()}
    tallies = ber.count_nodes(simulator, places, effort)
    return {
        setting: Result(setting, curves[link], required[link], tallies[link].nodes_mean)
        for setting, link in links.items()
    }


def _scout(simulator: Simulator, effort: ber.Effort) -> list[Setting]:
    """From short runs, the settings that may be an L's best within the budget, soft or hard."""
    richest = _measure(simulator, map(Setting, BUDGET_SIZES), effort).values()
    easy = [each.setting.block_size for each in richest if each.complexity <= COMPLEXITY_BUDGET]
    contenders = [Setting(size, level) for size in easy for level in (SOFT, HARD)]

    # For the other sizes, raise each code's clip level until it breaks the budget.
    rising = [(L, nu) for L in BUDGET_SIZES if L not in easy for nu in range(1, REFERENCE_NU)]
    within: list[Result] = []
    for level in (HARD, *CLIP_LEVELS):
        tried = _measure(simulator, (Setting(size, level, nu) for size, nu in rising), effort)
        fitting = [each for each in tried.values() if each.complexity <= _SCOUTING_BUDGET]
        rising = [(each.setting.block_size, each.setting.nu) for each in fitting]
        within += fitting
        if level == HARD:
            contenders += _near_the_best(within)
    return contenders + _near_the_best(within)


def _near_the_best(results: list[Result]) -> list[Setting]:
    best = _best_by_size(results)
    return [
        each.setting
        for each in results
        if each.required.value <= best[each.setting.block_size].required.value + _SCOUTING_MARGIN_DB
    ]


def _best_by_size(results: list[Result]) -> dict[int, Result]:
    best_last = sorted(results, key=lambda each: (each.setting.block_size, -each.required.value))
    return {each.setting.block_size: each for each in best_last}


def _curves(simulator: Simulator, results: list[Result], frames: int) -> dict[Setting, ber.Curve]:
    grids = {}
    for result in results:
        setting = result.setting
        step = ber.STEP_DB * (4 if setting.nu == UNCODED else 2 if setting.coherent else 1)
        middle = round(result.required.value / step)
        grids[result.curve.link] = [(middle + n) * step for n in _CURVE_STEPS]
    curves = ber.measure_ber(simulator, grids, ber.Effort(2 * frames, -(-frames // 8)))
    return {result.setting: curves[result.curve.link] for result in results}
