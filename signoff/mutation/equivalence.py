"""Asks ABC whether a fault can ever show at the ports."""

import re
import signal
from collections.abc import Iterator, Sequence
from enum import StrEnum
from pathlib import Path

from signoff.model_checker import find_abc
from signoff.mutation.mutants import FAULT_BITS, Mutation, declarations
from signoff.yosys import yosys
from sosd_hdl.ports import COUNTER_BITS, Port
from sosd_model.errors import ToolError
from sosd_tb.building import processes

_LOW_BITS = 8
_PAYLOAD = ("m_axis_tdata", "m_axis_tuser", "m_axis_tlast")
_SHAPED = ("rst", "stat_clear", "s_axis_tlast", "s_axis_tvalid", "m_axis_tready")
_WORDS, _CLOCKS, _ROUNDS = 8, 500, 16
# Of processor time, so that a busy machine gives the same verdicts.
_MOST_SECONDS = 30

# These inputs stay free, but under random simulation they give long frames and long pauses.
_SHAPING = """
reg running = 0, idling = 0, stalling = 0;
wire rst = &dice[8:0] || !running, stat_clear = &dice[17:9], s_axis_tlast = &dice[22:18];
wire s_axis_tvalid = |dice[24:23] && !idling, m_axis_tready = |dice[26:25] && !stalling;
always @(posedge clk) begin
  running <= 1;
  idling <= idling ? !(&dice[30:27]) : &dice[32:27];
  stalling <= stalling ^ &dice[38:33];
end
"""


class Verdict(StrEnum):
    HARMLESS = "proved harmless"
    # No simulation counts to 2**48. The "counters" proof covers these bits.
    UPPER_BITS = f"confined to the totals' bits from {_LOW_BITS} up"
    UNSEEN = f"not seen in {64 * _WORDS * _CLOCKS * _ROUNDS:,} random clocks"
    UNDECIDED = f"undecided after {_MOST_SECONDS} s"
    SHOWS = "missed"


def verdicts(folder: Path, listed: Sequence[Port], faults: Sequence[Mutation]) -> Iterator[Verdict]:
    """A verdict on each of these faults, which `plant` must have left in `folder`."""
    (folder / "miter.sv").write_text(_miter(listed))
    commands = [
        "read_rtlil plain.il mutated.il",
        "read_verilog -sv miter.sv",
        "hierarchy -top miter; proc; flatten; memory_map; techmap; dffunmap; aigmap",
        "setundef -zero -undriven -init; opt_clean",
        "delete -port miter/fault",
    ]
    for fault in faults:
        commands += [
            f"connect -nomap -set fault {FAULT_BITS}'d{fault.number}",
            f"write_aiger -zinit miter{fault.number}.aig",
        ]
    yosys(folder, "miters", commands)
    return (_verdict(folder, f"miter{fault.number}.aig") for fault in faults)


def _miter(listed: Sequence[Port]) -> str:
    """Both designs under the same free inputs.

    Output 0 rises if they differ in a handshake, a valid payload or a counter's low bits;
    output 1, if they differ in a total.
    """
    inputs = [port for port in listed if port.direction == "input" and port.name not in _SHAPED]
    outputs = [port for port in listed if port.direction == "output"]
    totals = [p for p in outputs if p.name.startswith("stat_") and p.bits == COUNTER_BITS]

    def differs(port: Port, bits: str = "") -> str:
        valid = "plain_m_axis_tvalid && " * (port.name in _PAYLOAD)
        return f"{valid}plain_{port.name}{bits} != mutated_{port.name}{bits}"

    near = " || ".join(differs(port, f"[{_LOW_BITS - 1}:0]" * (port in totals)) for port in outputs)
    lines = [
        f"module miter({declarations(inputs)}, input [{FAULT_BITS - 1}:0] fault,",
        "             input [38:0] dice, output [1:0] differs);",
        _SHAPING,
    ]
    for side in ("plain", "mutated"):
        lines += [f"wire [{port.bits - 1}:0] {side}_{port.name};" for port in outputs]
        connections = "".join(f".{port.name}({side}_{port.name}), " for port in outputs)
        lines.append(f"{side} {side}({connections}.*);")
    lines += [
        f"assign differs = running ? {{{' || '.join(map(differs, totals))}, {near}}} : 0;",
        "endmodule\n",
    ]
    return "\n".join(lines)


def _verdict(folder: Path, miter: str) -> Verdict:
    try:
        return _judged(folder, miter)
    except TimeoutError:
        return Verdict.UNDECIDED


def _judged(folder: Path, miter: str) -> Verdict:
    def abc(output: int, then: str = "") -> str:
        script = f"read_aiger {miter}; cone -s -O {output}; scleanup; lcorr; scorr; print_stats"
        limited = ["sh", "-c", f'ulimit -c 0; ulimit -S -t {_MOST_SECONDS}; exec "$@"', "sh"]
        done = processes.run([*limited, find_abc(), "-c", f"{script}; {then}"], folder)
        if done.returncode == -signal.SIGXCPU:
            raise TimeoutError
        said = done.stdout.decode()
        if "lat =" not in said:
            raise ToolError(f"ABC failed on {folder / miter}:\n{said}")
        return said

    said = abc(0, f"sim3 -W {_WORDS} -F {_CLOCKS} -R {_ROUNDS}")
    if _is_proved(said):
        return Verdict.HARMLESS if _is_proved(abc(1)) else Verdict.UPPER_BITS
    return Verdict.UNSEEN if "did not assert" in said else Verdict.SHOWS


def _is_proved(said: str) -> bool:
    """An output is low on the first clock, so if induction leaves it no register, it stays low."""
    return re.search(r"lat = +0 ", said) is not None
