"""The Viterbi decoder's backward pass: from each step's choices to the bits, in order."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.fec.metrics import choices_layout
from sosd_hdl.fec.ring import Ring
from sosd_hdl.parts.pipeline import delayed
from sosd_hdl.parts.queue import Queue
from sosd_hdl.parts.ram import ram
from sosd_model.fixed.fec.params import FecParams

BIT = StructLayout({"bit": 1, "last": 1})

# An upper bound on the steps that are still in the forward pass when `room` falls.
_IN_FLIGHT = 8
# The RAM and two registers: with only one, the placer may pull it far from the RAM.
_READ_CLOCKS = 3


def _pace(config: FecParams) -> int:
    """Steps traced a clock: twice the forward pass's rate or more, as each may be traced twice."""
    return 2 if config.step_clocks == 1 else 1


def _walk_clocks(config: FecParams) -> int:
    """Clocks from addressing a step's choices to having its bit."""
    return _READ_CLOCKS + (config.code_memory + _pace(config) - 2) // _pace(config) + 1


def traceback_latency(config: FecParams, bits: int) -> int:
    """Clocks from the step that starts a traceback over `bits`, when idle, to the first of them."""
    queue, start = Queue.unbuffered_latency, 1
    return queue + start + -(-bits // _pace(config)) + _walk_clocks(config) + Ring.latency


class Traceback(wiring.Component):
    """Stores the choices, and traces them back from state 0 in runs of `traceback_bits`.

    A run is traced from `config.traceback_depth` steps beyond its end, or from the frame's end.

    Ports:
        i: The choices of a step. Each such step yields one bit.
        room: Whether the forward pass may take more steps.
        o: The bits.
    """

    def __init__(self, config: FecParams) -> None:
        self._config, self._pace = config, _pace(config)
        # Room for a traceback's two parts, the run that arrives meanwhile, and the one that leaves.
        self._depth = 4 * config.traceback_bits
        self._trace = StructLayout({"top": range(2 * self._depth), "final": 1})
        super().__init__(
            {
                "i": In(stream.Signature(choices_layout(config), always_ready=True)),
                "room": Out(1, init=1),
                "o": Out(stream.Signature(BIT)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # A step's choices and its bit share a pointer, so the ring's `room` covers both.
        m.submodules.bits = bits = Ring(BIT, self._depth, 2 * _IN_FLIGHT, self._pace)
        m.submodules.traces = traces = Queue(self._trace, _IN_FLIGHT, buffered=False)
        wiring.connect(m, bits.o, wiring.flipped(self.o))
        m.d.sync += self.room.eq(bits.room & (traces.level < 2))

        self._plan(m, bits, traces)
        row, wanted, last = self._schedule(m, bits, traces)
        found = self._walk(m, self._read(m, bits.written, row), wanted)

        clocks = _walk_clocks(self._config)
        m.d.comb += [
            bits.write.place.eq(delayed(m, row, clocks, "row") << (self._pace - 1)),
            bits.write.store.eq(delayed(m, wanted, clocks, "store", reset=True)),
        ]
        for entry, bit, ends in zip(
            bits.write.entries, found, delayed(m, last, clocks, "last"), strict=True
        ):
            m.d.comb += [entry.bit.eq(bit), entry.last.eq(ends)]
        return m

    def _plan(self, m: Module, bits: Ring, traces: Queue) -> None:
        """Count the steps, and queue a traceback whenever one is due."""
        run = self._config.traceback_bits
        longest = run + self._config.traceback_depth
        until_due = Signal(range(longest), init=longest - 1)
        due, last = until_due == 0, self.i.payload.last
        trace = traces.i.payload
        m.d.comb += [
            trace.top.eq(bits.written),
            trace.final.eq(last),
            traces.i.valid.eq(self.i.valid & (due | last)),
        ]
        with m.If(self.i.valid):
            m.d.sync += [
                bits.written.eq(bits.written + 1),
                until_due.eq(Mux(last, longest - 1, Mux(due, run - 1, until_due - 1))),
            ]

    def _schedule(self, m: Module, bits: Ring, traces: Queue) -> tuple[Value, Value, Value]:
        """Count down the rows of a traceback, from its top to the first bit not yet released.

        Returns the row, which of its steps belong to the traceback, and which ends the frame.
        """
        low = self._pace - 1
        trace = Signal(self._trace, reset_less=True)
        queued = traces.o.payload
        row = Signal(len(trace.top) - low, reset_less=True)
        busy = Signal()
        reading = Signal()
        at_top = Signal()
        at_bottom = row == bits.released[low:]

        m.d.comb += traces.o.ready.eq(~busy)
        m.d.sync += [row.eq(row - 1), at_top.eq(~busy)]
        with m.If(~busy):
            m.d.sync += [trace.eq(queued), row.eq(queued.top[low:])]
            m.d.sync += [busy.eq(traces.o.valid), reading.eq(traces.o.valid)]
        with m.Elif(at_bottom):
            m.d.sync += reading.eq(0)
        done = delayed(m, reading & at_bottom, _walk_clocks(self._config), "done", reset=True)
        with m.If(done):
            beyond = Mux(trace.final, 1, 1 - self._config.traceback_depth)
            m.d.sync += [busy.eq(0), bits.released.eq(trace.top + beyond)]

        banks, top, bottom = range(self._pace), trace.top[:low], bits.released[:low]
        wanted = Cat(reading & ~(at_top & (b > top)) & ~(at_bottom & (b < bottom)) for b in banks)
        return row, wanted, Cat(at_top & trace.final & (bank == top) for bank in banks)

    def _read(self, m: Module, written: Value, row: Value) -> list[Value]:
        low, choices = self._pace - 1, self.i.payload.choices
        words = []
        for bank in range(self._pace):
            m.submodules[f"choices{bank}"] = memory = ram(len(choices), self._depth // self._pace)
            read, write = memory.read_port(), memory.write_port()
            m.d.comb += [
                write.addr.eq(written[low:]),
                write.data.eq(choices),
                write.en.eq(self.i.valid & (written[:low] == bank)),
                read.addr.eq(row),
            ]
            words.append(delayed(m, read.data, _READ_CLOCKS - 1, f"word{bank}"))
        return words

    def _walk(self, m: Module, words: list[Value], wanted: Value) -> list[Value]:
        """Follow the survivor, with no wide multiplexer in the loop. Returns each bank's bit.

        A step's state is the bits of the nu steps after it, which are found one by one. So each
        bit halves the choices of the next nu steps at once, and leaves one of them with a single
        choice: the next bit. Steps that are not wanted give zeros, which is state 0.
        """
        nu, pace = self._config.code_memory, self._pace
        held = [Signal(1 << n, name=f"halved{nu - n}", reset_less=n > 0) for n in range(nu)][::-1]
        halved: list[Value] = [*held]
        found = {}
        for substep, word in enumerate(reversed(words)):
            # This substep gives the bit of the word that entered nu - 1 substeps ago.
            age, entered = divmod(substep - (nu - 1), pace)
            bank = pace - 1 - entered
            counts = delayed(m, wanted[bank], _READ_CLOCKS - age, f"wanted{bank}", reset=True)
            bit = Signal(name=f"bit{bank}")
            halved = [Mux(halved[-1], each[1::2], each[::2]) for each in [word, *halved[:-1]]]
            m.d.comb += bit.eq(halved[-1] & counts)
            halved[-1] = bit
            wait = _walk_clocks(self._config) - _READ_CLOCKS + age
            found[bank] = delayed(m, bit, wait, f"found{bank}")
        m.d.sync += [register.eq(value) for register, value in zip(held, halved, strict=True)]
        return [found[bank] for bank in range(pace)]
