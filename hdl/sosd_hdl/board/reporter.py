"""Everything that a board says: its identity, its readings, and its status line."""

import enum

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from sosd_hdl.board.protocol import DIGITS, Image

# In the status line's template, a byte with this bit stands for a nibble of the readings.
_DIGIT = 0x80


class Report(enum.Enum):
    RECORD = 0
    READINGS = 1
    LINE = 2
    IDENTITY = 3


class Reporter(wiring.Component):
    """On `start`, gives out the bytes of one report. `kind` and `readings` hold while `busy`."""

    def __init__(self, image: Image) -> None:
        self._image = image
        super().__init__(
            {
                "start": In(1),
                "kind": In(Report),
                "busy": Out(1),
                "readings": In(image.readings),
                "o": Out(stream.Signature(8)),
            }
        )

    def _line(self) -> bytes:
        def digits(name: str) -> bytes:
            lowest = self._image.readings[name].offset // 4
            return bytes(_DIGIT | lowest + place for place in reversed(range(DIGITS)))

        if self._image.is_link:
            return b"uwb-sosd link: %b packets sent, %b received\r\n" % (
                digits("sent"),
                digits("received"),
            )
        return f"uwb-sosd {self._image.top}: waiting for a host\r\n".encode()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line, identity = self._line(), self._image.identity()
        text = line + identity
        # In LUTs, this ROM would be the bridge's longest path.
        attrs = {"rom_style": "block"}
        m.submodules.text = rom = Memory(shape=8, depth=len(text), init=text, attrs=attrs)
        read = rom.read_port()
        ends = {
            Report.RECORD: self._image.record.size // 8,
            Report.READINGS: self._image.readings.size // 8,
            Report.LINE: len(line),
            Report.IDENTITY: len(text),
        }
        index = Signal(range(max(ends.values()) + 1))
        character, reading = Signal(8, reset_less=True), Signal(8, reset_less=True)
        in_line = self.kind == Report.LINE
        selected = Signal(range(ends[Report.READINGS]), reset_less=True)
        m.d.comb += read.addr.eq(index)
        m.d.sync += [
            character.eq(read.data),
            selected.eq(Mux(in_line, character[1:7], index)),
            reading.eq(self.readings.as_value().word_select(selected, 8)),
        ]

        digit = Cat(reading.word_select(character[0], 4), Const(ord("0") >> 4, 4))
        with m.If(in_line & (character & _DIGIT).any()):
            m.d.comb += self.o.payload.eq(digit)
        with m.Elif(in_line | (self.kind == Report.IDENTITY)):
            m.d.comb += self.o.payload.eq(character)
        with m.Else():
            m.d.comb += self.o.payload.eq(reading)

        # A token follows each new index through the ROM and the three registers.
        token = Signal(4)
        m.d.sync += token.eq(token << 1)
        with m.If(self.start):
            first = Mux(self.kind == Report.IDENTITY, len(line), 0)
            m.d.sync += [index.eq(first), token.eq(1), self.busy.eq(1)]
        with m.If(token[-1]):
            over = Cat((self.kind == kind) & (index == end) for kind, end in ends.items()).any()
            m.d.sync += [self.o.valid.eq(~over), self.busy.eq(~over)]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [self.o.valid.eq(0), index.eq(index + 1), token.eq(1)]
        return m
