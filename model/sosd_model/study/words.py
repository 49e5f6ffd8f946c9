"""What each word costs alone, at its best scaling, and what that predicts for a whole design."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Final, NamedTuple

from sosd_model.config import LIMITS
from sosd_model.fixed.acr.params import MAX_ADC_BITS
from sosd_model.study import ber, scaling
from sosd_model.study.candidates import Candidate, Values, candidate
from sosd_model.study.losses import PARTS, LossMeter, Reference, Row
from sosd_model.study.simulator import Link

# Words this wide lose nothing.
_WIDE: Final = {
    "adc_bits": MAX_ADC_BITS,
    "z_bits": LIMITS["z_bits"][1],
    "llr_bits": LIMITS["llr_bits"][1],
}


class _Choice(NamedTuple):
    """One of `PARTS`, with the values of its keys."""

    part: str
    values: tuple[Any, ...]


def _choice(part: str, each: Candidate) -> _Choice:
    return _Choice(part, tuple(map(each.value, PARTS[part])))


@dataclass(frozen=True)
class WordCosts:
    """The parts of the candidates that share one rule, against that rule in floating point."""

    meter: LossMeter
    reference: Reference
    rows: Mapping[_Choice, Row]

    def predicted_loss(self, each: Candidate) -> float:
        """The sum of its parts' losses."""
        rows = (self.rows.get(_choice(part, each)) for part in PARTS)
        return sum(max(row.loss.value, 0) if row.loss else math.inf for row in rows if row)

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
        return [Link(each.with_keys(keys).receiver, self.reference.link.code) for keys in shifts]


def measure_words(
    meter: LossMeter, reference: Reference, candidates: Sequence[Candidate], parts: Collection[str]
) -> WordCosts:
    """Measure each value that the candidates give each part, with all else ideal."""
    trials: dict[_Choice, list[Link]] = {}
    for part in filter(parts.__contains__, PARTS):
        for each in candidates:
            if (choice := _choice(part, each)) not in trials:
                trials[choice] = _scaling_trials(choice, each, reference.link)
    meter.simulator.announce("scalings")
    # LLR shifts are a factor of 2 apart, and the other scalings lie close together.
    coarse = {choice: links for choice, links in trials.items() if choice.part == "llr_bits"}
    fine = {choice: links for choice, links in trials.items() if choice not in coarse}
    best = _best_scalings(meter, reference, fine, smooth=True)
    best |= _best_scalings(meter, reference, coarse, smooth=False)
    meter.simulator.announce("each word alone")
    rows = meter.rows([(choice.part, best[choice]) for choice in trials], reference)
    return WordCosts(meter, reference, dict(zip(trials, rows, strict=True)))


def _scaling_trials(choice: _Choice, source: Candidate, ideal: Link) -> list[Link]:
    """The ideal link with this one choice made, at each scaling worth trying."""
    config, memory = ideal.receiver.design.config, ideal.receiver.design.settings.memory
    keys: Values = {"search": source.design.config.search, "block_size": config.block_size}
    keys |= {"window": config.window, "lanes": 1, "memory": memory, **_WIDE}
    chosen = zip(PARTS[choice.part], choice.values, strict=True)
    alone = candidate(keys | {key: value for key, value in chosen if value is not None})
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
    receivers = (replace(alone.with_keys(each).receiver, kind=kind) for each in scalings)
    return [Link(receiver, ideal.code) for receiver in receivers]


def _best_scalings(
    meter: LossMeter, reference: Reference, trials: Mapping[scaling.Key, list[Link]], smooth: bool
) -> dict[scaling.Key, Link]:
    # A little below the target there are more errors to tell the scalings apart.
    esn0_db, frames = reference.esn0.value - ber.STEP_DB, -(-meter.effort.frames // 4)
    return scaling.best_of(meter.simulator, trials, esn0_db, frames, smooth)
