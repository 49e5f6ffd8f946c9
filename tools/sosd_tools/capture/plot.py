"""The picture of a reception: the window on the pulse, the LLRs, and the search's effort."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sosd_model.study.plots import set_title
from sosd_tools.capture.playback import Playback
from sosd_tools.capture.sample_source import SampleCapture
from sosd_tools.readers.facts import spelled_rate


def reception_figure(reception: Playback) -> Figure:
    capture = reception.capture
    panels = 2 + isinstance(capture, SampleCapture)
    figure = Figure((4.0 * panels, 3.4), layout="constrained")
    *pulse, histogram, nodes = figure.subplots(1, panels)
    config, table = capture.design.config, capture.table
    set_title(
        figure,
        f"{table.origin[0]}: {spelled_rate(capture.chosen.get('sample_rate'))}, {capture.symbols} "
        f"symbols, {config.search} detector, L = {config.block_size}, {config.z_bits}-bit z",
    )
    if isinstance(capture, SampleCapture):
        _draw_window(pulse[0], capture)

    bins, counts = np.array(sorted(reception.llr_counts.items())).T
    # Whole bins, so that no bar gets one more than another.
    merged = (bins[-1] - bins[0]) // 80 + 1
    edges = np.arange(bins[0], bins[-1] + merged + 1, merged) - 0.5
    scale = reception.llr_bin * reception.llr_scale
    histogram.stairs(np.histogram(bins, edges, weights=counts)[0], edges * scale, fill=True)
    histogram.set(xlabel="LLR on the paper's scale", ylabel="symbols")

    run, peaks = reception.blocks_per_peak, reception.peak_nodes
    nodes.plot(np.arange(len(peaks)) * run, peaks, ".", markersize=4)
    nodes.set(
        xlabel="block", ylabel="nodes" + f", most in {run} blocks" * (run > 1), ylim=(0, None)
    )
    return figure


def _draw_window(axes: Axes, capture: SampleCapture) -> None:
    """One period around the window, at the capture's own sample numbers."""
    timing, power = capture.timing, capture.survey.power
    length, width = timing.window / capture.samples.parts, timing.period / len(power)
    phases = np.arange(len(power)) + round((timing.offset - (timing.period - length) / 2) / width)
    axes.axvspan(timing.offset, timing.offset + length, color="C1", alpha=0.2, label="window")
    axes.plot(phases * width, power.take(phases, mode="wrap"), linewidth=1)
    axes.axhline(capture.noise**2, color="grey", linestyle=":", label="noise")
    axes.set(xlabel="sample", ylabel="power, averaged over symbols", ylim=(0, None))
    axes.legend()
