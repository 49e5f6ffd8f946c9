"""The feedback detector's correlator, which stands where the ACR does."""

from amaranth import Module, Mux, Signal, Value

from sosd_hdl.acr.base import Correlator, Sum, inside_window, integration_clocks
from sosd_hdl.acr.products import to_planes
from sosd_hdl.acr.symbol_timer import SymbolTimer
from sosd_hdl.feedback.estimator import Estimator, shifts
from sosd_hdl.parts.pipeline import delayed, less_than
from sosd_model.config import Config

_PRODUCT_STAGE = 1 + Estimator.latency + 1
_GAP_CLOCKS = 3


def loop_clocks(config: Config) -> int:
    """From taking a window's last beat to taking the first that can use its decision.

    `Config.feedback_delay` covers these, so the input never waits for a decision.
    """
    return _PRODUCT_STAGE + integration_clocks(config)


class Feedback(Correlator):
    """Correlates each symbol with a running estimate of the pulse, and emits rows of one z.

    `Correlator` has the ports. `settings.memory` is taken with a frame's first beat.
    """

    def __init__(self, config: Config) -> None:
        self._y_stage = loop_clocks(config)
        super().__init__(config, self._y_stage + _GAP_CLOCKS)

    def _correlate(self, m: Module, timer: SymbolTimer) -> list[Sum]:
        config = self._config
        reference = timer.tag.place == 0
        step = timer.taken & timer.in_window
        codes = delayed(m, self.i.payload.codes.as_value(), 1, "codes")
        m.submodules.estimator = estimator = Estimator(config)
        m.d.comb += [
            estimator.step.eq(delayed(m, step, 1, "step", reset=True)),
            estimator.codes.eq(codes),
            estimator.reference.eq(delayed(m, reference, 1, "reference")),
            estimator.memory.eq(self._memory(m, reference & (timer.beat == 0))),
        ]

        samples = to_planes(estimator.codes, config)
        samples = delayed(m, samples, Estimator.latency, "samples")
        window_ends = delayed(m, timer.window_ends, _PRODUCT_STAGE - 1, "window_ends")
        q, r = (
            delayed(m, inside_window(planes, window_ends, config), 1, name)
            for name, planes in (("q", estimator.q.as_value()), ("r", samples))
        )
        (y,) = self._integrate(m, timer, {"": (q, r)}, _PRODUCT_STAGE)
        self._feed_back(m, timer, estimator, y.value[-1])
        saturated = y.saturated
        if config.accumulator_saturates:
            saturated = delayed(m, saturated, _GAP_CLOCKS, "y_saturated")
        return [Sum(self._gap(m, timer, y.value), saturated)]

    def _memory(self, m: Module, frame_begins: Value) -> Value:
        """The frame's memory, as an index into `shifts`. One out of range counts as the nearest."""
        choices = shifts(self._config)
        memory = Signal(range(max(len(choices), 2)), reset_less=True)
        with m.If(frame_begins):
            m.d.sync += memory.eq(0)
            for index, shift in enumerate(choices[1:], start=1):
                with m.If(self.settings.memory >= shift):
                    m.d.sync += memory.eq(index)
        return memory

    def _feed_back(self, m: Module, timer: SymbolTimer, estimator: Estimator, sign: Value) -> None:
        """Each symbol finds the decision `feedback_delay` back in its slot, and refills it."""
        delay = self._config.feedback_delay
        slot = Signal(range(delay))
        learn = Signal()
        window_ends = timer.taken & timer.window_ends
        with m.If(timer.tag.place == 0):
            m.d.sync += [slot.eq(0), learn.eq(0)]
        with m.Elif(window_ends & (slot == delay - 1)):
            m.d.sync += [slot.eq(0), learn.eq(1)]
        with m.Elif(window_ends):
            m.d.sync += slot.eq(slot + 1)

        negatives = Signal(delay, reset_less=True)
        decided = delayed(m, window_ends, self._y_stage, "decided")
        slot_read = delayed(m, slot, 1, "slot_read")
        slot_written = delayed(m, slot_read, self._y_stage - 1, "slot_written")
        for place in range(delay):
            with m.If(decided & (slot_written == place)):
                m.d.sync += negatives[place].eq(sign)
        m.d.comb += [
            estimator.learn.eq(delayed(m, learn, 1, "learn")),
            estimator.negative.eq(negatives.bit_select(slot_read, 1)),
        ]

    def _gap(self, m: Module, timer: SymbolTimer, y: Value) -> Value:
        """The lesser size of this y and the last, with the sign of their product."""
        size = abs(y)[:-1]
        if self._config.accumulator_saturates:
            size |= abs(y)[-1].replicate(len(size))  # The most negative y counts as the largest.
        size = delayed(m, size, 1, "size")
        negative = delayed(m, y[-1], 1, "negative")
        last_size = Signal(len(size), reset_less=True)
        last_negative = Signal(reset_less=True)
        y_ready = delayed(m, timer.taken & timer.row_ends, self._y_stage + 1, "y_ready")
        # The reference is +1 by definition, and so counts as the largest y there is.
        with m.If(delayed(m, timer.tag.place == 0, self._y_stage + 1, "in_reference")):
            m.d.sync += [last_size.eq(-1), last_negative.eq(0)]
        with m.Elif(y_ready):
            m.d.sync += [last_size.eq(size), last_negative.eq(negative)]

        lesser = delayed(m, Mux(less_than(size, last_size), size, last_size), 1, "lesser")
        differ = delayed(m, negative ^ last_negative, 1, "differ")
        return delayed(m, Mux(differ, -lesser, lesser), 1, "gap")
