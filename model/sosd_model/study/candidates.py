"""The designs that a sweep chooses among: every combination of its axes, ranked by cost."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Final

from sosd_model.config import Config
from sosd_model.errors import InputError, known_key, one_of
from sosd_model.fixed.acr.params import TERNARY
from sosd_model.fixed.params import FAMILIES, PRIOR_LIMITS
from sosd_model.fixed.radio import Radio
from sosd_model.link.code import Code
from sosd_model.link.receiver import Receiver
from sosd_model.settings import Design, default_top, foreign_keys, make_design, overridden

#: Design keys as the user gives them, before `make_design` has checked them.
Values = dict[str, Any]

SCALINGS: Final = ("adc_step", "z_gain", "z_shift", "llr_shift")
AXES: Final = (
    "block_size", "adc_bits", "z_bits", "llr_bits", "llr_max", "clip", "budget", *SCALINGS,
)  # fmt: skip
#: Results show these axes only where they say something.
DETECTOR_AXES: Final = ("search", "memory", "estimate_bits")
OPTIONAL_AXES: Final = ("input_bits", "accumulator_bits", "z_rounding", "prior_bits", "metric_bits")
#: The words whose widths can be swept, in the order in which the signal meets them.
WORDS: Final = (
    "input_bits", "adc_bits", "estimate_bits", "accumulator_bits", "z_bits", "prior_bits",
    "metric_bits", "llr_bits",
)  # fmt: skip

#: As the only value of `accumulator_bits` or `metric_bits`: narrow it once the rest is picked.
AUTO: Final = "auto"
DEFAULT_AXES: Final[Mapping[str, Sequence[Any]]] = {
    "adc_bits": (1, TERNARY, 2, 3, 4, 5),
    "z_bits": (2, 3, 4, 5, 6),
    "llr_bits": (2, 3, 4, 5, 6),
    "accumulator_bits": (AUTO,),
    "metric_bits": (AUTO,),
}
# Packets take ten times as long as frames, and a receiver cannot be built with every ADC.
_RECEIVER_AXES: Final[Mapping[str, Sequence[Any]]] = {
    "input_bits": (5, 6, 8),
    "adc_bits": (3, 4),
    "z_bits": (3, 4),
    "llr_bits": (3, 4),
}
# How far below its exact width a word is tried.
_BITS_DROPPED: Final = {"accumulator_bits": range(3, 8), "metric_bits": range(1, 5)}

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
        """Bits held. Ties go to narrower words, then to the smaller budget and clip level."""
        config, settings = self.design.config, self.design.settings
        words = config.max_level, config.accumulator_bits + config.metric_bits, config.max_prior
        limits = config.input_bits, settings.budget, self.receiver.llr_max, settings.clip
        rounds = config.rounding != "floor"
        return bits_held(config), *words, rounds, *(math.inf if x is None else x for x in limits)

    def is_narrower_than(self, other: Candidate) -> bool:
        """Whether it is the same detector, with a narrower word and none that is wider."""
        keys = "search", "block_size", "memory"
        steps = [width(other.design.config, w) - width(self.design.config, w) for w in WORDS]
        return min(steps) >= 0 < max(steps) and all(self.value(k) == other.value(k) for k in keys)

    def value(self, axis: str) -> Any:
        """Its value on an axis. None for a scaling that is left to the sweep."""
        if axis == "llr_max":
            return self.receiver.llr_max
        return None if axis in {*SCALINGS} - self.fixed else self.design.values().get(axis)

    def with_keys(self, keys: Values) -> Candidate:
        """The same with these keys fixed. A default z scaling follows the others."""
        stale = () if "z_shift" in self.fixed else ("z_gain", "z_shift")
        values = {key: value for key, value in self.design.values().items() if key not in stale}
        receiver = replace(self.receiver, design=make_design(values | keys))
        return Candidate(receiver, self.fixed | keys.keys() & SCALINGS)


def width(config: Config, word: str) -> float:
    """The bits of one of `WORDS`, or 0 if the design has no such word."""
    bits = getattr(config, word)
    return math.log2(3) if bits == TERNARY else bits or 0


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


def candidate(values: Values, whole_receiver: bool = False) -> Candidate:
    """From design keys, and perhaps `llr_max`."""
    design = make_design({key: value for key, value in values.items() if key != "llr_max"})
    # A whole receiver's AGC holds the ADC's step at its default.
    fixed = values.keys() & SCALINGS | ({"adc_step"} if whole_receiver else set())
    return Candidate(Receiver(design, llr_max=values.get("llr_max")), frozenset(fixed))


def soft_input(config: Config, code: Code) -> Values:
    """The key that a design lacks for iterating with this code, with its default."""
    lacking = code.iterations > 1 and config.takes_z and config.prior_bits is None
    return {"prior_bits": min(config.z_bits + 1, PRIOR_LIMITS["prior_bits"][1])} if lacking else {}


def refusal(design: Design, whole_receiver: bool) -> str | None:
    """Why it cannot be built, as the top that is swept or the one that its keys stand for."""
    try:
        design.config.require_acr()
        if whole_receiver or default_top(design.values()) == "receiver":
            Radio(design)
    except InputError as error:
        return str(error)
    return None


def with_default_axes(
    base: Values, axes: Mapping[str, Sequence[Any]], whole_receiver: bool
) -> dict[str, Sequence[Any]]:
    """If no axis has several values, add one for each word that they leave open."""
    if any(len(values) > 1 or AUTO in values for values in axes.values()):
        return dict(axes)
    estimate = {"estimate_bits": (3, 4, 5)} if base.get("search") == "feedback" else {}
    return {**(_RECEIVER_AXES if whole_receiver else DEFAULT_AXES), **estimate, **axes}


def narrower_widths(config: Config, word: str) -> list[int | None]:
    """The values that `AUTO` stands for. None is the exact width."""
    if word == "metric_bits" and config.fixed_time:
        return [None]
    exact = getattr(config, f"exact_{word}")
    return [None, *(exact - dropped for dropped in _BITS_DROPPED[word] if exact - dropped >= 2)]


def combinations(
    base: Values, axes: Mapping[str, Sequence[Any]], whole_receiver: bool = False
) -> list[Candidate]:
    """Every combination of the axes over the keys in `base`, checked, and the cheapest first."""
    axes = {k: [None] if k in _BITS_DROPPED and [*v] == [AUTO] else v for k, v in axes.items()}
    for key, values in axes.items():
        known_key(key, AXES + DETECTOR_AXES + OPTIONAL_AXES)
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
    unique = dict.fromkeys(candidate(each, whole_receiver) for each in designs)
    return sorted(unique, key=lambda each: each.cost)


def _without_foreign_keys(values: Values) -> Values:
    """Drop the axes that were meant for another of the searches."""
    one_of("search", search := values["search"], FAMILIES)
    foreign = foreign_keys(search) + ["budget"] * FAMILIES[search].fixed_time
    return {key: value for key, value in values.items() if key not in foreign}
