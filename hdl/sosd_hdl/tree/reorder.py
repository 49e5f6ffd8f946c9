"""Puts the pipelined engines' results back in the order of their blocks."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import delayed
from sosd_hdl.tree.iteration import COMPARE, Iteration, iteration_clocks
from sosd_hdl.tree.storage import ram
from sosd_hdl.tree.unloader import result_layout
from sosd_model.fixed.tree.params import TreeParams

# From an engine showing the oldest tag to the count starting again: the comparisons, their OR,
# and the counter's own register.
_COMPARE_CLOCKS = _ANY_CLOCKS = 1
_LOOKING_CLOCKS = _COMPARE_CLOCKS + _ANY_CLOCKS + 1


def tag_bits(config: TreeParams) -> int:
    """A block's tag is its address in the buffer.

    While one block takes n times the usual nodes, every other slot finishes n blocks. The spread
    of C_SD grows with L, so there are more than L entries for each slot.
    """
    return (
        iteration_clocks(config) * (config.engines or 1) * max(config.block_size, 3)
    ).bit_length()


def tagged_layout(config: TreeParams) -> StructLayout:
    return StructLayout({"valid": 1, "tag": tag_bits(config)})


def quiet_clocks(config: TreeParams) -> int:
    """The time for every slot to show its tag, and for a result to get through the RAM."""
    return iteration_clocks(config) + _LOOKING_CLOCKS


def release_clocks(config: TreeParams) -> int:
    """From the FETCH at which the oldest block is handed over to the offer of its result."""
    return _LOOKING_CLOCKS + quiet_clocks(config)


class ReorderBuffer(wiring.Component):
    """A RAM that takes results by tag, and gives them out in order.

    It needs no valid bits, which a reset would have to clear: the oldest block is finished once no
    engine has shown its tag for a whole iteration. The engines share the write port, round robin.

    Ports:
        engines: For each, the block `waiting` in its spare bank, and the rest as on `Engine`.
        o, oldest: The results, and the tag of the one that is due.
    """

    def __init__(self, config: TreeParams) -> None:
        self._config = config
        engine = {
            "waiting": Out(tagged_layout(config)),
            "room": In(1),
            **dict.fromkeys(("start", "occupied", "done"), Out(1)),
            "result": Out(result_layout(config)),
        }
        super().__init__(
            {
                "engines": In(wiring.Signature(engine)).array(config.engines or 1),
                "o": Out(stream.Signature(result_layout(config))),
                "oldest": Out(tag_bits(config)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._arbitrate(m)
        shown, done_tags = [], []
        for n, engine in enumerate(self.engines):
            # The tag of each slot's block goes round in step with the slot.
            iteration = Iteration(m, self._config)
            tag = Signal.like(self.oldest, name=f"tag{n}", reset_less=True)
            iteration.keep(tag, Mux(engine.start, engine.waiting.tag, tag))
            done_tags.append(iteration.carry(f"tag{n}", tag)(COMPARE))
            shown.append(engine.waiting.valid & (engine.waiting.tag == self.oldest))
            shown.append(engine.occupied & (tag == self.oldest))
        self._store(m, done_tags)

        any_shown = delayed(m, Cat(shown), _COMPARE_CLOCKS, "shown", reset=True).any()
        held = delayed(m, any_shown, _ANY_CLOCKS, "held", reset=True)
        quiet = Signal(range(quiet_clocks(self._config)))
        with m.If(self.o.valid):
            with m.If(self.o.ready):
                m.d.sync += [self.o.valid.eq(0), self.oldest.eq(self.oldest + 1)]
        with m.Elif(held):
            m.d.sync += quiet.eq(0)
        with m.Elif(quiet == quiet_clocks(self._config) - 1):
            m.d.sync += [self.o.valid.eq(1), quiet.eq(0)]
        with m.Else():
            m.d.sync += quiet.eq(quiet + 1)
        return m

    def _arbitrate(self, m: Module) -> None:
        """Give `room` to one engine at a time, for one iteration, so that each slot sees it."""
        if len(self.engines) == 1:
            m.d.comb += self.engines[0].room.eq(1)
            return
        clocks = iteration_clocks(self._config)
        clock = Signal(range(clocks))
        writer = Signal(len(self.engines), init=1)
        m.d.sync += clock.eq(clock + 1)
        with m.If(clock == clocks - 1):
            m.d.sync += [clock.eq(0), writer.eq(writer.rotate_left(1))]
        m.d.comb += [engine.room.eq(bit) for engine, bit in zip(self.engines, writer, strict=True)]

    def _store(self, m: Module, tags: list[Value]) -> None:
        """Write this clock's one result, if any, and always read the oldest."""
        tag, result = tags[0], self.engines[0].result.as_value()
        for engine, its_tag in zip(self.engines[1:], tags[1:], strict=True):
            tag, result = Mux(engine.done, its_tag, tag), Mux(engine.done, engine.result, result)
        done = delayed(m, Cat(engine.done for engine in self.engines).any(), 1, "done", reset=True)
        tag, result = delayed(m, tag, 1, "done_tag"), delayed(m, result, 1, "result")
        m.d.comb += self.o.payload.eq(ram(m, "results", done, tag, result, self.oldest, clocks=2))
