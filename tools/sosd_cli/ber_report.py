"""The records of `sosd ber`, of frames or of packets, as text."""

from collections.abc import Sequence
from typing import Any

from sosd_cli.channel_flags import rate_words
from sosd_cli.outcome import table
from sosd_cli.study_flags import decibels
from sosd_model.link.interference import Range
from sosd_model.link.scenario import USUAL_ADC_WAYS
from sosd_model.settings import make_design
from sosd_model.study.simulator import NODE_PERCENTILES

Record = dict[str, Any]

_MOST_LLRS = 0.65
_SYMBOLS = {"block_size": "L", "llr_max": "LLRmax"}

#: A point's keys with their headings and formats. A table has those that its points have.
_COLUMNS = {
    "esn0_db": ("Es/N0", "{:.2f}"),
    "ebn0_db": ("Eb/N0", "{:.2f}"),
    "frames": ("frames", "{}"),
    "frame_errors": ("wrong", "{}"),
    "bit_errors": ("bit errors", "{}"),
    "packets": ("packets", "{}"),
    "lost": ("lost", "{}"),
    "falsely_good": ("falsely good", "{}"),
    "ber": ("BER", "{:.2e}"),
    "per": ("PER", "{:.2e}"),
    "interval": ("95 % interval", "{}"),
    "fer": ("FER", "{:.2e}"),
    "nodes_mean": ("C_SD", "{:.1f}"),
    "nodes_max": ("largest", "{}"),
    "complexity_mean": ("2^nu+C_SD/L", "{:.1f}"),
}


def report(curves: Sequence[Record]) -> str:
    """Each curve in full and then, of several, the SNRs that they need side by side."""
    sections = [text(curve) for curve in curves]
    if len(curves) > 1:
        rows = [(label(curve), decibels(curve, "required_esn0_db")) for curve in curves]
        sections.append(table(("curve", f"Es/N0 for {target_words(curves[0])}, dB"), rows))
    return "\n\n".join(sections)


def label(curve: Record) -> str:
    """What tells a curve from the others of its run."""
    pairs = curve["varied"].items()
    return ", ".join(f"{_SYMBOLS.get(k, k)} = {'none' if v is None else v}" for k, v in pairs)


def title(*curves: Record) -> str:
    """The conditions that these curves share."""
    first, *others = map(_conditions, curves)
    return ", ".join(each for each in first if all(each in other for other in others))


def channel_words(data: Record) -> list[str]:
    """What a title says of the channel, the crystals and the packets."""
    words = [data["channel"], rate_words(data["sample_rate_hz"], data.get("carrier_hz"))]
    if data.get("ppm"):
        words.append(f"{data['ppm']:g} ppm at {data['symbol_rate_hz'] / 1e6:.3g} Msymbol/s")
    if data.get("coherence"):
        words.append(f"coherence {data['coherence']:g} symbols")
    if scenario := data.get("scenario"):
        words.append(f"{_spelled(scenario['ppm'], 'g')} ppm")
        words.append(f"{scenario['payload_bytes']}-byte packets")
        words += _interference_words(scenario)
    return words


def _interference_words(scenario: Record) -> list[str]:
    """What a title says of a scenario's record."""
    levels = [("a tone", scenario["tone_db"])] if scenario["tone_db"] is not None else []
    for each in scenario.get("interferers", ()):
        width = f"{each['bandwidth_hz'] / 1e6:g} MHz OFDM" if each["kind"] == "ofdm" else "a tone"
        levels.append((each.get("name", width), each["level_db"]))
    words = [f"{name} {_spelled(level)} dB over the noise" for name, level in levels]
    if levels:
        words.append(f"noise of {_spelled(scenario['noise_rms'])} steps")
    if (level := scenario.get("second_esn0_db")) is not None:
        words.append(f"a second transmitter at {_spelled(level)} dB")
    if offsets := scenario.get("adc_offsets"):
        ways = scenario.get("adc_ways", USUAL_ADC_WAYS)
        words.append(f"{ways}-way ADC offsets of {offsets:g} times the noise")
    if linewidth := scenario.get("linewidth"):
        words.append(f"a linewidth of {linewidth / 1e3:g} kHz")
    return words


def _spelled(value: float | Range, form: str = ".3g") -> str:
    low, high = (value, value) if isinstance(value, int | float) else value
    return f"{low:{form}}" if low == high else f"{low:{form}} to {high:{form}}"


def detector_words(design: Record) -> str:
    """What a title says of the detector. The block searches all give the same LLRs."""
    return {
        "trellis": f"trellis of {design['block_size']} lags",
        "feedback": f"feedback with memory {design.get('memory')}",
    }.get(design["search"], f"L = {design['block_size']}")


