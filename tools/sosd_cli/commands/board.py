"""Build a bitstream for a board, report its area and Fmax, and load it.

With no design flags, it holds a whole link that fits the board: a transmitter, a channel emulator,
a receiver and a checker. `sosd sim --port` and `sosd ber --port` then talk to it. A build takes a
few minutes, and is cached. No physical board has been tried.
"""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sosd_cli.board_flags import start_from, top_for
from sosd_cli.design_flags import add_design_flags, design_values
from sosd_cli.flags import rate
from sosd_cli.outcome import Outcome, labelled
from sosd_hdl.board.boards import BOARDS
from sosd_hdl.board.protocol import LINK
from sosd_hdl.export.folder import require_untouched, write_files
from sosd_hdl.synth import DoesNotFitError
from sosd_hdl.tops import TOPS
from sosd_model.errors import whole_number
from sosd_model.files.design_file import design_text
from sosd_model.files.results import stamp
from sosd_model.settings import make_design

if TYPE_CHECKING:
    from sosd_tools.board.bitstream import Bitstream

EXAMPLE = "sosd board --board icebreaker --program\n  sosd board --board ulx3s-25f --preset paper"

_MANIFEST, _DESIGN = "board.sha256", "design.toml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--board", choices=BOARDS, required=True)
    add("--program", action="store_true", help="load the bitstream with openFPGALoader")
    add("--out", type=Path, metavar="DIR", help="default: build/BOARD")
    add(
        "--top",
        choices=(LINK, *TOPS),
        help="default: for a radio, the link; otherwise the detector, or else the core",
    )
    add(
        "--clock", type=rate, metavar="RATE", help="the top's, such as 50MHz (default: the board's)"
    )
    add("--seed", type=int, default=1, metavar="N", help="for the placer (default 1)")
    add_design_flags(parser)


def run(args: argparse.Namespace) -> Outcome:
    from sosd_tools.board import bitstream
    from sosd_tools.board.images import make_image

    if args.top in (None, LINK, "receiver"):
        start_from(args, BOARDS[args.board].link)
    design = make_design(design_values(args))
    top = args.top or top_for(design_values(args))
    image = make_image(args.board, design, top, args.clock)
    seed = whole_number("--seed", args.seed, 0, 1 << 30)
    folder, name = args.out or Path("build", args.board), bitstream.file_name(args.board)
    require_untouched(folder, _MANIFEST, [name, _DESIGN])
    if args.program:
        bitstream.find_loader()

    build = bitstream.BoardBuild(image)
    data: dict[str, Any] = stamp("board") | {"board": args.board, "part": build.device.part}
    data |= {"design": design.values(), "top": top, "clock_mhz": image.top_hz / 1e6}
    data |= {"seed": seed, "tools": build.tools, "bitstream": None, "programmed": False}
    rows, luts = {"board": f"{args.board}, {data['part']}", "top": top}, build.device.lut_name
    try:
        built = build.bitstream(seed)
    except DoesNotFitError as error:
        data |= {"fits": False, "timing_met": False, "error": str(error), **asdict(error.area)}
        text = labelled(rows | error.area.rows(luts))
        return Outcome(data | {"fmax_mhz": None}, f"{text}\n\nFAIL: {error}", passed=False)

    write_files(folder, _MANIFEST, {name: built.content, _DESIGN: design_text(design)})
    data |= {"fits": True, **asdict(built.area), "timing_met": not built.misses}
    data |= {"fmax_mhz": built.top.fmax_mhz, "critical_path": asdict(built.top)}
    data |= {"bridge_clock_mhz": image.clock_hz / 1e6, "bridge_fmax_mhz": built.bridge.fmax_mhz}
    data |= {"crossing_ns": built.crossing_ns, "bitstream": str((folder / name).absolute())}
    if args.program and not built.misses:
        bitstream.program(args.board, folder / name)
        data["programmed"] = True
    rows |= built.area.rows(luts) | _timing_rows(built)
    rows["bitstream"] = f"{folder / name}{', loaded' * data['programmed']}"
    return Outcome(data, f"{labelled(rows)}\n\n{_verdict(built, args.program)}", not built.misses)


def _timing_rows(built: Bitstream) -> dict[str, str]:
    image = built.image
    return {
        "clock": f"{image.top_hz / 1e6:g} MHz",
        "Fmax": f"{built.top.fmax_mhz:.1f} MHz (place and route, with pins and clock tree)",
        "critical path": f"{built.top.start} -> {built.top.end}",
        "bridge": f"{image.clock_hz / 1e6:g} MHz, and Fmax {built.bridge.fmax_mhz:.1f} MHz",
    }


def _verdict(built: Bitstream, program: bool) -> str:
    if not built.misses:
        return "PASS: the design meets its clock"
    advice = "Try a lower --clock or another --seed." + " Nothing was loaded." * program
    return f"FAIL: {'; '.join(built.misses)}. {advice}"
