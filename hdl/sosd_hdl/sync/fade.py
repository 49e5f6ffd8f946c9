"""The fade detector: tells from the correlator's output that a frame's signal has gone."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import delayed, less_than, negated_if
from sosd_hdl.sync.shared import flow, strobe
from sosd_model.fixed.sync.lock_params import FADE_BLOCKS, FADE_MEMORY, FADE_REFERENCE
from sosd_model.fixed.sync.params import SyncSizes

_EIGHTHS = 3
_REFERENCE_BITS = FADE_REFERENCE.bit_length() - 1


class FadeDetector(wiring.Component):
    """A CUSUM test on |z|. `fixed.sync.lock.faded` is the rule.

    Ports:
        i: Each row's correlation with the symbol before, up to one a clock. With packet
            version 2 it is a soft value of the pulse, and the lesser of two neighbours counts.
        faded: The result for the frame's whole blocks so far. The frame's end clears it.
    """

    def __init__(self, z_bits: int, sizes: SyncSizes) -> None:
        self._blocks = sizes.horizons.settled // FADE_REFERENCE
        self._block_bits = FADE_BLOCKS[sizes.packet.version].bit_length() - 1
        self._pulses = sizes.packet.iterative
        row = StructLayout({"z": signed(z_bits), "last": 1})
        super().__init__({"i": In(flow(row)), "faded": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        z = self.i.payload.z
        size = negated_if(z[-1], z)[: len(z)]
        if self._pulses:
            last_size = Signal(len(z))
            with m.If(self.i.valid):
                m.d.sync += last_size.eq(size)
            size = Mux(last_size < size, last_size, size)
        size = delayed(m, size, 1, "size")
        valid = strobe(m, self.i.valid, 1, "valid")
        ends = strobe(m, self.i.valid & self.i.payload.last, 1, "ends")

        row = Signal(_REFERENCE_BITS)
        block = Signal(range(self._blocks + 1))
        reference = Signal(len(z) + _REFERENCE_BITS)
        watching = block == self._blocks
        with m.If(ends):
            m.d.sync += [row.eq(0), block.eq(0), reference.eq(0)]
        with m.Elif(valid):
            m.d.sync += [row.eq(row + 1), block.eq(block + (row.all() & ~watching))]
            with m.If(block == self._blocks - 1):
                m.d.sync += reference.eq(reference + size)

        mean = reference[_REFERENCE_BITS - _EIGHTHS :]
        step = delayed(m, mean[1:] + mean[3:] - size.shift_left(_EIGHTHS), 1, "step")
        block_ends = delayed(m, row[: self._block_bits].all(), 1, "block_ends")
        shortfall = Signal(len(mean) + 4)
        alarmed = Signal()
        history = Signal(FADE_MEMORY)
        alarm, more = ~less_than(shortfall[3:], mean), shortfall + step
        with m.If(strobe(m, valid & watching & ~ends, 1, "testing")):
            m.d.sync += [
                shortfall.eq(Mux(alarm | more[-1], 0, more)),
                alarmed.eq((alarmed | alarm) & ~block_ends),
            ]
            with m.If(block_ends):
                m.d.sync += history.eq(Cat(alarmed | alarm, history))
        with m.If(strobe(m, ends, 1, "ended")):
            m.d.sync += [shortfall.eq(0), alarmed.eq(0), history.eq(0)]
        m.d.sync += self.faded.eq(history.any())
        return m
