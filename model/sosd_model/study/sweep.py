"""Word-length sweeps: what each word costs alone, then the cheapest whole design that will do."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Final

from sosd_model.config import LIMITS, MAX_ADC_BITS, TERNARY, Config
from sosd_model.errors import InputError, known_key
from sosd_model.link.code import PAPER_CODE, Code
from sosd_model.link.receiver import Receiver
from sosd_model.settings import Design, make_design
from sosd_model.study import ber, scaling
from sosd_model.study.simulator import Link, Simulator
from sosd_model.study.tally import Estimate, Tally

SCALINGS: Final = ("adc_step", "z_gain", "z_shift", "llr_shift")
AXES: Final = (
    "block_size", "adc_bits", "z_bits", "llr_bits", "llr_max", "clip", "budget", *SCALINGS,
)  # fmt: skip
DEFAULT_AXES: Final[Mapping[str, Sequence[Any]]] = {
    "adc_bits": (1, TERNARY, 2, 3, 4, 5),
    "z_bits": (2, 3, 4, 5, 6),
    "llr_bits": (2, 3, 4, 5, 6),
}
DEFAULT_MAX_LOSS_DB: Final = 0.1
DEFAULT_FRAMES: Final = 3000

#: What a row is about, when it is not about one axis alone.
WHOLE: Final = "design"

#: The axes that can be measured alone, with the keys that then matter.
PARTS: Final = {
    "adc_bits": ("adc_bits", "adc_step"),
    "z_bits": ("z_bits",),
    "llr_bits": ("llr_bits",),
    "llr_max": ("llr_max",),
    "block_size": ("block_size",),
}

# Words this wide lose nothing.
_WIDE = {"adc_bits": MAX_ADC_BITS, "z_bits": LIMITS["z_bits"][1], "llr_bits": LIMITS["llr_bits"][1]}

_MAX_CANDIDATES = 5000
_ALL_MEASURED = 24  # With more candidates than this, the sweep ends at the first that will do.
_DESIGNS_AT_A_TIME = 8
_SLACK_DB = 0.03  # Losses add up only roughly, so a sum this far over the limit is still tried.

Values = dict[str, Any]


@dataclass(frozen=True)
class Row:
    """One measured receiver. `part` is the axis that it shows alone, or `WHOLE`."""

    part: str
    link: Link
    required_esn0: Estimate | None
    loss: Estimate | None
    tally: Tally

    @property
    def design(self) -> Design:
        return self.link.receiver.design

    def within(self, max_loss: float) -> bool:
        return self.loss is not None and self.loss.value <= max_loss

    def surely_within(self, max_loss: float) -> bool:
        """Whether the whole interval is."""
        return self.loss is not None and self.loss.high is not None and self.loss.high <= max_loss

    def record(self) -> Values:
        """Plain values for JSON or CSV. A word that was left ideal is None."""
        receiver = self.link.receiver
        values = receiver.design.values() | {"llr_max": receiver.llr_max}
        shown = AXES if self.part == WHOLE else ("block_size", *PARTS[self.part])
        return {
            "part": self.part,
            **{key: _finite(values[key]) if key in shown else None for key in AXES},
            **ber.estimate_fields("loss_db", self.loss),
            **ber.estimate_fields("required_esn0_db", self.required_esn0),
            **ber.saturation(self.link, self.tally),
            "nodes_mean": self.tally.nodes_mean,
            "nodes_max": self.tally.nodes_max,
            "bits_held": bits_held(receiver.design.config) if self.part == WHOLE else None,
        }


@dataclass(frozen=True)
class Sweep:
    """`recommended` is the cheapest design within the limit, as measured again on fresh noise."""

    reference_esn0: Estimate
    max_loss: float
    rows: list[Row]
    recommended: Row | None


def bits_held(config: Config) -> int:
    """The cost that ranks designs: the delay lines, one block of z and one of LLRs."""
    size = config.block_size
    z_words = size * (size + 1) // 2
    return size * (config.window * config.sample_bits + config.llr_bits) + z_words * config.z_bits


def sweep(
    simulator: Simulator,
    base: Mapping[str, Any] | None = None,
    axes: Mapping[str, Sequence[Any]] = DEFAULT_AXES,
    *,
    code: Code = PAPER_CODE,
    max_loss: float = DEFAULT_MAX_LOSS_DB,
    frames: int = DEFAULT_FRAMES,
    target: float = ber.TARGET_BER,
) -> Sweep:
    """Try every combination of the `axes` on the design keys in `base`.

    Scalings are picked here unless they are among the axes; those in `base` are ignored. Losses
    are against floating point at the largest block size.
    """
    if not 0 <= max_loss < math.inf:
        raise InputError(f"max_loss must be 0 dB or more, not {max_loss!r}")
    kept = {key: value for key, value in (base or {}).items() if key not in SCALINGS}
    candidates = _candidates({"window": simulator.channel.window} | kept, axes)
    study = _Study(simulator, candidates, code, ber.Effort(frames, None), target)
    parts = {*axes, "adc_bits", "z_bits"}
    if len(axes.get("block_size", ())) == 1:
        parts.remove("block_size")  # It would be the reference against itself.
    study.measure_parts([part for part in PARTS if part in parts])

    confirmed = map(study.confirm, study.shortlist(max_loss))
    recommended = next((row for row in confirmed if row.within(max_loss)), None)
    rows = [*study.parts.values(), *study.designs]
    return Sweep(study.reference_esn0, max_loss, rows, recommended)


def _candidates(base: Values, axes: Mapping[str, Sequence[Any]]) -> list[Values]:
    """Every combination, checked, and the cheapest first."""
    for key, values in axes.items():
        known_key(key, AXES)
        if not len(values):
            raise InputError(f"there are no values of {key} to sweep")
    if "clip" in axes and "llr_max" in axes:
        raise InputError("clip and llr_max both set the clip level; give one of them")
    if (count := math.prod(map(len, axes.values()))) > _MAX_CANDIDATES:
        raise InputError(f"the sweep has {count} combinations, and the limit is {_MAX_CANDIDATES}")
    choices = itertools.product(*map(dict.fromkeys, axes.values()))
    return sorted((base | dict(zip(axes, each, strict=True)) for each in choices), key=_cost)


def _cost(values: Values) -> tuple[float, ...]:
    receiver = _receiver(values)
    config, settings = receiver.design.config, receiver.design.settings
    limits = settings.budget, receiver.llr_max, settings.clip
    return bits_held(config), config.max_level, *(math.inf if x is None else x for x in limits)


def _receiver(values: Values, kind: str = "bit-true") -> Receiver:
    design = make_design({key: value for key, value in values.items() if key != "llr_max"})
    return Receiver(design, kind, values.get("llr_max"))


def _finite(value: Any) -> Any:
    return None if value == math.inf else value


class _Study:
    """The measurements behind one sweep."""

    def __init__(
        self,
        simulator: Simulator,
        candidates: list[Values],
        code: Code,
        effort: ber.Effort,
        target: float,
    ) -> None:
        self._simulator, self._code, self._effort, self._target = simulator, code, effort, target
        self._candidates = candidates
        self._largest = max(
            (self._link(each) for each in candidates),
            key=lambda link: link.receiver.design.config.block_size,
        )
        self._ideal = self._largest.ideal()
        simulator.announce("floating point")
        self._references = {0: self._find([self._ideal], 0)[self._ideal]}
        if (required := self._references[0].required_esn0(target)) is None:
            raise InputError(f"{effort.frames} frames are too few to find BER {target:g}")
        self.reference_esn0 = required
        self.parts: dict[tuple[Any, ...], Row] = {}
        self.designs: list[Row] = []

    def measure_parts(self, parts: list[str]) -> None:
        """Measure each value of each part with all else ideal, at its best scaling."""
        ladders: dict[tuple[Any, ...], list[Link]] = {}
        for part, values in itertools.product(parts, self._candidates):
            if (name := self._part_name(part, values)) not in ladders:
                ladders[name] = self._ladder(part, values)
        self._simulator.announce("scalings")
        shifted = {name: ladder for name, ladder in ladders.items() if name[0] == "llr_bits"}
        others = {name: ladder for name, ladder in ladders.items() if name not in shifted}
        best = self._best_of(others, smooth=True) | self._best_of(shifted, smooth=False)
        self._simulator.announce("each word alone")
        rows = self._measure([(name[0], best[name]) for name in ladders])
        self.parts = dict(zip(ladders, rows, strict=True))

    def shortlist(self, max_loss: float) -> Iterator[Row]:
        """Designs within the limit, cheapest first, each measured only when it is asked for.

        The cheapest always lies near the limit, where chance decides. So a design whose interval
        reaches past the limit waits until the next few have had their turn.
        """
        waiting, at_a_time = self._candidates, _ALL_MEASURED
        if len(waiting) > _ALL_MEASURED:
            waiting, at_a_time = self._hopeful(max_loss), _DESIGNS_AT_A_TIME
        doubtful: list[Row] = []
        while waiting:
            rows, waiting = self._measure_designs(waiting[:at_a_time]), waiting[at_a_time:]
            self.designs += rows
            yield from (row for row in rows if row.surely_within(max_loss))
            doubtful += [r for r in rows if r.within(max_loss) and not r.surely_within(max_loss)]
            if not waiting or len(self.designs) >= _ALL_MEASURED:
                yield from doubtful
                doubtful = []

    def confirm(self, row: Row) -> Row:
        """Measure a design again, on noise that had no say in its choice."""
        self._simulator.announce("fresh noise")
        self._references[1] = self._find([self._ideal, row.link], 1)[self._ideal]
        return self._measure([(WHOLE, row.link)], stream=1)[0]

    def _hopeful(self, max_loss: float) -> list[Values]:
        """The candidates whose parts' losses add up to the limit or less, or else the nearest."""
        limit = max_loss + _SLACK_DB
        hopeful = [each for each in self._candidates if self._likely_loss(each) <= limit]
        nearest = sorted(self._candidates, key=self._likely_loss)[:_DESIGNS_AT_A_TIME]
        return hopeful or sorted(nearest, key=_cost)

    def _likely_loss(self, values: Values) -> float:
        rows = (self.parts.get(self._part_name(part, values)) for part in PARTS)
        return sum(max(row.loss.value, 0) if row.loss else math.inf for row in rows if row)

    def _measure_designs(self, candidates: list[Values]) -> list[Row]:
        self._simulator.announce("whole designs")
        ladders = dict(enumerate(map(self._design_ladder, candidates)))
        best = self._best_of(ladders, smooth=False).values()
        return self._measure([(WHOLE, link) for link in best])

    def _link(self, values: Values, kind: str = "bit-true") -> Link:
        return Link(_receiver(values, kind), self._code)

    def _part_name(self, part: str, values: Values) -> tuple[Any, ...]:
        return part, *(values.get(key) for key in PARTS[part])

    def _ladder(self, part: str, values: Values) -> list[Link]:
        config = self._largest.receiver.design.config
        alone: Values = {"block_size": config.block_size, "window": config.window, "lanes": 1}
        alone |= _WIDE | {"search": config.search}
        alone |= {key: values.get(key, getattr(Config, key, None)) for key in PARTS[part]}
        alone = {key: value for key, value in alone.items() if value is not None}
        design, kind = _receiver(alone).design, "ideal-adc"
        if part == "adc_bits":
            rungs, kind = [{}] if "adc_step" in alone else scaling.adc_steps(design), "bit-true"
        elif part == "z_bits":
            rungs = scaling.z_scalings(design)
        elif part == "llr_bits":
            rungs = scaling.llr_shifts(design.config)
        else:
            rungs, kind = [{}], "float"
        return [self._link(alone | rung, kind) for rung in rungs]

    def _design_ladder(self, values: Values) -> list[Link]:
        """The design with the scalings that suited its words alone, at each likely LLR shift."""

        def alone(part: str) -> Design:
            return self.parts[self._part_name(part, values)].design

        values = {"adc_step": alone("adc_bits").settings.adc_step} | values
        design = _receiver(values).design
        if "z_shift" not in values:
            values |= scaling.scaled_z(design, scaling.z_factor(alone("z_bits")))
        # The hardware takes its clip level in units of z.
        clip = _receiver(values).clip_level(self._simulator.channel.coloured)
        rungs = [{}] if "llr_shift" in values else scaling.llr_shifts(design.config)
        return [self._link(values | rung | {"clip": clip}) for rung in rungs]

    def _best_of(self, ladders: Mapping[Any, list[Link]], smooth: bool) -> dict[Any, Link]:
        # A little below the target there are more errors to tell the scalings apart.
        esn0_db, frames = self.reference_esn0.value - ber.STEP_DB, -(-self._effort.frames // 4)
        return scaling.best_of(self._simulator, ladders, esn0_db, frames, smooth)

    def _find(self, links: Iterable[Link], stream: int) -> dict[Link, ber.Curve]:
        quick = [link.quickest() for link in links]
        return ber.find_required(self._simulator, quick, self._effort, self._target, stream)

    def _measure(self, links: list[tuple[str, Link]], stream: int = 0) -> list[Row]:
        found = self._find((link for _, link in links), stream)
        curves = {link: found[link.quickest()] for _, link in links}
        required = {link: curve.required_esn0(self._target) for link, curve in curves.items()}
        places = {link: (required[link] or self.reference_esn0).value for link in curves}
        tallies = ber.count_nodes(self._simulator, places, self._effort)
        losses = {
            link: curves[link].loss(self._references[stream], self._target) for link in curves
        }
        return [
            Row(part, link, required[link], losses[link], tallies[link]) for part, link in links
        ]
