"""The link test around a receiver: numbered packets in, and a count of those that come out."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.data import ArrayLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.board.emulator import Emulator
from sosd_hdl.board.protocol import DIGITS, Image, Route
from sosd_hdl.fec.checker import CHECKED_BYTE
from sosd_hdl.fec.transmitter import Transmitter
from sosd_model.fixed.emulator.params import PULSE_BITS, EmulatorParams
from sosd_model.settings import setting_words

# A packet must come out before 2**3 more have gone into the transmitter.
_IN_FLIGHT_BITS = 3


class LinkTest(wiring.Component):
    """Byte k of packet n is (n xor k) mod 256.

    Ports:
        sending, last_byte: Send packets, of this many bytes and one more.
        route, data: The host's beats, for the emulator's pulse or seed.
        words: To the receiver.
        payloads: From the receiver.
        sent, received: In decimal digits. A packet is received if it is called good, has the
            number of one in flight, and has that one's length and bytes.
        healthy: One of the last few packets was received.
    """

    def __init__(self, image: Image, table: Sequence[int], seed: int) -> None:
        config, longest = image.design.config, image.most_payload_bytes
        params = EmulatorParams(config)
        self._transmitter = Transmitter(config, longest)
        self._scrambler_seed = setting_words(image.design.settings, config).get("scrambler_seed")
        self._emulator = Emulator(params, table, seed)
        super().__init__(
            {
                "sending": In(1),
                "last_byte": In(range(longest)),
                "route": In(Route),
                "data": In(PULSE_BITS * params.lanes),
                "words": Out(self._emulator.o.shape()),
                "payloads": In(stream.Signature(CHECKED_BYTE, always_ready=True)),
                "sent": Out(ArrayLayout(4, DIGITS)),
                "received": Out(ArrayLayout(4, DIGITS)),
                "healthy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.transmitter = transmitter = self._transmitter
        m.submodules.emulator = emulator = self._emulator
        wiring.connect(m, transmitter.o, emulator.i)
        m.d.comb += [
            emulator.load_pulse.eq(self.route == Route.PULSE),
            emulator.load_seed.eq(self.route == Route.SEED),
            emulator.data.eq(self.data),
            self.words.eq(emulator.o),
        ]
        if self._scrambler_seed is not None:
            m.d.comb += transmitter.settings.scrambler_seed.eq(self._scrambler_seed)
        sent = Signal()
        m.d.sync += sent.eq(transmitter.o.valid & transmitter.o.ready & transmitter.o.payload.last)
        received = self._check(m, self._make(m, transmitter.i))
        _count_in_decimal(m, self.sent, sent)
        _count_in_decimal(m, self.received, received)

        credit = Signal(3)
        with m.If(received | sent):
            m.d.sync += credit.eq(Mux(received, -1, credit >> 1))
        m.d.comb += self.healthy.eq(credit[0])
        return m

    def _make(self, m: Module, source: wiring.PureInterface) -> Value:
        """Offer payloads, and return the number of the next one."""
        number, index = Signal(8), Signal.like(self.last_byte)
        with m.If(~source.valid):
            m.d.sync += [
                source.payload.byte.eq(number ^ index),
                source.payload.last.eq(index == self.last_byte),
            ]
        with m.If(source.valid & source.ready):
            m.d.sync += index.eq(index + 1)
            with m.If(source.payload.last):
                m.d.sync += [index.eq(0), number.eq(number + 1)]
        m.d.sync += source.valid.eq(self.sending & ~(source.valid & source.ready))
        return number

    def _check(self, m: Module, next_number: Value) -> Value:
        """A strobe for each packet that is received."""
        number, index = Signal(8), Signal.like(self.last_byte)
        first, wrong, ended, received = Signal(init=1), Signal(), Signal(), Signal()
        beat = self.payloads.payload
        m.d.sync += ended.eq(0)
        with m.If(self.payloads.valid):
            m.d.sync += [index.eq(Mux(beat.last, 0, index + 1)), first.eq(beat.last)]
            m.d.sync += ended.eq(beat.last & beat.good & (index == self.last_byte))
            with m.If(first):
                m.d.sync += [number.eq(beat.byte), wrong.eq(0)]
            with m.Elif(beat.byte != number ^ index[:8]):
                m.d.sync += wrong.eq(1)
        in_flight = (next_number - number)[_IN_FLIGHT_BITS:8] == 0
        m.d.sync += received.eq(ended & ~wrong & in_flight)
        return received


def _count_in_decimal(m: Module, digits: Sequence[Value], event: Value) -> None:
    nines: list[Value] = []
    for digit in digits:
        nine = digit[0] & digit[3]
        with m.If(Cat(event, *nines).all()):
            # Written out, these take a LUT a bit. An adder would take a carry chain as well.
            ones, twos, fours, eights = digit
            m.d.sync += digit.eq(
                Cat(
                    ~ones,
                    (twos ^ ones) & ~eights,
                    fours ^ (twos & ones),
                    Mux(ones, twos & fours, eights),
                )
            )
        nines.append(nine)
