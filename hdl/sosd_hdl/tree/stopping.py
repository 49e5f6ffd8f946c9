"""The stopping criterion."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from sosd_hdl.parts import layouts
from sosd_hdl.parts.pipeline import less_than, magnitude
from sosd_hdl.tree.iteration import COMPARE, METRIC, RADIUS, Iteration, Steps
from sosd_hdl.tree.loader import loading_clocks
from sosd_hdl.tree.storage import load_signature
from sosd_model.fixed.tree.params import TreeParams


class StoppingCriterion(wiring.Component):
    """Tests 2 D <= m min|z|, where m is the block's size.

    The product is built up by one addition on each of the first descent's m branches, so it is
    complete just when the first leaf is reached.

    Ports:
        load, start: The next block's rows; and at FETCH, the slot takes that block.
        first_descent: At METRIC, the branch is one of the block's first m.
        metric, met: The branch's metric at COMPARE; and at RADIUS, whether it meets the criterion.
    """

    def __init__(self, config: TreeParams) -> None:
        self._config = config
        super().__init__(
            {
                "load": In(load_signature(config)),
                "start": In(1),
                "first_descent": In(1),
                "metric": In(config.metric_bits),
                "met": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, iteration = self._config, Iteration(m, self._config)
        least = Signal(config.z_bits, reset_less=True)
        threshold = Signal(range(config.block_size * -config.z_min + 1), reset_less=True)
        new_least = iteration.carry("least", Mux(self.start, self._least_loaded(m), least))
        start, so_far = (
            iteration.carry("start", self.start),
            iteration.carry("threshold", threshold),
        )

        iteration.go(METRIC)
        raised = (so_far() + Mux(self.first_descent, new_least(), 0))[: len(threshold)]
        product = iteration.carry("product", raised)

        iteration.go(COMPARE)
        small_enough = ~less_than(product()[1:], self.metric)
        if config.metric_saturates:
            small_enough &= self.metric != config.metric_ceiling  # That metric proves nothing.
        met = iteration.carry("met", small_enough)
        iteration.keep(least, new_least())
        iteration.keep(threshold, Mux(start(), 0, product()))

        iteration.go(RADIUS)
        m.d.comb += self.met.eq(met())
        return m

    def _least_loaded(self, m: Module) -> Signal:
        """min|z| of the block in the spare bank, by the time that it is loaded.

        Lag 1 with its prior may exceed the z word. The least never does, except in a block of one
        symbol, whose first leaf costs nothing and so meets any threshold.
        """
        config, load = self._config, self.load
        largest, count = -config.z_min, 2 + ceil_log2(config.block_size)
        steps = Steps(m, count, min(count, loading_clocks(config)))
        valid = steps.carry("row_valid", load.valid, reset=True)
        first = steps.carry("first_row", load.index == 0)
        in_block = ~(-2 << load.index)
        sizes = [
            steps.carry(f"size{lag + 1}", Mux(in_block[lag], magnitude(z), largest))
            for lag, z in enumerate(layouts.lags(load.z))
        ]
        (of_row,) = steps.reduce(_lesser, {"least": sizes})

        steps.advance()
        least_loaded = Signal(config.z_bits, reset_less=True)
        lowered = Mux(first(), of_row(), _lesser(of_row(), least_loaded))
        with m.If(valid()):
            m.d.sync += least_loaded.eq(lowered)
        return least_loaded


def _lesser(a: Value, b: Value) -> Value:
    return Mux(a < b, a, b)
