"""The table and the verdict that `sosd sim` ends with."""

import shlex
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sosd_cli.outcome import Outcome, table
from sosd_hdl.tops import TOPS, describe
from sosd_tb.running.summary import Row, Summary

_LEGEND = """\
configuration: the top; L, the block size or the lags; the search; bits of z and of the ADC; and
  samples a clock.
blocks: groups of symbols decided together, each compared under every bench. The total counts a
  block once, on however many tops it was played.
nodes: C_SD, the branches evaluated for a block. cycles/block: clocks at full rate."""
_PACKET_LEGEND = """\
packets: those that came out, or the decoder's frames. good: those of a receiver whose CRC holds."""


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
    if total.bits_sent:
        notes = [*notes, "Bit errors are the RTL's decisions against the bits sent, with no code."]
    failures = [_failure(row) for row in rows if row["replay"]]
    last = f"{'PASS' if summary.passed else 'FAIL'}: {verdict}, under {simulator}"
    frames = [row for row in rows if TOPS[row["top"]].unit == "blocks"]
    packets = [row for row in rows if TOPS[row["top"]].unit == "packets"]
    tables = [_table(frames), _LEGEND] if frames else []
    tables += [_packet_table(packets), _PACKET_LEGEND] if packets else []
    text = "\n\n".join([*failures, *tables, "\n".join([*notes, last])])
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


def _table(rows: list[dict[str, Any]]) -> str:
    def figure(key: str, form: str = "") -> Callable[[dict[str, Any]], str]:
        return lambda row: "-" if row[key] is None else format(row[key], form)

    columns = {
        "configuration": figure("configuration"),
        "vectors": figure("vectors"),
        "harness": figure("harness"),
        "blocks": figure("blocks"),
        "mismatches": figure("mismatches"),
        "mean nodes": figure("nodes_mean", ".1f"),
        "largest": figure("nodes_max"),
        "cycles/block": figure("cycles_per_block", ".1f"),
    }
    if any(row["bits_sent"] for row in rows):
        columns["bit errors"] = lambda row: (
            f"{row['bit_errors']}/{row['bits_sent']}" if row["bits_sent"] else "-"
        )
    if any(row["pace"] for row in rows):
        columns |= {"pace": figure("pace"), "held up": figure("held_clocks")}
    return table(list(columns), ([cell(row) for cell in columns.values()] for row in rows))


def _packet_table(rows: list[dict[str, Any]]) -> str:
    keys = ("vectors", "harness", "packets", "good", "mismatches", "cycles")
    cells = (
        [row["configuration"], *("-" if row[k] is None else row[k] for k in keys)] for row in rows
    )
    return table(("configuration", *keys), cells)


def _failure(row: dict[str, Any]) -> str:
    held = f"the input was held up for {row['held_clocks']} clocks"
    lines = [*(row["messages"] or [held]), f"replay: {row['replay']}"]
    title = f"FAILED {' '.join(row['configuration'].split())}, {row['vectors']}"
    return "\n  ".join([title, *"\n".join(lines).splitlines()])
