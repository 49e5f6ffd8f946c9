"""The trellis's control: a pass for each row, rows of zeros after a frame, and the margins."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts import layouts
from sosd_hdl.parts.pipeline import delayed
from sosd_hdl.parts.queue import Queue
from sosd_hdl.trellis.array import StateArray, array_latency
from sosd_model.fixed.params import SearchParams

_WAIT_CLOCKS = 1  # A row stands in a register until its pass starts.
_MAGNITUDE_CLOCKS = 1


def trellis_latency(config: SearchParams) -> int:
    """Clocks from taking row k + L - 1, when idle, to offering the margin of a_k."""
    return _WAIT_CLOCKS + config.search_clocks + _margin_clocks(config) + Queue.latency


def _margin_clocks(config: SearchParams) -> int:
    """Clocks from the last clock of a pass to its margin."""
    return array_latency(config) + _MAGNITUDE_CLOCKS


def queue_depth(config: SearchParams) -> int:
    """The most symbols that are taken and not yet sent on. At the full rate it is never reached."""
    # A row may also have to wait for a pass of zeros that has just begun.
    in_flight = config.block_size + 1 + trellis_latency(config) // config.search_clocks
    return (1 << (in_flight - 1).bit_length()) + 1  # The RAM of a queue, and its output register.


class TrellisSearch(wiring.Component):
    """Takes a row every `search_clocks`, whatever is in it and however short the frames are.

    The pass for row k + L - 1 settles a_k. A frame's last decisions are settled by the first rows
    of the next, which involve only their own frame's decisions, or by rows of zeros until it comes.

    The array cannot stall. So a row is taken only when the queue of symbols has room for it, and
    the queue of margins is as deep.

    Ports:
        i: Rows, with the lags that reach before their frame zeroed.
        o: A margin for each row.
        busy: High during the pass for a row that was taken.
    """

    def __init__(self, config: SearchParams) -> None:
        self._config = config
        self._symbol = StructLayout({"clip": config.clip_bits, "last": 1, "truncated": 1})
        super().__init__(
            {
                "i": In(stream.Signature(layouts.block_row(config))),
                "o": Out(stream.Signature(layouts.margin(config))),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, depth = self._config, queue_depth(self._config)
        m.submodules.array = array = StateArray(config)
        m.submodules.symbols = symbols = Queue(self._symbol, depth)
        margin_bits = min(config.metric_bits, len(array.gap) - 1)
        m.submodules.margins = margins = Queue(layouts.decision(margin_bits), depth)

        settles = self._run_passes(m, array, symbols.i.ready)
        block, symbol = self.i.payload.block, symbols.i.payload
        margin = Cat(array.gap[-1], abs(array.gap))
        m.d.comb += [
            symbols.i.valid.eq(self.i.valid & self.i.ready),
            symbol.clip.eq(block.settings.clip),
            symbol.last.eq(block.last),
            symbol.truncated.eq(block.truncated),
            margins.i.valid.eq(delayed(m, settles, _margin_clocks(config), "settled", reset=True)),
            margins.i.payload.eq(delayed(m, margin, _MAGNITUDE_CLOCKS, "margin")),
        ]
        self._emit(m, symbols, margins)
        return m

    def _run_passes(self, m: Module, array: StateArray, room: Value) -> Value:
        """Feed the array. Return whether this clock ends a pass that settles a decision."""
        config = self._config
        waiting = Signal()
        waiting_z = Signal.like(array.z, reset_less=True)
        z = Signal.like(array.z, reset_less=True)
        between_frames = Signal(init=1)
        unsettled = Signal(config.block_size - 1)  # Which of the state's decisions are a frame's.
        settles = Signal()
        running = Signal(init=1)
        clear = Signal(init=1)  # A reset starts a pass that clears the metrics.
        starts = waiting | between_frames & unsettled.any()
        taken = self.i.valid & self.i.ready

        # No pass will be under way on the next clock unless one starts, and no row left waiting.
        free, vacant = Const(1), Const(1)
        if config.search_clocks > 1:
            free = Signal()
            vacant = Signal(init=1)
            clock = Signal.like(array.clock)
            frees = Mux(free, ~starts, clock == config.search_clocks - 2)
            m.d.sync += [
                clock.eq(clock + running),
                free.eq(frees),
                vacant.eq(frees | vacant & ~taken),
            ]
            m.d.comb += array.clock.eq(clock)

        with m.If(free):
            m.d.sync += [
                running.eq(starts),
                clear.eq(0),
                self.busy.eq(waiting),
                settles.eq(starts & unsettled[-1]),
                z.eq(Mux(waiting, waiting_z, 0)),
            ]
            with m.If(starts):
                m.d.sync += unsettled.eq(Cat(waiting, unsettled))
        with m.If(vacant):
            m.d.comb += self.i.ready.eq(room)
            m.d.sync += [waiting.eq(taken), waiting_z.eq(self.i.payload.z)]
        with m.If(taken):
            m.d.sync += between_frames.eq(self.i.payload.block.last)
        m.d.comb += [array.running.eq(running), array.clear.eq(clear), array.z.eq(z)]
        return settles & free

    def _emit(self, m: Module, symbols: Queue, margins: Queue) -> None:
        symbol = symbols.o.payload
        beat, verdict = self.o.payload, self.o.payload.verdict
        m.d.comb += [
            self.o.valid.eq(margins.o.valid),
            margins.o.ready.eq(self.o.ready),
            symbols.o.ready.eq(self.o.valid & self.o.ready),
            beat.margin.eq(margins.o.payload.margin),
            beat.found.eq(1),
            beat.clip.eq(symbol.clip),
            verdict.negative.eq(margins.o.payload.negative),
            verdict.block_last.eq(1),
            verdict.last.eq(symbol.last),
            verdict.truncated.eq(symbol.truncated),
            verdict.nodes.eq(self._config.max_nodes),
        ]
