"""The picture of a capture of packets: level, detection, CFO and LLRs against time."""

from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure

from sosd_model.fixed.received_frame import ReceivedPacket
from sosd_model.fixed.sync.params import SCORE_THRESHOLD
from sosd_model.packet.format import packet_symbols
from sosd_model.packet.preamble import PREAMBLE
from sosd_model.study.plots import set_title
from sosd_tools.capture.listening import Listening
from sosd_tools.readers.facts import spelled_rate

_MOST_SHADED = 500


def listening_figure(heard: Listening, packets: Iterable[ReceivedPacket], name: str) -> Figure:
    rate, is_iq = heard.symbol_rate, heard.words.sizes.rails == 2
    per_symbol, unit = (1e6 / rate, "time, \u00b5s") if rate else (1.0, "symbol")
    times = np.arange(len(heard.level)) * heard.stride * per_symbol
    figure = Figure((10.0, 1.8 * (3 + is_iq)), layout="constrained")
    level, score, *cfo, llr = panels = figure.subplots(3 + is_iq, sharex=True)
    words = heard.words
    set_title(
        figure,
        f"{name}: {spelled_rate(words.rate)}, {words.period} samples a symbol, {words.bits}-bit "
        f"words, {words.design.config.search} detector",
    )

    level.plot(times, heard.level, linewidth=1)
    level.set(ylabel="level, steps RMS", ylim=(0, None))
    level.set_title("Packets are shaded: green if good, red if not", loc="left", fontsize="medium")
    score.plot(times, heard.score, linewidth=1)
    score.axhline(SCORE_THRESHOLD, color="grey", linestyle=":", label="threshold")
    score.set(ylabel="preamble score")
    score.legend(loc="upper right")
    for axes in cfo:
        axes.plot(times, heard.cfo * (rate / 1e3 if rate else 1), linewidth=1)
        axes.set(ylabel="CFO, kHz" if rate else "CFO, cycles/symbol")
    llr.plot(times, heard.llr, ".", markersize=2)
    llr.set(xlabel=unit, ylabel="LLR", xlim=(0, max(times[-1], per_symbol)))

    # If there are too many to tell apart, the bad ones matter most.
    for packet in sorted(packets, key=lambda packet: packet.good)[:_MOST_SHADED]:
        first = packet.arrival / heard.words.period
        length = len(PREAMBLE) + packet_symbols(len(packet.payload))
        span = np.array([first, first + length]) * per_symbol
        for axes in panels:
            axes.axvspan(*span, color="C2" if packet.good else "C3", alpha=0.12, linewidth=0)
    return figure
