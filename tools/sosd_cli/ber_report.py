"""The result of `sosd ber`, as text."""

from typing import Any

from sosd_cli import drift_flags
from sosd_cli.outcome import table
from sosd_cli.study_flags import decibels, needed_line
from sosd_model.study.ber import NODE_PERCENTILES

_MOST_LLRS = 0.65


def detector_words(design: dict[str, Any]) -> str:
    """What a title says of the detector. The block searches all give the same LLRs."""
    return {
        "trellis": f"trellis of {design['block_size']} lags",
        "feedback": f"feedback with memory {design.get('memory')}",
    }.get(design["search"], f"L = {design['block_size']}")


def title(data: dict[str, Any]) -> str:
    size = "" if data["receiver"] == "coherent" else f", {detector_words(data['design'])}"
    level = "" if data["llr_max"] is None else f", LLRmax = {data['llr_max']:g}"
    code = f"nu = {data['nu']}" if data["nu"] else "uncoded"
    air = ", ".join([data["channel"], *drift_flags.drift_words(data)])
    return f"{air}, {data['receiver']}{size}{level}, {code}"


def text(data: dict[str, Any]) -> str:
    header = ("Es/N0", "Eb/N0", "frames", "wrong", "bit errors", "BER", "95 % interval", "FER")
    rows = [
        (
            *(f"{point[key]:.2f}" for key in ("esn0_db", "ebn0_db")),
            *(point[key] for key in ("frames", "frame_errors", "bit_errors")),
            f"{point['ber']:.2e}",
            f"{point['ber_low']:.1e} to {point['ber_high']:.1e}",
            f"{point['fer']:.2e}",
            f"{point['nodes_mean']:.1f}",
            point["nodes_max"],
            f"{point['complexity_mean']:.1f}",
        )
        for point in data["points"]
    ]
    lines = [title(data), table((*header, "C_SD", "largest", "2^nu+C_SD/L"), rows), ""]
    lines += _node_lines(data["points"])
    lines.append(needed_line(data, f"BER {data['target_ber']:g}"))
    if _llr_word_is_too_narrow(data):
        lines.append("Most LLRs are at the word's limit: try more --llr-bits or --llr-shift.")
    if "loss_db" in data:
        lines.append(f"Floating point, dB:    {decibels(data, 'float_esn0_db')}")
        lines.append(f"Loss from z on, dB:    {decibels(data, 'loss_from_z_db')}")
        lines.append(f"Loss with the ADC, dB: {decibels(data, 'loss_db')}")
    return "\n".join(lines)


def _node_lines(points: list[dict[str, Any]]) -> list[str]:
    """The distribution of C_SD, for a search whose count varies."""
    header = ["Es/N0", *(f"{100 * share:g} %" for share in NODE_PERCENTILES.values()), "all"]
    rows = [
        [f"{point['esn0_db']:.2f}", *(point[key] for key in (*NODE_PERCENTILES, "nodes_max"))]
        for point in points
        if point["nodes_p50"] is not None
    ]
    return (
        ["C_SD that is enough for a share of the blocks:", table(header, rows), ""] if rows else []
    )


def _llr_word_is_too_narrow(data: dict[str, Any]) -> bool:
    """Where frames are lost, saturated LLRs cost dB. At a high SNR they are harmless."""
    return any(
        point["llr_saturation"] > _MOST_LLRS and point["ber"] > data["target_ber"]
        for point in data["points"]
    )
