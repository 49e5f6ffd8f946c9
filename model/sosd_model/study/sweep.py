"""The sweep: what each word costs alone, then the cheapest whole design within a limit."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Final

from sosd_model.errors import InputError
from sosd_model.link.code import PAPER_CODE, Code
from sosd_model.study import ber
from sosd_model.study.candidates import AXES, DEFAULT_AXES, DETECTOR_AXES, Candidate, combinations
from sosd_model.study.losses import WHOLE, LossMeter, Reference, Row
from sosd_model.study.simulator import TARGET_BER, Link, Simulator
from sosd_model.study.tally import Estimate
from sosd_model.study.words import WordCosts, measure_words

DEFAULT_MAX_LOSS_DB: Final = 0.1
DEFAULT_FRAMES: Final = 3000

_ALL_MEASURED = 24  # With more candidates than this, the sweep ends at the first that will do.
_DESIGNS_AT_A_TIME = 8
_SLACK_DB = 0.03  # Losses add up only roughly, so a sum this far over the limit is still tried.


@dataclass(frozen=True)
class Sweep:
    """`recommended` is the cheapest design within the limit, as measured again on fresh noise."""

    reference_esn0: Estimate
    max_loss: float
    rows: list[Row]
    recommended: Row | None

    @property
    def axes(self) -> tuple[str, ...]:
        """The axes that its records have."""
        configs = [row.design.config for row in self.rows]
        searches = ("search",) if len({config.search for config in configs}) > 1 else ()
        feedback = () if all(config.takes_z for config in configs) else DETECTOR_AXES[1:]
        return searches + feedback + AXES


def sweep(
    simulator: Simulator,
    base: Mapping[str, Any] | None = None,
    axes: Mapping[str, Sequence[Any]] = DEFAULT_AXES,
    *,
    code: Code = PAPER_CODE,
    max_loss: float = DEFAULT_MAX_LOSS_DB,
    frames: int = DEFAULT_FRAMES,
    target: float = TARGET_BER,
) -> Sweep:
    """Try every combination of the `axes` on the design keys in `base`.

    Scalings are picked here unless they are among the axes; those in `base` are ignored. A whole
    design's loss is against the best of the swept detectors in floating point, and a word's
    against its own detector's.
    """
    if not 0 <= max_loss < math.inf:
        raise InputError(f"max_loss must be 0 dB or more, not {max_loss!r}")
    candidates = combinations({"window": simulator.channel.window, **(base or {})}, axes)
    meter = LossMeter(simulator, ber.Effort(frames, None), target)
    by_rule: dict[str, list[Candidate]] = {}
    for each in candidates:
        by_rule.setdefault(each.rule, []).append(each)
    words = {rule: _word_costs(meter, group, axes, code) for rule, group in by_rule.items()}
    best = meter.best_of([costs.reference.link for costs in words.values()])

    rows = [row for costs in words.values() for row in costs.rows.values()]
    batches = _measure_in_batches(
        meter, best, words, _worth_trying(candidates, words, best, max_loss)
    )
    for row in _within_limit(batches, max_loss, rows):
        simulator.announce("fresh noise")  # It had no say in the choice.
        (confirmed,) = meter.rows([(WHOLE, row.link)], best, stream=1)
        if confirmed.within(max_loss):
            return Sweep(best.esn0, max_loss, rows, confirmed)
    return Sweep(best.esn0, max_loss, rows, None)


def _word_costs(
    meter: LossMeter, candidates: list[Candidate], axes: Mapping[str, Sequence[Any]], code: Code
) -> WordCosts:
    """For candidates of one rule. The largest L is the best, but the best memory must be found."""
    largest = max(each.design.config.block_size for each in candidates)
    ideals = {
        Link(each.receiver, code).ideal(): None
        for each in candidates
        if each.design.config.block_size == largest
    }
    meter.simulator.announce("floating point")
    reference = meter.best_of(list(ideals))
    parts = {"adc_bits", "z_bits", *(axes.keys() & {"llr_bits", "llr_max"})}
    # With one value, these would be the reference against itself.
    parts |= {
        key for key in ("block_size", "memory") if len({c.value(key) for c in candidates}) > 1
    }
    parts |= {"search"} if len({*axes.get("search", ())}) > 1 else set()
    return measure_words(meter, reference, candidates, parts)


def _worth_trying(
    candidates: list[Candidate], words: Mapping[str, WordCosts], best: Reference, max_loss: float
) -> list[list[Candidate]]:
    """Batches, cheapest first. Of many candidates, only those that may well keep the limit."""
    if len(candidates) <= _ALL_MEASURED:
        return [candidates]

    def predicted_loss(each: Candidate) -> float:
        costs = words[each.rule]
        return costs.reference.esn0.value - best.esn0.value + costs.predicted_loss(each)

    likely = [each for each in candidates if predicted_loss(each) <= max_loss + _SLACK_DB]
    nearest = sorted(candidates, key=predicted_loss)[:_DESIGNS_AT_A_TIME]
    chosen = likely or sorted(nearest, key=lambda each: each.cost)
    return [chosen[n : n + _DESIGNS_AT_A_TIME] for n in range(0, len(chosen), _DESIGNS_AT_A_TIME)]


def _measure_in_batches(
    meter: LossMeter,
    best: Reference,
    words: Mapping[str, WordCosts],
    batches: list[list[Candidate]],
) -> Iterator[list[Row]]:
    for batch in batches:
        meter.simulator.announce("whole designs")
        links: dict[Candidate, Link] = {}
        for rule, costs in words.items():
            links |= costs.scaled([each for each in batch if each.rule == rule])
        yield meter.rows([(WHOLE, links[each]) for each in batch], best)


def _within_limit(batches: Iterator[list[Row]], max_loss: float, seen: list[Row]) -> Iterator[Row]:
    """The designs within the limit, cheapest first. Each batch that it takes is added to `seen`.

    The cheapest always lies near the limit, where chance decides. So a design whose interval
    reaches past the limit waits until the next few have had their turn.
    """
    borderline: list[Row] = []
    measured = 0
    for rows in batches:
        seen += rows
        measured += len(rows)
        yield from (row for row in rows if row.surely_within(max_loss))
        borderline += [r for r in rows if r.within(max_loss) and not r.surely_within(max_loss)]
        if measured >= _ALL_MEASURED:
            yield from borderline
            borderline = []
    yield from borderline
