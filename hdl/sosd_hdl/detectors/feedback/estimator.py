"""The running estimate of the pulse.

Each lane's sums w go round a ring with one place for each beat of the window. The ring moves only
when a beat of the window arrives, so it needs no addresses, and a stall cannot change an answer.
Its first places are the pipeline registers of the update.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import accumulate
from operator import or_

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from sosd_hdl.acr.products import estimate_layout
from sosd_model.config import MIN_MEMORY, Config

LEAST_SHIFT = MIN_MEMORY.bit_length() - 1

_LONGEST_IN_REGISTERS = 4


def shifts(config: Config) -> range:
    """log2 of each memory that can be set."""
    return range(LEAST_SHIFT, (config.max_memory or 0).bit_length())


class Estimator(wiring.Component):
    """Keeps w, a leaky sum of the symbols times their decisions, and gives q for each beat.

    Ports:
        step, codes: A beat of the window. The other inputs count only with `step`.
        reference: The beat is in a reference symbol, which starts w afresh.
        learn, negative: Add the symbol `feedback_delay` back; and its decision was -1.
        memory: An index into `shifts`. It must hold still after the reference symbol.
        q: For that beat, `latency` clocks later. It means nothing in a reference symbol.
    """

    latency = 1

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "step": In(1),
                "codes": In(ArrayLayout(signed(config.sample_bits), config.lanes)),
                "reference": In(1),
                "learn": In(1),
                "negative": In(1),
                "memory": In(range(max(len(shifts(config)), 2))),
                "q": Out(estimate_layout(config)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, beats = self._config, self._config.window_beats
        returning = Signal(ArrayLayout(signed(config.pulse_sum_bits), config.lanes))
        w = self._lanes(m, [Mux(self.reference, 0, lane) for lane in returning], 1, "w")
        # A mean is mid-rise, like a code, so its complement is its negative.
        leaks = [~Mux(self.reference, 0, self._mean(lane)) for lane in returning]
        leaks = self._lanes(m, leaks, 1, "leak")
        m.d.comb += self.q.eq(self._shrunk([~leak for leak in leaks]))

        update = self._later(m, self.reference | self.learn, 1, "update")
        changes = [
            Mux(update, self._change(level, leak), 0)
            for level, leak in zip(self._levels(m), leaks, strict=True)
        ]
        # A window of one or two beats has no room for a register after every step.
        middle = int(beats > 2)
        changes = self._lanes(m, changes, middle, "change")
        w = self._lanes(m, w, middle, "w_before")
        after = Cat((old + change)[: len(old)] for old, change in zip(w, changes, strict=True))
        m.d.comb += returning.eq(self._later(m, after, beats - 1 - middle, "w_after"))
        return m

    def _mean(self, w: Value) -> Value:
        """The code that stands for w / memory."""
        bits = len(w) - 1 - shifts(self._config)[-1]
        upper = w[LEAST_SHIFT + 1 :].as_signed()
        return (upper >> self.memory if len(upper) > bits else upper)[:bits].as_signed()

    def _levels(self, m: Module) -> list[Value]:
        """What each lane learns from: the reference itself, or an earlier symbol as decided."""
        config = self._config
        now = self._later(m, self.codes.as_value(), 1, "codes")
        earlier = self._later(m, now, config.feedback_delay * config.window_beats, "history")
        reference = self._later(m, self.reference, 1, "reference")
        negative = self._later(m, self.negative, 1, "negative")

        def level(word: Value, lane: int, negated: Value) -> Value:
            code = self.codes.shape()(word)[lane]
            if config.ternary:
                return Cat(code.any(), code.any() & (code[-1] ^ negated))
            return code.as_unsigned() ^ negated.replicate(len(code))

        chosen = [
            Mux(reference, level(now, lane, Const(0)), level(earlier, lane, negative))
            for lane in range(config.lanes)
        ]
        return [(bits if config.ternary else Cat(1, bits)).as_signed() for bits in chosen]

    def _change(self, level: Value, leak: Value) -> Value:
        """gain * level - mean. The bits below the gain need no adder."""
        below, minus_mean = self._config.estimate_gain.bit_length() - 1, Cat(1, leak)
        return Cat(minus_mean[:below], minus_mean[below:].as_signed() + level).as_signed()

    def _shrunk(self, means: Sequence[Value]) -> Value:
        """q's planes: each magnitude less one step, but no less than 0, and saturated."""
        *low, sign = (Cat(mean[bit] for mean in means) for bit in range(len(means[0])))
        size = [plane ^ sign for plane in low]
        *any_below, nonzero = accumulate(size, or_)
        less_one = [~size[0], *(~(a ^ b) for a, b in zip(size[1:], any_below, strict=True))]
        kept = len(self.q) - 1
        magnitude = [reduce(or_, less_one[kept:], plane) & nonzero for plane in less_one[:kept]]
        return Cat(*magnitude, Const(0, len(sign) * (kept - len(magnitude))), sign)

    def _lanes(self, m: Module, values: Sequence[Value], steps: int, name: str) -> list[Value]:
        return [self._later(m, value, steps, f"{name}{lane}") for lane, value in enumerate(values)]

    def _later(self, m: Module, value: Value, steps: int, name: str) -> Value:
        """`value`, that many steps later."""
        if steps > _LONGEST_IN_REGISTERS:
            # A block RAM's output is slow, so the last place is a register of its own.
            value, steps = self._through_ram(m, value, steps - 1, name), 1
        for place in range(1, steps + 1):
            held = Signal(value.shape(), name=f"{name}_s{place}", reset_less=True)
            with m.If(self.step):
                m.d.sync += held.eq(value)
            value = held
        return value

    def _through_ram(self, m: Module, value: Value, steps: int, name: str) -> Value:
        m.submodules[name] = ram = Memory(
            shape=len(value), depth=steps, init=[], attrs={"no_rw_check": 1}
        )
        read, write = ram.read_port(), ram.write_port()
        newest = Signal(range(steps), name=f"{name}_newest")
        oldest = Signal(range(steps), name=f"{name}_oldest", init=1)
        with m.If(self.step):
            m.d.sync += [newest.eq(oldest), oldest.eq(Mux(oldest == steps - 1, 0, oldest + 1))]
        m.d.comb += [
            write.addr.eq(newest),
            write.data.eq(value),
            write.en.eq(self.step),
            read.addr.eq(oldest),
            read.en.eq(self.step),
        ]
        return read.data
