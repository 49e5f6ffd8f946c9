"""The sweep: what each word costs alone, then the cheapest whole design within a limit."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Final

from sosd_model.config import Config
from sosd_model.errors import InputError
from sosd_model.link.channel_stream import Scenario
from sosd_model.link.channels import Channel
from sosd_model.link.code import PAPER_CODE, Code
from sosd_model.link.waveform import checked_esn0
from sosd_model.settings import Design, default_top
from sosd_model.study import ber
from sosd_model.study.candidates import (
    AUTO,
    AXES,
    DEFAULT_AXES,
    DETECTOR_AXES,
    OPTIONAL_AXES,
    SCALINGS,
    Candidate,
    combinations,
    narrower_widths,
    refusal,
    soft_input,
)
from sosd_model.study.losses import (
    PARTS,
    WHOLE,
    Comparison,
    LossMeter,
    Reference,
    Row,
    fewest_frames,
)
from sosd_model.study.packets import TARGET_PER
from sosd_model.study.simulator import TARGET_BER, Link, Simulator
from sosd_model.study.tally import Estimate
from sosd_model.study.words import WordCosts, measure_words

DEFAULT_MAX_LOSS_DB: Final = 0.1
DEFAULT_FRAMES: Final = 3000
DEFAULT_PACKETS: Final = 1000
#: A pick must also work at these Es/N0, where every word is driven hardest.
STRONG_DB: Final = (15.0, 30.0, 40.0)

_ALL_MEASURED = 24  # With more candidates than this, the sweep ends at the first that will do.
_DESIGNS_AT_A_TIME = 8
_SLACK_DB = 0.03  # Losses add up only roughly, so a sum this far over the limit is still tried.


@dataclass(frozen=True)
class Sweep:
    """What a sweep found.

    Attributes:
        reference_esn0: What the reference needs on the first channel.
        rows: Each part alone, and then the whole designs.
        recommended: The cheapest design within the limit, as measured again on fresh noise.
        meter: The scenarios, the target and the effort.
        refused: Why some combinations were left out, with the number of them for each reason.
    """

    reference_esn0: Estimate
    max_loss: float
    rows: list[Row]
    recommended: Row | None
    meter: LossMeter
    refused: Mapping[str, int]

    @property
    def axes(self) -> tuple[str, ...]:
        """The axes that its records have."""
        configs = [row.design.config for row in self.rows]
        searches = ("search",) if len({config.search for config in configs}) > 1 else ()
        feedback = () if all(config.takes_z for config in configs) else DETECTOR_AXES[1:]
        given = {key for config in configs for key in config.values()}
        return searches + feedback + AXES + tuple(key for key in OPTIONAL_AXES if key in given)


def sweep(
    simulator: Simulator,
    base: Mapping[str, Any] | None = None,
    axes: Mapping[str, Sequence[Any]] = DEFAULT_AXES,
    *,
    code: Code = PAPER_CODE,
    max_loss: float = DEFAULT_MAX_LOSS_DB,
    frames: int = DEFAULT_FRAMES,
    target: float | None = None,
    other_channels: Sequence[Channel] = (),
    strong_db: Sequence[float] = STRONG_DB,
    packets: Scenario | None = None,
    cost: Callable[[Config], float] | None = None,
) -> Sweep:
    """Try every combination of the `axes` on the design keys in `base`.

    Scalings are picked here unless they are among the axes; those in `base` are ignored. A whole
    design's loss is against the best of the swept detectors in floating point, and a word's
    against its own detector's.

    Args:
        target: The error rate at which losses are read. None means BER 1e-3, or PER 0.01.
        other_channels: The pick must keep the limit on these too, beside the simulator's own.
        strong_db: At each of these Es/N0, the pick's error rate may exceed the reference's by no
            more than the target.
        packets: Sweep a whole receiver on the packets that it loses in this scenario. `frames`
            then counts packets, and losses are against the same receiver with wide words.
        cost: Ranks the designs in place of the bits held, by their area for example.
    """
    if not 0 <= max_loss < math.inf:
        raise InputError(f"max_loss must be 0 dB or more, not {max_loss!r}")
    usual_target = TARGET_PER if packets else TARGET_BER
    target = ber.checked_target(usual_target if target is None else target)
    per_frame = packets.packets if packets else 1
    frames = max(-(-ber.Effort(frames).frames // per_frame), fewest_frames(target, packets))
    scenarios = [simulator.channel, *other_channels], [*map(checked_esn0, strong_db)], packets
    meter = LossMeter(simulator, ber.Effort(frames, None), target, *scenarios)
    search = _Search(meter, code, max_loss, cost)

    pick = search.pick({"window": simulator.channel.window, **(base or {})}, axes)
    if pick and (automatic := [key for key, values in axes.items() if [*values] == [AUTO]]):
        # The other words stay as they were picked, and so do the scalings that the user gave.
        values, llr_max = pick.design.values(), pick.link.receiver.llr_max
        kept = {key: [values[key]] for key in SCALINGS if key in axes}
        kept |= {} if llr_max is None else {"llr_max": [llr_max]}
        widths = {key: narrower_widths(pick.design.config, key) for key in automatic}
        pick = search.pick(values, kept | widths, all_measured=0) or pick
    assert search.reference
    rows = sorted(search.rows.values(), key=lambda row: [*PARTS, WHOLE].index(row.part))
    return Sweep(search.reference.esn0, max_loss, rows, pick, meter, search.refused)


@dataclass
class _Search:
    """Picks among candidates, and keeps all that it measures. Its first reference stays."""

    meter: LossMeter
    code: Code
    max_loss: float
    cost: Callable[[Config], float] | None
    reference: Reference | None = None
    rows: dict[tuple[str, Link], Row] = field(default_factory=dict)
    refused: dict[str, int] = field(default_factory=dict)

    def pick(
        self,
        base: dict[str, Any],
        axes: Mapping[str, Sequence[Any]],
        all_measured: int = _ALL_MEASURED,
    ) -> Row | None:
        by_rule: dict[str, list[Candidate]] = {}
        for each in (candidates := self._buildable(base, axes)):
            by_rule.setdefault(each.rule, []).append(each)
        swept = [key for key, values in axes.items() if key != "search" or len({*values}) > 1]
        words = {
            rule: measure_words(self.meter, group, swept, self.code)
            for rule, group in by_rule.items()
        }
        best = self.reference or self.meter.best_of(each.reference.link for each in words.values())
        self.reference = best
        self._keep([row for costs in words.values() for row in costs.rows.values()])

        few = len(candidates) <= all_measured
        batches = [candidates] if few else self._worth_trying(candidates, words, best)
        for row in self._within_limit(self._measure(batch, words, best) for batch in batches):
            self.meter.simulator.announce("fresh noise")  # It had no say in the choice.
            (confirmed,) = self.meter.rows([Comparison(WHOLE, row.link, best.link)], stream=1)
            # Its scalings and clip level are new since it was a candidate.
            if confirmed.within(self.max_loss) and self._can_build(row.design):
                return confirmed
        return None

    def _keep(self, rows: list[Row]) -> None:
        for row in rows:
            self.rows.setdefault((row.part, row.link), row)

    def _buildable(
        self, base: dict[str, Any], axes: Mapping[str, Sequence[Any]]
    ) -> list[Candidate]:
        """The combinations, less those whose circuit cannot be built."""
        has_agc = bool(self.meter.packets) or default_top({**base, **axes}) == "receiver"
        kept = [
            each.with_keys(keys) if (keys := soft_input(each.design.config, self.code)) else each
            for each in combinations(base, axes, has_agc)
            if self._can_build(each.design)
        ]
        if not kept:
            raise InputError(next(iter(self.refused)))
        return kept

    def _can_build(self, design: Design) -> bool:
        if why := refusal(design, self.meter.packets is not None):
            self.refused[why] = self.refused.get(why, 0) + 1
        return why is None

    def _worth_trying(
        self, candidates: list[Candidate], words: Mapping[str, WordCosts], best: Reference
    ) -> list[list[Candidate]]:
        """In batches, cheapest first, the candidates that may well keep the limit."""

        def predicted_loss(each: Candidate) -> float:
            costs = words[each.rule]
            return costs.reference.esn0.value - best.esn0.value + costs.predicted_loss(each)

        likely = [each for each in candidates if predicted_loss(each) <= self.max_loss + _SLACK_DB]
        nearest = sorted(candidates, key=predicted_loss)[:_DESIGNS_AT_A_TIME]
        chosen, size = likely or sorted(nearest, key=lambda each: each.cost), _DESIGNS_AT_A_TIME
        if self.cost:
            # Whatever the cost is, it grows with each word: begin with those that few undercut.
            rivals, size = chosen[: _ALL_MEASURED**2], _ALL_MEASURED
            chosen = sorted(chosen, key=lambda each: sum(r.is_narrower_than(each) for r in rivals))
        return [chosen[n : n + size] for n in range(0, len(chosen), size)]

    def _measure(
        self, batch: list[Candidate], words: Mapping[str, WordCosts], best: Reference
    ) -> list[Row]:
        self.meter.simulator.announce("whole designs")
        links: dict[Candidate, Link] = {}
        for rule, costs in words.items():
            links |= costs.scaled([each for each in batch if each.rule == rule])
        rows = self.meter.rows([Comparison(WHOLE, links[each], best.link) for each in batch])
        if cost := self.cost:
            rows.sort(key=lambda row: cost(row.design.config))
        self._keep(rows)
        return rows

    def _within_limit(self, batches: Iterator[list[Row]]) -> Iterator[Row]:
        """The designs within the limit, cheapest first.

        The cheapest always lies near the limit, where chance decides. So a design whose interval
        reaches past the limit waits until the next few have had their turn.
        """
        borderline: list[Row] = []
        measured = 0
        for rows in batches:
            measured += len(rows)
            within = [row for row in rows if row.within(self.max_loss)]
            yield from (row for row in within if row.surely_within(self.max_loss))
            borderline += [row for row in within if not row.surely_within(self.max_loss)]
            if measured >= _ALL_MEASURED:
                yield from borderline
                borderline = []
        yield from borderline
