"""The interleaver's order and the scrambler, which the transmitter and the deframer share."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_model.packet.format import (
    FORMATS,
    MAX_PAYLOAD_BYTES,
    QUADRATIC_FACTOR,
    SCRAMBLER_SEED,
    SEED_BITS,
    SPAN_BYTES,
    STRIDE,
    SYMBOLS_PER_BYTE,
    TRAILER_BYTES,
    PacketFormat,
)

SECTION_BYTES = range(MAX_PAYLOAD_BYTES + TRAILER_BYTES + 1)
PLACE = range(FORMATS[1].symbols(MAX_PAYLOAD_BYTES) + 1)
LONGEST_SPAN = (2 * SPAN_BYTES - 1) * SYMBOLS_PER_BYTE
LONGEST_SECTION = (FORMATS[2].section_bytes + TRAILER_BYTES) * SYMBOLS_PER_BYTE

SYMBOL = StructLayout({"place": PLACE, "inverted": 1, "tail": 1, "last": 1})
SECTION_SYMBOL = StructLayout(
    {"place": range(FORMATS[2].symbols(MAX_PAYLOAD_BYTES)), "index": range(LONGEST_SECTION)}
    | dict.fromkeys(("inverted", "doubled", "filler", "section_last", "last"), 1)
)

#: The low bits of a symbol's place, which count the symbols of one byte.
IN_BYTE_BITS = SYMBOLS_PER_BYTE.bit_length() - 1


def _stepped(scrambler: Value, packet: PacketFormat) -> Value:
    return Cat(scrambler[1:], scrambler[0] ^ scrambler[packet.scrambler_tap])


class SymbolMap(wiring.Component):
    """Says which coded bit each symbol of version 1 carries. Reset it between packets.

    It gives a symbol a clock, but pauses for one clock after a span and two after a section.

    Ports:
        i: The bytes of the next section, trailer included.
        o: For each of its symbols, the coded bit's index in the packet, whether the scrambler
            inverts it, whether it belongs to the tail byte, and whether it is sent last.
        settled: The index below which every coded bit has been output.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(SECTION_BYTES)),
                "o": Out(stream.Signature(SYMBOL)),
                "settled": Out(PLACE),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        low = IN_BYTE_BITS
        bytes_left = Signal(SECTION_BYTES, reset_less=True)
        span_bytes = Signal(range(2 * SPAN_BYTES), reset_less=True)
        index, to_go, wrap_at = (
            Signal(range(LONGEST_SPAN), name=name, reset_less=True)
            for name in ("index", "to_go", "wrap_at")
        )
        span_ends = Signal(reset_less=True)
        final_span = Signal(reset_less=True)
        span_due = Signal()
        start_byte = Signal(len(self.settled) - low)
        scrambler = Signal(FORMATS[1].scrambler_bits, init=SCRAMBLER_SEED)

        symbol = self.o.payload
        m.d.comb += [
            self.i.ready.eq(~span_due & ~self.o.valid),
            self.settled.eq(start_byte << low),
            symbol.place.eq(Cat(index[:low], start_byte + index[low:])),
            symbol.inverted.eq(scrambler[0]),
            symbol.tail.eq(final_span & (index[low:] + 1 == span_bytes)),
            symbol.last.eq(final_span & span_ends),
        ]
        with m.If(self.i.ready):
            m.d.sync += [bytes_left.eq(self.i.payload), span_due.eq(self.i.valid)]

        final = ~bytes_left[len(span_bytes) :].any()
        size = Mux(final, bytes_left[: len(span_bytes)], SPAN_BYTES)
        with m.If(span_due):
            m.d.sync += [
                bytes_left.eq(bytes_left - SPAN_BYTES),
                final_span.eq(final),
                span_bytes.eq(size),
                to_go.eq(size << low),
                wrap_at.eq((size << low) - STRIDE),
                index.eq(0),
                span_ends.eq(0),
                span_due.eq(0),
                self.o.valid.eq(1),
            ]
        with m.If(self.o.valid & self.o.ready):
            wrapped = index - wrap_at
            m.d.sync += [
                index.eq(Mux(wrapped[-1], index + STRIDE, wrapped)),
                to_go.eq(to_go - 1),
                span_ends.eq(to_go == 2),
                scrambler.eq(_stepped(scrambler, FORMATS[1])),
            ]
            with m.If(span_ends):
                m.d.sync += [
                    start_byte.eq(start_byte + span_bytes),
                    span_due.eq(~final_span),
                    self.o.valid.eq(0),
                ]
        return m


