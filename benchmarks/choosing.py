"""Measure the detectors against each other: the tables and plots of docs/choosing.md.

Area and speed are read from the table of docs/synthesis.md, which `make presets` measures.
"""

import argparse
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from labels import label_points
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter
from presets import ROWS

from sosd_model import make_design
from sosd_model.files.atomic import write_text
from sosd_model.files.results import write_figure
from sosd_model.link.channels import MODELS, Channel
from sosd_model.link.crystal import BASEBAND_RATE, Crystal
from sosd_model.link.drift import Drifting
from sosd_model.link.receiver import Receiver
from sosd_model.presets import PRESETS
from sosd_model.study.ber import Effort, find_required
from sosd_model.study.plots import finish, new_figure
from sosd_model.study.simulator import Link, Simulator
from sosd_tools.channels import load_channel

OUT = Path("build/choosing")
AREA_TABLE = Path(__file__).parents[1] / "docs" / "synthesis.md"
NEEDED = "$E_s/N_0$ for BER $10^{-3}$, dB"
TOLERATED_LOSS_DB = 0.5
LAST_LOSS_DB = 2.5  # A curve ends once it has lost this much.

FAMILIES = {
    "paper": ("tree search", "C0"),
    "lookahead": ("tree search", "C0"),
    "exhaustive": ("exhaustive search", "C1"),
    "trellis": ("trellis", "C2"),
    "feedback": ("feedback", "C3"),
}


class Group(NamedTuple):
    """Designs that are compared on one channel, at one symbol period in samples."""

    title: str
    iq: bool
    period: float
    ppm: Sequence[float]
    designs: Mapping[str, dict[str, Any]]


_IQ_FEEDBACK = PRESETS["feedback"] | {"window": 128, "period": 128, "lanes": 8}
GROUPS = [
    Group(
        "real, 10 GS/s, 31.25 Msymbol/s",
        False,
        320,
        (5, 10, 20, 40, 80, 160, 320),
        {name: PRESETS[name] for name in ("fast", "long", "trellis", "feedback")}
        | {"feedback, memory 16": PRESETS["feedback"] | {"memory": 16}},
    ),
    Group(
        "I/Q at 6.5 GHz, 6.81 Msymbol/s",
        True,
        BASEBAND_RATE / 6.81e6,
        (0.5, 1, 2, 5, 10, 20, 40, 80),
        {
            "iq": PRESETS["iq"],
            "iq, L = 1": PRESETS["iq"]
            | {"search": "paper", "block_size": 1, "parallel_levels": None},
            "trellis": PRESETS["trellis"] | {"window": 128, "period": 128, "lanes": 8},
            "feedback": _IQ_FEEDBACK,
            "feedback, memory 16": _IQ_FEEDBACK | {"memory": 16},
        },
    ),
    Group(
        "I/Q at 6.5 GHz, 0.85 Msymbol/s",
        True,
        BASEBAND_RATE / 0.85e6,
        (1, 2, 5, 10),
        {"tiny": PRESETS["tiny"]},
    ),
]
COHERENCES = (2000, 1000, 500, 200, 100, 50, 20, 10, 5)


class Bench:
    """Finds needed SNRs, and keeps them in a file so that the plots can be redrawn."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._args, self._path = args, OUT / "measured.json"
        self._known = (
            json.loads(self._path.read_text()) if args.keep and self._path.exists() else {}
        )
        self.iq_channel = load_channel(args.iq_channel)

    def channel(self, iq: bool) -> Channel:
        return self.iq_channel if iq else MODELS["cm2"]

    def needed(self, channel: Channel, links: Sequence[Link], frames: int) -> list[float]:
        """In dB. Infinity where the target is out of reach."""
        names = {link: repr((channel.fingerprint, frames, link)) for link in links}
        if missing := [link for link in links if names[link] not in self._known]:
            with Simulator(channel, jobs=self._args.jobs) as simulator:
                curves = find_required(simulator, missing, Effort(frames, None))
            for link, curve in curves.items():
                found = curve.required_esn0()
                self._known[names[link]] = found.value if found else math.inf
            write_text(self._path, json.dumps(self._known))
        return [self._known[names[link]] for link in links]

    def curves(
        self, group: Group, channels: Mapping[float, Channel]
    ) -> dict[str, dict[float, float]]:
        """Each design's SNR on each channel in turn, the first being still."""
        links = {name: _link(values, "core") for name, values in group.designs.items()}
        curves: dict[str, dict[float, float]] = {name: {} for name in links}
        for place, channel in channels.items():
            found = self.needed(channel, list(links.values()), self._args.drift_frames)
            for name, esn0_db in zip(list(links), found, strict=True):
                curves[name][place] = esn0_db
                if esn0_db > min(curves[name].values()) + LAST_LOSS_DB:
                    del links[name]
        return curves


def _link(values: dict[str, Any], top: str) -> Link:
    kind = "bit-true" if top == "core" else "ideal-adc"
    return Link(Receiver(make_design(values), kind)).quickest()


def _areas() -> dict[tuple[str, str], dict[str, str]]:
    lines = [line for line in AREA_TABLE.read_text().splitlines() if line.startswith("|")]
    cells = [[cell.strip(" `") for cell in line.strip("|").split("|")] for line in lines]
    header = next(row for row in cells if row[:2] == ["design", "top"])
    rows = (dict(zip(header, row, strict=True)) for row in cells if len(row) == len(header))
    return {(row["design"], row["top"]): row for row in rows}


