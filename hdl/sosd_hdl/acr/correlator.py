"""The L-branch autocorrelation receiver."""

from amaranth import Module

from sosd_hdl.acr.base import INPUT_CLOCKS, Correlator, Sum, inside_window, integration_clocks
from sosd_hdl.acr.delay_lines import DelayLines
from sosd_hdl.acr.products import to_planes
from sosd_hdl.acr.symbol_timer import SymbolTimer
from sosd_hdl.parts.pipeline import delayed
from sosd_model.fixed.feedback.params import FeedbackParams

_PRODUCT_STAGE = INPUT_CLOCKS + DelayLines.latency


class Acr(Correlator):
    """Correlates each symbol with the L before it. `Correlator` has the ports."""

    def __init__(self, config: FeedbackParams) -> None:
        config.require_acr()
        super().__init__(config, _PRODUCT_STAGE + integration_clocks(config))

    def _correlate(self, m: Module, timer: SymbolTimer) -> list[Sum]:
        config = self._config
        samples = inside_window(to_planes(self.i.payload.codes, config), timer.window_ends, config)
        m.submodules.delay_lines = lines = DelayLines(config)
        m.d.comb += [
            lines.samples.eq(delayed(m, samples, INPUT_CLOCKS, "samples")),
            lines.valid.eq(delayed(m, timer.taken & timer.in_window, INPUT_CLOCKS, "window_beat")),
            lines.beat.eq(delayed(m, timer.beat, INPUT_CLOCKS, "beat")),
        ]
        pairs = {str(lag): (lines.now, then) for lag, then in enumerate(lines.earlier, start=1)}
        return self._integrate(m, timer, pairs, _PRODUCT_STAGE)
