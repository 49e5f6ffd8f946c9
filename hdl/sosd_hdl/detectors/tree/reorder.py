"""Puts the pipelined engines' results back in the order of their blocks."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.detectors.tree.storage import ram
from sosd_hdl.detectors.tree.turn import turn_clocks
from sosd_hdl.detectors.tree.unloader import result_layout
from sosd_hdl.parts.pipeline import delayed
from sosd_model.config import Config

_LOOKING_CLOCKS = 3  # From an engine showing the oldest tag to the count starting again.


def tag_bits(config: Config) -> int:
    """A block's tag is its place in the buffer.

    While one block takes n times the usual nodes, every other slot finishes n blocks. The spread
    of C_SD grows with L, so there are more than L places for each slot.
    """
    return (turn_clocks(config) * (config.engines or 1) * max(config.block_size, 3)).bit_length()


def tagged_layout(config: Config) -> StructLayout:
    return StructLayout({"valid": 1, "tag": tag_bits(config)})


def quiet_clocks(config: Config) -> int:
    """Time for every slot to come by, and for a result to get through the RAM."""
    return turn_clocks(config) + _LOOKING_CLOCKS


def release_clocks(config: Config) -> int:
    """From the FETCH at which the oldest block is handed over to the offer of its result."""
    return _LOOKING_CLOCKS + quiet_clocks(config)


class ReorderBuffer(wiring.Component):
    """A RAM that takes results by tag, and gives them out in order.

    It needs no valid bits, which a reset would have to clear: the oldest block is finished once no
    engine has shown its tag for a whole turn. The engines take it in turns to use the write port.

    Ports:
        engines: For each, `waiting` and `passing` are the blocks in its spare bank and in the slot
            at FETCH. `room` lets that slot hand over. `done` and `result` follow at COMPARE.
        o, oldest: The results, and the tag of the one that is due.
    """

    def __init__(self, config: Config) -> None:
        self._config, tagged = config, tagged_layout(config)
        engine = {name: Out(tagged) for name in ("waiting", "passing", "done")}
        engine |= {"result": Out(result_layout(config)), "room": In(1)}
        super().__init__(
            {
                "engines": In(wiring.Signature(engine)).array(config.engines or 1),
                "o": Out(stream.Signature(result_layout(config))),
                "oldest": Out(tag_bits(config)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._take_turns(m)
        valid, tag, result = self._gather(m)
        m.d.comb += self.o.payload.eq(ram(m, "results", valid, tag, result, self.oldest, clocks=2))

        shown = Cat(
            block.valid & (block.tag == self.oldest)
            for engine in self.engines
            for block in (engine.waiting, engine.passing)
        )
        held = delayed(m, delayed(m, shown, 1, "shown", reset=True).any(), 1, "held", reset=True)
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

    def _take_turns(self, m: Module) -> None:
        """Each engine in turn has `room` for as long as it takes all its slots to come by."""
        if len(self.engines) == 1:
            m.d.comb += self.engines[0].room.eq(1)
            return
        clocks = turn_clocks(self._config)
        clock = Signal(range(clocks))
        writer = Signal(len(self.engines), init=1)
        m.d.sync += clock.eq(clock + 1)
        with m.If(clock == clocks - 1):
            m.d.sync += [clock.eq(0), writer.eq(writer.rotate_left(1))]
        m.d.comb += [engine.room.eq(bit) for engine, bit in zip(self.engines, writer, strict=True)]

    def _gather(self, m: Module) -> tuple[Value, Value, Value]:
        """The one result of this clock, if any. Two registers let it cross the chip."""
        several = len(self.engines) > 1
        dones = Cat(engine.done.valid for engine in self.engines)
        words = [Cat(engine.done.tag, engine.result) for engine in self.engines]
        dones = delayed(m, dones, int(several), "done", reset=True)
        words = [delayed(m, word, int(several), f"result{n}") for n, word in enumerate(words)]
        word = words[0]
        for done, other in zip(dones[1:], words[1:], strict=True):
            word = Mux(done, other, word)
        word = delayed(m, word, 1, "result")
        valid = delayed(m, dones.any(), 1, "result_valid", reset=True)
        return valid, word[: len(self.oldest)], word[len(self.oldest) :]
