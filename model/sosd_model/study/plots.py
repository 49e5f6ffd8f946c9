"""Figures of error rates and of sweeps. They need no display."""

from collections.abc import Mapping, Sequence
from typing import Any, Final

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sosd_model.study.ber import TARGET_BER, Curve
from sosd_model.study.sweep import PARTS, WHOLE, Sweep

ESN0_LABEL: Final = "$E_s/N_0$, dB"
GUIDE: Final[dict[str, Any]] = {"color": "grey", "linewidth": 0.8, "linestyle": ":"}

_AXIS_LABELS = {
    "adc_bits": "ADC bits",
    "z_bits": "z bits",
    "llr_bits": "LLR bits",
    "llr_max": "LLRmax",
    "block_size": "block size L",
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
    axes.set_title(title, parse_math=False)
    axes.legend()
    finish(axes, ESN0_LABEL, "bit error rate")
    return figure


def sweep_figure(sweep: Sweep) -> Figure:
    """Loss against bits: a panel for each word alone, and one for the whole designs."""
    records = [row.record() for row in sweep.rows if row.loss]
    parts = [part for part in (*PARTS, WHOLE) if any(row["part"] == part for row in records)]
    figure = new_figure(1 + 2.6 * len(parts), 3.6)
    panels = figure.subplots(1, max(len(parts), 1), sharey=True, squeeze=False)[0]
    for axes, part in zip(panels, parts, strict=False):
        rows = [row for row in records if row["part"] == part]
        if part == WHOLE:
            _with_intervals(axes, [row["bits_held"] for row in rows], rows, "loss_db", "o", "C0")
            if sweep.recommended:
                pick = sweep.recommended.record()
                label = "the pick, on fresh noise"
                _with_intervals(axes, [pick["bits_held"]], [pick], "loss_db", "s", "C3", label)
                axes.legend(fontsize="small")
            finish(axes, "whole designs: bits held", "")
        else:
            names = ["none" if row[part] is None else str(row[part]) for row in rows]
            _with_intervals(axes, names, rows, "loss_db", "o", "C0")
            axes.margins(x=0.1)
            finish(axes, f"{_AXIS_LABELS[part]}, alone", "")
        axes.axhline(sweep.max_loss, **GUIDE)
    panels[0].set_ylabel("loss against floating point, dB")
    panels[0].set_yscale("symlog", linthresh=0.2, linscale=1)
    marks = [0, 0.05, 0.1, 0.2, 0.5, 1, 2, 5]
    panels[0].set_yticks(marks, [f"{mark:g}" for mark in marks])
    panels[0].autoscale(axis="y")
    return figure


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