def _conditions(data: Record) -> list[str]:
    design, kind = data["design"], data.get("receiver", "bit-true")
    words = [*channel_words(data), kind]
    if kind != "coherent":
        words.append(detector_words(design))
    if kind in ("bit-true", "ideal-adc"):
        names = {"input_bits": "input", "adc_bits": "ADC", "accumulator_bits": "accumulator"}
        names = names if kind == "bit-true" else {}
        names |= {"z_bits": "z", "prior_bits": "prior", "metric_bits": "metric", "llr_bits": "LLR"}
        sized = (f"{design[key]}-bit {name}" for key, name in names.items() if design.get(key))
        words += [each.replace("ternary-bit", "ternary") for each in sized]
    if data.get("llr_max") is not None:
        words.append(f"LLRmax = {data['llr_max']:g}")
    return [*words, *code_words({"nu": make_design(design).config.code_memory} | data)]


def code_words(data: Record) -> list[str]:
    """What a title says of the code and its decoding."""
    passes = [f"{data['iterations']} passes"] if data.get("iterations", 1) > 1 else []
    return [f"nu = {data['nu']}" if data["nu"] else "uncoded", *passes]


def _rate(data: Record) -> str:
    return "per" if "target_per" in data else "ber"


def target_words(data: Record) -> str:
    """The error rate that a result aims at."""
    return f"{_rate(data).upper()} {data[f'target_{_rate(data)}']:g}"


def text(data: Record) -> str:
    """One curve: its conditions, its points, and what follows from them."""
    rate = _rate(data)
    points = [point | {"interval": _interval(point, rate)} for point in data["points"]]
    columns = {key: column for key, column in _COLUMNS.items() if key in points[0]}
    rows = [[form.format(point[key]) for key, (_, form) in columns.items()] for point in points]
    heading = f"{label(data)}: {title(data)}" if data.get("varied") else title(data)
    lines = [heading, table([name for name, _ in columns.values()], rows), "", *_node_lines(points)]
    if data["required_esn0_db"] is None:
        lines.append(f"No two points are known to lie either side of {target_words(data)}.")
    else:
        esn0, ebn0 = decibels(data, "required_esn0_db"), data["required_ebn0_db"]
        lines.append(f"{target_words(data)} needs Es/N0 = {esn0} dB (Eb/N0 = {ebn0:.2f} dB).")
    # Where frames are lost, saturated LLRs cost dB. At a high SNR they are harmless.
    saturated = [point for point in points if point.get("llr_saturation", 0) > _MOST_LLRS]
    if any(point[rate] > data["target_ber"] for point in saturated):
        lines.append("Most LLRs are at the word's limit: try more --llr-bits or --llr-shift.")
    if "loss_db" in data:
        lines.append(f"Floating point, dB:         {decibels(data, 'float_esn0_db')}")
        lines.append(f"Loss with an ideal ADC, dB: {decibels(data, 'loss_from_z_db')}")
        lines.append(f"Loss with the ADC, dB:      {decibels(data, 'loss_db')}")
    lines += _budget_lines(data) if "safe_budgets" in data else []
    return "\n".join([*lines, *range_lines(data, "the design")])


def range_lines(data: Record, subject: str) -> list[str]:
    """A table of the words' ranges for each SNR that has them."""
    lines = []
    keys = "name", "format", "worst_case", "peak", "percentile", "bits_used"
    header = "word", "format", "worst case", "peak", "99.99 %", "bits used", "saturated"
    for each in data.get("ranges", ()):
        rows = [(*(word[k] for k in keys), f"{word['saturation']:.3%}") for word in each["words"]]
        heading = f"The words of {subject} at {each['esn0_db']:.4g} dB:"
        lines += ["", heading, table(header, rows)]
    return lines


def _interval(point: Record, rate: str) -> str:
    if not point[rate]:
        return f"below {point[f'{rate}_bound']:.1e}"
    return f"{point[f'{rate}_low']:.1e} to {point[f'{rate}_high']:.1e}"


def _node_lines(points: list[Record]) -> list[str]:
    """The distribution of C_SD, for a search whose count varies."""
    header = ["Es/N0", *(f"{100 * share:g} %" for share in NODE_PERCENTILES.values()), "all"]
    rows = [
        [f"{point['esn0_db']:.2f}", *(point[key] for key in (*NODE_PERCENTILES, "nodes_max"))]
        for point in points
        if point.get("nodes_p50") is not None
    ]
    heading = "C_SD that is enough for a share of the blocks:"
    return [heading, table(header, rows), ""] if rows else []


def _budget_lines(data: Record) -> list[str]:
    rates = f"{data['symbol_rate_hz'] / 1e6:.4g} Msymbol/s and {data['clock_hz'] / 1e6:.4g} MHz"
    lines = ["", f"At {rates}, so that the input is never held up:"]
    for row in data["safe_budgets"]:
        if row["budget"] is None:
            answer = "impossible: the clock is too slow for any budget"
        elif row["budget"] >= make_design(data["design"]).config.max_nodes:
            answer = "any budget or none, at no cost"
        else:
            answer = f"--budget {row['budget']} or less; loss, dB: {decibels(row, 'loss_db')}"
        lines.append(f"  --stop-fill {row['stop_fill']}: {answer}")
    return lines
