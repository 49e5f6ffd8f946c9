"""The feedback detector's correlator, which stands where the ACR does."""

from amaranth import Module, Mux, Signal, Value

from sosd_hdl.acr.base import INPUT_CLOCKS, Correlator, Sum, inside_window, integration_clocks
from sosd_hdl.acr.products import to_planes
from sosd_hdl.acr.symbol_timer import SymbolTimer
from sosd_hdl.feedback.estimator import Estimator, shifts
from sosd_hdl.parts.pipeline import delayed, less_than
from sosd_model.fixed.feedback.params import FeedbackParams

_MASK_CLOCKS = 1  # Lanes beyond the window are set to zero.
_PRODUCT_STAGE = INPUT_CLOCKS + Estimator.latency + _MASK_CLOCKS
# From y to the gap: its magnitude, the lesser of two, and the sign.
_SIZE_CLOCKS = _LESSER_CLOCKS = _SIGN_CLOCKS = 1
_GAP_CLOCKS = _SIZE_CLOCKS + _LESSER_CLOCKS + _SIGN_CLOCKS


def loop_clocks(config: FeedbackParams) -> int:
    """The clocks from taking a window's last beat to taking the first that can use its decision.

    `Config.feedback_delay` covers these, so the input never waits for a decision.
    """
    return _PRODUCT_STAGE + integration_clocks(config)


class Feedback(Correlator):
    """Correlates each symbol with a running estimate of the pulse, and emits rows of one z.

    `Correlator` has the ports. `settings.memory` is taken with a frame's first beat. With
    `pulses`, a row is its symbol's y, which is a soft value of the pulse and not of the flip.
    """

    def __init__(self, config: FeedbackParams, pulses: bool = False) -> None:
        self._pulses, self._y_stage = pulses, loop_clocks(config)
        assert self._y_stage <= (config.feedback_delay - 1) * config.symbol_beats + 1
        super().__init__(config, self._y_stage + _GAP_CLOCKS)

    def _correlate(self, m: Module, timer: SymbolTimer) -> list[Sum]:
        config = self._config
        reference = timer.tag.position == 0
        step = timer.taken & timer.in_window
        codes = delayed(m, self.i.payload.codes.as_value(), INPUT_CLOCKS, "codes")
        m.submodules.estimator = estimator = Estimator(config)
        m.d.comb += [
            estimator.step.eq(delayed(m, step, INPUT_CLOCKS, "step", reset=True)),
            estimator.codes.eq(codes),
            estimator.reference.eq(delayed(m, reference, INPUT_CLOCKS, "reference")),
            estimator.memory.eq(self._memory(m, reference & (timer.beat == 0))),
        ]

        samples = to_planes(estimator.codes, config)
        samples = delayed(m, samples, Estimator.latency, "samples")
        window_ends = delayed(m, timer.window_ends, _PRODUCT_STAGE - _MASK_CLOCKS, "window_ends")
        q, r = (
            delayed(m, inside_window(planes, window_ends, config), _MASK_CLOCKS, name)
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
        """Delay the decisions by `feedback_delay` symbols, in a circular buffer."""
        delay = self._config.feedback_delay
        slot = Signal(range(delay))
        learn = Signal()
        window_ends = timer.taken & timer.window_ends
        with m.If(timer.tag.position == 0):
            m.d.sync += [slot.eq(0), learn.eq(0)]
        with m.Elif(window_ends & (slot == delay - 1)):
            m.d.sync += [slot.eq(0), learn.eq(1)]
        with m.Elif(window_ends):
            m.d.sync += slot.eq(slot + 1)

        negatives = Signal(delay, reset_less=True)
        decided = delayed(m, window_ends, self._y_stage, "decided")
        slot_read = delayed(m, slot, INPUT_CLOCKS, "slot_read")
        slot_written = delayed(m, slot_read, self._y_stage - INPUT_CLOCKS, "slot_written")
        for index in range(delay):
            with m.If(decided & (slot_written == index)):
                m.d.sync += negatives[index].eq(sign)
        m.d.comb += [
            estimator.learn.eq(delayed(m, learn, INPUT_CLOCKS, "learn")),
            estimator.negative.eq(negatives.bit_select(slot_read, 1)),
        ]

    def _gap(self, m: Module, timer: SymbolTimer, y: Value) -> Value:
        """The lesser magnitude of this y and the previous one, with the sign of their product."""
        size = abs(y)[:-1]
        if self._config.accumulator_saturates:
            size |= abs(y)[-1].replicate(len(size))  # The most negative y counts as the largest.
        size = delayed(m, size, _SIZE_CLOCKS, "size")
        negative = delayed(m, y[-1], _SIZE_CLOCKS, "negative")
        if self._pulses:  # With no previous y to compare with, this only makes y symmetric.
            own = delayed(m, Mux(negative, -size, size), _SIGN_CLOCKS, "own")
            return delayed(m, own, _LESSER_CLOCKS, "soft_pulse")
        last_size = Signal(len(size), reset_less=True)
        last_negative = Signal(reset_less=True)
        size_stage = self._y_stage + _SIZE_CLOCKS
        y_ready = delayed(m, timer.taken & timer.row_ends, size_stage, "y_ready")
        # The reference is +1 by definition, and so counts as the largest y there is.
        with m.If(delayed(m, timer.tag.position == 0, size_stage, "in_reference")):
            m.d.sync += [last_size.eq(-1), last_negative.eq(0)]
        with m.Elif(y_ready):
            m.d.sync += [last_size.eq(size), last_negative.eq(negative)]

        lesser = delayed(
            m, Mux(less_than(size, last_size), size, last_size), _LESSER_CLOCKS, "lesser"
        )
        differ = delayed(m, negative ^ last_negative, _LESSER_CLOCKS, "differ")
        return delayed(m, Mux(differ, -lesser, lesser), _SIGN_CLOCKS, "gap")
