"""Figures of error rates, and what all figures share. They need no display."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, Final

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sosd_model.study.ber import Curve
from sosd_model.study.simulator import TARGET_BER

ESN0_LABEL: Final = "$E_s/N_0$, dB"
GUIDE: Final[dict[str, Any]] = {"color": "grey", "linewidth": 0.8, "linestyle": ":"}
WITH_INTERVALS: Final = "Simulated, with 95 % intervals"

_RATE_LABELS: Final = {"ber": "bit error rate", "per": "packet error rate"}

_TITLE_CHARACTERS_PER_INCH = 11
_MARKERS = "osD^PX*"
_BOUND: dict[str, Any] = {"marker": "v", "fillstyle": "none", "linestyle": "none"}


def new_figure(width: float, height: float, title: str = "") -> Figure:
    """The title may hold a user's file name, so it is never read as mathematics."""
    figure, room = Figure((width, height), layout="constrained"), _TITLE_CHARACTERS_PER_INCH * width
    # A line must not break inside an equation.
    lines = textwrap.fill(title.replace(" = ", "\0"), round(room), break_on_hyphens=False)
    if title:
        figure.suptitle(lines.replace("\0", " = "), fontsize="medium", parse_math=False)
    return figure


def finish(axes: Axes, x_label: str, y_label: str) -> None:
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.25)


def ber_figure(curves: Mapping[str, Curve], title: str, target: float = TARGET_BER) -> Figure:
    """Error rate against SNR with 95 % intervals. A point with no errors shows its upper bound."""
    figure = new_figure(6.4, 4.8 + 0.1 * len(curves), f"{WITH_INTERVALS}: {title}")
    axes, rate = figure.subplots(), next(iter(curves.values())).link.rate_name
    keys: dict[str, Any] = {}
    bounded = False
    for number, (name, curve) in enumerate(curves.items()):
        rows, colour = curve.rows(), f"C{number}"
        seen = [row for row in rows if row[rate]]
        line = _MARKERS[number % len(_MARKERS)] + "-"
        keys[name] = with_intervals(axes, [r["esn0_db"] for r in seen], seen, rate, line, colour)
        if bounds := [(row["esn0_db"], row[f"{rate}_bound"]) for row in rows if not row[rate]]:
            axes.plot(*zip(*bounds, strict=True), color=colour, **_BOUND)
            bounded = True
    if bounded:
        keys[f"no errors: upper bound on the {rate.upper()}"] = Line2D([], [], color="k", **_BOUND)
    keys[f"target {rate.upper()}, {target:g}"] = axes.axhline(target, **GUIDE)
    axes.set_yscale("log")
    style: dict[str, Any] = {"fontsize": "small", "ncols": 2, "frameon": False}
    for text in figure.legend(keys.values(), keys, loc="outside lower center", **style).get_texts():
        text.set_parse_math(False)
    finish(axes, ESN0_LABEL, f"{_RATE_LABELS[rate]} (log scale)")
    return figure


def nodes_figure(curve: Curve, title: str, budget: int | None = None) -> Figure:
    """The distribution of C_SD at each SNR, as the share of blocks that a budget would cut off."""
    figure = new_figure(6.4, 4.4, f"Simulated: {title}")
    axes = figure.subplots()
    for esn0_db, tally in curve.tallies.items():
        if tail := tally.nodes_tail():
            nodes, shares = zip((tail[0][0], 1), *tail, strict=True)
            axes.step(nodes, shares, where="post", label=f"{esn0_db:g} dB")
    if budget:
        axes.axvline(budget, **GUIDE, label=f"budget {budget}")
    axes.set_yscale("log")
    axes.legend(title="$E_s/N_0$")
    finish(axes, "$C_{SD}$, nodes a block", "share of blocks that take more (log scale)")
    return figure


def with_intervals(
    axes: Axes,
    x: Sequence[Any],
    rows: Sequence[Mapping[str, Any]],
    key: str,
    style: str,
    colour: str,
    label: str | None = None,
) -> Any:
    """Draw the value of `key` in each record, with its interval."""
    values = [row[key] for row in rows]
    reach = [
        [0 if row[end] is None else abs(row[end] - row[key]) for row in rows]
        for end in (f"{key}_low", f"{key}_high")
    ]
    return axes.errorbar(
        x, values, reach, fmt=style, color=colour, markersize=4, capsize=2, label=label
    )
