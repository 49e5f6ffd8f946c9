"""Rewords the body of a module, as Yosys wrote it, for vendors' tools. The logic stays as it is."""

import re
from typing import Final

from sosd_hdl.export.names import unused_name

#: Defining this macro leaves out every initial value that only stands in for a reset.
NO_INITIAL: Final = "SOSD_NO_INITIAL"
#: The register whose first value starts each `always @*` at time zero.
WAKE: Final = "_wake_"
#: A pattern for what stands between `reg` or `wire` and the name.
SHAPE: Final = r"(?:signed )?(?:\[\d+:\d+\] )?"

_ESCAPED = re.compile(r"\\(\S+) ")
_NUMBERED = r"(?:\\\$\d+ |\b_\d+_\b)"
_CLOCKED = re.compile(rf"^ +({_NUMBERED}) <= ", re.MULTILINE)
_NEXT = re.compile(r"^  always @\(posedge clk\)\n    (\w+) <= (\\\$\d+ );$", re.MULTILINE)
_INITIALISED = re.compile(rf"^(  reg {SHAPE}(\w+)) = (.*);$", re.MULTILINE)
_RESET = re.compile(r"^ +if \(rst\) begin\n +(\w+) = ", re.MULTILINE)
_ZERO = r"\d+'s?[hd]0+"
_ZEROED_MEMORY = re.compile(rf"^  initial begin\n(?:    (\w+)\[\d+\] = {_ZERO};\n)+  end\n", re.M)


def plain_identifiers(body: str) -> str:
    """Replace escaped names. A register's input becomes `NAME_next`, and other results `_17_`."""
    body = re.sub(r"\\\$auto\$verilog_backend\S+ ", WAKE, body)
    taken = set(re.findall(r"\w+", body))

    # Yosys numbers a RAM's output register, and one that is only part of a signal.
    wholes = re.findall(rf"^  assign (\w+)\S* = ({_NUMBERED}|{{.*}});$", body, re.MULTILINE)
    wanted = {old: f"{name}_part" for name, parts in wholes for old in re.findall(_NUMBERED, parts)}
    fields = re.findall(rf"^  assign \\(\w+\.[\w.]+)  = ({_NUMBERED});$", body, re.MULTILINE)
    wanted |= {old: name.replace(".", "_") for name, old in fields}
    wanted |= {old: f"{ram}_read" for old, ram in re.findall(r"\b(_\d+_) <= (\w+)\[", body)}
    clocked = set(_CLOCKED.findall(body))
    names = {old: unused_name(name, taken) for old, name in wanted.items() if old in clocked}
    body = re.sub(_NUMBERED, lambda old: names.get(old[0], old[0]), body)

    names = {old: unused_name(f"{name}_next", taken) for name, old in _NEXT.findall(body)}
    return _ESCAPED.sub(lambda old: names.get(old[0]) or plain_name(old[1]), body)


def plain_name(name: str) -> str:
    """No name of ours holds `__`, so a part of one core cannot be taken for another core."""
    if name[0] == "$":
        # A wire that Yosys adds is named after a line of its own source, and then numbered.
        name = f"_{name[1:].rpartition(':')[2]}_"
    return re.sub(r"\W", "_", re.sub(r"[.[]", "__", name).replace("]", ""))


def needed_initial_values(body: str) -> str:
    """Remove the initial zeros of RAMs and of registers with no reset, which nothing reads.

    A register with a reset keeps its value, so that an FPGA comes up as if it had been reset.
    """
    reset = set(_RESET.findall(body))
    has_reset = {name for name, new in re.findall(r"(\w+) <= (\w+);", body) if new in reset}
    written = set(re.findall(r"(\w+)\[.* <= ", body))

    def register(declared: re.Match[str]) -> str:
        declaration, name, value = declared.groups()
        if name != WAKE and name not in has_reset and re.fullmatch(_ZERO, value):
            return f"{declaration};"
        # SystemVerilog applies `reg r = 0` before time zero, which would wake nothing and leave X.
        return f"{declaration};\n  initial {name} = {value};"

    body = re.sub(r"^  \(\* init = .*\n", "", body, flags=re.MULTILINE)
    body = _ZEROED_MEMORY.sub(lambda block: "" if block[1] in written else block[0], body)
    return _INITIALISED.sub(register, body)


def complete_cases(body: str) -> str:
    """Add an empty `default` to every case, as linters ask. The block has already set a value."""

    def completed(end: re.Match[str]) -> str:
        case = body[body.rindex(f"\n{end[1]}casez", 0, end.start()) : end.start()]
        return end[0] if f"\n{end[1]}  default:" in case else f"{end[1]}  default: ;\n{end[0]}"

    return re.sub(r"^( +)endcase", completed, body, flags=re.MULTILINE)


def initial_block(assignments: list[str]) -> str:
    lines = "".join(f"    {assignment}" for assignment in assignments)
    return f"`ifndef {NO_INITIAL}\n  initial begin\n{lines}  end\n`endif\n" if lines else ""
