"""A sweep's figures: loss against bits, and loss against area."""

from collections.abc import Sequence
from typing import Final

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sosd_model.study.candidates import WORDS
from sosd_model.study.losses import ON_TOP_OF, PARTS, WHOLE
from sosd_model.study.plots import GUIDE, WITH_INTERVALS, finish, new_figure, with_intervals
from sosd_model.study.sweep import Sweep
from sosd_model.study.sweep_record import Record, front

_AXIS_LABELS: Final = {word: word.replace("_", " ") for word in WORDS} | {
    "adc_bits": "ADC bits",
    "llr_bits": "LLR bits",
    "z_rounding": "rounding of z",
    "llr_max": "LLRmax",
    "block_size": "L",
}
_LINEAR_DB: Final = 0.2
_LOSS_LABEL: Final = f"loss, dB (log scale above {_LINEAR_DB})"
_MOST_NAMED: Final = 40  # The panel of whole designs has room for so many.


def sweep_figure(sweep: Sweep, title: str = "") -> Figure:
    """A row of panels for each word alone, and below it one for the whole designs."""
    records = {
        part: [row.record(sweep.axes) for row in sweep.rows if row.part == part and row.loss]
        for part in (*PARTS, WHOLE)
        if part != "search"  # Alone, a search is its own reference, and so has no loss to draw.
    }
    designs = records.pop(WHOLE)[-_MOST_NAMED:]
    alone = {part: rows for part, rows in records.items() if rows} or {"z_bits": []}
    figure = new_figure(10, 6.8, f"{WITH_INTERVALS}: {title}")
    upper, lower = figure.subfigures(2, squeeze=False, height_ratios=(4, 5)).flat
    ratios = [max(len(rows), 4) for rows in alone.values()]
    panels = upper.subplots(1, len(alone), sharey=True, squeeze=False, width_ratios=ratios)[0]
    upper.suptitle("Each word alone", fontsize="medium")
    for axes, (part, rows) in zip(panels, alone.items(), strict=True):
        keys, under = _telling_keys(rows, [part], sweep.axes), ON_TOP_OF.get(part)
        _losses(axes, rows, keys, sweep.max_loss)
        if under and under not in keys:
            axes.set_title(f"added to {_AXIS_LABELS[under]} = {rows[0][under]}", fontsize="small")

    pick = sweep.recommended and sweep.recommended.record(sweep.axes)
    keys = _telling_keys(designs, ["adc_bits", "z_bits", "llr_bits"], sweep.axes)
    _losses(whole := lower.subplots(), designs, keys, sweep.max_loss)
    lower.suptitle("Whole designs", fontsize="medium")
    if pick and _name(pick, keys) in (names := [_name(row, keys) for row in designs]):
        place = names.index(_name(pick, keys)) + 0.25
        with_intervals(whole, [place], [pick], "loss_db", "s", "C3", "the pick, on fresh noise")
    whole.legend(fontsize="small")
    for axes in (panels[0], whole):
        _loss_scale(axes)
    return figure


def front_figure(sweep: Sweep, designs: Sequence[Record], top: str, title: str) -> Figure:
    """Each synthesised design's loss against its LUT4. Those on the front are joined and named."""
    shown = [each for each in designs if each["lut4"] and each["loss_db"] is not None]
    best, keys = front(shown), _telling_keys(shown, [], sweep.axes)
    figure = new_figure(7.2, 5, f"{WITH_INTERVALS}: {title}")
    axes = figure.subplots()
    others = [each for each in shown if each not in best]
    for rows, colour, label in ((others, "grey", "other designs"), (best, "C0", "the front")):
        if rows:
            with_intervals(axes, [r["lut4"] for r in rows], rows, "loss_db", "o", colour, label)
    places = [(each["lut4"], each["loss_db"]) for each in best]
    axes.step([x for x, _ in places], [y for _, y in places], where="post", linewidth=1)
    pick = sweep.recommended and _name(sweep.recommended.record(sweep.axes), keys)
    for each in shown:
        name, place = _name(each, keys), (each["lut4"], each["loss_db"])
        if name == pick:
            axes.plot(*place, "s", color="C3", fillstyle="none", markersize=9, label="the pick")
        if name == pick or each in best:
            axes.annotate(name, place, (5, 5), textcoords="offset points", fontsize="small")
    _mark_limit_and_failures(axes, [each["lut4"] for each in shown], shown, sweep.max_loss)
    names = " / ".join(_AXIS_LABELS.get(key, key) for key in keys)
    axes.legend(fontsize="small", title=names and f"labels: {names}", title_fontsize="small")
    axes.margins(x=0.1)
    finish(axes, f"LUT4 of the {top}, synthesised for the ECP5", "")
    _loss_scale(axes)
    return figure


def _telling_keys(rows: Sequence[Record], keys: list[str], swept: Sequence[str]) -> list[str]:
    """These keys, and whatever others it takes to tell the rows apart. Words come first."""
    for key in (*(word for word in _AXIS_LABELS if word in swept), *swept):
        if len({_name(row, [*keys, key]) for row in rows}) > len({_name(r, keys) for r in rows}):
            keys = [*keys, key]
    return keys


def _name(row: Record, keys: Sequence[str]) -> str:
    return "/".join("-" if row[key] is None else str(row[key]) for key in keys)


def _losses(axes: Axes, rows: Sequence[Record], keys: Sequence[str], max_loss: float) -> None:
    places, names = range(len(rows)), [_name(row, keys) for row in rows]
    with_intervals(axes, places, rows, "loss_db", "o", "C0")
    _mark_limit_and_failures(axes, places, rows, max_loss)
    if max(map(len, names), default=0) > 3 and len(rows) > 3:
        axes.set_xticks(places, names, rotation=60, ha="right", rotation_mode="anchor")
    else:
        axes.set_xticks(places, names)
    axes.set_xlim(-0.6, len(rows) - 0.4 if rows else 1)
    joint = " / " if "z_bits" in keys and "llr_bits" in keys else " /\n"
    finish(axes, joint.join(_AXIS_LABELS.get(key, key) for key in keys), "")


def _mark_limit_and_failures(
    axes: Axes, x: Sequence[float], rows: Sequence[Record], max_loss: float
) -> None:
    axes.axhline(max_loss, **GUIDE, label=f"limit, {max_loss:g} dB")
    failed = [
        (at, r["loss_db"]) for at, r in zip(x, rows, strict=True) if r["fails_at_db"] is not None
    ]
    if failed:
        axes.plot(*zip(*failed, strict=True), "kx", markersize=9, label="fails on a strong signal")


def _loss_scale(axes: Axes) -> None:
    axes.set_ylabel(_LOSS_LABEL)
    axes.set_yscale("symlog", linthresh=_LINEAR_DB, linscale=1)
    marks = [-0.5, -0.2, -0.1, 0, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10]
    axes.set_yticks(marks, [f"{mark:g}" for mark in marks])
    axes.autoscale(axis="y")