class SectionMap(wiring.Component):
    """The same for version 2, whose body has several sections.

    Its symbols are at most three clocks apart, and `pause` clocks from one section to the next.

    Ports:
        i, seed: The bytes of the header and then of the body, with one trailer, and its seed.
        o: For each symbol, the coded bit's `place` in the packet and its `index` in the section,
            and whether the scrambler inverts it. A `doubled` symbol is followed by a `filler`.
    """

    pause = 6

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(SECTION_BYTES)),
                "seed": In(SEED_BITS),
                "o": Out(stream.Signature(SECTION_SYMBOL)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        packet, low, symbol = FORMATS[2], IN_BYTE_BITS, self.o.payload
        longest = LONGEST_SECTION // SYMBOLS_PER_BYTE
        bytes_left = Signal(SECTION_BYTES, reset_less=True)
        size = Signal(range(longest + 1), reset_less=True)
        to_go = Signal(range(LONGEST_SECTION + 1), reset_less=True)
        # The triangular numbers times the factor, and the next difference between them.
        triangle, difference = (Signal.like(symbol.index, name=n) for n in ("triangle", "rise"))
        # Half of the least power of two that holds the section, less one.
        mask = Signal(len(symbol.index) - 1, reset_less=True)
        final = Signal(reset_less=True)
        doubling = Signal(reset_less=True)
        start_byte = Signal(len(symbol.place) - low)
        in_body = Signal()
        scrambler = Signal(packet.scrambler_bits, init=SCRAMBLER_SEED)
        index = Signal.like(symbol.index, reset_less=True)
        filler = Signal()
        section_last = Signal()
        m.d.comb += [
            symbol.place.eq(Cat(index[:low], start_byte + index[low:])),
            symbol.index.eq(index),
            symbol.filler.eq(filler),
            symbol.section_last.eq(section_last),
            symbol.inverted.eq(scrambler[0]),
            symbol.doubled.eq(doubling & ~symbol.filler),
            symbol.last.eq(final & symbol.section_last),
        ]

        with m.FSM(name="stage"):
            with m.State("idle"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += bytes_left.eq(self.i.payload)
                with m.If(in_body):
                    m.d.sync += scrambler.eq(Cat(self.seed, 1))
                with m.If(self.i.valid):
                    m.next = "size"
            with m.State("size"):
                fits = bytes_left <= longest
                m.d.sync += [final.eq(fits), size.eq(Mux(fits, bytes_left, longest))]
                m.d.sync += bytes_left.eq(bytes_left - packet.section_bytes)
                m.next = "start"
            with m.State("start"):
                short = ~size[packet.doubled_below.bit_length() - 1 :].any()
                m.d.sync += [
                    doubling.eq(short),
                    to_go.eq(Mux(short, size << low + 1, size << low)),
                    mask.eq(Cat(size > 1 << n >> low - 1 for n in range(len(mask)))),
                    triangle.eq(0),
                    difference.eq(QUADRATIC_FACTOR),
                    in_body.eq(1),
                ]
                m.next = "run"
            with m.State("run"):
                candidate = triangle[1:] & mask | Mux(triangle[0], Cat(1, mask) ^ mask, 0)
                with m.If(~self.o.valid | (self.o.ready & ~symbol.doubled)):
                    m.d.sync += [
                        index.eq(candidate),
                        self.o.valid.eq(candidate[low:] < size),
                        triangle.eq(triangle + difference),
                        difference.eq(difference + QUADRATIC_FACTOR),
                    ]
                with m.If(self.o.valid & self.o.ready):
                    m.d.sync += [
                        to_go.eq(to_go - 1),
                        section_last.eq(to_go == 2),
                        filler.eq(symbol.doubled),
                        scrambler.eq(_stepped(scrambler, packet)),
                    ]
                    with m.If(symbol.section_last):
                        m.d.sync += [self.o.valid.eq(0), start_byte.eq(start_byte + size)]
                        with m.If(final):
                            m.next = "idle"
                        with m.Else():
                            m.next = "size"
        return m
