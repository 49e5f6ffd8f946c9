"""The three tops: the blocks behind plain AXI4-Stream ports, as `ports` lists them."""

from amaranth import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl import ports
from sosd_hdl.detectors.correlators import make_correlator
from sosd_hdl.detectors.detector import Detector
from sosd_model.config import Config


class Top(wiring.Component):
    """The "acr" (samples to z), the "detector" (z to LLRs) or the "core" (samples to LLRs)."""

    def __init__(self, config: Config, top: str) -> None:
        self._config, self._top = config, top
        super().__init__(
            {
                port.name: (In if port.direction == "input" else Out)(port.bits)
                for port in ports.ports(config, top)
                if port.name not in ("clk", "rst")  # The clock domain brings these.
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        blocks = {}
        if self._top != "detector":
            blocks["acr"] = make_correlator(self._config)
        if self._top != "acr":
            blocks["detector"] = Detector(self._config)
        for name, block in blocks.items():
            m.submodules[name] = block
            self._connect_controls(m, name, block)

        chain = list(blocks.values())
        self._connect_input(m, chain[0].i)
        if self._top == "core":
            wiring.connect(m, chain[0].o, chain[1].i)
        self._connect_output(m, chain[-1].o)
        return m

    def _connect_controls(self, m: Module, name: str, block: wiring.Component) -> None:
        m.d.comb += block.clear.eq(self.stat_clear)
        for port in ports.setting_ports(self._config, name):
            m.d.comb += block.settings[port.name.removeprefix("cfg_")].eq(getattr(self, port.name))
        for port in ports.counter_ports(self._config, name):
            m.d.comb += getattr(self, port.name).eq(getattr(block, port.name.removeprefix("stat_")))

    def _connect_input(self, m: Module, sink: wiring.PureInterface) -> None:
        values = sink.payload.z if self._top == "detector" else sink.payload.codes
        lanes = _split(self.s_axis_tdata, ports.input_lanes(self._config, self._top))
        m.d.comb += [value.eq(lane) for value, lane in zip(values, lanes, strict=True)]
        m.d.comb += [
            sink.payload.last.eq(self.s_axis_tlast),
            sink.valid.eq(self.s_axis_tvalid),
            self.s_axis_tready.eq(sink.ready),
        ]

    def _connect_output(self, m: Module, source: wiring.PureInterface) -> None:
        beat = source.payload
        values, flags = (beat.z, beat) if self._top == "acr" else ([beat.llr], beat.verdict)
        lanes = _split(self.m_axis_tdata, ports.output_lanes(self._config, self._top))
        m.d.comb += [lane.eq(value) for value, lane in zip(values, lanes, strict=True)]
        for field in ports.user_fields(self._config, self._top):
            bits = self.m_axis_tuser[field.offset : field.offset + field.bits]
            m.d.comb += bits.eq(flags[field.name])
        m.d.comb += [
            self.m_axis_tlast.eq(flags.last),
            self.m_axis_tvalid.eq(source.valid),
            source.ready.eq(self.m_axis_tready),
        ]


def _split(tdata: Value, lanes: ports.Lanes) -> list[Value]:
    return [tdata[start : start + lanes.stride] for start in range(0, len(tdata), lanes.stride)]
