"""The channel emulator: a multipath pulse from a table, and white Gaussian noise."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.data import ArrayLayout, StructLayout
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from sosd_hdl.fec.transmitter import PULSE
from sosd_hdl.parts.pipeline import delayed, less_than
from sosd_model.fixed.emulator.params import (
    MAGNITUDE_BITS,
    PULSE_BITS,
    RANDOM_BITS,
    ROW_BITS,
    THRESHOLD_BITS,
    EmulatorParams,
    alias_table,
)

_DRAW = StructLayout({"row": ROW_BITS, "uniform": THRESHOLD_BITS, "negative": 1})
_ROW = StructLayout({"threshold": THRESHOLD_BITS, "alias": MAGNITUDE_BITS})


class Noise(wiring.Component):
    """A Gaussian sample in each lane on every clock, by the alias method. It has no reset.

    Ports:
        load, data: Shift `data` into the top of the LFSR, in place of a step.
        o: The samples. Each stands for itself plus a half.
    """

    #: Clocks from a state of the LFSR to its samples.
    latency = 3

    def __init__(self, params: EmulatorParams, seed: int) -> None:
        self._params, self._seed = params, seed
        samples = ArrayLayout(signed(MAGNITUDE_BITS + 1), params.lanes)
        super().__init__({"load": In(1), "data": In(PULSE_BITS * params.lanes), "o": Out(samples)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        (p, q), used = self._params.lags, RANDOM_BITS * self._params.lanes
        state = Signal(p, init=self._seed, reset_less=True)
        stepped = Cat(state[used:], state[:used] ^ state[p - q :][:used])
        m.d.sync += state.eq(Mux(self.load, Cat(state[len(self.data) :], self.data), stepped))

        rows = [{"threshold": threshold, "alias": alias} for threshold, alias in alias_table()]
        for lane, sample in enumerate(self.o):
            m.submodules[f"table_{lane}"] = table = Memory(shape=_ROW, depth=len(rows), init=rows)
            read, bits = table.read_port(), state.word_select(lane, RANDOM_BITS)
            m.d.comb += read.addr.eq(_DRAW(bits).row)
            row = _ROW(delayed(m, read.data.as_value(), 1, f"row_{lane}"))
            draw = _DRAW(delayed(m, bits, 2, f"draw_{lane}"))
            own = less_than(draw.uniform, row.threshold)
            magnitude = Mux(own, draw.row[:MAGNITUDE_BITS], row.alias)
            value = Cat(magnitude ^ draw.negative.replicate(MAGNITUDE_BITS), draw.negative)
            m.d.comb += sample.eq(delayed(m, value, 1, f"sample_{lane}"))
        return m


class Emulator(wiring.Component):
    """Turns a transmitter's polarities into an ADC's words, with a gap before each packet.

    Ports:
        i: The polarities, of which it takes one a symbol.
        load_pulse, load_seed, data: Straight after a reset, `data` can fill the pulse's table, a
            row a clock. The table holds the positive pulse, and in its upper half the negative.
        o: The words.
    """

    #: The reset must last this many clocks after the seed is in, to fill the pipeline with noise.
    latency = Noise.latency + 2
    _PULSE_LATENCY = 4

    def __init__(self, params: EmulatorParams, table: Sequence[int], seed: int) -> None:
        self._params, self._table, self._seed = params, table, seed
        super().__init__(
            {
                "i": In(stream.Signature(PULSE)),
                "load_pulse": In(1),
                "load_seed": In(1),
                "data": In(PULSE_BITS * params.lanes),
                "o": Out(ArrayLayout(signed(params.input_bits), params.lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.noise = noise = Noise(self._params, self._seed)
        m.d.comb += [noise.load.eq(self.load_seed), noise.data.eq(self.data)]
        pulse = self._pulse(m)
        for lane, word in enumerate(self.o):
            total = delayed(m, pulse[lane] + noise.o[lane], 1, f"total_{lane}")
            shifted = total.shift_left(self._params.shift)
            beyond = shifted[len(word) - 1 :]
            limit = Cat((~shifted[-1]).replicate(len(word) - 1), shifted[-1])
            clipped = Mux(beyond.any() & ~beyond.all(), limit, shifted)
            m.d.comb += word.eq(delayed(m, clipped[: len(word)], 1, f"word_{lane}"))
        return m

    def _pulse(self, m: Module) -> Value:
        params = self._params
        # It counts the clocks of a gap, and then those of each symbol.
        clock = Signal(range(params.gap))
        active, negative, last, due = Signal(), Signal(), Signal(), Signal()
        first_gap = Signal(init=1)
        gap = Mux(first_gap, params.gap - self._PULSE_LATENCY, params.gap)
        m.d.sync += [clock.eq(clock + 1), due.eq(clock == Mux(active, params.beats - 2, gap - 2))]
        m.d.comb += self.i.ready.eq(due & ~(active & last))
        with m.If(due):
            m.d.sync += [
                clock.eq(0),
                first_gap.eq(0),
                active.eq(self.i.valid & self.i.ready),
                negative.eq(self.i.payload.negative),
                last.eq(self.i.payload.last),
            ]

        m.submodules.table = table = Memory(
            shape=len(self.data), depth=len(self._table), init=self._table, attrs={"no_rw_check": 1}
        )
        write, read = table.write_port(), table.read_port()
        m.d.comb += [
            write.addr.eq(clock),
            write.data.eq(self.data),
            write.en.eq(self.load_pulse),
            read.addr.eq(Cat(clock[: len(read.addr) - 1], negative)),
        ]
        pulse = Signal(ArrayLayout(signed(PULSE_BITS), params.lanes), reset_less=True)
        m.d.sync += pulse.eq(Mux(delayed(m, active, 1, "active"), read.data, 0))
        return pulse
