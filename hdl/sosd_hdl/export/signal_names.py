"""Names for a circuit's signals that can be found again in a timing report or a logic analyser.

Amaranth calls a net after whichever of its aliases it meets first, and numbers those that clash.
It has no public way to choose, so this file alone reaches into the `Design` of Amaranth 0.5.
"""

import re
from typing import Any, Final

from amaranth.back import rtlil
from amaranth.hdl import Fragment, Signal
from amaranth.hdl._ir import PortDirection
from amaranth.lib import wiring

from sosd_hdl.export.names import unused_name

#: What a signal is called if Amaranth could not tell, as in `a, b = Signal(), Signal()`.
UNNAMED: Final = "unnamed"


def named_netlist(component: wiring.Component, name: str) -> str:
    """The component as RTLIL, the text that Yosys reads."""
    directions = {wiring.In: PortDirection.Input, wiring.Out: PortDirection.Output}
    ports = {
        port: (getattr(component, port), directions[member.flow])
        for port, member in component.signature.members.items()
    }
    design = Fragment.get(component, None).prepare(ports, hierarchy=(name,))
    _rename(design, design.fragment, {id(signal) for _, signal, _ in design.ports})
    return str(rtlil.convert_fragment(design, name=name, emit_src=False)[0])


def _rename(design: Any, circuit: Fragment, outside: set[int]) -> None:
    """A net takes the name of a port, or else of a register, a wire, or a port of a part.

    Signals are keyed by their `id`, since `==` on them makes a comparator.
    """
    info = design.fragments[circuit]
    clocking = {id(s) for domain in circuit.domains.values() for s in (domain.clk, domain.rst)}
    clocked = circuit.statements.get("sync")
    registers = set(map(id, clocked._lhs_signals())) if clocked else set()
    parts = [(part, design.fragments[part]) for part, _, _ in circuit.subfragments]

    def rank(signal: Signal) -> list[bool]:
        return [id(signal) not in each for each in (clocking, outside, registers)]

    taken: set[str] = set()
    signals = sorted(info.signal_names, key=rank)
    names = {id(s): unused_name(_plain(s.name), taken) for s in signals if id(s) in outside}
    owners: dict[int, str] = {}
    for part, inner in parts:
        label = unused_name(_plain(inner.name[-1].partition("$")[0]), taken)
        inner.name = (*info.name, label)
        owners |= dict.fromkeys(map(id, inner.used_signals), label)
        _rename(design, part, set(map(id, info.used_signals)))

    info.signal_names.clear()
    for signal in sorted(signals, key=lambda signal: (rank(signal), id(signal) in owners)):
        prefix = f"{owners[id(signal)]}_" if id(signal) in owners else ""
        known = names.get(id(signal))
        info.signal_names[signal] = known or unused_name(prefix + _plain(signal.name), taken)


def _plain(name: str) -> str:
    name = re.sub(r"^\$\w+?__", "", name)  # A member of an interface that has no name.
    return UNNAMED if name.startswith("$") else re.sub(r"\W", "_", name, flags=re.ASCII)
