"""A top's circuits behind plain AXI4-Stream ports. This is what becomes Verilog."""

from itertools import pairwise

from amaranth import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.ports import Lanes
from sosd_hdl.tops import describe
from sosd_hdl.tops.description import lane_values
from sosd_model.config import Config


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
        self._connect_input(m, circuits[0].i)
        for earlier, later in pairwise(circuits):
            wiring.connect(m, earlier.o, later.i)
        self._connect_output(m, circuits[-1].o)
        if self._top.interface.prior:
            prior = circuits[-1].prior
            m.d.comb += [
                prior.payload.eq(self.s_axis_prior_tdata),
                prior.valid.eq(self.s_axis_prior_tvalid),
                self.s_axis_prior_tready.eq(prior.ready),
            ]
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

    def _connect_input(self, m: Module, sink: wiring.PureInterface) -> None:
        values = lane_values(sink.payload, self._top.interface.source.lanes)
        lanes = _split(self.s_axis_tdata, self._top.interface.source.lanes)
        m.d.comb += [value.eq(lane) for value, lane in zip(values, lanes, strict=True)]
        m.d.comb += [
            sink.payload.last.eq(self.s_axis_tlast),
            sink.valid.eq(self.s_axis_tvalid),
            self.s_axis_tready.eq(sink.ready),
        ]

    def _connect_output(self, m: Module, source: wiring.PureInterface) -> None:
        values = self._top.output_values(source.payload)
        flags = getattr(source.payload, "verdict", source.payload)
        lanes = _split(self.m_axis_tdata, self._top.interface.sink.lanes)
        m.d.comb += [lane.eq(value) for value, lane in zip(values, lanes, strict=True)]
        for field in self._top.interface.user:
            bits = self.m_axis_tuser[field.offset : field.offset + field.bits]
            m.d.comb += bits.eq(flags[field.name])
        for port in self._top.interface.sideband:
            m.d.comb += getattr(self, port.name).eq(flags[port.name.partition("_")[2]])
        m.d.comb += [
            self.m_axis_tlast.eq(flags.last),
            self.m_axis_tvalid.eq(source.valid),
            source.ready.eq(self.m_axis_tready),
        ]


def _split(tdata: Value, lanes: Lanes) -> list[Value]:
    return [tdata.word_select(lane, lanes.stride)[lanes.shift :] for lane in range(lanes.count)]
