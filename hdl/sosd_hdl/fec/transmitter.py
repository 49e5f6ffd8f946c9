"""The transmitter: from a payload to the polarities of its packet's pulses."""

from amaranth import Cat, Const, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.memory import ReadPort, WritePort
from amaranth.lib.wiring import In, Out

from sosd_hdl.fec.encoder import BYTE, Encoder
from sosd_hdl.fec.symbol_map import IN_BYTE_BITS, SECTION_BYTES, SectionMap, SymbolMap
from sosd_hdl.parts.counters import count
from sosd_hdl.parts.ram import ram
from sosd_hdl.ports import COUNTER_BITS
from sosd_model.fixed.fec.params import FecParams
from sosd_model.packet.format import (
    FORMATS,
    LENGTH_BITS,
    MAX_PAYLOAD_BYTES,
    SEED_BITS,
    SEED_STEP,
    SYMBOLS_PER_BYTE,
    TRAILER_BYTES,
    VERSION_BITS,
    packet_format,
)

PULSE = StructLayout({"negative": 1, "preamble": 1, "last": 1})

# What travels beside a read of the RAM. `bit` is the preamble's, or the scrambler's.
_PLANNED = StructLayout(
    {"valid": 1, "preamble": 1, "filler": 1, "bit": 1, "in_byte": IN_BYTE_BITS, "last": 1}
)


