"""The paper's three result figures."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sosd_model.link.code import UNCODED
from sosd_model.study.ber import Curve
from sosd_model.study.paper import (
    CLIP_LEVELS,
    COMPLEXITY_BUDGET,
    CURVE_SIZES,
    HARD,
    REFERENCE_NU,
    SOFT,
    TRADE_OFF_SIZES,
    Reproduction,
    Setting,
)
from sosd_model.study.plots import ESN0_LABEL, GUIDE, finish, new_figure
from sosd_model.study.simulator import TARGET_BER

_REQUIRED_LABEL = "$E_s/N_0$ for BER $10^{-3}$, dB"
_FEWEST_WRONG_FRAMES = 3  # A point with fewer says too little to draw.

_STYLES: dict[str, dict[str, Any]] = {
    "soft": {"color": "C3"},
    "soft, stopping": {"color": "C2", "linestyle": "--"},
    "hard": {"color": "C0"},
}
_DASHES: dict[str, Any] = {"soft": "-", "soft, stopping": ":", "hard": "--", "uncoded": "-."}
_COLOURS = dict(zip(CURVE_SIZES, ("black", "C4", "C2", "C3", "C0"), strict=True))
_COHERENT_COLOUR = "C1"


def _family(setting: Setting) -> str:
    if setting.nu == UNCODED:
        return "uncoded"
    return "hard" if setting.llr_max == HARD else "soft, stopping" if setting.stop else "soft"


def ber_figure(found: Reproduction) -> Figure:
    """The block sizes side by side, then the largest between DD and coherent detection."""
    figure = new_figure(10, 4.6)
    near, far = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    for setting, curve in found.curves.items():
        if setting.nu != UNCODED and not setting.coherent:
            _ber_curve(near, setting, curve)
        if setting.block_size == 1 or setting == Setting(CURVE_SIZES[-1]):
            _ber_curve(far, setting, curve)
    for axes in (near, far):
        target = axes.axhline(TARGET_BER, **GUIDE)
        finish(axes, ESN0_LABEL, "")
    near.set(ylim=(2e-5, 0.6), ylabel="bit error rate (log scale)")
    near.set_title("By block size", fontsize="medium")
    far.set_title("Against coherent detection", fontsize="medium")
    figure.suptitle("Simulated on CM2 in floating point, with a 64-state code and LLRmax = 10")
    lines = [Line2D([], [], color="grey", linestyle=dashes) for dashes in _DASHES.values()]
    names = [*_DASHES, f"target BER, {TARGET_BER:g}"]
    figure.legend([*lines, target], names, loc="outside lower center", ncols=5, frameon=False)
    return figure


def _ber_curve(axes: Axes, setting: Setting, curve: Curve) -> None:
    tallies = curve.tallies.items()
    seen = {at: tally.ber for at, tally in tallies if tally.frame_errors >= _FEWEST_WRONG_FRAMES}
    family = _family(setting)
    colour = _COHERENT_COLOUR if setting.coherent else _COLOURS[setting.block_size]
    style: dict[str, Any] = {"linestyle": _DASHES[family], "linewidth": 1.1 + (family == "soft")}
    axes.semilogy(list(seen), list(seen.values()), color=colour, **style)
    if seen and family == "soft":
        size = "DD" if setting.block_size == 1 else f"L = {setting.block_size}"
        name, start = "coherent" if setting.coherent else size, next(iter(seen.items()))
        axes.annotate(name, start, (-6, 4), textcoords="offset points", color=colour)


def trade_off_figure(found: Reproduction) -> Figure:
    figure = new_figure(8, 5.4)
    axes = figure.subplots()

    def draw(settings: list[Setting], marker: str) -> list[tuple[float, float]]:
        results = [found.results[setting] for setting in settings]
        x, y = [each.required.value for each in results], [each.nodes for each in results]
        family = _family(settings[0])
        label = family if settings[0].block_size == TRADE_OFF_SIZES[0] else None
        style = {"markersize": 3.5, "linewidth": 1, **_STYLES[family]}
        axes.semilogy(x, y, marker=marker, label=label, **style)
        return list(zip(x, y, strict=True))

    for size in TRADE_OFF_SIZES:
        draw([Setting(size, level) for level in CLIP_LEVELS], "o")
        draw([Setting(size, level, stop="clip") for level in CLIP_LEVELS], "x")
    ends = draw([Setting(size, HARD) for size in TRADE_OFF_SIZES], "s")
    for size, end in zip(TRADE_OFF_SIZES, ends, strict=True):
        axes.annotate(f"L = {size}", end, (5, 3), textcoords="offset points")
    levels = ", ".join(f"{level:g}" for level in CLIP_LEVELS)
    axes.set_title(
        rf"Simulated on CM2 in floating point, $\nu$ = 6;" f"\nLLRmax = {levels} from right to left"
    )
    axes.margins(x=0.1)
    axes.legend()
    finish(axes, _REQUIRED_LABEL, "mean $C_{SD}$, nodes a block (log scale)")
    return figure


def budget_figure(found: Reproduction) -> Figure:
    figure = new_figure(8, 6.4)
    snr, cost = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    for family, best in (("hard", found.best_hard), ("soft", found.best_soft)):
        sizes, style = list(best), {"marker": "o", "markersize": 4, **_STYLES[family]}
        snr.plot(sizes, [each.required.value for each in best.values()], label=family, **style)
        cost.plot(
            sizes, [each.complexity for each in best.values()], label=f"{family}, mean", **style
        )
    for size, each in found.best_soft.items():
        snr.annotate(
            f"{each.setting.nu}, {each.setting.llr_max:g}",
            (size, each.required.value),
            (0, -13),
            textcoords="offset points",
            ha="center",
            fontsize="x-small",
        )
    for level, name, dashes in ((SOFT, "soft", "-"), (HARD, "hard", "--")):
        needed = found.results[Setting(1, level, REFERENCE_NU)].required.value
        snr.axhline(needed, color="black", linestyle=dashes, label=rf"{name} DD, $\nu$ = 7")
    worst = [each.worst_complexity for each in found.best_soft.values()]
    cost.plot(list(found.best_soft), worst, "--", label="soft, worst case", **_STYLES["soft"])
    cost.axhline(COMPLEXITY_BUDGET, color="black", linestyle="--", label=r"DD, $\nu$ = 7")
    cost.set(ylim=(50, 200), xticks=list(found.best_soft))
    snr.margins(y=0.1)
    snr.set_title(
        "Simulated on CM2 in floating point:\n"
        r"the best ($\nu$, LLRmax) within the complexity of DD with $\nu$ = 7"
    )
    snr.legend(fontsize="small", loc="lower left")
    cost.legend(fontsize="small", loc="upper left", ncols=2)
    finish(snr, "", _REQUIRED_LABEL)
    finish(cost, "block size L", r"$2^\nu + C_{SD}/L$")
    return figure
