"""The paper's three result figures, in its own colours."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sosd_model.link.code import UNCODED
from sosd_model.study.ber import TARGET_BER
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

_REQUIRED_LABEL = "$E_s/N_0$ for BER $10^{-3}$, dB"
_FEWEST_WRONG_FRAMES = 3  # A point with fewer says too little to draw.

_STYLES: dict[str, dict[str, Any]] = {
    "soft": {"color": "C3"},
    "soft, stopping": {"color": "C2", "linestyle": "--"},
    "hard": {"color": "C0"},
    "DD and coherent, soft": {"color": "black"},
    "DD and coherent, hard": {"color": "black", "linestyle": "--"},
    "uncoded": {"color": "grey", "linestyle": "-."},
}


def _family(setting: Setting) -> str:
    if setting.nu == UNCODED:
        return "uncoded"
    output = "hard" if setting.llr_max == HARD else "soft"
    if setting.block_size == 1:
        return f"DD and coherent, {output}"
    return "soft, stopping" if setting.stop else output


def ber_figure(found: Reproduction) -> Figure:
    figure = new_figure(10, 5)
    axes = figure.subplots()
    for setting, curve in found.curves.items():
        tallies = curve.tallies.items()
        seen = {
            at: tally.ber for at, tally in tallies if tally.frame_errors >= _FEWEST_WRONG_FRAMES
        }
        style = _STYLES[_family(setting)]
        axes.semilogy(list(seen), list(seen.values()), marker=".", markersize=4, **style)
        if seen and not setting.stop:
            size = "DD" if setting.block_size == CURVE_SIZES[0] else str(setting.block_size)
            axes.annotate(
                "coherent" if setting.coherent else size,
                next(iter(seen.items())),
                (0, 4),
                textcoords="offset points",
                color=style["color"],
                ha="center",
                fontsize="small",
            )
    axes.axhline(TARGET_BER, **GUIDE)
    axes.set(ylim=(1e-5, 0.7), title=r"CM2, $\nu$ = 6, LLRmax = 10; the numbers are L")
    lines = [Line2D([], [], label=name, **style) for name, style in _STYLES.items()]
    axes.legend(handles=lines, loc="upper right", fontsize="small")
    finish(axes, ESN0_LABEL, "bit error rate")
    return figure


def trade_off_figure(found: Reproduction) -> Figure:
    figure = new_figure(8, 5.4)
    axes = figure.subplots()

    def draw(settings: list[Setting], marker: str) -> tuple[float, float]:
        results = [found.results[setting] for setting in settings]
        x, y = [each.required.value for each in results], [each.nodes for each in results]
        family = _family(settings[0])
        label = family if settings[0].block_size == TRADE_OFF_SIZES[0] else None
        axes.semilogy(x, y, marker=marker, markersize=4, label=label, **_STYLES[family])
        return x[-1], y[-1]

    for size in TRADE_OFF_SIZES:
        end = draw([Setting(size, level) for level in CLIP_LEVELS], "o")
        draw([Setting(size, level, stop="clip") for level in CLIP_LEVELS], "x")
        axes.annotate(f"L = {size}", end, (-5, 3), textcoords="offset points", ha="right")
    draw([Setting(size, HARD) for size in TRADE_OFF_SIZES], "s")
    levels = ", ".join(f"{level:g}" for level in CLIP_LEVELS)
    axes.set_title(rf"CM2, $\nu$ = 6; LLRmax = {levels} from right to left")
    axes.margins(x=0.12)
    axes.legend()
    finish(axes, _REQUIRED_LABEL, "mean $C_{SD}$")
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
    snr.set_title(r"CM2; the best ($\nu$, LLRmax) within the complexity of DD with $\nu$ = 7")
    snr.legend(fontsize="small", loc="lower left")
    cost.legend(fontsize="small", loc="upper left", ncols=2)
    finish(snr, "", _REQUIRED_LABEL)
    finish(cost, "block size L", r"$2^\nu + C_{SD}/L$")
    return figure
