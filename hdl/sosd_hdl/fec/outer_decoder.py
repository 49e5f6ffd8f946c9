"""The iterative decoder's outer half: max-log BCJR for the code of generators 5 and 7."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.fec.inner_decoder import saturated_magnitude
from sosd_hdl.parts.pipeline import Pipeline, Term, delayed, negated_if
from sosd_hdl.parts.stack import Stack

# Clocks from a step to its branch costs, and on to the relative metrics from before it.
_COSTS = 1
_METRICS = _COSTS + 1
# From those and the stack's metrics to the margins, and then to the scaled messages.
_MARGINS = 5
_SCALING = 3


class OuterDecoder(wiring.Component):
    """Takes a section's steps twice, one on every clock: backward, and then forward.

    `fixed.fec.turbo_reference.outer` is the rule. The code is its own mirror image, so one
    recursion serves both directions, if states 1 and 2 change places.

    Ports:
        valid, llr: A step's two LLRs.
        forward: The direction. It holds for `latency` clocks after a sweep.
        extrinsic: Going forward, the scaled messages for them, `latency` clocks later.
        bit: With those, the decision on the input bit of the step before.
    """

    latency = Stack.latency + _MARGINS + _SCALING

    def __init__(self, bits: int, steps: int) -> None:
        self._bits, self._steps, self._most = bits, steps, (1 << bits - 1) - 1
        pair = ArrayLayout(signed(bits), 2)
        words = {"llr": In(pair), "extrinsic": Out(pair), "bit": Out(1)}
        super().__init__({"valid": In(1), "forward": In(1), **words})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        relative = self._recursion(m)
        m.submodules.beta = beta = Stack(ArrayLayout(relative[0].shape(), 3), self._steps)
        m.d.comb += [
            beta.push.eq(delayed(m, self.valid & ~self.forward, _METRICS, "push", reset=True)),
            beta.word.eq(Cat(relative[1], relative[0], relative[2])),
            beta.pop.eq(self.valid & self.forward),
        ]
        margins = self._margins(Pipeline(m, "margin"), relative, list(beta.popped))
        for n, extrinsic in enumerate(self.extrinsic):
            m.d.comb += extrinsic.eq(self._scaled(m, margins[n], f"extrinsic{n}"))
        m.d.comb += self.bit.eq(delayed(m, margins[2][-1], _SCALING, "bit"))
        return m

    def _recursion(self, m: Module) -> list[Value]:
        """The metrics of states 1 to 3 before each step, less that of state 0.

        No two metrics differ by more than three LLRs, nor two paths by five, so they may wrap.
        """
        x, y = (delayed(m, llr, _COSTS, f"llr{n}") for n, llr in enumerate(self.llr))
        both = delayed(m, self.llr[0] + self.llr[1], _COSTS, "both")
        valid = delayed(m, self.valid, _COSTS, "valid", reset=True)
        bits = self._bits + 3
        old = [Signal(bits, init=2 * self._most * (n > 0), name=f"metric{n}") for n in range(4)]
        paths = [
            (old[0], old[2] + both),
            (old[0] + both, old[2]),
            (old[1] + y, old[3] + x),
            (old[1] + x, old[3] + y),
        ]
        for metric, (a, b) in zip(old, paths, strict=True):
            cheaper = Mux((a[:bits] - b[:bits])[bits - 1], a, b)
            m.d.sync += metric.eq(Mux(valid, cheaper, metric.init))
        differences = ((metric - old[0])[: bits - 1].as_signed() for metric in old[1:])
        return [delayed(m, each, 1, f"relative{n}") for n, each in enumerate(differences, 1)]

    def _margins(self, pipeline: Pipeline, alpha: list[Value], beta: list[Value]) -> list[Value]:
        """What a 1 costs more than a 0: in each coded bit less its LLR, and in their xor."""
        most, add = self._most, pipeline.add
        x, y = (Term(llr, -most, most) for llr in self.llr)
        a1, a2, a3 = (Term(each, -3 * most, 3 * most, _METRICS) for each in alpha)
        b1, b2, b3 = (Term(each, -3 * most, 3 * most, Stack.latency) for each in beta)
        zero = Term(Const(0), 0, 0, Stack.latency + 1)
        # The cheapest path through each pair of coded bits, without the step's own cost.
        c00, c11, c01, c10 = pipeline.minima(
            [
                [zero, add(a2, b1)],
                [b1, a2],
                [add(a1, b2), add(a3, b3)],
                [add(a1, b3), add(a3, b2)],
            ]
        )
        c01_y, c10_x, c11_y = add(c01, y), add(c10, x), add(c11, y)
        # The two coded bits differ just if the input of the step before was 1.
        cheapest = pipeline.minima(
            [
                [c10, c11_y],
                [c00, c01_y],
                [c01, add(c11, x)],
                [c00, c10_x],
                [c01_y, c10_x],
                [c00, add(c11_y, x)],
            ]
        )
        margins = map(pipeline.subtract, cheapest[::2], cheapest[1::2], strict=True)
        return [pipeline.at(Stack.latency + _MARGINS, each) for each in margins]

    def _scaled(self, m: Module, margin: Value, name: str) -> Value:
        """Three quarters of it, rounded and saturated."""
        size = delayed(m, saturated_magnitude(margin, self._bits), 1, f"{name}_size")
        less = (size + size.shift_left(1) + 2)[2:]
        less = delayed(m, Mux(less[self._bits - 1 :].any(), self._most, less), 1, f"{name}_less")
        negative = delayed(m, margin[-1], 2, f"{name}_negative")
        return delayed(m, negated_if(negative, less[: self._bits])[: self._bits], 1, name)
