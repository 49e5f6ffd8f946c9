"""The tops: circuits behind plain AXI4-Stream ports, as `ports` lists them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Final

from amaranth import Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.data import View
from amaranth.lib.wiring import In, Out

from sosd_hdl import ports
from sosd_hdl.detectors.correlators import make_correlator
from sosd_hdl.detectors.detector import Detector
from sosd_hdl.fec.transmitter import Transmitter
from sosd_hdl.fec.viterbi import StandaloneViterbi
from sosd_hdl.radio.radio import Radio
from sosd_model.config import Config


@dataclass(frozen=True)
class _Chain:
    """A top's circuits, in the signal's order, and where the ports lie in their streams.

    Attributes:
        taken, given: The lanes of the first circuit's input beat, and of the last one's output.
        flags: The part of the output beat that holds `last` and the fields of tuser.
    """

    circuits: dict[str, Callable[[Config], wiring.Component]]
    taken: Callable[[View], Iterable[Value]]
    given: Callable[[View], Iterable[Value]]
    flags: Callable[[View], View] = lambda beat: beat


_CHAINS: Final = {
    "acr": _Chain({"acr": make_correlator}, lambda beat: beat.codes, lambda beat: beat.z),
    "detector": _Chain(
        {"detector": Detector},
        lambda beat: beat.z,
        lambda beat: [beat.llr],
        lambda beat: beat.verdict,
    ),
    "core": _Chain(
        {"acr": make_correlator, "detector": Detector},
        lambda beat: beat.codes,
        lambda beat: [beat.llr],
        lambda beat: beat.verdict,
    ),
    "receiver": _Chain({"radio": Radio}, lambda beat: beat.codes, lambda beat: [beat.byte]),
    "transmitter": _Chain(
        {"transmitter": Transmitter},
        lambda beat: [beat.byte],
        lambda beat: [Cat(1, beat.negative).as_signed()],
    ),
    "viterbi": _Chain(
        {"viterbi": StandaloneViterbi}, lambda beat: beat.llr, lambda beat: [beat.bit]
    ),
}


class Top(wiring.Component):
    """One of `ports.INTERFACES`, by name."""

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
        chain = _CHAINS[self._top]
        circuits = [make(self._config) for make in chain.circuits.values()]
        for name, circuit in zip(chain.circuits, circuits, strict=True):
            m.submodules[name] = circuit
            self._connect_controls(m, circuit)
        self._connect_input(m, chain, circuits[0].i)
        for earlier, later in pairwise(circuits):
            wiring.connect(m, earlier.o, later.i)
        self._connect_output(m, chain, circuits[-1].o)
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

    def _connect_input(self, m: Module, chain: _Chain, sink: wiring.PureInterface) -> None:
        values = chain.taken(sink.payload)
        lanes = _split(self.s_axis_tdata, ports.input_lanes(self._config, self._top))
        m.d.comb += [value.eq(lane) for value, lane in zip(values, lanes, strict=True)]
        m.d.comb += [
            sink.payload.last.eq(self.s_axis_tlast),
            sink.valid.eq(self.s_axis_tvalid),
            self.s_axis_tready.eq(sink.ready),
        ]

    def _connect_output(self, m: Module, chain: _Chain, source: wiring.PureInterface) -> None:
        values, flags = chain.given(source.payload), chain.flags(source.payload)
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
