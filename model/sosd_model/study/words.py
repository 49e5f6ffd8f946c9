"""What each word costs alone, at its best scaling, and what that predicts for a whole design."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Final, NamedTuple

from sosd_model.config import LIMITS
from sosd_model.fixed.acr.params import MAX_ADC_BITS
from sosd_model.link.code import Code
from sosd_model.settings import Design, make_design, overridden
from sosd_model.study import ber, scaling
from sosd_model.study.candidates import SCALINGS, Candidate, Values, candidate
from sosd_model.study.losses import ON_TOP_OF, PARTS, Comparison, LossMeter, Reference, Row
from sosd_model.study.simulator import Link

# Words this wide lose nothing.
_WIDE: Final = {
    "adc_bits": MAX_ADC_BITS,
    "z_bits": LIMITS["z_bits"][1],
    "llr_bits": LIMITS["llr_bits"][1],
}
# In a whole receiver, wider words than these gain nothing.
_WIDE_IN_RECEIVER: Final = {"z_bits": 8, "llr_bits": 16}
_WIDEST_ESTIMATE: Final = 8


class _Choice(NamedTuple):
    """One of `PARTS`, with the values of its keys."""

    part: str
    values: tuple[Any, ...]


def _choice(part: str, each: Candidate) -> _Choice:
    return _Choice(part, tuple(map(each.value, PARTS[part])))


@dataclass(frozen=True)
class WordCosts:
    """The parts of the candidates that share one rule, against that rule's reference."""

    meter: LossMeter
    reference: Reference
    rows: Mapping[_Choice, Row]

    def predicted_loss(self, each: Candidate) -> float:
        """The sum of its parts' losses. It is infinite if one of them fails."""
        rows = filter(None, (self.rows.get(_choice(part, each)) for part in PARTS))
        return sum(
            max(row.loss.value, 0) if row.loss and row.within(math.inf) else math.inf
            for row in rows
        )

    def scaled(self, candidates: Sequence[Candidate]) -> dict[Candidate, Link]:
        """Each with the scalings that suited its words alone, and then its best LLR shift."""
        trials = {each: self._llr_shift_trials(each) for each in candidates}
        return _best_scalings(self.meter, self.reference, trials, smooth=False)

    def _llr_shift_trials(self, each: Candidate) -> list[Link]:
        adc, z = (self.rows[_choice(part, each)].design for part in ("adc_bits", "z_bits"))
        each = each.with_keys({"adc_step": adc.settings.adc_step})
        if "z_shift" not in each.fixed:
            each = each.with_keys(scaling.scaled_z(each.design, scaling.z_factor(z)))
        # The hardware takes its clip level in units of z.
        coloured = self.meter.simulator.channel.coloured
        each = each.with_keys({"clip": each.receiver.clip_level(coloured)})
        shifts = [{}] if "llr_shift" in each.fixed else scaling.llr_shifts(each.design.config)
        if (clip := each.design.settings.clip) and self.meter.packets:
            # A larger shift would make every LLR 0, and the receiver's decoder takes only those.
            shifts = [keys for keys in shifts if clip >> keys.get("llr_shift", 0)] or [{}]
        return [Link(each.with_keys(keys).receiver, self.reference.link.code) for keys in shifts]


