"""The iterative decoder's inner half: max-log BCJR for the differential code, of two states."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import delayed, less_than, negated_if
from sosd_hdl.parts.stack import Stack

#: Clocks that `boxplus` takes.
BOXPLUS_CLOCKS = 3
# Clocks from a pulse to the operands of the recursion: the prior's choice, and then the sums.
_OPERANDS = 2


def saturated_magnitude(value: Value, bits: int) -> Value:
    """|value|, saturated to so many bits."""
    size = negated_if(value[-1], value).as_unsigned()
    return size[:bits] | size[bits:].any().replicate(bits)


def boxplus(m: Module, a: Value, b: Value, bits: int, name: str) -> Value:
    """The lesser magnitude with the sign of the product, saturated to a word of `bits`."""
    x = delayed(m, saturated_magnitude(a, bits - 1), 1, f"{name}_a")
    y = delayed(m, saturated_magnitude(b, bits - 1), 1, f"{name}_b")
    lesser = delayed(m, Mux(x < y, x, y), 1, f"{name}_lesser")
    differ = delayed(m, a[-1] ^ b[-1], 2, f"{name}_differ")
    return delayed(m, negated_if(differ, Cat(lesser, 0))[:bits].as_signed(), 1, name)


class InnerDecoder(wiring.Component):
    """Takes a section's pulses twice, one on every clock: backward, and then forward.

    `fixed.fec.turbo_reference.inner` is the rule. One recursion serves both directions.

    Ports:
        valid, y, prior: A pulse's soft value, and the prior of the flip ahead of it.
        forward: The direction. It holds for `latency` clocks after a sweep.
        extrinsic: Going forward, that flip's LLR, `latency` clocks later.
    """

    latency = _OPERANDS + 1 + BOXPLUS_CLOCKS

    def __init__(self, bits: int, pulses: int) -> None:
        self._bits, self._pulses = bits, pulses
        words = {"y": In(signed(bits)), "prior": In(signed(bits)), "extrinsic": Out(signed(bits))}
        super().__init__({"valid": In(1), "forward": In(1), **words})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        valid = delayed(m, self.valid, _OPERANDS, "valid", reset=True)
        message = self._recursion(m, valid)

        m.submodules.after = after = Stack(signed(self._bits + 1), self._pulses)
        m.d.comb += [
            after.push.eq(delayed(m, valid & ~self.forward, 1, "push", reset=True)),
            after.word.eq(message),
            after.pop.eq(self.valid & self.forward),
        ]
        before = delayed(m, message, Stack.latency - _OPERANDS, "before")
        m.d.comb += self.extrinsic.eq(boxplus(m, before, after.popped, self._bits, "extrinsic"))
        return m

    def _recursion(self, m: Module, valid: Value) -> Value:
        """message = y + boxplus(message, prior), from 0. All three outcomes are summed at once."""
        # Going backward, the flip between this pulse and the last is the one that came with that.
        last_prior = delayed(m, Mux(self.valid, self.prior, 0), 1, "last_prior")
        prior = delayed(m, Mux(self.forward, self.prior, last_prior), 1, "prior")
        y, negative = delayed(m, self.y, 1, "y"), delayed(m, prior[-1], 1, "negative")
        size = delayed(m, saturated_magnitude(prior, self._bits - 1), 1, "size")
        if_above, if_below = delayed(m, y + prior, 1, "above"), delayed(m, y - prior, 1, "below")
        # With the message's bits inverted, this 1 completes its negation.
        offset = delayed(m, y + prior[-1], 1, "offset")

        message = Signal(signed(self._bits + 1))
        within = offset + (message ^ negative.replicate(len(message)))
        clipped = Mux(message[-1], if_below, if_above)
        beyond = less_than(size, message) | (message + size)[-1]
        m.d.sync += message.eq(Mux(valid, Mux(beyond, clipped, within), 0))
        return message
