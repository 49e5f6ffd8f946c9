"""The running estimate of the pulse.

Each lane's sums w circulate in a shift register with one stage for each beat of the window. It
shifts only when a beat of the window arrives, so it needs no addresses, and a stall cannot change a
result. Its first stages are the pipeline registers of the update.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import accumulate
from operator import or_

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.acr.products import estimate_layout
from sosd_hdl.parts.ram import ram
from sosd_model.fixed.feedback.params import MIN_MEMORY, FeedbackParams

_LONGEST_IN_REGISTERS = 4
# More would save little, and lengthen the path through the chain.
_BITS_PER_CHAIN = 32


def shifts(config: FeedbackParams) -> range:
    """log2 of each memory that can be set."""
    return range(MIN_MEMORY.bit_length() - 1, (config.max_memory or 0).bit_length())


def _differences(a: Sequence[Value], b: Sequence[Value], bits: int, wanted: Value) -> list[Value]:
    """a - b lane by lane, `bits` wide. It is right if `wanted` is 1, or if b is all zeros.

    A carry chain costs LUTs to enter and to leave, so several lanes share one. A bit between two
    of them, `wanted` - 0, stops the borrow. At a constant 1, Yosys would cut the chain again.
    """

    def joined(lanes: Sequence[Value], between: Value | int) -> Value:
        return Cat(Cat(lane, lane[-1].replicate(bits - len(lane)), between) for lane in lanes)

    differences = []
    group = _BITS_PER_CHAIN // (bits + 1)
    for start in range(0, len(a), group):
        left, right = joined(a[start : start + group], wanted), joined(b[start : start + group], 0)
        chain = left - right
        differences += [chain[at : at + bits] for at in range(0, len(left), bits + 1)]
    return differences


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

    def __init__(self, config: FeedbackParams) -> None:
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
        means = [Mux(self.reference, 0, self._mean(lane)) for lane in returning]
        means = self._lanes(m, means, 1, "mean")
        m.d.comb += self.q.eq(self._shrunk(means))

        update = self._later(m, self.reference | self.learn, 1, "update")
        errors = self._errors(means, self._levels(m), update)
        # A window of one or two beats has no room for a register after every operation.
        middle = int(beats > 2)
        errors = self._lanes(m, errors, middle, "error")
        w = self._lanes(m, w, middle, "w_before")
        update = self._later(m, update, middle, "subtract")
        after = Cat(_differences(w, errors, config.pulse_sum_bits, update))
        m.d.comb += returning.eq(self._later(m, after, beats - 1 - middle, "w_after"))
        return m

    def _mean(self, w: Value) -> Value:
        """The code that stands for w / memory."""
        choices = shifts(self._config)
        upper = w[choices[0] + 1 : -1]
        low = upper >> self.memory if len(choices) > 1 else upper
        return Cat(low[: len(upper) + 1 - len(choices)], w[-1]).as_signed()

    def _levels(self, m: Module) -> list[Value]:
        """Each lane's input to the sum: the reference, or an earlier symbol times its decision."""
        config = self._config
        now = self.codes.as_value()
        earlier = self._later(m, now, config.feedback_delay * config.window_beats, "history")

        def level(word: Value, lane: int, negated: Value) -> Value:
            code = self.codes.shape()(word)[lane]
            if config.ternary:
                return Cat(code.any(), code.any() & (code[-1] ^ negated))
            return code.as_unsigned() ^ negated.replicate(len(code))

        chosen = [
            Mux(self.reference, level(now, lane, Const(0)), level(earlier, lane, self.negative))
            for lane in range(config.lanes)
        ]
        chosen = self._lanes(m, chosen, 1, "level")
        return [(bits if config.ternary else Cat(1, bits)).as_signed() for bits in chosen]

    def _errors(
        self, means: Sequence[Value], levels: Sequence[Value], update: Value
    ) -> list[Value]:
        """mean - gain * level, or 0 with no `update`. The bits below the gain need no adder."""
        below = self._config.estimate_gain.bit_length() - 1
        odd = [Cat(1, mean) for mean in means]
        uppers = [value[below:].as_signed() for value in odd]
        uppers = _differences(uppers, levels, len(uppers[0]) + 1, update)
        return [
            Mux(update, Cat(a[:below], b), 0).as_signed() for a, b in zip(odd, uppers, strict=True)
        ]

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
            # A block RAM's output is slow, so the last stage is a register of its own.
            value, steps = self._through_ram(m, value, steps - 1, name), 1
        for stage in range(1, steps + 1):
            held = Signal(value.shape(), name=f"{name}_s{stage}", reset_less=True)
            with m.If(self.step):
                m.d.sync += held.eq(value)
            value = held
        return value

    def _through_ram(self, m: Module, value: Value, steps: int, name: str) -> Value:
        m.submodules[name] = line = ram(len(value), steps)
        read, write = line.read_port(), line.write_port()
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
