"""Compares a receiver with its model stage by stage, so that a mismatch names its circuit.

A Verilog shell logs what leaves each circuit, so the receiver itself needs no port for this.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sosd_hdl import ports
from sosd_hdl.radio.stages import Stage, stages
from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.fixed import radio
from sosd_model.vectors.exchanges import PacketVectors
from sosd_tb.scoring.script import Bytes, Pass

_RESET = "reset"


def logging_shell(config: Config, module: str) -> str:
    """A module with the ports of `module`, which writes a file for each stage where it runs."""
    listed = ports.ports(config, "receiver")
    lines = [
        f"module logged({', '.join(f'{p.direction} [{p.bits - 1}:0] {p.name}' for p in listed)});",
        f"  {module} dut({', '.join(f'.{port.name}({port.name})' for port in listed)});",
        "  reg was_reset = 0;",
        "  always @(posedge clk) was_reset <= rst;",
    ]
    for name, strobes, word, widths in stages(config):
        leaves = " && ".join(f"dut.radio.{strobe}" for strobe in strobes)
        lines += [
            f"  integer {name}_log;",
            f'  initial {name}_log = $fopen("{name}.log", "w");',
            f"  wire [{8 * _bytes(widths) - 1}:0] {name}_word =",
            f"    dut.radio.{word} & {{{sum(widths)}{{1'b1}}}};",
            "  always @(posedge clk)",
            f'    if (rst && !was_reset) $fwrite({name}_log, "{_RESET}\\n");',
            f'    else if (!rst && {leaves}) $fwrite({name}_log, "%h\\n", {name}_word);',
        ]
    return "\n".join([*lines, "endmodule\n"])


def stage_mismatches(
    folder: Path, vectors: PacketVectors, passes: Sequence[Pass]
) -> list[str | None]:
    """For each pass that was logged in `folder`, the first stage that differs from the model."""
    config = vectors.design.config
    logs = {
        stage: (folder / f"{stage.name}.log").read_text(encoding="ascii").split(_RESET)[1:]
        for stage in stages(config)
    }
    found = []
    for number, played in enumerate(passes):
        exchange = vectors.exchanges[played.exchange]
        life = [progress.beats(config) for progress in radio.run([exchange.given], vectors.design)]
        differences = (
            _difference(stage, log[number], [part[stage.name] for part in life], played.cut_short)
            for stage, log in logs.items()
        )
        first = next(filter(None, differences), None)
        found.append(first and f"frame {played.exchange} ({exchange.name}): {first}")
    return found


def _bytes(widths: Sequence[int]) -> int:
    return -(-sum(widths) // 8)


def _difference(stage: Stage, log: str, parts: list[Ints], cut_short: bool) -> str | None:
    place = f"the first circuit to differ is {stage.name!r}"
    try:
        octets = np.frombuffer(bytes.fromhex(log), np.uint8).reshape(-1, _bytes(stage.widths))
    except ValueError:
        return f"{place}, which gives unknown bits"
    # The RTL runs on after the model's input ends, and those beats are not compared.
    due = np.concatenate(parts)
    if len(octets) < len(due) and not cut_short:
        return f"{place}: it gives {len(octets)} beats, and the model {len(due)}"
    got = _values(octets[: len(due), ::-1], stage.widths)
    wanted = due[: len(got)] & (1 << np.array(stage.widths, np.int32)) - 1
    if len(wrong := np.flatnonzero((got != wanted).any(axis=1))):
        beat = wrong[0]
        return (
            f"{place}: its beat {beat} is {got[beat].tolist()} in the RTL "
            f"and {wanted[beat].tolist()} in the model, as unsigned words"
        )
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
