"""The figures of `sosd detect` and `sosd receive`."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sosd_model.fixed.received_frame import ReceivedPacket
from sosd_model.study.plots import new_figure
from sosd_tools.capture.listening import Listening
from sosd_tools.capture.playback import Playback
from sosd_tools.capture.sample_source import SampleCapture
from sosd_tools.readers.facts import spelled_rate

_MOST_SHADED = 500


def reception_figure(reception: Playback) -> Figure:
    """A capture of one frame: the window on the pulse, the LLRs, and the search's effort."""
    capture, config = reception.capture, reception.capture.design.config
    title = (
        f"{capture.table.origin[0]}: {spelled_rate(capture.chosen.get('sample_rate'))}, "
        f"{capture.symbols} symbols, {config.search} detector, L = {config.block_size}, "
        f"{config.z_bits}-bit z"
    )
    panels = 2 + isinstance(capture, SampleCapture)
    figure = new_figure(4.0 * panels, 3.4, title)
    *pulse, histogram, nodes = figure.subplots(1, panels)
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


def listening_figure(listening: Listening, packets: Iterable[ReceivedPacket], name: str) -> Figure:
    """A capture of packets: level, preamble score, CFO and LLRs against time."""
    words, rate, is_iq = listening.words, listening.symbol_rate, listening.words.rails == 2
    per_symbol, unit = (1e6 / rate, "time, \u00b5s") if rate else (1.0, "symbol")
    times = np.arange(len(listening.level)) * listening.stride * per_symbol
    title = (
        f"{name}: {spelled_rate(words.rate)}, {words.period} samples a symbol, {words.bits}-bit "
        f"words, {words.design.config.search} detector"
    )
    figure = new_figure(10.0, 1.8 * (3 + is_iq), title)
    level, score, *cfo, llr = panels = figure.subplots(3 + is_iq, sharex=True)

    level.plot(times, listening.level, linewidth=1)
    level.set(ylabel="level, steps RMS", ylim=(0, None))
    level.set_title("Packets are shaded: green if good, red if not", loc="left", fontsize="medium")
    score.plot(times, listening.score, linewidth=1)
    score.axhline(words.sizes.horizons.threshold, color="grey", linestyle=":", label="threshold")
    score.set(ylabel="preamble score")
    score.legend(loc="upper right")
    for axes in cfo:
        axes.plot(times, listening.cfo * (rate / 1e3 if rate else 1), linewidth=1)
        axes.set(ylabel="CFO, kHz" if rate else "CFO, cycles/symbol")
    llr.plot(times, listening.llr, ".", markersize=2)
    llr.set(xlabel=unit, ylabel="LLR", xlim=(0, max(times[-1], per_symbol)))

    # If there are too many to tell apart, the bad ones matter most.
    for packet in sorted(packets, key=lambda packet: packet.good)[:_MOST_SHADED]:
        first = packet.arrival / words.period
        length = words.sizes.packet.pulses(len(packet.payload))
        span = np.array([first, first + length]) * per_symbol
        for axes in panels:
            axes.axvspan(*span, color="C2" if packet.good else "C3", alpha=0.12, linewidth=0)
    return figure
