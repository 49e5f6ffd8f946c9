"""Place and route the presets and their rivals: the table and plot of docs/synthesis.md."""

from pathlib import Path
from typing import Any, NamedTuple

from labels import label_points
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from sosd_hdl.synth.devices import DEVICES, ecp5_name
from sosd_model import make_design
from sosd_model.files.results import write_figure
from sosd_model.presets import PRESETS
from sosd_model.study.plots import GUIDE, finish, new_figure
from sosd_tb.measuring.speed import measure

PLOT = Path("build/presets/throughput.png")
RADIO_RATES = (0.85, 6.81, 31.2)
SEEDS = 3


class Row(NamedTuple):
    name: str
    values: dict[str, Any]
    top: str
    device: str = "ecp5"


_IQ_WORDS = {"adc_bits": 4, "estimate_bits": 5, "lanes": 8, "window": 128, "period": 128}
_DEEPER = PRESETS["sphere"] | {"pipeline_depth": 13}
ROWS = [
    Row("paper", PRESETS["paper"], "detector"),
    Row("paper, look-ahead", PRESETS["paper"] | {"search": "lookahead"}, "detector"),
    Row("sphere, paper's search", PRESETS["sphere"] | {"search": "paper"}, "detector"),
    Row("sphere", PRESETS["sphere"], "detector"),
    Row("sphere, 4 engines", _DEEPER | {"engines": 4}, "detector"),
    Row("sphere, 5 engines", _DEEPER | {"engines": 5}, "detector"),
    Row("sphere, L = 20", _DEEPER | {"engines": 2, "block_size": 20, "lanes": 16}, "detector"),
    Row("fast, K = 3", PRESETS["fast"] | {"parallel_levels": 3}, "detector"),
    Row("fast", PRESETS["fast"], "detector"),
    Row("fast", PRESETS["fast"], "core"),
    Row("long", PRESETS["long"], "detector"),
    Row("iq", PRESETS["iq"], "core"),
    Row("tiny", PRESETS["tiny"], "core", "ice40"),
    Row("trellis", PRESETS["trellis"], "detector"),
    Row("trellis, L = 6", PRESETS["trellis"] | {"block_size": 6}, "detector"),
    Row(
        "trellis, L = 10", PRESETS["trellis"] | {"block_size": 10, "parallel_levels": 4}, "detector"
    ),
    Row("feedback", PRESETS["feedback"], "core"),
    Row("feedback, I/Q", PRESETS["feedback"] | _IQ_WORDS, "core"),
    Row("radio", PRESETS["radio"], "receiver", ecp5_name(25, 6)),
    Row("radio-turbo", PRESETS["radio-turbo"], "receiver", ecp5_name(25, 6)),
    Row("radio-rf", PRESETS["radio-rf"], "receiver"),
    Row("radio-sdr", PRESETS["radio-sdr"], "receiver", ecp5_name(25, 6)),
    Row("64 states", {"llr_bits": 4}, "viterbi"),
]


def table_line(row: Row, record: dict[str, Any]) -> str:
    cells = [
        *(row.name, row.top, DEVICES[row.device].part),
        *(f"{record[key]:,}" for key in ("lut4", "ff", "bram", "dsp")),
        f"{record['fmax_mhz']:.1f}",
        " / ".join(f"{fmax:.0f}" for fmax in record["fmax_by_seed_mhz"]),
        f"{record['cycles_per_symbol']:.1f}",
        f"{record['msym_per_s']:.2f}",
        f"{1e6 * record['msym_per_s'] / record['lut4']:,.0f}",
    ]
    return f"| {' | '.join(cells)} |"


def throughput_figure(records: list[dict[str, Any]]) -> Figure:
    figure = new_figure(9, 5.4)
    axes, names = figure.subplots(), {}
    for top, marker in (("detector", "o"), ("core", "s"), ("receiver", "D")):
        shown = [(row, each) for row, each in zip(ROWS, records, strict=True) if row.top == top]
        points = [(each["lut4"], each["msym_per_s"]) for _, each in shown]
        axes.loglog(*zip(*points, strict=True), marker, label=top)
        for (row, _), point in zip(shown, points, strict=True):
            names[point] = f"{row.name} (iCE40)" if row.device == "ice40" else row.name
    for rate in RADIO_RATES:
        axes.axhline(rate, **GUIDE)
    areas, rates = [1000, 2000, 5000, 10_000, 20_000, 40_000], [*RADIO_RATES, 100]
    axes.set_xticks(areas, [f"{area:,}" for area in areas])
    axes.set_yticks(rates, [f"{rate:g}" for rate in rates])
    axes.set_xlim(areas[0], areas[-1])
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="lower right")
    finish(axes, "LUT4", "Msymbol/s, after place and route")
    label_points(axes, names)
    return figure


def main() -> None:
    print(
        "| design | top | part | LUT4 | FF | RAM | DSP | Fmax, MHz | by seed | clocks/symbol "
        "| Msymbol/s | symbols/s per LUT4 |\n|---|---|---|" + "--:|" * 9
    )
    records = []
    for row in ROWS:
        records.append(measure(make_design(row.values), row.top, row.device, SEEDS).record())
        print(table_line(row, records[-1]), flush=True)
    write_figure(PLOT, throughput_figure(records))
    print(f"\n{PLOT}")


if __name__ == "__main__":
    main()
