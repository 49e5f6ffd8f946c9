"""The claims in the paper's text, each held against our measurement by a stated test."""

import itertools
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
    return [
        _larger_blocks(found),
        _soft_gain(found),
        _clipping(found),
        _stopping(found, "clip", "left at the clip level"),
        _stopping(found, "flip", "capped by a single flip"),
        _gain_at_twelve(found),
        _best_size(found),
        _largest_size(found),
        _falls_back_to_hard(found),
        _worst_case(found),
    ]


def _needs(found: Reproduction, setting: Setting) -> float:
    return found.results[setting].required.value


def _ahead(found: Reproduction) -> list[Result]:
    """The best settings within the budget that beat the reference."""
    reference = _needs(found, Setting(1, SOFT, REFERENCE_NU))
    return [best for best in found.best_soft.values() if best.required.value < reference]


def _name(result: Result) -> str:
    setting = result.setting
    return f"L = {setting.block_size} (nu = {setting.nu}, LLRmax = {setting.llr_max:g})"


def _larger_blocks(found: Reproduction) -> Claim:
    needed = [_needs(found, Setting(size)) for size in CURVE_SIZES]
    gain, gap = needed[0] - needed[-1], needed[-1] - _needs(found, Setting(1, HARD, coherent=True))
    return Claim(
        "Larger blocks improve on DD, towards hard coherent detection",
        "the required SNR falls with every L",
        f"L = {CURVE_SIZES[-1]} gains {gain:.2f} dB, and is {gap:.2f} dB short of hard coherent",
        gain,
        all(before > after for before, after in itertools.pairwise(needed)),
    )


def _soft_gain(found: Reproduction) -> Claim:
    gains = [_needs(found, Setting(L, HARD)) - _needs(found, Setting(L)) for L in TRADE_OFF_SIZES]
    return Claim(
        "Soft output gains up to 1 dB over hard output",
        "the largest gain is 0.75 to 1.25 dB",
        f"{min(gains):.2f} to {max(gains):.2f} dB",
        max(gains),
        abs(max(gains) - 1) <= 0.25,
    )


def _clipping(found: Reproduction) -> Claim:
    ladder = [found.results[Setting(10, level)] for level in (HARD, *CLIP_LEVELS)]
    steps = list(itertools.pairwise(ladder))
    gain = ladder[0].required.value - ladder[-1].required.value
    return Claim(
        "The clip level trades SNR against nodes, from hard to soft",
        "at L = 10 each level adds nodes, and none needs over 0.05 dB more",
        f"{ladder[0].nodes:.0f} to {ladder[-1].nodes:.0f} nodes buy {gain:.2f} dB",
        gain,
        all(b.nodes > a.nodes and b.required.value <= a.required.value + 0.05 for a, b in steps),
    )


def _stopping(found: Reproduction, fill: str, meaning: str) -> Claim:
    losses, savings = {}, {}
    for size in TRADE_OFF_SIZES:
        plain, stopping = found.results[Setting(size)], found.results[Setting(size, stop=fill)]
        losses[size] = stopping.required.value - plain.required.value
        savings[size] = 1 - stopping.nodes / plain.nodes
    worst = max(losses, key=losses.__getitem__)
    return Claim(
        f"Stopping loses little (unfound margins {meaning})",
        f"at most {_MINOR_LOSS_DB} dB at every L",
        f"up to {losses[worst]:.2f} dB (L = {worst}), for up to {max(savings.values()):.0%} "
        "fewer nodes",
        losses[worst],
        losses[worst] <= _MINOR_LOSS_DB,
    )


def _gain_at_twelve(found: Reproduction) -> Claim:
    best = found.best_soft[12]
    soft, hard = (
        _needs(found, Setting(1, level, REFERENCE_NU)) - best.required.value
        for level in (SOFT, HARD)
    )
    return Claim(
        f"L = 12 gains about 4 dB over DD with nu = {REFERENCE_NU}, within its complexity",
        "3.5 to 4.5 dB over soft DD",
        f"{_name(best)} gains {soft:.2f} dB over soft DD, {hard:.2f} dB over hard DD",
        soft,
        abs(soft - 4) <= 0.5,
    )


def _best_size(found: Reproduction) -> Claim:
    best = min(found.best_soft.values(), key=lambda result: result.required.value)
    behind = found.best_soft[12].required.value - best.required.value
    return Claim(
        "Within that complexity, L = 12 needs the least SNR",
        "L = 12 is within 0.1 dB of the best",
        f"the best is {_name(best)}; L = 12 is {behind:.2f} dB behind it",
        behind,
        behind <= 0.1,
    )


def _largest_size(found: Reproduction) -> Claim:
    last = _ahead(found)[-1]
    return Claim(
        "MSDD is ahead of the reference up to L = 16",
        "the largest such L is 16",
        f"up to {_name(last)}",
        last.setting.block_size,
        last.setting.block_size == 16,
    )


def _falls_back_to_hard(found: Reproduction) -> Claim:
    last = [best for best in _ahead(found) if best.setting.llr_max != HARD][-1]
    return Claim(
        "From L = 15 on, it has to fall back to hard output",
        "the best setting is soft up to L = 14",
        f"soft up to {_name(last)}",
        last.setting.block_size,
        last.setting.block_size == 14,
    )


def _worst_case(found: Reproduction) -> Claim:
    last = [best for best in _ahead(found) if best.worst_complexity <= COMPLEXITY_BUDGET][-1]
    return Claim(
        "By worst-case complexity, it is ahead up to L = 8",
        "the largest such L, with the settings above, is 8",
        f"up to {_name(last)}, at {last.worst_complexity:.1f} of {COMPLEXITY_BUDGET}",
        last.setting.block_size,
        last.setting.block_size == 8,
    )