def against_area(bench: Bench, frames: int) -> Iterator[str]:
    figure, areas = new_figure(11, 5), _areas()
    panels = dict(
        zip(("detector", "core"), figure.subplots(1, 2, width_ratios=(3, 2)), strict=True)
    )
    names: dict[Axes, dict[tuple[float, float], str]] = {axes: {} for axes in panels.values()}
    rows = [row for row in ROWS if row.top in panels and (row.name, row.top) in areas]
    # Rows that differ in speed alone are simulated once.
    one_speed = dict.fromkeys(("parallel_levels", "pipeline_depth", "engines"))
    links = {(row.name, row.top): _link(row.values | one_speed, row.top) for row in rows}
    needed = {}
    for iq in (False, True):
        group = {key: link for key, link in links.items() if _is_iq(link) == iq}
        found = bench.needed(bench.channel(iq), list(group.values()), frames)
        needed |= dict(zip(group, found, strict=True))
    yield "| design | top | channel | Es/N0, dB |\n|---|---|---|--:|"
    for (name, top), link in links.items():
        area, esn0_db = areas[name, top], needed[name, top]
        family, colour = FAMILIES[link.receiver.design.config.search]
        point = int(area["LUT4"].replace(",", "")), esn0_db
        panels[top].semilogx(*point, "s" if _is_iq(link) else "o", color=colour, label=family)
        names[panels[top]][point] = f"{name} ({float(area['Msymbol/s']):.3g})"
        yield f"| {name} | {top} | {'I/Q' if _is_iq(link) else 'CM2'} | {esn0_db:.2f} |"
    titles = "detectors, with an ideal ADC", "whole cores, with the ADC; squares are I/Q"
    for axes, title in zip(panels.values(), titles, strict=True):
        _plain_ticks(axes, [1000, 2000, 5000, 10_000, 20_000])
        axes.margins(0.3)
        axes.set_title(title, fontsize="medium")
        handles, labels = axes.get_legend_handles_labels()
        unique = dict(zip(labels, handles, strict=True))
        axes.legend(unique.values(), unique, fontsize="small", loc="lower left", ncols=3)
        finish(axes, "LUT4, with Msymbol/s in brackets", NEEDED)
    for axes, points in names.items():
        label_points(axes, points)
    write_figure(OUT / "choosing-area.png", figure)


def _is_iq(link: Link) -> bool:
    return link.receiver.design.config.window != MODELS["cm2"].window


def against_drift(bench: Bench) -> Iterator[str]:
    crystal, change = new_figure(10, 3.8), new_figure(6.4, 3.8)
    panels = iter(crystal.subplots(1, 2, sharey=True))
    yield "| samples | design | crystal error, ppm | coherence, symbols |\n|---|---|--:|--:|"
    for group in GROUPS:
        still = bench.channel(group.iq)
        off = {ppm: Drifting(still, group.period, Crystal(ppm)) for ppm in group.ppm}
        changing = {n: Drifting(still, group.period, coherence=n) for n in COHERENCES}
        by_ppm = bench.curves(group, {0: still, **off})
        by_coherence = bench.curves(group, {math.inf: still, **changing})
        if axes := next(panels, None):
            _draw(axes, group, by_ppm, "crystal error, ppm")
        if not group.iq:
            _draw(change.subplots(), group, by_coherence, "coherence, symbols")
            change.axes[0].invert_xaxis()
        for name in group.designs:
            limits = " | ".join(_tolerated(curves[name]) for curves in (by_ppm, by_coherence))
            yield f"| {group.title} | {name} | {limits} |"
    write_figure(OUT / "choosing-crystal.png", crystal)
    write_figure(OUT / "choosing-coherence.png", change)


def _tolerated(curve: dict[float, float]) -> str:
    """Where the loss first passes the limit, interpolated on a logarithmic axis."""
    (_, still), *points = curve.items()
    places, losses = np.log([x for x, _ in points]), np.array([y - still for _, y in points])
    over = int(np.argmax(losses > TOLERATED_LOSS_DB))
    if not over:
        beyond = losses[0] <= TOLERATED_LOSS_DB
        return f"beyond {points[-1][0]:g}" if beyond else f"short of {points[0][0]:g}"
    near = slice(over - 1, over + 1)
    return f"{float(f'{math.exp(np.interp(TOLERATED_LOSS_DB, losses[near], places[near])):.2g}'):g}"


def _draw(axes: Axes, group: Group, curves: dict[str, dict[float, float]], label: str) -> None:
    styles = {colour: iter(("o-", "s--")) for _, colour in FAMILIES.values()}
    ticks: set[float] = set()
    for name, curve in curves.items():
        colour, moving = FAMILIES[group.designs[name]["search"]][1], dict([*curve.items()][1:])
        axes.semilogx(
            *zip(*moving.items(), strict=True), next(styles[colour]), color=colour, ms=4, label=name
        )
        ticks |= moving.keys()
    _plain_ticks(axes, sorted(ticks))
    axes.set_ylim(2, 12)
    axes.set_title(group.title, fontsize="medium")
    axes.legend(fontsize="small", loc="lower right")
    finish(axes, label, NEEDED)


def _plain_ticks(axes: Axes, ticks: Sequence[float]) -> None:
    axes.set_xticks(ticks, [f"{tick:,g}" for tick in ticks])
    axes.xaxis.set_minor_formatter(NullFormatter())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--iq-channel", default="cm2-iq", help="or a file of 64-tap responses")
    parser.add_argument("--frames", type=int, default=2000, help="a point, against area")
    parser.add_argument("--drift-frames", type=int, default=300, help="a point, against drift")
    parser.add_argument("--jobs", type=int, help="processes (default: one per core)")
    parser.add_argument("--keep", action="store_true", help="reuse the last run's measurements")
    args = parser.parse_args()
    bench = Bench(args)
    for lines in (against_area(bench, args.frames), against_drift(bench)):
        print(*lines, "", sep="\n", flush=True)
    print(OUT)


if __name__ == "__main__":
    main()
