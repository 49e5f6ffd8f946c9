"""A top as a component for a user's own Amaranth design."""

from amaranth import Module, Shape
from amaranth.hdl import ShapeLike
from amaranth.lib import stream, wiring
from amaranth.lib.data import ArrayLayout, StructLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.ports import Lanes
from sosd_hdl.tops import describe
from sosd_hdl.tops.axis import Top
from sosd_hdl.tops.description import lane_values
from sosd_model.library.checks import checked_design
from sosd_model.settings import Design, setting_words


def build(design: Design, top: str) -> wiring.Component:
    """The circuit that `sosd export` writes for this top, with typed streams in place of AXI ports.

    Its members are the streams `i` and `o`, the inputs `settings` and `clear`, and the output
    `stats`. The settings start at the design's, so they may be left unconnected. With
    `prior_bits` there is a third stream, `prior`, whose payload is one signed number.
    """
    return _Streams(checked_design(design), top)


class _Streams(wiring.Component):
    def __init__(self, design: Design, top: str) -> None:
        self._config, self._top = design.config, top
        self._interface = ports = describe(design.config, top).interface
        flags = {field.name: field.bits for field in ports.user}
        sideband = {port.field: port.bits for port in ports.sideband}
        settings = {port.field: port.bits for port in ports.settings}
        stats = {port.field: port.bits for port in ports.readings}
        words = setting_words(design.settings, design.config)
        members = {
            "i": In(stream.Signature(_beat(ports.source.lanes))),
            "o": Out(stream.Signature(_beat(ports.sink.lanes, **flags, **sideband))),
            "clear": In(1),
            "stats": Out(StructLayout(stats)),
        }
        if ports.prior:
            members["prior"] = In(stream.Signature(Shape(ports.prior.bits, signed=True)))
        if settings:
            start = {name: words[name] for name in settings}
            members["settings"] = In(StructLayout(settings), init=start)
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m, ports = Module(), self._interface
        m.submodules.top = top = Top(self._config, self._top)
        values = lane_values(self.o.payload, ports.sink.lanes)
        for port, member, is_input in (
            *top.input_wires(self.i),
            *top.output_wires(self.o, values),
            *top.prior_wires(self),
            *((getattr(top, p.name), self.settings[p.field], True) for p in ports.settings),
            *((getattr(top, p.name), self.stats[p.field], False) for p in ports.readings),
            (top.stat_clear, self.clear, True),
        ):
            m.d.comb += port.eq(member) if is_input else member.eq(port)
        return m


def _beat(lanes: Lanes, **flags: int) -> StructLayout:
    value = Shape(lanes.bits, lanes.signed)
    data: ShapeLike = value if lanes.scalar else ArrayLayout(value, lanes.count)
    return StructLayout({lanes.name: data, **flags, "last": 1})
