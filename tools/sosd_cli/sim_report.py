"""The table and the verdict that `sosd sim` ends with."""

import shlex
import shutil
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sosd_cli.outcome import Outcome, table
from sosd_hdl.tops import TOPS, describe
from sosd_tb.running.summary import Row, Summary

#: By its title: a column's key in a row's data, and its line in the legend.
_COLUMNS = {
    "configuration": (
        "configuration",
        "the top, L (the block size), the search, bits of z and of the ADC, samples a clock",
    ),
    "vectors": ("vectors", ""),
    "harness": ("harness", ""),
    "blocks": ("blocks", "groups of symbols that are decided together; the total counts each once"),
    "packets": ("packets", "those that came out, or the Viterbi decoder's frames"),
    "good": ("good", "packets whose CRC holds"),
    "mismatches": ("mismatches", "differences between the RTL and the model; any is a failure"),
    "mean nodes": ("nodes_mean", "C_SD, the branches that the search evaluates for a block"),
    "largest": ("nodes_max", ""),
    "cycles/block": ("cycles_per_block", "clocks at full rate"),
    "bit errors": ("errors", "wrong decisions of the bits sent, with no code; noise causes these"),
    "pace": ("pace", "clocks from one input beat to the next"),
    "held up": ("held", "clocks on which the input had to wait; any is a failure"),
}


def outcome(
    summary: Summary, notes: list[str], verilog: Path | None, simulator: str = ""
) -> Outcome:
    total, rows = summary.total, [_row_data(row, verilog) for row in summary.rows]
    data = {
        "passed": summary.passed,
        "simulator": simulator,
        "blocks": total.blocks,
        "mismatches": total.mismatches,
        "cycles": total.cycles,
        "bits_sent": total.bits_sent,
        "bit_errors": total.bit_errors,
        "held_clocks": total.held,
        "packets": [{"payload": payload, "good": good} for payload, good in total.received],
        "rows": rows,
        "notes": notes,
    }
    counts = {"blocks": total.blocks, "packets": total.packets}
    compared = "".join(f"{count} {name}, " for name, count in counts.items() if count)
    verdict = f"{compared}{total.mismatches} mismatches, {total.cycles} cycles"
    if any(row.pace for row in summary.rows):
        verdict += f"; the input was held up for {total.held} of them"
    failures = [_failure(row) for row in rows if row["replay"]]
    last = f"{'PASS' if summary.passed else 'FAIL'}: {verdict}, under {simulator}"
    text = "\n\n".join([*failures, *_tables(summary, rows), "\n".join([*notes, last])])
    return Outcome(data, text, summary.passed)


def _row_data(row: Row, verilog: Path | None) -> dict[str, Any]:
    score, top = row.score, describe(row.design.config, row.top)
    searched = "detector" in top.blocks and score.blocks > 0
    return {
        "vectors": row.name,
        "top": row.top,
        "configuration": f"{row.top:8} {top.label}",
        "design": row.design.values(),
        "harness": row.harness,
        "blocks": score.blocks,
        "packets": score.packets,
        "good": sum(good for _, good in score.received) if top.free_running else None,
        "mismatches": score.mismatches,
        "cycles": score.cycles,
        "nodes_mean": score.nodes / score.blocks if searched else None,
        "nodes_max": score.max_nodes if searched else None,
        "cycles_per_block": score.busy_cycles / score.blocks if score.blocks else None,
        "bits_sent": score.bits_sent,
        "bit_errors": score.bit_errors,
        "pace": row.pace,
        "held_clocks": score.held,
        "messages": score.messages,
        "replay": row.replay and _replay_command(row.replay, verilog),
    }


def _replay_command(flags: list[str], verilog: Path | None) -> str:
    # `make sim` runs a sosd that is not on PATH.
    called = Path(sys.argv[0])
    on_path = Path(shutil.which("sosd") or "").resolve() == called.resolve()
    program = str(called) if called.name == "sosd" and not on_path else "sosd"
    source = ["--verilog", str(verilog)] if verilog else []
    return shlex.join([program, "sim", *flags, *source, "--waves", "replay.vcd"])


def _tables(summary: Summary, rows: list[dict[str, Any]]) -> Iterator[str]:
    """One for each heading and unit, with only the columns that it fills; and then the legend."""
    groups, shown = defaultdict(list), set()
    for row, data in zip(summary.rows, rows, strict=True):
        unit = TOPS[row.top].unit
        cells = data | {name: None for name in ("blocks", "packets") if name != unit}
        cells["errors"] = f"{data['bit_errors']}/{data['bits_sent']}" if data["bits_sent"] else None
        cells["held"] = row.score.held if row.pace else None
        groups[row.heading, unit].append({name: cells[key] for name, (key, _) in _COLUMNS.items()})
    headings: set[str] = set()
    for (heading, _), group in groups.items():
        names = [name for name in _COLUMNS if any(cells[name] is not None for cells in group)]
        yield from {heading} - headings - {""}
        yield table(names, ([_cell(cells[name]) for name in names] for cells in group))
        headings.add(heading)
        shown.update(names)
    yield "\n".join(
        f"{name}: {text}" for name, (_, text) in _COLUMNS.items() if text and name in shown
    )


def _cell(value: object) -> object:
    return "-" if value is None else f"{value:.1f}" if isinstance(value, float) else value


def _failure(row: dict[str, Any]) -> str:
    held = f"the input was held up for {row['held_clocks']} clocks"
    lines = [*(row["messages"] or [held]), f"replay: {row['replay']}"]
    title = f"FAILED {' '.join(row['configuration'].split())}, {row['vectors']}"
    return "\n  ".join([title, *"\n".join(lines).splitlines()])
