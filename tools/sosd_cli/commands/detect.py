"""Run the bit-true receiver on a file of samples (real or I/Q) or of z rows.

It reads .npy, .npz, text, MATLAB, Octave, HDF5, SigMF, WAV, a logic analyser's CSV, hex words and
raw binary. The window, the gain, the noise level and a carrier offset are found unless they are
given. Whole-numbered z rows that fit the z word are taken as they stand; other rows are scaled to
it. Give a decoder `calibrated_llr`, which is log-odds: `true_llr` is on the paper's scale.
"""

import argparse
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sosd_cli.capture_flags import add_capture_flags, open_capture, warn
from sosd_cli.design_flags import add_design_flags
from sosd_cli.file_flags import require_outputs
from sosd_cli.flags import add_flags
from sosd_cli.outcome import Outcome
from sosd_model.config import Config
from sosd_model.errors import whole_number
from sosd_model.files import results
from sosd_model.fixed.tree.trace import SearchTrace, require_tree, trace_search
from sosd_tools.capture import streamed
from sosd_tools.capture.playback import Playback
from sosd_tools.capture.source import Capture

EXAMPLE = "sosd detect scope.csv --symbol-period 32ns --out llr.csv --plot llr.png"

_SHOWN = 16
_FLAGS = {
    "--out FILE": "write decisions, LLRs and node counts here: .csv, .npy or .json",
    "--plot FILE": "draw window, LLRs and nodes: .png, .pdf or .svg",
    "--trace": "list the nodes of one block's tree search; --plot then draws that tree",
    "--trace-block N": "trace block N, counted from 0 (default 0)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the capture")
    add_flags(parser, _FLAGS)
    add_capture_flags(parser)
    add_design_flags(parser)


def run(args: argparse.Namespace) -> Outcome:
    require_outputs(
        args, args.out and results.require_output(args.out, streamed.DETECTION_SUFFIXES)
    )

    capture = open_capture(args, args.file)
    tracing = args.trace or args.trace_block is not None
    trace = _trace(capture, args.trace_block or 0) if tracing else None
    playback = Playback(capture)
    kept: list[NDArray[Any]] = []
    about: dict[str, Any] = {"capture": capture.chosen, "design": capture.design.values()}
    about["llr_scale"] = playback.llr_scale
    about["calibrated_llr_scale"] = playback.calibrated_llr_scale

    def records() -> Iterator[NDArray[Any]]:
        for piece in playback.records():
            if args.json or not kept:
                kept.append(piece)
            yield piece

    if args.out:
        streamed.write_detections(args.out, records(), capture.symbols, about)
    else:
        deque(records(), maxlen=0)
    warn(playback.warnings())
    if args.plot:
        from sosd_tools.capture.plot import reception_figure

        results.write_figure(args.plot, trace.figure() if trace else reception_figure(playback))

    table = np.concatenate(kept)
    data = results.stamp("detections") | about | playback.totals()
    data["warnings"] = capture.warnings + playback.warnings()
    data |= {name: table[name].tolist() for name in streamed.FIELDS}
    text = f"{capture.summary()}\n\n{_text(data, capture.design.config, args.out)}"
    if trace:
        data["trace"] = {"block": trace.block, "nodes": trace.rows()}
        text += f"\n\n{trace}"
    return Outcome(data, text)


def _trace(capture: Capture, block: int) -> SearchTrace:
    config, settings = capture.design.config, capture.design.settings
    require_tree(config)
    size = config.block_size
    first = size * whole_number("--trace-block", block, 0, (capture.symbols - 1) // size)
    z = capture.piece(first, min(size, capture.symbols - first)).z
    trace = trace_search(z, config, settings.clip, settings.stop, settings.budget)
    return replace(trace, block=block)


def _text(data: dict[str, Any], config: Config, out: Path | None) -> str:
    symbols = data["symbols"]
    more = " ..." if symbols > _SHOWN else ""
    effort = [
        f"symbols   {symbols}, in {data['blocks']} blocks of L = {config.block_size}",
        f"nodes     {data['nodes_mean']:.1f} a block, at most {data['nodes_max']}; "
        f"{data['blocks_stopped']} stopped, {data['blocks_cut_off']} cut off",
    ]
    if config.sliding:
        effort = [f"symbols   {symbols}, as one frame through the {config.search} detector"]
    lines = [
        *effort,
        f"signs     {' '.join(f'{sign:+d}' for sign in data['signs'][:_SHOWN])}{more}",
        f"LLRs      {' '.join(map(str, data['llr'][:_SHOWN]))}{more}",
        f"scaled    the integer times {data['llr_scale']:.4g}: true_llr, on the paper's scale",
        f"log-odds  the integer times {data['calibrated_llr_scale']:.4g}: calibrated_llr",
    ]
    if config.accumulator_saturates or config.metric_saturates:
        lines.append(
            f"saturated {data['accumulator_saturated']:.2%} of the accumulator's sums, and the "
            f"metrics of {data['metric_saturated']:.2%} of the symbols"
        )
    if (errors := data["bit_errors"]) is not None:
        shift = f", shifted by {data['bits_shift']}" if data["bits_shift"] else ""
        lines.append(
            f"errors    {errors} against the known bits{shift}: BER {errors / symbols:.2e}"
        )
    if out or more:
        lines.append(f"\nWrote {out}." if out else "\n--out FILE or --json gives them all.")
    return "\n".join(lines)