def measure_words(
    meter: LossMeter, candidates: Sequence[Candidate], swept: Collection[str], code: Code
) -> WordCosts:
    """For candidates of one rule, measure each value of each part with all else ideal."""
    meter.simulator.announce("reference")
    reference = meter.best_of(_ideal_links(meter, candidates, code))
    # With one value, these would be the reference against itself.
    parts = {"input_bits", "block_size", "memory"}
    parts = {part for part in parts if len({each.value(part) for each in candidates}) > 1}
    parts |= {"adc_bits", "z_bits", *ON_TOP_OF, *({"llr_bits", "llr_max", "search"} & {*swept})}
    sources: dict[_Choice, Candidate] = {}
    for part in filter(parts.__contains__, PARTS):
        for each in candidates:
            if part not in ON_TOP_OF or each.value(part) is not None:
                sources.setdefault(_choice(part, each), each)
    trials = {
        choice: _scaling_trials(meter, choice, source, reference.link)
        for choice, source in sources.items()
        if choice.part not in ON_TOP_OF
    }
    meter.simulator.announce("scalings")
    # LLR shifts are a factor of 2 apart, and the other scalings lie close together.
    coarse = {choice: links for choice, links in trials.items() if choice.part == "llr_bits"}
    fine = {choice: links for choice, links in trials.items() if choice not in coarse}
    best = _best_scalings(meter, reference, fine, smooth=True)
    best |= _best_scalings(meter, reference, coarse, smooth=False)
    meter.simulator.announce("each word alone")

    def comparison(choice: _Choice, source: Candidate) -> Comparison:
        if choice.part not in ON_TOP_OF:
            return Comparison(choice.part, best[choice], reference.link)
        under = best[_choice(ON_TOP_OF[choice.part], source)]
        # An accumulator saturates after each beat, so the lanes matter to it.
        keys = {key: source.value(key) for key in (choice.part, "search", "lanes", "period")}
        design = make_design(under.receiver.design.values(), **keys)
        return Comparison(choice.part, under.with_receiver(design=design), under)

    rows = meter.rows([comparison(*each) for each in sources.items()])
    return WordCosts(meter, reference, dict(zip(sources, rows, strict=True)))


def _ideal_links(meter: LossMeter, candidates: Sequence[Candidate], code: Code) -> list[Link]:
    """The links that may be the reference. The largest L is best, but the rest must be found.

    A core's are in floating point. A whole receiver exists only bit-true, so its links have wide
    words, and each of the swept ADCs: the synchroniser does not always gain from a wider one.
    """
    largest = max(each.design.config.block_size for each in candidates)
    receivers = [each.receiver for each in candidates if each.design.config.block_size == largest]
    if not meter.packets:
        return list(dict.fromkeys(Link(each, code).ideal() for each in receivers))
    widest = max(each.design.config.input_bits or 8 for each in receivers)
    wide: Values = {"input_bits": widest, **_WIDE_IN_RECEIVER, **dict.fromkeys(ON_TOP_OF)}
    wide |= {"clip": None, "budget": None, "stop": False}
    wide |= {} if receivers[0].design.config.takes_z else {"estimate_bits": _WIDEST_ESTIMATE}
    designs = (candidate(_unscaled(each.design) | wide) for each in receivers)
    return list(dict.fromkeys(Link(each.receiver, code) for each in designs))


def _unscaled(design: Design) -> Values:
    """The keys of a design, less those that follow from the others."""
    return {k: v for k, v in design.values().items() if k not in (*SCALINGS, "max_memory")}


def _scaling_trials(
    meter: LossMeter, choice: _Choice, source: Candidate, ideal: Link
) -> list[Link]:
    """The reference with this one choice made, at each scaling worth trying."""
    design, whole_receiver = ideal.receiver.design, meter.packets is not None
    keys = _unscaled(design) | ({} if whole_receiver else _WIDE)
    chosen = dict(zip(PARTS[choice.part], choice.values, strict=True))
    chosen = {key: value for key, value in chosen.items() if value is not None}
    if not whole_receiver:
        chosen.setdefault("search", source.design.config.search)
    alone = candidate(overridden(keys, chosen), whole_receiver)
    scalings: list[Values] = [{}]
    if choice.part == "adc_bits":
        kind = "bit-true"
        scalings = scalings if "adc_step" in alone.fixed else scaling.adc_steps(alone.design)
    elif choice.part == "z_bits":
        kind, scalings = "ideal-adc", scaling.z_scalings(alone.design)
    elif choice.part == "llr_bits":
        kind, scalings = "ideal-adc", scaling.llr_shifts(alone.design.config)
    else:
        kind = "float"
    kind = "bit-true" if whole_receiver else kind
    receivers = (replace(alone.with_keys(each).receiver, kind=kind) for each in scalings)
    return [Link(receiver, ideal.code) for receiver in receivers]


def _best_scalings(
    meter: LossMeter, reference: Reference, trials: Mapping[scaling.Key, list[Link]], smooth: bool
) -> dict[scaling.Key, Link]:
    meter = meter.on_frames
    # A little below the target there are more errors to tell the scalings apart.
    esn0_db = meter.best_of([reference.link]).esn0.value - ber.STEP_DB
    return scaling.best_of(meter.simulator, trials, esn0_db, -(-meter.effort.frames // 4), smooth)
