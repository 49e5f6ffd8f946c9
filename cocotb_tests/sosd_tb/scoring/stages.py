"""Compares a top with its model stage by stage, so that a mismatch names its circuit.

A Verilog shell logs what leaves each circuit, so the top itself needs no port for this.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Final

import numpy as np

from sosd_hdl.radio.stages import Stage
from sosd_hdl.tops.description import Description
from sosd_model.arrays import Ints
from sosd_model.settings import Design
from sosd_tb.scoring.passes import Bytes, Pass

FIRST_TO_DIFFER: Final = "the first circuit to differ is"

_RESET = "reset"


def logging_shell(top: Description, module: str) -> str:
    """A module with the ports of `module`, which writes a file for each stage where it runs."""
    listed = top.interface.ports
    lines = [
        f"module logged({', '.join(f'{p.direction} [{p.bits - 1}:0] {p.name}' for p in listed)});",
        f"  {module} dut({', '.join(f'.{port.name}({port.name})' for port in listed)});",
        "  reg was_reset = 0;",
        "  always @(posedge clk) was_reset <= rst;",
    ]
    for name, strobes, word, widths in top.stages():
        leaves = " && ".join(f"dut.{strobe}" for strobe in strobes)
        lines += [
            f"  integer {name}_log;",
            f'  initial {name}_log = $fopen("{name}.log", "w");',
            f"  wire [{8 * _bytes(widths) - 1}:0] {name}_word =",
            f"    dut.{word} & {{{sum(widths)}{{1'b1}}}};",
            "  always @(posedge clk)",
            f'    if (rst && !was_reset) $fwrite({name}_log, "{_RESET}\\n");',
            f'    else if (!rst && {leaves}) $fwrite({name}_log, "%h\\n", {name}_word);',
        ]
    return "\n".join([*lines, "endmodule\n"])


def stage_mismatches(
    folder: Path, top: Description, design: Design, passes: Sequence[Pass]
) -> Iterator[str | None]:
    """For each pass that was logged in `folder`, the first stage that differs from the model."""
    logs = {
        stage: (folder / f"{stage.name}.log").read_text(encoding="ascii").split(_RESET)[1:]
        for stage in top.stages()
    }
    for n, played in enumerate(passes):
        due = [top.stage_beats(case, design) for case in played.frames.values()]
        differences = (_difference(stage, log[n], due, played) for stage, log in logs.items())
        yield next(filter(None, differences), None)


def _bytes(widths: Sequence[int]) -> int:
    return -(-sum(widths) // 8)


def _difference(stage: Stage, log: str, beats: list[dict[str, Ints]], played: Pass) -> str | None:
    parts = [each[stage.name] for each in beats]
    ends = np.cumsum([len(part) for part in parts])

    def blame(beat: int) -> tuple[str, int]:
        """The start of the message, and the beat's number within its test case."""
        n = min(int(np.searchsorted(ends, beat, "right")), len(parts) - 1)
        number, case = [*played.frames.items()][n]
        place = f"frame {number} ({case.name}): {FIRST_TO_DIFFER} {stage.name!r}"
        return place, beat - ends[n] + len(parts[n])

    try:
        octets = np.frombuffer(bytes.fromhex(log), np.uint8).reshape(-1, _bytes(stage.widths))
    except ValueError:
        return f"{blame(0)[0]}, which gives unknown bits"
    # The RTL runs on after the model's input ends, and those beats are not compared.
    due = np.concatenate(parts)
    got = _values(octets[: len(due), ::-1], stage.widths)
    half = 1 << np.array(stage.widths, np.int32) - 1
    if len(wrong := np.flatnonzero((got != due[: len(got)] & 2 * half - 1).any(axis=1))):
        place, beat = blame(wrong[0])
        ours, wanted = (
            ((words[wrong[0]] + half) % (2 * half) - half).tolist() for words in (got, due)
        )
        return f"{place}: its beat {beat} is {ours} in the RTL and {wanted} in the model"
    if len(got) < len(due) and not played.cut_short:
        stalled = ", unless the next one stopped taking them" if len(stage.strobes) > 1 else ""
        return f"{blame(len(got))[0]}: it gives only {len(got)} of {len(due)} beats{stalled}"
    return None


def _values(octets: Bytes, widths: Sequence[int]) -> Ints:
    """Cut little-endian beats into values of up to 24 bits."""
    columns = np.pad(octets, ((0, 0), (0, 3))).T.astype(np.int32, order="C")
    values = np.empty((len(widths), len(octets)), np.int32)
    for row, start, width in zip(values, np.cumsum([0, *widths]), widths, strict=False):
        touched = range(start // 8, (start + width + 7) // 8)
        row[:] = sum(columns[n] << 8 * (n - touched[0]) for n in touched) >> int(start % 8)
        row &= (1 << width) - 1
    return values.T
