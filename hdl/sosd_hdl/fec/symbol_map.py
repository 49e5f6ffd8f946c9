"""The interleaver's order and the scrambler, which the transmitter and the deframer share."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_model.packet.format import (
    MAX_PAYLOAD_BYTES,
    SCRAMBLER_BITS,
    SCRAMBLER_SEED,
    SPAN_BYTES,
    STRIDE,
    SYMBOLS_PER_BYTE,
    TRAILER_BYTES,
    packet_symbols,
)

SECTION_BYTES = range(MAX_PAYLOAD_BYTES + TRAILER_BYTES + 1)
PLACE = range(packet_symbols(MAX_PAYLOAD_BYTES) + 1)
LONGEST_SPAN = (2 * SPAN_BYTES - 1) * SYMBOLS_PER_BYTE

SYMBOL = StructLayout({"place": PLACE, "inverted": 1, "tail": 1, "last": 1})


class SymbolMap(wiring.Component):
    """Says which coded bit each symbol of a packet carries. Reset it between packets.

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
        low = SYMBOLS_PER_BYTE.bit_length() - 1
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
        scrambler = Signal(SCRAMBLER_BITS, init=SCRAMBLER_SEED)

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
                scrambler.eq(Cat(scrambler[1:], scrambler[0] ^ scrambler[1])),
            ]
            with m.If(span_ends):
                m.d.sync += [
                    start_byte.eq(start_byte + span_bytes),
                    span_due.eq(~final_span),
                    self.o.valid.eq(0),
                ]
        return m
