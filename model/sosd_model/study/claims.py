"""The claims in the paper's text, each held against our measurement by a stated test."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from sosd_model.study.paper import (
    CLIP_LEVELS,
    COMPLEXITY_BUDGET,
    CURVE_SIZES,
    HARD,
    REFERENCE_NU,
    SOFT,
    TRADE_OFF_SIZES,
    Reproduction,
    Result,
    Setting,
)

_MINOR_LOSS_DB = 0.2


@dataclass(frozen=True)
class Claim:
    """`value` is the figure that `test` is applied to, and `measured` says it in words."""

    claim: str
    test: str
    measured: str
    value: float
    holds: bool


def check_claims(found: Reproduction) -> list[Claim]:
    return [*_error_rates(found), *_trade_off(found), *_within_the_budget(found)]


def _needs(found: Reproduction, setting: Setting) -> float:
    return found.results[setting].required.value


def _name(result: Result) -> str:
    setting = result.setting
    return f"L = {setting.block_size} (nu = {setting.nu}, LLRmax = {setting.llr_max:g})"


def _error_rates(found: Reproduction) -> Iterator[Claim]:
    needed = [_needs(found, Setting(size)) for size in CURVE_SIZES]
    gain, gap = needed[0] - needed[-1], needed[-1] - _needs(found, Setting(1, HARD, coherent=True))
    yield Claim(
        "Larger blocks improve on DD, towards hard coherent detection",
        "the required SNR falls with every L",
        f"L = {CURVE_SIZES[-1]} gains {gain:.2f} dB, and is {gap:.2f} dB short of hard coherent",
        gain,
        all(before > after for before, after in itertools.pairwise(needed)),
    )

    gains = [_needs(found, Setting(L, HARD)) - _needs(found, Setting(L)) for L in TRADE_OFF_SIZES]
    yield Claim(
        "Soft output gains up to 1 dB over hard output",
        "the largest gain is 0.75 to 1.25 dB",
        f"{min(gains):.2f} to {max(gains):.2f} dB",
        max(gains),
        abs(max(gains) - 1) <= 0.25,
    )


def _trade_off(found: Reproduction) -> Iterator[Claim]:
    ladder = [found.results[Setting(10, level)] for level in (HARD, *CLIP_LEVELS)]
    steps = list(itertools.pairwise(ladder))
    gain = ladder[0].required.value - ladder[-1].required.value
    yield Claim(
        "The clip level trades SNR against nodes, from hard to soft",
        "at L = 10 each level adds nodes, and none needs over 0.05 dB more",
        f"{ladder[0].nodes:.0f} to {ladder[-1].nodes:.0f} nodes buy {gain:.2f} dB",
        gain,
        all(b.nodes > a.nodes and b.required.value <= a.required.value + 0.05 for a, b in steps),
    )

    for fill, meaning in (("clip", "left at the clip level"), ("flip", "capped by a single flip")):
        losses, savings = {}, {}
        for size in TRADE_OFF_SIZES:
            plain, stopping = found.results[Setting(size)], found.results[Setting(size, stop=fill)]
            losses[size] = stopping.required.value - plain.required.value
            savings[size] = 1 - stopping.nodes / plain.nodes
        worst = max(losses, key=losses.__getitem__)
        yield Claim(
            f"Stopping loses little (unfound margins {meaning})",
            f"at most {_MINOR_LOSS_DB} dB at every L",
            f"up to {losses[worst]:.2f} dB (L = {worst}), for up to {max(savings.values()):.0%} "
            "fewer nodes",
            losses[worst],
            losses[worst] <= _MINOR_LOSS_DB,
        )


def _within_the_budget(found: Reproduction) -> Iterator[Claim]:
    best = found.best_soft[12]
    soft, hard = (
        _needs(found, Setting(1, level, REFERENCE_NU)) - best.required.value
        for level in (SOFT, HARD)
    )
    yield Claim(
        f"L = 12 gains about 4 dB over DD with nu = {REFERENCE_NU}, within its complexity",
        "3.5 to 4.5 dB over soft DD",
        f"{_name(best)} gains {soft:.2f} dB over soft DD, {hard:.2f} dB over hard DD",
        soft,
        abs(soft - 4) <= 0.5,
    )

    best = min(found.best_soft.values(), key=lambda result: result.required.value)
    behind = found.best_soft[12].required.value - best.required.value
    yield Claim(
        "Within that complexity, L = 12 needs the least SNR",
        "L = 12 is within 0.1 dB of the best",
        f"the best is {_name(best)}; L = 12 is {behind:.2f} dB behind it",
        behind,
        behind <= 0.1,
    )

    reference = _needs(found, Setting(1, SOFT, REFERENCE_NU))
    ahead = [best for best in found.best_soft.values() if best.required.value < reference]
    last = ahead[-1]
    yield Claim(
        "MSDD is ahead of the reference up to L = 16",
        "the largest such L is 16",
        f"up to {_name(last)}",
        last.setting.block_size,
        last.setting.block_size == 16,
    )

    last = [best for best in ahead if best.setting.llr_max != HARD][-1]
    yield Claim(
        "From L = 15 on, it has to fall back to hard output",
        "the best setting is soft up to L = 14",
        f"soft up to {_name(last)}",
        last.setting.block_size,
        last.setting.block_size == 14,
    )

    last = [best for best in ahead if best.worst_complexity <= COMPLEXITY_BUDGET][-1]
    yield Claim(
        "By worst-case complexity, it is ahead up to L = 8",
        "the largest such L, with the settings above, is 8",
        f"up to {_name(last)}, at {last.worst_complexity:.1f} of {COMPLEXITY_BUDGET}",
        last.setting.block_size,
        last.setting.block_size == 8,
    )
