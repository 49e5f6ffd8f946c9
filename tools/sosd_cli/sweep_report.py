"""The result of `sosd sweep`, as text."""

from collections.abc import Sequence
from pathlib import Path

from sosd_cli.ber_report import (
    Record,
    channel_words,
    code_words,
    detector_words,
    range_lines,
    target_words,
)
from sosd_cli.outcome import table
from sosd_cli.study_flags import decibels
from sosd_model.study.losses import ON_TOP_OF, WHOLE

_SATURATIONS = {
    "acc. saturated": "accumulator_saturation",
    "z saturated": "z_saturation",
    "metric saturated": "metric_saturation",
    "LLR saturated": "llr_saturation",
}


def title(data: Record) -> str:
    """The conditions, for a figure."""
    names = data["channels"]
    channel = f"the worst of {', '.join(names)}" if len(names) > 1 else names[0]
    designs = ({"search": data["search"]} | row for row in data["rows"] if row["part"] == WHOLE)
    detectors = dict.fromkeys(map(detector_words, designs))
    words = [*channel_words(data | {"channel": channel}), *detectors]
    count = f"{data['frames']} {'packets' if 'scenario' in data else 'frames'} a point"
    loss = f"loss at {target_words(data)} against {_reference(data)}"
    return f"{', '.join([*words, *code_words(data), count])}; {loss}"


def _reference(data: Record) -> str:
    return "the receiver with wide words" if data["top"] == "receiver" else "floating point"


def text(data: Record, axes: Sequence[str], toml: Path) -> str:
    several = "search" in axes
    needs = f"Es/N0 = {decibels(data, 'reference_esn0_db')} dB for {target_words(data)}"
    detector = ", with the best detector," if several else ""
    lines = [f"{_reference(data).capitalize()}{detector} needs {needs} on {data['channel']}."]
    if data["top"] == "receiver":
        lines += [f"Losses are the whole receiver's, from {data['frames']} packets a point."]
    else:
        lines += ["Losses are the core's, on aligned frames: they leave out any synchroniser."]
    lines += [
        f"Left out {each['designs']} of the designs: {each['reason']}" for each in data["refused"]
    ]

    parts = [row for row in data["rows"] if row["part"] != WHOLE]
    against = ", against its own detector" if several else ""
    lines += ["", f"Each alone, with all else ideal{against}:", _table(parts, axes)]
    if any(row["part"] in ON_TOP_OF for row in parts):
        lines += ["A row with two words shows what is added to the loss of the ADC or of z."]
    if designs := [row for row in data["rows"] if row["part"] == WHOLE]:
        lines += ["", "Whole designs:", _table(designs, axes)]
    if data.get("front"):
        lines += ["", "The front of loss against LUT4:", _table(data["front"], axes)]

    limit = f"within {data['max_loss_db']:g} dB"
    if strong := ", ".join(f"{at:g}" for at in data["strong_esn0_db"]):
        limit += f" that also works at {strong} dB"
    if not (pick := data["recommended"]):
        stale = f" {toml} is from an earlier run." if toml.exists() else ""
        missed = f"There is no design {limit}: sweep wider words, or raise --max-loss.{stale}"
        return "\n".join([*lines, *range_lines(data, "the design that loses least"), "", missed])
    lines += ["", f"The pick {limit}, measured again on fresh noise:", _table([pick], axes)]
    ends = [each["loss_db_high"] for each in pick["channels"]]
    if None in ends:
        lines += ["There were too few errors for an interval; more --frames would give one."]
    elif max(ends) > data["max_loss_db"]:
        lines += ["Its interval reaches past the limit; more --frames would narrow it."]
    lines += [*_savings_lines(data), *range_lines(data, "the pick"), ""]
    others = ", ".join(Path(file).name for file in data["files"])
    return "\n".join([*lines, f"Wrote {toml}, and beside it {others}."])


def _savings_lines(data: Record) -> list[str]:
    rows = [
        (
            *(each[key] for key in ("word", "bits", "against", "lut4_saved")),
            f"{each['lut4_saved'] / each['lut4_against']:.1%}",
            each["ff_saved"],
        )
        for each in data.get("savings", ())
    ]
    heading = f"What each of its narrow words saves in the {data.get('area_top')}:"
    header = ("word", "bits", "against", "LUT4", "share", "flip-flops")
    return ["", heading, table(header, rows)] if rows else []


def _table(rows: list[Record], axes: Sequence[str]) -> str:
    def known(keys: Sequence[str]) -> list[str]:
        return [key for key in keys if any(row.get(key) is not None for row in rows)]

    keys, costs = known(axes), known(["bits_held", "lut4", "ff", "bram"])
    # Words of different detectors are each measured against their own floating point.
    snr = {"Es/N0, dB": "required_esn0_db"} if "search" in keys else {}
    names = [each["channel"] for each in rows[0]["channels"]]
    losses = ["loss, dB"] if len(names) == 1 else [f"loss on {name}" for name in names]
    saturating = {name: key for name, key in _SATURATIONS.items() if any(row[key] for row in rows)}
    # The ideal receiver is a value of each axis that is no word, and need show only once.
    cells = dict.fromkeys(
        (
            *("-" if row[key] is None else row[key] for key in keys),
            *(decibels(row, name) for name in snr.values()),
            *(decibels(each, "loss_db") for each in row["channels"]),
            _strong(row),
            *(f"{row[key]:.1%}" for key in saturating.values()),
            f"{row['nodes_mean']:.0f}",
            *("-" if row[key] is None else row[key] for key in costs),
        )
        for row in rows
    )
    header = [*keys, *snr, *losses, "strong", *saturating, "C_SD", *costs]
    return table(header, cells)


def _strong(row: Record) -> str:
    if row["fails_at_db"] is not None:
        return f"fails at {row['fails_at_db']:g} dB"
    return "ok" if row["channels"][0]["strong"] else "-"
