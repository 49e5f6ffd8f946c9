"""The iterative decoder of packet version 2: its memories, and the sweeps over them."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout, View
from amaranth.lib.memory import WritePort
from amaranth.lib.wiring import In, Out

from sosd_hdl.fec.checker import CHECKED_BYTE, Checker
from sosd_hdl.fec.inner_decoder import BOXPLUS_CLOCKS, InnerDecoder, boxplus
from sosd_hdl.fec.outer_decoder import OuterDecoder
from sosd_hdl.fec.symbol_map import IN_BYTE_BITS, LONGEST_SECTION, SECTION_BYTES, SectionMap
from sosd_hdl.parts.pipeline import delayed, negated_if, symmetric
from sosd_hdl.parts.ram import ram
from sosd_model.fixed.fec.params import PASS_OVERHEAD, FecParams
from sosd_model.packet.format import SEED_BITS, SYMBOLS_PER_BYTE

_INDEX = range(LONGEST_SECTION)
# Clocks from an address to its word. A bare register follows a block RAM's slow output.
_RAM = 2
# From the sweep's index: to the messages' address, to a pair of them, and to one of the pair.
_ADDRESSED = _RAM + 1
_PAIR = _ADDRESSED + _RAM
_PRIOR = _PAIR + 1
# The pause after a sweep, in which its last message is written before the next can be read.
_DRAIN = max(_PRIOR + InnerDecoder.latency, _PAIR + OuterDecoder.latency) + 1


class TurboDecoder(wiring.Component):
    """Decodes each section until its CRC holds, or `passes` are spent. Reset it between packets.

    A pass is four sweeps: backward and forward over the pulses, one a clock, and then over the
    code's steps, also one a clock. Each message is replaced where it lies. The first pass has no
    priors, so loading the section takes the place of its first two sweeps.

    Ports:
        section, seed: The bytes of the header and then of the body, with one trailer, and its seed.
        i, at_last: Their pulses' soft values, and whether the one awaited is the last.
        o: Their bytes. Each pass gives a section's bytes again. Only the very last is flagged.
        begins, repeats: Strobes ahead of a section's first bytes, and ahead of their replacements.
        passed: A strobe for each pass.
    """

    #: Clocks between two sweeps.
    pause = _DRAIN

    def __init__(self, config: FecParams, passes: int) -> None:
        assert 4 * _DRAIN <= PASS_OVERHEAD
        self._bits, self._passes = config.llr_bits, passes
        super().__init__(
            {
                "section": In(stream.Signature(SECTION_BYTES)),
                "seed": In(SEED_BITS),
                "i": In(stream.Signature(signed(config.llr_bits))),
                "o": Out(stream.Signature(CHECKED_BYTE, always_ready=True)),
                **dict.fromkeys(("at_last", "begins", "repeats", "passed"), Out(1)),
            }
        )
        self._index = Signal(_INDEX, name="index")
        # What the sweep is at: see `_schedule`.
        flags = dict.fromkeys(("valid", "outer", "forward"), 1)
        self._sweep = Signal(StructLayout(flags), name="sweep")
        # Of the section: its last byte, which is its tail, and whether it ends the header or body.
        self._tail = Signal(len(self._index) - IN_BYTE_BITS, name="tail", reset_less=True)
        self._final = Signal(name="final_section")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word, sweep = signed(self._bits), self._sweep
        pulse = StructLayout({"y": word, "place": _INDEX})
        m.submodules.pulses = pulses = ram(pulse, 1 << len(self._index))
        m.submodules.inner = inner = InnerDecoder(self._bits, LONGEST_SECTION)
        m.submodules.outer = outer = OuterDecoder(self._bits, LONGEST_SECTION // 2)
        loading = Signal(init=1)
        again = Signal()
        loaded, first = self._load(m, loading, pulses.write_port())
        self._check(m, outer.bit, again)
        self._schedule(m, loading, loaded, again)

        read = pulses.read_port()
        m.d.comb += read.addr.eq(self._index)
        stored = pulse(delayed(m, read.data.as_value(), 1, "stored"))
        step = delayed(m, self._index[1:], _RAM, "step")
        address = delayed(m, Mux(sweep.outer, step, stored.place[1:]), 1, "address")
        bank = delayed(m, stored.place[0], _PAIR - _RAM, "bank")
        over_pulses = delayed(m, sweep.valid & ~sweep.outer, _PRIOR, "over_pulses", reset=True)
        over_steps = delayed(m, sweep.valid & sweep.outer, _PAIR, "over_steps", reset=True)

        # Whoever writes a message back, it is where it was read.
        by_inner = delayed(m, over_pulses & sweep.forward, inner.latency, "by_inner", reset=True)
        by_outer = delayed(m, over_steps & sweep.forward, outer.latency, "by_outer", reset=True)
        inner_at = delayed(m, address, _PRIOR + inner.latency - _ADDRESSED, "inner_at")
        inner_bank = delayed(m, bank, _PRIOR + inner.latency - _PAIR, "inner_bank")
        outer_at = delayed(m, inner_at, _PAIR + outer.latency - _PRIOR - inner.latency, "outer_at")
        at = Mux(by_outer, outer_at, Mux(by_inner, inner_at, first.place[1:]))
        at = delayed(m, at, 1, "written_at")
        for n in range(2):  # A bank for each of a step's two coded bits.
            m.submodules[f"messages{n}"] = messages = ram(word, 1 << len(address))
            write, read = messages.write_port(), messages.read_port()
            new = Mux(by_outer, outer.extrinsic[n], Mux(by_inner, inner.extrinsic, first.llr))
            store = by_outer | by_inner & (inner_bank == n) | first.valid & (first.place[0] == n)
            m.d.comb += [
                write.addr.eq(at),
                write.data.eq(delayed(m, new, 1, f"new{n}")),
                write.en.eq(delayed(m, store, 1, f"store{n}", reset=True)),
                read.addr.eq(address),
                outer.llr[n].eq(delayed(m, read.data, 1, f"message{n}")),
            ]
        m.d.comb += [
            outer.valid.eq(over_steps),
            outer.forward.eq(sweep.forward),
            inner.valid.eq(over_pulses),
            inner.forward.eq(sweep.forward),
            inner.y.eq(delayed(m, stored.y, _PRIOR - _RAM, "y")),
            inner.prior.eq(delayed(m, Mux(bank, outer.llr[1], outer.llr[0]), 1, "prior")),
        ]
        return m

    def _load(self, m: Module, loading: Signal, write: WritePort) -> tuple[Value, View]:
        """Store a section's pulses. Returns a strobe at its end, and the first pass's messages."""
        m.submodules.symbols = symbols = SectionMap()
        wiring.connect(m, wiring.flipped(self.section), symbols.i)
        symbol, taken = symbols.o.payload, self.i.valid & self.i.ready
        m.d.comb += [
            symbols.seed.eq(self.seed),
            self.i.ready.eq(symbols.o.valid & loading),
            symbols.o.ready.eq(self.i.valid & loading),
            self.at_last.eq(symbol.last),
        ]
        # The scrambler inverts flips, and so every pulse from there on.
        inverted = Signal()
        with m.If(taken):
            m.d.sync += inverted.eq(~symbol.section_last & (inverted ^ symbol.inverted))
            with m.If(symbol.section_last):
                m.d.sync += [loading.eq(0), self._final.eq(symbol.last)]
        y = symmetric(self.i.payload)
        y = delayed(
            m, negated_if(inverted ^ symbol.inverted, y)[: self._bits].as_signed(), 1, "got"
        )

        # A doubled bit's two pulses add up.
        earlier = Signal(signed(self._bits))
        doubled = delayed(m, symbol.doubled, 1, "doubled")
        with m.If(delayed(m, taken, 1, "taken", reset=True)):
            m.d.sync += earlier.eq(Mux(doubled, y, 0))
        total, most = delayed(m, earlier + y, 1, "total"), (1 << self._bits - 1) - 1
        y = Mux(total > most, most, Mux(total < -most, -most, total))[: self._bits].as_signed()
        y, place = delayed(m, y, 1, "soft"), delayed(m, symbol.index, 3, "place")
        whole = delayed(m, taken & ~symbol.doubled, 3, "whole", reset=True)
        loaded = delayed(m, taken & symbol.section_last, 3, "loaded", reset=True)
        m.d.comb += [write.addr.eq(self._index), write.data.eq(Cat(y, place)), write.en.eq(whole)]

        before = Signal(signed(self._bits))
        with m.If(whole):
            m.d.sync += before.eq(Mux(loaded, 0, y))
        with m.If(whole & ~loaded):
            m.d.sync += self._index.eq(self._index + 1)
        with m.If(loaded):
            m.d.sync += self._tail.eq(self._index[IN_BYTE_BITS:])
        first = Signal(StructLayout({"valid": 1, "place": _INDEX, "llr": y.shape()}))
        m.d.comb += [
            first.valid.eq(delayed(m, whole, BOXPLUS_CLOCKS, "first_valid", reset=True)),
            first.place.eq(delayed(m, place, BOXPLUS_CLOCKS, "first_place")),
            first.llr.eq(boxplus(m, before, y, self._bits, "first_llr")),
        ]
        return loaded, first

    def _schedule(self, m: Module, loading: Signal, loaded: Value, again: Value) -> None:
        """The sweeps go down and up in turn, so each starts where the last one ended."""
        index, sweep = self._index, self._sweep
        pause = Signal(range(_DRAIN))
        ends = Signal()
        in_byte, byte = index[:IN_BYTE_BITS], index[IN_BYTE_BITS:]
        # Over the steps, the index moves by two and stays odd.
        stride = Cat(~sweep.outer, sweep.outer)
        near = Mux(sweep.forward, SYMBOLS_PER_BYTE - 1 - stride, Cat(1, sweep.outer))
        at_edge = delayed(m, byte == Mux(sweep.forward, self._tail, 0), 1, "at_edge")
        m.d.sync += [
            ends.eq(sweep.valid & at_edge & (in_byte == near) & ~ends),
            pause.eq(Mux(loaded | ends, _DRAIN - 1, pause - pause.any())),
        ]
        with m.If(ends):
            m.d.sync += sweep.valid.eq(0)
        with m.Elif(sweep.valid):
            m.d.sync += index.eq(index + Mux(sweep.forward, stride, -stride))
        with m.If(loaded):
            m.d.sync += [sweep.outer.eq(0), sweep.forward.eq(1)]

        with m.If(delayed(m, pause == 2, 1, "drained", reset=True)):
            with m.If(sweep.outer & sweep.forward & ~again):
                m.d.sync += [loading.eq(1), index.eq(0)]
            with m.Else():
                m.d.sync += [
                    sweep.valid.eq(1),
                    sweep.outer.eq(sweep.outer ^ sweep.forward),
                    sweep.forward.eq(~sweep.forward),
                ]
                m.d.comb += self.repeats.eq(sweep.outer & sweep.forward)
        m.d.comb += self.begins.eq(loaded)

    def _check(self, m: Module, bit: Value, again: Signal) -> None:
        """Each step decides the bit before it, so the first step of the tail decides the last."""
        m.submodules.checker = checker = Checker()
        index, sweep, clocks = self._index, self._sweep, _PAIR + OuterDecoder.latency
        sweeping = sweep.valid & sweep.outer & sweep.forward
        in_tail = delayed(m, sweeping & (index[IN_BYTE_BITS:] == self._tail), 1, "in_tail")
        past_last = delayed(m, in_tail, 1, "past_last")
        this, previous = (delayed(m, sweeping, n, f"sweeping{n}", reset=True) for n in (1, 2))
        decides = delayed(m, this & previous & ~past_last, clocks - 1, "decides", reset=True)
        m.d.comb += [
            checker.i.valid.eq(decides),
            checker.i.payload.bit.eq(bit),
            checker.i.payload.last.eq(delayed(m, in_tail, clocks - 1, "last_bit")),
        ]

        spent = Signal(range(self._passes))
        all_good = Signal(init=1)
        byte = checker.o.payload
        m.d.comb += self.passed.eq(checker.o.valid & byte.last)
        failed = ~byte.good & (spent != self._passes - 1)
        with m.If(self.passed):
            m.d.sync += [again.eq(failed), spent.eq(Mux(failed, spent + 1, 0))]
            with m.If(~failed):
                m.d.sync += all_good.eq(self._final | all_good & byte.good)
        m.d.sync += [
            self.o.valid.eq(checker.o.valid),
            self.o.payload.byte.eq(byte.byte),
            self.o.payload.last.eq(byte.last & self._final & ~failed),
            self.o.payload.good.eq(byte.good & self._final & all_good),
        ]
