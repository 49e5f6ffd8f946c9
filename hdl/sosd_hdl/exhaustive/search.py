"""The exhaustive search's control: gathering a block, and handing out its margins."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.exhaustive.array import LeafArray, drain_clocks
from sosd_hdl.parts import layouts
from sosd_hdl.parts.pipeline import delayed
from sosd_hdl.parts.queue import Queue
from sosd_model.fixed.params import SearchParams

_GATHER_CLOCKS = 1  # From the queue of rows into the array's input.
# From the array's minima to a margin: a shift register, the subtraction, and the magnitude.
_SHIFT_CLOCKS = _GAP_CLOCKS = _MAGNITUDE_CLOCKS = 1
_SUBTRACT_CLOCKS = _SHIFT_CLOCKS + _GAP_CLOCKS + _MAGNITUDE_CLOCKS
# The queues are sized for this bound on the pipeline behind a search, which holds at every size.
_MOST_PIPELINE_CLOCKS = 32


def _table_clocks(config: SearchParams) -> int:
    return 1 << (config.inner_levels - 1)


def clocks_per_block(config: SearchParams) -> int:
    """The search itself, unless gathering a block and filling its table takes longer."""
    return max(config.search_clocks, config.block_size + _table_clocks(config) + 2)


def exhaustive_latency(config: SearchParams) -> int:
    """Clocks from taking a full block's last row, when idle, to offering its first margin."""
    search = _table_clocks(config) + config.search_clocks
    return Queue.latency + _GATHER_CLOCKS + search + _pipeline_clocks(config)


def _pipeline_clocks(config: SearchParams) -> int:
    """Clocks from the last sequence of a block to offering its first margin."""
    return drain_clocks(config) + _SUBTRACT_CLOCKS + Queue.latency


def exhaustive_rows_held(config: SearchParams) -> int:
    """The rows of the blocks in flight, of one that is gathered, and in the queue."""
    return (_blocks_in_flight(config) + 1) * config.block_size + _queue_depth(config)


def _blocks_in_flight(config: SearchParams) -> int:
    assert _pipeline_clocks(config) <= _MOST_PIPELINE_CLOCKS
    return 3 + _MOST_PIPELINE_CLOCKS // clocks_per_block(config)


def _queue_depth(config: SearchParams) -> int:
    """Rows wait while the table is filled, or while a short block waits for the array."""
    longest_wait = _table_clocks(config) + clocks_per_block(config)
    return -(-longest_wait * config.block_size // clocks_per_block(config)) + 2


class ExhaustiveSearch(wiring.Component):
    """Takes a block every `clocks_per_block`, whatever is in it and however short it is.

    The array cannot stall. So a block is started only when the queue of blocks has room for it,
    and the queue of margins holds L for each block in that.
    """

    def __init__(self, config: SearchParams) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(stream.Signature(layouts.block_row(config))),
                "o": Out(stream.Signature(layouts.margin(config))),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        in_flight = _blocks_in_flight(config)
        m.submodules.array = array = LeafArray(config)
        m.submodules.blocks = blocks = Queue(layouts.block(config), in_flight)
        m.submodules.margins = margins = Queue(
            layouts.decision(config.metric_bits), in_flight * config.block_size
        )
        m.d.comb += self.busy.eq(array.busy)
        gathered = self._gather(m, array, blocks)
        self._schedule(m, array, gathered & blocks.i.ready)
        self._subtract(m, array, margins)
        self._emit(m, blocks, margins)
        return m

    def _gather(self, m: Module, array: LeafArray, blocks: Queue) -> Signal:
        """Fill `array.rows`, and return whether they hold a whole block."""
        config = self._config
        m.submodules.rows = queue = Queue(layouts.block_row(config), _queue_depth(config))
        wiring.connect(m, wiring.flipped(self.i), queue.i)
        row = queue.o.payload
        gathered = Signal()
        place = Signal(config.block_size, init=1)  # One-hot.
        m.d.comb += [queue.o.ready.eq(~gathered), blocks.i.valid.eq(array.launch)]
        with m.If(array.launch):
            m.d.sync += [gathered.eq(0), place.eq(1), array.rows.eq(0)]
        with m.Elif(queue.o.valid & ~gathered):
            m.d.sync += [
                gathered.eq(row.block_last),
                place.eq(place << 1),
                blocks.i.payload.eq(row.block),
            ]
            for index, slot in enumerate(array.rows):
                with m.If(place[index]):
                    m.d.sync += [slot[lag].eq(row.z[lag]) for lag in range(index + 1)]
        return gathered

    def _schedule(self, m: Module, array: LeafArray, wanted: Value) -> None:
        """Fill the table and launch, on a fixed timetable from the clock that a block begins."""
        config = self._config
        clock = Signal(range(clocks_per_block(config)))
        idle = Signal(init=1)
        m.d.comb += array.inner.eq(clock)
        m.d.sync += array.launch.eq(0)
        with m.If(wanted | ~idle):
            ends = clock == clocks_per_block(config) - 1
            m.d.sync += [
                clock.eq(Mux(ends, 0, clock + 1)),
                idle.eq(ends),
                array.launch.eq(clock == _table_clocks(config) - 1),
            ]

    def _subtract(self, m: Module, array: LeafArray, margins: Queue) -> None:
        """Queue a decision and a margin a clock. A tie goes to +1."""
        minima = Signal.like(array.minima, reset_less=True)
        pending = Signal(self._config.block_size)
        shifted = minima.as_value() >> minima.shape().elem_shape.size
        m.d.sync += [
            minima.eq(Mux(array.done, array.minima, shifted)),
            pending.eq(Mux(array.done, -1, pending >> 1)),
        ]
        gap = delayed(m, minima[0].minus - minima[0].plus, _GAP_CLOCKS, "gap")
        m.d.sync += [margins.i.payload.negative.eq(gap[-1]), margins.i.payload.margin.eq(abs(gap))]
        valid = delayed(m, pending[0], _GAP_CLOCKS + _MAGNITUDE_CLOCKS, "margin_valid", reset=True)
        m.d.comb += margins.i.valid.eq(valid)

    def _emit(self, m: Module, blocks: Queue, margins: Queue) -> None:
        """Join margins to their block, and drop those beyond a short one."""
        config = self._config
        block = blocks.o.payload
        beat, verdict = self.o.payload, self.o.payload.verdict
        index = Signal(layouts.row_index(config))
        beyond = Signal()
        m.d.comb += [
            self.o.valid.eq(margins.o.valid & ~beyond),
            margins.o.ready.eq(self.o.ready),
            beat.margin.eq(margins.o.payload.margin),
            beat.found.eq(1),
            beat.clip.eq(block.settings.clip),
            verdict.negative.eq(margins.o.payload.negative),
            verdict.block_last.eq(index == block.last_index),
            verdict.last.eq(block.last & verdict.block_last),
            verdict.truncated.eq(block.truncated),
            verdict.nodes.eq(config.max_nodes),
        ]
        with m.If(margins.o.valid & margins.o.ready):
            with m.If(index == config.block_size - 1):
                m.d.comb += blocks.o.ready.eq(1)
                m.d.sync += [index.eq(0), beyond.eq(0)]
            with m.Else():
                m.d.sync += [index.eq(index + 1), beyond.eq(beyond | verdict.block_last)]