class Transmitter(wiring.Component):
    """Encodes a whole payload into a RAM, then sends its packet while the input waits.

    Ports:
        i: Payloads, up to a byte a clock. One over `longest` bytes is taken, and not sent.
        o: Pulses. They come one a clock, but for short pauses between spans.
        sent, refused: Counts of packets and of payloads that were too long. `clear` zeroes them.
        settings: For version 2, `scrambler_seed`. It is read with each payload's last byte, and
            `SEED_STEP` is added for each packet that has been sent.

    Attributes:
        latency: Clocks from taking a payload's last byte to offering the first pulse.
        pulse_clocks: If pulses are taken this far apart, a packet's next one is always waiting.
    """

    #: Those of version 1.
    latency = 2 * (TRAILER_BYTES + Encoder.latency) + FORMATS[1].header_bytes + 4
    pulse_clocks = 3

    def __init__(self, config: FecParams, longest: int = MAX_PAYLOAD_BYTES) -> None:
        self._config, self._longest = config, longest
        self._packet = packet_format(config)
        self._header_section = self._packet.header_bytes + TRAILER_BYTES
        self._seed = Signal(SEED_BITS, name="seed", reset_less=True)
        seeded = {"settings": In(StructLayout({"scrambler_seed": SEED_BITS}))}
        if config.iterative:
            self.latency, self.pulse_clocks = self.latency + SEED_BITS // 8, SectionMap.pause
        super().__init__(
            {
                "i": In(stream.Signature(BYTE)),
                "o": Out(stream.Signature(PULSE)),
                "clear": In(1),
                "sent": Out(COUNTER_BITS),
                "refused": Out(COUNTER_BITS),
                **(seeded if config.iterative else {}),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        trailers = TRAILER_BYTES * len(self._packet.sections(self._longest))
        words = self._header_section + self._longest + trailers
        m.submodules.coded = coded = ram(SYMBOLS_PER_BYTE, 1 << words.bit_length())
        sending = Signal()
        length = Signal(range(self._longest + 1))
        finished = self.o.valid & self.o.ready & self.o.payload.last
        self._load(m, coded.write_port(), sending, length, finished)
        self._send(m, coded.read_port(), sending, length)
        count(m, self.sent, finished, self.clear)
        if self._config.iterative:
            steps = Signal(SEED_BITS)
            with m.If(finished):
                m.d.sync += steps.eq(steps + SEED_STEP)
            with m.If(self.i.ready):
                m.d.sync += self._seed.eq(self.settings.scrambler_seed + steps)
        return m

    def _load(
        self, m: Module, write: WritePort, sending: Signal, length: Signal, finished: Value
    ) -> None:
        """The body is encoded first, since the header needs its length."""
        m.submodules.encoder = encoder = Encoder(self._config)
        address = Signal.like(write.addr, init=self._header_section)
        too_long = Signal()
        refused = Signal()
        # While the encoder is busy, what ends is a section ahead of the body's last.
        encoded = encoder.o.valid & encoder.o.payload.last & encoder.i.ready
        m.d.comb += [
            write.addr.eq(address),
            write.data.eq(encoder.o.payload.bits),
            write.en.eq(encoder.o.valid),
        ]
        with m.If(encoder.o.valid):
            m.d.sync += address.eq(address + 1)

        packet = self._packet
        version = Const(packet.version << LENGTH_BITS, LENGTH_BITS + VERSION_BITS)
        header = Cat(length, version[len(length) :], *[self._seed] * packet.iterative)
        with m.FSM(name="stage"):
            with m.State("payload"):
                wiring.connect(m, wiring.flipped(self.i), encoder.i)
                if packet.section_bytes < self._longest and packet.iterative:
                    with m.If(length[: packet.section_bytes.bit_length() - 1].all()):
                        m.d.comb += encoder.i.payload.last.eq(1)
                with m.If(self.i.valid & self.i.ready):
                    m.d.sync += length.eq(length + 1)
                    m.d.sync += too_long.eq(too_long | (length == self._longest))
                    with m.If(self.i.payload.last):
                        m.next = "body's trailer"
            with m.State("body's trailer"), m.If(encoded):
                m.d.sync += address.eq(0)
                m.d.comb += refused.eq(too_long)
                with m.If(too_long):
                    m.next = "over"
                with m.Else():
                    m.next = "header 0"
            for place in range(packet.header_bytes):
                last = place == packet.header_bytes - 1
                with m.State(f"header {place}"):
                    m.d.comb += [
                        encoder.i.payload.eq(Cat(header.word_select(place, 8), last)),
                        encoder.i.valid.eq(1),
                    ]
                    m.next = "header's trailer" if last else f"header {place + 1}"
            with m.State("header's trailer"), m.If(encoded):
                m.d.sync += sending.eq(1)
                m.next = "send"
            with m.State("send"), m.If(finished):
                m.next = "over"
            with m.State("over"):
                m.d.sync += [address.eq(address.init), length.eq(0), too_long.eq(0), sending.eq(0)]
                m.next = "payload"
        count(m, self.refused, refused, self.clear)

    def _send(self, m: Module, read: ReadPort, sending: Value, length: Value) -> None:
        preamble = self._packet.preamble
        symbols = SectionMap() if self._config.iterative else SymbolMap()
        m.submodules.symbols = ResetInserter(~sending)(symbols)
        advance = self.o.ready | ~self.o.valid
        in_preamble = Signal(init=1)
        pulse = Signal(range(len(preamble)))
        announced = Signal(2)  # A one is shifted in for each section.
        body_bytes = Signal(SECTION_BYTES)
        m.d.sync += body_bytes.eq(length + TRAILER_BYTES)
        m.d.comb += [
            symbols.i.payload.eq(Mux(announced[0], body_bytes, self._header_section)),
            symbols.i.valid.eq(~announced[1]),
            symbols.o.ready.eq(advance & ~in_preamble),
            read.addr.eq(symbols.o.payload.place[IN_BYTE_BITS:]),
            read.en.eq(advance),
        ]
        with m.If(~sending):
            m.d.sync += [announced.eq(0), in_preamble.eq(1), pulse.eq(0)]
        with m.Else():
            with m.If(symbols.i.ready):
                m.d.sync += announced.eq(Cat(1, announced))
            with m.If(advance & in_preamble):
                m.d.sync += [pulse.eq(pulse + 1), in_preamble.eq(pulse != len(preamble) - 1)]

        negatives = Cat(Const(polarity < 0, 1) for polarity in preamble)
        asked = Signal(_PLANNED)
        fetched = Signal(_PLANNED)
        word = Signal.like(read.data, reset_less=True)
        symbol, out = symbols.o.payload, self.o.payload
        with m.If(advance):
            m.d.sync += [
                asked.valid.eq(sending & (in_preamble | symbols.o.valid)),
                asked.preamble.eq(in_preamble),
                asked.bit.eq(Mux(in_preamble, negatives.bit_select(pulse, 1), symbol.inverted)),
                asked.in_byte.eq(symbol.place),
                asked.last.eq(~in_preamble & announced[1] & symbol.last),
                fetched.eq(asked),
                word.eq(read.data),
                self.o.valid.eq(fetched.valid),
            ]
        if self._config.iterative:
            m.d.comb += symbols.seed.eq(self._seed)
            with m.If(advance):
                m.d.sync += asked.filler.eq(symbol.filler)
        with m.If(advance & fetched.valid):
            flipped = out.negative ^ (word.bit_select(fetched.in_byte, 1) & ~fetched.filler)
            m.d.sync += [
                out.negative.eq(fetched.bit ^ (flipped & ~fetched.preamble)),
                out.preamble.eq(fetched.preamble),
                out.last.eq(fetched.last),
            ]
