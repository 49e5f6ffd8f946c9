"""A sweep's result as plain values: its conditions, its rows, the words' ranges and the areas."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from sosd_model.config import Config
from sosd_model.link.drift import drift_record
from sosd_model.study.ber import estimate_fields
from sosd_model.study.candidates import WORDS, width
from sosd_model.study.losses import WHOLE, Row
from sosd_model.study.plan import range_records
from sosd_model.study.simulator import TARGET_BER
from sosd_model.study.sweep import Sweep

Record = dict[str, Any]


def sweep_record(sweep: Sweep, area: Callable[[Config | None], Record] | None = None) -> Record:
    """The record of `sosd sweep`. `area` gives a design's LUT4 and more, and blanks for None."""
    meter, pick, packets = sweep.meter, sweep.recommended, sweep.meter.packets
    channel, seed = meter.channels[0], meter.simulator.seed
    designs = [row for row in sweep.rows if row.part == WHOLE]

    def row_record(row: Row) -> Record:
        config = row.design.config if row.part == WHOLE else None
        return row.record(sweep.axes) | (area(config) if area else {})

    # The ranges are the pick's or, with none, those of the design that loses least.
    best = pick or min(designs, key=lambda row: row.loss.value if row.loss else math.inf)
    threshold = round((best.channels[0].required_esn0 or sweep.reference_esn0).value, 2)
    levels = dict.fromkeys(
        [threshold, *sorted(meter.strong_db)[-1:]], -(-meter.effort.frames // 16)
    )
    record = {
        "top": "receiver" if packets else "core",
        "search": best.design.config.search,
        "channel": channel.name,
        "channels": [each.name for each in meter.channels],
        **drift_record(channel),
        **({"scenario": packets.values(), "target_per": meter.target} if packets else {}),
        "seed": seed,
        "nu": best.link.code.nu,
        "iterations": best.link.code.iterations,
        "frames": meter.effort.frames * (packets.packets if packets else 1),
        "target_ber": TARGET_BER if packets else meter.target,
        "max_loss_db": sweep.max_loss,
        "strong_esn0_db": list(meter.strong_db),
        **estimate_fields("float_esn0_db", None if packets else sweep.reference_esn0),
        **estimate_fields("reference_esn0_db", sweep.reference_esn0),
        "refused": [{"reason": why, "designs": count} for why, count in sweep.refused.items()],
        "rows": (rows := [row_record(row) for row in sweep.rows]),
        "recommended": pick and row_record(pick) | pick.design.values(),
        "ranges": range_records(meter.judged(best.link), channel, levels, seed),
    }
    if not area:
        return record
    configs = [row.design.config for row in designs]
    saved = savings(pick.design.config, configs, area) if pick else []
    return record | {"front": front(rows), "savings": saved}


def front(records: Sequence[Record]) -> list[Record]:
    """The designs that none beats in both LUT4 and loss, smallest first. Failed ones are out."""
    usable = [
        each
        for each in records
        if each["lut4"] and each["loss_db"] is not None and each["fails_at_db"] is None
    ]
    found: list[Record] = []
    for each in sorted(usable, key=lambda each: (each["lut4"], each["loss_db"])):
        if each["loss_db"] < (found[-1]["loss_db"] if found else math.inf):
            found.append(each)
    return found


def savings(
    pick: Config, measured: Sequence[Config], area: Callable[[Config], Record]
) -> list[Record]:
    """The pick's area with one word at a time as wide as any measured design has it, or exact."""
    found = []
    for word in WORDS:
        widest = getattr(max(measured, key=lambda config: width(config, word)), word)
        wide = pick
        if width(pick, word):
            wide = replace(pick, **{word: getattr(pick, f"exact_{word}", widest)})
        if width(wide, word) > width(pick, word) and area(pick)["lut4"]:
            saved = {f"{key}_saved": area(wide)[key] - area(pick)[key] for key in ("lut4", "ff")}
            bits = {"bits": getattr(pick, word), "against": getattr(wide, word)}
            found.append({"word": word, **bits, "lut4_against": area(wide)["lut4"], **saved})
    return found


def csv_rows(record: Record) -> list[Record]:
    """The rows without nesting. With several channels, each one's loss gets a column."""
    return [
        {key: value for key, value in row.items() if key != "channels"}
        | {
            f"loss_db_on_{each['channel']}": each["loss_db"]
            for each in (row["channels"] if len(row["channels"]) > 1 else ())
        }
        for row in record["rows"]
    ]
