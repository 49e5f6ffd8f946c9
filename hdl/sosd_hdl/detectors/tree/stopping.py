"""The stopping criterion."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.detectors.tree.storage import load_signature
from sosd_hdl.parts.pipeline import reduce_tree
from sosd_model.config import Config


class StoppingCriterion(wiring.Component):
    """Tests 2 D <= m min|z|, where m is the block's size.

    The product is built up by one addition on each of the first descent's m - 1 steps down, so it
    is complete just when the first leaf is reached.

    Ports:
        load, start: The next block's rows, and the clock before its search begins.
        first_descent: High until the clock after the first leaf.
        leaf, metric, met: The branch is a leaf; its metric; and whether that meets the criterion.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "load": In(load_signature(config)),
                "start": In(1),
                "first_descent": In(1),
                "leaf": In(1),
                "metric": In(config.metric_bits),
                "met": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, load = self._config, self.load
        largest = -config.z_min
        least_loading = Signal(config.z_bits, reset_less=True)
        least = Signal(config.z_bits, reset_less=True)
        threshold = Signal(range(config.block_size * largest + 1), reset_less=True)

        candidates = [Mux(load.index >= lane, abs(z), largest) for lane, z in enumerate(load.z)]
        candidates.append(Mux(load.index == 0, largest, least_loading))
        with m.If(load.valid):
            m.d.sync += least_loading.eq(reduce_tree(_lesser, candidates))

        with m.If(self.start):
            m.d.sync += [least.eq(least_loading), threshold.eq(least_loading)]
        with m.Elif(self.first_descent & ~self.leaf):
            m.d.sync += threshold.eq(threshold + least)
        m.d.comb += self.met.eq(self.metric <= threshold >> 1)
        return m


def _lesser(a: Value, b: Value) -> Value:
    return Mux(a < b, a, b)
