"""Figures of error rates and of sweeps. They need no display."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, Final

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sosd_model.study.ber import TARGET_BER, Curve
from sosd_model.study.losses import PARTS, WHOLE
from sosd_model.study.sweep import Sweep

ESN0_LABEL: Final = "$E_s/N_0$, dB"
GUIDE: Final[dict[str, Any]] = {"color": "grey", "linewidth": 0.8, "linestyle": ":"}

_TITLE_WIDTH = 60
_AXIS_LABELS = {
    "adc_bits": "ADC bits",
    "z_bits": "z bits",
    "llr_bits": "LLR bits",
    "llr_max": "LLRmax",
    "block_size": "L",
    "estimate_bits": "estimate bits",
}
_PANEL_KEYS: dict[str, tuple[str, ...]] = {
    # Alone, a search is its own reference, and so has no loss to draw.
    **{part: (part,) for part in PARTS if part != "search"},
    WHOLE: ("adc_bits", "z_bits", "llr_bits"),
}


def new_figure(width: float, height: float) -> Figure:
    return Figure((width, height), layout="constrained")


def finish(axes: Axes, x_label: str, y_label: str) -> None:
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.25)


def ber_figure(curves: Mapping[str, Curve], title: str, target: float = TARGET_BER) -> Figure:
    """BER against SNR with 95 % intervals. A point with no errors shows as its upper bound."""
    figure = new_figure(6.4, 4.4)
    axes = figure.subplots()
    for number, (name, curve) in enumerate(curves.items()):
        rows, colour = curve.rows(), f"C{number}"
        seen = [row for row in rows if row["bit_errors"]]
        _with_intervals(axes, [row["esn0_db"] for row in seen], seen, "ber", "o-", colour, name)
        for row in rows:
            if not row["bit_errors"]:
                axes.plot(row["esn0_db"], row["ber_high"], "v", color=colour, fillstyle="none")
    axes.axhline(target, **GUIDE)
    axes.set_yscale("log")
    axes.set_title(textwrap.fill(title, _TITLE_WIDTH), parse_math=False)
    axes.legend()
    finish(axes, ESN0_LABEL, "bit error rate")
    return figure


def nodes_figure(curve: Curve, title: str, budget: int | None = None) -> Figure:
    """The distribution of C_SD at each SNR, as the share of blocks that a budget would cut off."""
    figure = new_figure(6.4, 4.4)
    axes = figure.subplots()
    for esn0_db, tally in curve.tallies.items():
        if tail := tally.nodes_tail():
            nodes, shares = zip((tail[0][0], 1), *tail, strict=True)
            axes.step(nodes, shares, where="post", label=f"{esn0_db:g} dB")
    if budget:
        axes.axvline(budget, **GUIDE, label=f"budget {budget}")
    axes.set_yscale("log")
    axes.set_title(textwrap.fill(title, _TITLE_WIDTH), parse_math=False)
    axes.legend(title="$E_s/N_0$")
    finish(axes, "$C_{SD}$, nodes a block", "share of blocks that take more")
    return figure


def sweep_figure(sweep: Sweep) -> Figure:
    """Loss against bits: a panel for each word alone, and one for the whole designs."""
    by_part = {part: [r for r in sweep.rows if r.part == part and r.loss] for part in _PANEL_KEYS}
    widths = {part: max(len(rows), 5) for part, rows in by_part.items() if rows} or {WHOLE: 5}
    figure = new_figure(min(1 + 0.42 * sum(widths.values()), 16), 3.8)
    ratios = list(widths.values())
    panels = figure.subplots(1, len(ratios), sharey=True, squeeze=False, width_ratios=ratios)[0]
    for axes, part in zip(panels, widths, strict=True):
        _losses(axes, part, [row.record(sweep.axes) for row in by_part[part]], sweep.axes)
        axes.axhline(sweep.max_loss, **GUIDE)
    if pick := sweep.recommended:
        place = [row.link for row in by_part[WHOLE]].index(pick.link) + 0.3
        label = "the pick, on fresh noise"
        _with_intervals(panels[-1], [place], [pick.record()], "loss_db", "s", "C3", label)
        panels[-1].legend(fontsize="small")
    panels[0].set_ylabel("loss against floating point, dB")
    panels[0].set_yscale("symlog", linthresh=0.2, linscale=1)
    marks = [0, 0.05, 0.1, 0.2, 0.5, 1, 2, 5]
    panels[0].set_yticks(marks, [f"{mark:g}" for mark in marks])
    panels[0].autoscale(axis="y")
    return figure


def _losses(axes: Axes, part: str, rows: list[dict[str, Any]], swept: Sequence[str]) -> None:
    """One panel. A row is named by its words, and by whatever else tells it from the others."""

    def names(keys: Sequence[str]) -> list[str]:
        return [
            "/".join(str(row[key]).lower() for key in keys).replace("none", "-") for row in rows
        ]

    keys = _PANEL_KEYS[part]
    for key in swept:
        if len({*names([*keys, key])}) > len({*names(keys)}):
            keys = (*keys, key)
    _with_intervals(axes, range(len(rows)), rows, "loss_db", "o", "C0")
    slant: dict[str, Any] = {"rotation": 60, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(rows)), names(keys), **(slant if len(keys) > 1 else {}))
    axes.margins(x=0.1)
    axes.set_title("whole designs" if part == WHOLE else "alone", fontsize="medium")
    labels = [_AXIS_LABELS.get(key, key) for key in keys]
    lines = (" / ".join(labels[start : start + 3]) for start in range(0, len(labels), 3))
    finish(axes, " /\n".join(lines), "")


def _with_intervals(
    axes: Axes,
    x: Sequence[Any],
    rows: Sequence[Mapping[str, Any]],
    key: str,
    style: str,
    colour: str,
    label: str | None = None,
) -> None:
    values = [row[key] for row in rows]
    reach = [
        [0 if row[end] is None else abs(row[end] - row[key]) for row in rows]
        for end in (f"{key}_low", f"{key}_high")
    ]
    axes.errorbar(x, values, reach, fmt=style, color=colour, markersize=4, capsize=2, label=label)
