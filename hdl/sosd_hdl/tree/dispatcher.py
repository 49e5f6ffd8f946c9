"""Gives each block a tag, and sends its rows to an engine that has room for it."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.data import ArrayLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts import layouts
from sosd_hdl.parts.pipeline import delayed, less_than
from sosd_hdl.parts.queue import Queue
from sosd_hdl.tree.reorder import tag_bits, tagged_layout
from sosd_model.fixed.tree.params import TreeParams

# The registers before the queue, after it, and on its way back as `ready`.
_INPUT_CLOCKS = _OUTPUT_CLOCKS = _FULL_CLOCKS = 1
_IN_FLIGHT = _FULL_CLOCKS + _INPUT_CLOCKS  # The rows that may still reach a queue that is full.
_LUT_RAM_QUEUE_ROWS = 16 + 1  # One LUT RAM, and the queue's output register.


def queue_rows(config: TreeParams) -> int:
    """A little over a block, but few enough for a queue of one LUT RAM."""
    return min(config.block_size + 2, _LUT_RAM_QUEUE_ROWS - _IN_FLIGHT)


class Dispatcher(wiring.Component):
    """Books a spare bank and an entry in the reorder buffer, and then lets one block through.

    Nothing behind it can stall, so no handshake has to cross the chip. Rows that arrive while the
    last block is padded, or waits for its slot to come round, stay in a queue.

    Ports:
        i, row, valid: The rows in and out, with a strobe for each engine.
        waiting: For each engine, the block that its spare bank is booked for.
        started: For each engine, a slot has taken that block.
        oldest: The first tag that is still in use.
    """

    latency = _INPUT_CLOCKS + Queue.latency + _OUTPUT_CLOCKS
    #: How much later than the plain form an engine gets its next row after a start: one clock to
    #: book its spare bank, and the output register.
    booking_clocks = 1 + _OUTPUT_CLOCKS

    def __init__(self, config: TreeParams) -> None:
        self._config, engines = config, config.engines or 1
        super().__init__(
            {
                "i": In(stream.Signature(layouts.block_row(config))),
                "row": Out(layouts.block_row(config)),
                "valid": Out(engines),
                "waiting": Out(ArrayLayout(tagged_layout(config), engines)),
                "started": In(engines),
                "oldest": In(tag_bits(config)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        queue = self._queue(m)
        # Reset books the first engine for tag 0, so the oldest tag always has a holder.
        sending = Signal(init=1)
        target = Signal.like(self.valid, init=1)
        booked = Signal.like(self.valid, init=1)
        newest = Signal(tag_bits(config))
        m.d.comb += [
            queue.o.ready.eq(sending),
            self.row.eq(delayed(m, queue.o.payload.as_value(), _OUTPUT_CLOCKS, "row")),
        ]
        m.d.sync += self.valid.eq(Mux(sending & queue.o.valid, target, 0))

        following = (newest + 1)[: len(newest)]
        tag_free = Signal()
        m.d.sync += tag_free.eq(following != self.oldest)
        first_vacant = Cat(~booked[n] & booked[:n].all() for n in range(len(booked)))
        books = ~sending & tag_free & ~booked.all()
        m.d.sync += booked.eq(booked & ~self.started | Mux(books, first_vacant, 0))
        with m.If(books):
            m.d.sync += [sending.eq(1), target.eq(first_vacant), newest.eq(following)]
        with m.Elif(queue.o.valid & queue.o.payload.block_last):
            m.d.sync += sending.eq(0)

        for n, waiting in enumerate(self.waiting):
            tag = Signal.like(newest, name=f"waiting_tag{n}")
            with m.If(~booked[n]):
                m.d.sync += tag.eq(following)
            m.d.comb += [waiting.valid.eq(booked[n]), waiting.tag.eq(tag)]
        return m

    def _queue(self, m: Module) -> Queue:
        """The input port may lie far from it, so there is a register each way between them."""
        rows, row = queue_rows(self._config), self.i.payload.as_value()
        m.submodules.rows = queue = Queue(self.row.shape(), rows + _IN_FLIGHT)
        full = delayed(m, ~less_than(queue.level, rows), _FULL_CLOCKS, "full", reset=True)
        m.d.comb += [
            self.i.ready.eq(~full),
            queue.i.payload.eq(delayed(m, row, _INPUT_CLOCKS, "taken_row")),
            queue.i.valid.eq(delayed(m, self.i.valid & ~full, _INPUT_CLOCKS, "taken", reset=True)),
        ]
        return queue
