"""The designs that a sweep chooses among: every combination of its axes, ranked by cost."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Final

from sosd_model.config import Config
from sosd_model.errors import InputError, known_key, one_of
from sosd_model.fixed.acr.params import TERNARY
from sosd_model.fixed.params import FAMILIES
from sosd_model.link.receiver import Receiver
from sosd_model.settings import Design, foreign_keys, is_radio, make_design, overridden

#: Design keys as the user gives them, before `make_design` has checked them.
Values = dict[str, Any]

SCALINGS: Final = ("adc_step", "z_gain", "z_shift", "llr_shift")
AXES: Final = (
    "block_size", "adc_bits", "z_bits", "llr_bits", "llr_max", "clip", "budget", *SCALINGS,
)  # fmt: skip
#: Results show these axes only where they say something.
DETECTOR_AXES: Final = ("search", "memory", "estimate_bits")
DEFAULT_AXES: Final[Mapping[str, Sequence[Any]]] = {
    "adc_bits": (1, TERNARY, 2, 3, 4, 5),
    "z_bits": (2, 3, 4, 5, 6),
    "llr_bits": (2, 3, 4, 5, 6),
}
DEFAULT_FEEDBACK_AXES: Final = {**DEFAULT_AXES, "estimate_bits": (3, 4, 5)}

_MAX_CANDIDATES = 5000


@dataclass(frozen=True)
class Candidate:
    """A bit-true receiver. Its scalings are the defaults, but for those that the user `fixed`."""

    receiver: Receiver
    fixed: frozenset[str]

    @property
    def design(self) -> Design:
        return self.receiver.design

    @property
    def rule(self) -> str:
        """What it computes. All the block searches give the same LLRs."""
        return self.design.config.search if self.design.config.sliding else "block"

    @property
    def cost(self) -> tuple[float, ...]:
        """Bits held. Ties go to fewer ADC levels, the smaller budget and the lower clip level."""
        config, settings = self.design.config, self.design.settings
        limits = settings.budget, self.receiver.llr_max, settings.clip
        return bits_held(config), config.max_level, *(math.inf if x is None else x for x in limits)

    def value(self, axis: str) -> Any:
        """Its place on an axis. None for a scaling that is left to the sweep."""
        if axis == "llr_max":
            return self.receiver.llr_max
        return None if axis in {*SCALINGS} - self.fixed else self.design.values().get(axis)

    def with_keys(self, keys: Values) -> "Candidate":
        """The same with these keys fixed. A default z scaling follows the others."""
        stale = () if "z_shift" in self.fixed else ("z_gain", "z_shift")
        values = {key: value for key, value in self.design.values().items() if key not in stale}
        receiver = replace(self.receiver, design=make_design(values | keys))
        return Candidate(receiver, self.fixed | keys.keys() & SCALINGS)


def bits_held(config: Config) -> int:
    """The cost that ranks designs: the bits that the detector has to remember."""
    size, window = config.block_size, config.window
    if not config.takes_z:
        delayed = config.feedback_delay * config.sample_bits
        return window * (config.pulse_sum_bits + delayed) + config.z_bits + config.llr_bits
    delay_lines = size * window * config.sample_bits
    if config.sliding:
        metrics = (1 << (size - 1)) * config.metric_bits
        return delay_lines + size * config.z_bits + metrics + config.llr_bits
    return delay_lines + size * (size + 1) // 2 * config.z_bits + size * config.llr_bits


def candidate(values: Values) -> Candidate:
    """From design keys, and perhaps `llr_max`."""
    design = make_design({key: value for key, value in values.items() if key != "llr_max"})
    # A whole receiver's gain control holds the ADC's step at its default.
    fixed = values.keys() & SCALINGS | ({"adc_step"} if is_radio(values) else set())
    return Candidate(Receiver(design, llr_max=values.get("llr_max")), frozenset(fixed))


def combinations(base: Values, axes: Mapping[str, Sequence[Any]]) -> list[Candidate]:
    """Every combination of the axes over the keys in `base`, checked, and the cheapest first."""
    for key, values in axes.items():
        known_key(key, AXES + DETECTOR_AXES)
        if not len(values):
            raise InputError(f"there are no values of {key} to sweep")
    if "clip" in axes and "llr_max" in axes:
        raise InputError("clip and llr_max both set the clip level; give one of them")
    if (count := math.prod(map(len, axes.values()))) > _MAX_CANDIDATES:
        raise InputError(f"the sweep has {count} combinations, and the limit is {_MAX_CANDIDATES}")
    # A swept memory is built no longer than it is used.
    ignored = (*SCALINGS, "max_memory") if "memory" in axes else SCALINGS
    kept = {key: value for key, value in base.items() if key not in ignored}
    choices = (dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values()))
    designs = (overridden(kept, each) for each in choices)
    if "search" in axes:
        designs = (_without_foreign_keys(each) for each in designs)
    return sorted(dict.fromkeys(map(candidate, designs)), key=lambda each: each.cost)


def _without_foreign_keys(values: Values) -> Values:
    """Drop the axes that were meant for another of the searches."""
    one_of("search", search := values["search"], FAMILIES)
    foreign = foreign_keys(search) + ["budget"] * FAMILIES[search].fixed_time
    return {key: value for key, value in values.items() if key not in foreign}
