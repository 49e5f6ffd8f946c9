"""The L delay lines, each one symbol long. Only the integration window is stored."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.acr.products import planes_layout
from sosd_hdl.parts.pipeline import delayed
from sosd_hdl.parts.ram import ram
from sosd_model.fixed.acr.params import AcrParams

_READ_CLOCKS = 1  # A block RAM's read.
_OUTPUT_CLOCKS = 1  # Its output is slow, so a register follows it.


class DelayLines(wiring.Component):
    """Gives each beat of the window together with the same beat of the L symbols before it.

    Ports:
        valid, samples, beat: A beat of the window, and its number.
        now, earlier: `latency` clocks later, that beat; and in `earlier[d - 1]`, d symbols ago.
    """

    latency = _READ_CLOCKS + _OUTPUT_CLOCKS

    def __init__(self, config: AcrParams) -> None:
        self._config = config
        super().__init__(
            {
                "valid": In(1),
                "samples": In(planes_layout(config)),
                "beat": In(range(max(config.window_beats, 2))),
                "now": Out(planes_layout(config)),
                "earlier": Out(ArrayLayout(planes_layout(config), config.block_size)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.now.eq(delayed(m, self.samples.as_value(), self.latency, "now"))
        # Each line feeds the next, so together they are one wide word that moves up by a symbol.
        moved_up = Cat(self.now, self.earlier)[: self.earlier.shape().size]
        store = delayed(m, self.valid, self.latency, "store")
        # A word must be back in the RAM before the next symbol asks for it.
        build = self._ram if self._config.window_beats > self.latency else self._shift_register
        m.d.comb += self.earlier.eq(build(m, moved_up, store))
        return m

    def _ram(self, m: Module, word: Value, store: Value) -> Value:
        # A read meets a write only in a reference symbol, whose reads are not used.
        m.submodules.lines = lines = ram(len(word), self._config.window_beats)
        read, write = lines.read_port(), lines.write_port()
        m.d.comb += [
            read.addr.eq(self.beat),
            write.addr.eq(delayed(m, self.beat, self.latency, "beat")),
            write.data.eq(word),
            write.en.eq(store),
        ]
        return delayed(m, read.data, _OUTPUT_CLOCKS, "earlier")

    def _shift_register(self, m: Module, word: Value, store: Value) -> Value:
        for beat in range(self._config.window_beats):
            held = Signal(len(word), name=f"line{beat}", reset_less=True)
            with m.If(store):
                m.d.sync += held.eq(word)
            word = held
        return word
