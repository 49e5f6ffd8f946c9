"""The attributes from which Vivado takes the clock, the reset's polarity and the buses (UG994)."""

from collections.abc import Sequence
from typing import Final

_BUS_KINDS: Final = {"axis": "axis", "axil": "aximm"}


def interface_attributes(ports: Sequence[str]) -> dict[str, list[str]]:
    """The attributes of each port that has any. A bus's name starts as `s_axis` or `s_axil` do."""
    attributes, buses = {}, []
    for port in ports:
        bus, _, signal = port.rpartition("_")
        if kind := _BUS_KINDS.get(bus.partition("_")[2].partition("_")[0]):
            attributes[port] = [_info(f"interface:{kind}", bus, signal)]
            if bus not in buses and kind == "aximm":
                attributes[port].append(_parameter("PROTOCOL AXI4LITE"))
            buses += [bus] * (bus not in buses)
    associated = f"ASSOCIATED_BUSIF {':'.join(buses)}, ASSOCIATED_RESET rst"
    return attributes | {
        "clk": [_info("signal:clock", "clk", "clk"), _parameter(associated)],
        "rst": [_info("signal:reset", "rst", "rst"), _parameter("POLARITY ACTIVE_HIGH")],
    }


def _info(kind: str, interface: str, signal: str) -> str:
    return f'(* X_INTERFACE_INFO = "xilinx.com:{kind}:1.0 {interface} {signal.upper()}" *)'


def _parameter(text: str) -> str:
    return f'(* X_INTERFACE_PARAMETER = "{text}" *)'
