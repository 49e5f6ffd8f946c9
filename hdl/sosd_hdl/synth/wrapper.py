"""The design as it is measured: the exported Verilog with a register on every port."""

from sosd_hdl.export.verilog import generate
from sosd_hdl.tops import ports
from sosd_model.config import Config

_INNER = "sosd"


def with_registered_ports(config: Config, top: str) -> str:
    """The registers put paths to and from the ports into the timing. They break the handshakes,
    so this is for measuring only."""
    all_ports = ports(config, top)
    lines = [f"module measured({', '.join(port.name for port in all_ports)});", "  input clk;"]
    connections = [".clk(clk)"]
    for port in all_ports[1:]:
        width, outer, inner = f"[{port.bits - 1}:0]", port.name, f"{port.name}_inner"
        connections.append(f".{outer}({inner})")
        if port.direction == "input":
            lines.append(f"  input {width} {outer}; reg {width} {inner};")
            lines.append(f"  always @(posedge clk) {inner} <= {outer};")
        else:
            lines.append(f"  output reg {width} {outer}; wire {width} {inner};")
            lines.append(f"  always @(posedge clk) {outer} <= {inner};")
    lines += [f"  {_INNER} {top}({', '.join(connections)});", "endmodule", ""]
    return generate(config, top, _INNER) + "\n".join(lines)
