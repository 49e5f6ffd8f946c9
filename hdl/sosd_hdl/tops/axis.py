"""A top's circuits behind plain AXI4-Stream ports. This is what becomes Verilog."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from amaranth import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.ports import Lanes
from sosd_hdl.tops import describe
from sosd_hdl.tops.description import lane_values
from sosd_model.config import Config

#: Bits of a port, the member of a typed stream that they carry, and whether the port is an input.
Wire = tuple[Value, Value, bool]


class Top(wiring.Component):
    """One of `TOPS`, by name."""

    def __init__(self, config: Config, top: str) -> None:
        self._top = describe(config, top)
        super().__init__(
            {
                port.name: (In if port.direction == "input" else Out)(port.bits)
                for port in self._top.interface.ports
                if port.name not in ("clk", "rst")  # The clock domain brings these.
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        circuits = [make(self._top.config) for _, make in self._top.circuits]
        for (name, _), circuit in zip(self._top.circuits, circuits, strict=True):
            m.submodules[name] = circuit
            self._connect_controls(m, circuit)
        self._drive(m, self.input_wires(circuits[0].i))
        for earlier, later in pairwise(circuits):
            wiring.connect(m, earlier.o, later.i)
        last = circuits[-1]
        self._drive(m, self.output_wires(last.o, self._top.output_values(last.o.payload)))
        self._drive(m, self.prior_wires(last))
        return m

    def _connect_controls(self, m: Module, circuit: wiring.Component) -> None:
        """Each setting of the circuit has a cfg_ port, and each output but `o` a stat_ port."""
        m.d.comb += circuit.clear.eq(self.stat_clear)
        for name, member in circuit.signature.members.items():
            if name == "settings":
                for key, _ in member.shape:
                    m.d.comb += circuit.settings[key].eq(getattr(self, f"cfg_{key}"))
            elif member.is_port and member.flow == Out:
                m.d.comb += getattr(self, f"stat_{name}").eq(getattr(circuit, name))

    def input_wires(self, i: wiring.PureInterface) -> Iterator[Wire]:
        lanes = self._top.interface.source.lanes
        values = lane_values(i.payload, lanes)
        for lane, value in zip(_split(self.s_axis_tdata, lanes), values, strict=True):
            yield lane, value, True
        yield self.s_axis_tlast, i.payload.last, True
        yield self.s_axis_tvalid, i.valid, True
        yield self.s_axis_tready, i.ready, False

    def output_wires(self, o: wiring.PureInterface, values: Sequence[Value]) -> Iterator[Wire]:
        ports, flags = self._top.interface, getattr(o.payload, "verdict", o.payload)
        for lane, value in zip(_split(self.m_axis_tdata, ports.sink.lanes), values, strict=True):
            yield lane, value, False
        for field in ports.user:
            yield self.m_axis_tuser.bit_select(field.offset, field.bits), flags[field.name], False
        for port in ports.sideband:
            yield getattr(self, port.name), flags[port.field], False
        yield self.m_axis_tlast, flags.last, False
        yield self.m_axis_tvalid, o.valid, False
        yield self.m_axis_tready, o.ready, True

    def prior_wires(self, circuit: wiring.Component) -> Iterator[Wire]:
        if self._top.interface.prior:
            yield self.s_axis_prior_tdata, circuit.prior.payload, True
            yield self.s_axis_prior_tvalid, circuit.prior.valid, True
            yield self.s_axis_prior_tready, circuit.prior.ready, False

    @staticmethod
    def _drive(m: Module, wires: Iterable[Wire]) -> None:
        for port, member, is_input in wires:
            m.d.comb += member.eq(port) if is_input else port.eq(member)


def _split(tdata: Value, lanes: Lanes) -> list[Value]:
    return [tdata.word_select(lane, lanes.stride)[lanes.shift :] for lane in range(lanes.count)]
