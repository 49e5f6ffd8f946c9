"""Makes the Verilog that Yosys writes fit to read and to lint. The logic stays as it is.

Amaranth keeps an alias for every field, and hands every part the reset. What no output depends on
is dropped, and each module's ports are declared in one list.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from sosd_hdl.export.rewording import (
    SHAPE,
    complete_cases,
    initial_block,
    needed_initial_values,
    plain_identifiers,
    plain_name,
)
from sosd_hdl.export.vivado import interface_attributes

_NAME = r"(?<![\w'$])[A-Za-z_]\w*"
_MODULE = re.compile(r"^module \\?([\w.]+) ?\(.*?\);\n(.*?)^endmodule\n", re.MULTILINE | re.DOTALL)
# A statement: its attributes, a first line two spaces in, and the lines that carry it on.
_STATEMENT = re.compile(r"(?:  \(\*.*\n)*.*\n(?:(?:   |  end|  \);).*\n)*")
_DECLARATION = re.compile(rf"^  (input|output|wire|reg) ({SHAPE})({_NAME})", re.MULTILINE)
_INITIAL = re.compile(r"  initial (\w+ = .*\n)")
_TARGET = re.compile(
    rf"^ +(?:assign |initial )?({{.*?}}|{_NAME}) *(?:\[.*?\] *)*<?= ", re.MULTILINE
)
_INSTANCE = re.compile(rf"  ({_NAME}) +(?:{_NAME}) +\(\n")
_CONNECTION = re.compile(rf"^    \.({_NAME}) ?\((.*)\),?$", re.MULTILINE)

#: A module's name, and that of one of its signals.
_Signal = tuple[str, str]


@dataclass(frozen=True)
class _Module:
    name: str
    directions: dict[str, str]
    statements: list[str]


def tidied(verilog: str, top_ports: Mapping[str, str]) -> str:
    """`top_ports` gives the first module's ports in order, each with a comment."""
    modules = {module.name: module for module in _parsed(verilog)}
    top, *parts = modules.values()
    needed = _needed(modules, {(top.name, port) for port in top.directions})
    order = list(top_ports)
    texts = [_text(top, needed, modules, sorted(top.directions, key=order.index), top_ports)]
    for part in parts:
        ports = [port for port in part.directions if _pin(part, port) in needed]
        if ports:
            ports.sort(key=lambda port: (port != "clk", port != "rst"))
            texts.append(_text(part, needed, modules, ports, {}))
    return "\n".join(texts)


def _parsed(verilog: str) -> Iterator[_Module]:
    for name, body in _MODULE.findall(verilog):
        body = complete_cases(needed_initial_values(plain_identifiers(body)))
        declared = _DECLARATION.findall(body)
        directions = {port: kind for kind, _, port in declared if kind in ("input", "output")}
        yield _Module(plain_name(name), directions, _STATEMENT.findall(body))


def _signals(module: str, text: str) -> set[_Signal]:
    return {(module, name) for name in re.findall(_NAME, text)}


def _subjects(module: str, statement: str) -> set[_Signal]:
    """The signals that a statement declares or assigns to. Any other kind of statement has none."""
    if declaration := _DECLARATION.search(statement):
        return {(module, declaration[3])}
    if statement.startswith(("  assign", "  always", "  initial")):
        return _signals(module, " ".join(_TARGET.findall(statement)))
    return set()


def _part(statement: str, modules: Mapping[str, _Module]) -> _Module | None:
    """The module that a statement instantiates, if it is in this file."""
    instance = _INSTANCE.match(statement)
    return modules.get(instance[1]) if instance else None


def _pin(part: _Module, port: str) -> _Signal:
    """The connection to a port. An output may be needed inside its module, and yet not outside."""
    return part.name, f".{port}"


def _needed(modules: Mapping[str, _Module], ports: set[_Signal]) -> set[_Signal]:
    """The top's ports, and every signal that they depend on."""
    sources: defaultdict[_Signal, set[_Signal]] = defaultdict(set)
    waiting = set(ports)
    for module in modules.values():
        for statement in module.statements:
            if part := _part(statement, modules):
                for port, connected in _CONNECTION.findall(statement):
                    pin, inner = _pin(part, port), (part.name, port)
                    outer = _signals(module.name, connected)
                    sources[pin] |= {inner, *outer}
                    for driven in [inner] if part.directions[port] == "input" else outer:
                        sources[driven].add(pin)
            elif subjects := _subjects(module.name, statement):
                for subject in subjects:
                    sources[subject] |= _signals(module.name, statement)
            else:
                waiting |= _signals(module.name, statement)
    needed: set[_Signal] = set()
    while waiting:
        needed.add(signal := waiting.pop())
        waiting |= sources[signal] - needed
    return needed


def _text(
    module: _Module,
    needed: set[_Signal],
    modules: Mapping[str, _Module],
    ports: list[str],
    comments: Mapping[str, str],
) -> str:
    declarations, body, initial = {}, [], []
    for statement in module.statements:
        subjects = _subjects(module.name, statement)
        if part := _part(statement, modules):
            body.append(_instance(statement, part, needed))
        elif (found := _DECLARATION.search(statement)) and found[3] in module.directions:
            # The `wire` or `reg` comes after the `input` or `output`, and so replaces it here.
            kind, shape, port = found.groups()
            declarations[port] = f"  {module.directions[port]:6} {kind:4} {shape}{port}"
            if port not in ports and kind in ("wire", "reg") and subjects & needed:
                body.append(statement)
        elif (value := _INITIAL.fullmatch(statement)) and subjects & needed:
            initial.append(value[1])
        elif not subjects or subjects & needed:
            body.append(statement)
    lines = [declarations[port] + "," * (port != ports[-1]) for port in ports]
    width = max(map(len, lines))
    attributes = interface_attributes(ports) if comments else {}
    listed = ""
    for port, line in zip(ports, lines, strict=True):
        listed += "".join(f"  {attribute}\n" for attribute in attributes.get(port, ()))
        listed += f"{line:{width}}  // {comments[port]}\n" if port in comments else f"{line}\n"
    return f"module {module.name} (\n{listed});\n{''.join(body)}{initial_block(initial)}endmodule\n"


def _instance(statement: str, part: _Module, needed: set[_Signal]) -> str:
    connections = [
        f"    .{port}({connected})"
        for port, connected in _CONNECTION.findall(statement)
        if _pin(part, port) in needed
    ]
    first_line, listed = statement.splitlines()[0], ",\n".join(connections)
    return f"{first_line}\n{listed}\n  );\n" if connections else ""
