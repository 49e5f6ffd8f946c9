"""Write vectors in hex that $readmemh reads, or check stored ones against the model.

With no flags, this writes the project's golden sets. With hardware flags, --preset or --config, it
writes waveforms and corner cases for that design: one set of samples, and one of z. For a
radio, or with --top, it writes one set of packets. --capture freezes your own recording.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from sosd_cli.capture_option import add_capture_option, chosen_capture
from sosd_cli.design_flags import add_design_flags, design_values
from sosd_cli.outcome import Outcome, table
from sosd_cli.packet_tops import chosen_words, packet_top
from sosd_model.errors import InputError, whole_number
from sosd_model.fixed import reference
from sosd_model.settings import make_design
from sosd_model.vectors.corners import corner_vectors
from sosd_model.vectors.exchanges import PACKET_TOPS, PacketVectors, exchange
from sosd_model.vectors.frames import KERNELS, Model, Vectors
from sosd_model.vectors.golden import GOLDEN_DESIGNS, drift, golden_vectors
from sosd_model.vectors.packet_corners import packet_vectors
from sosd_model.vectors.vector_set import (
    AnyVectors,
    find_sets,
    read_set,
    require_writable,
    write_vectors,
)
from sosd_tb.running.golden_sets import golden_folder
from sosd_tools.capture.source import Capture
from sosd_tools.capture.vectors import capture_frames

EXAMPLE = "sosd golden --check\n  sosd golden --preset tiny --out vectors"

_SHOWN = 3
_PLAIN = Model(reference.correlate_frame, reference.detect)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="default: golden, or vectors for your own design")
    add(
        "--check",
        type=Path,
        nargs="?",
        const=True,
        metavar="DIR",
        help="write nothing; recompute the sets in DIR (default: --out, or the golden sets) "
        "from their stored input",
    )
    add("--reference", action="store_true", help="check with the plain fxpmath model, slowly")
    add(
        "--top",
        choices=PACKET_TOPS,
        help="write a set for this top (default for a radio: receiver)",
    )
    add("--seed", type=int, metavar="N", help="for the stimuli of your own design (default 0)")
    add("--blocks", type=int, metavar="N", help="freeze only the first N blocks of a capture")
    add_design_flags(parser)
    add_capture_option(parser, "freeze these samples or z rows, as `sosd detect` reads them")


def run(args: argparse.Namespace) -> Outcome:
    own = bool(design_values(args) or args.capture or args.top or args.seed is not None)
    if args.check and own:
        raise InputError("--check takes the design and input from each set; drop the other flags")
    if args.reference and not args.check:
        raise InputError("--reference chooses the model that checks a set, and needs --check")
    if args.blocks is not None:
        whole_number("--blocks", args.blocks, 1)
        if not args.capture:
            raise InputError("--blocks says how much of a capture to take, and needs --capture")
    out = args.out or Path("vectors" if own else "golden")
    if not args.check and (top := packet_top(args)):
        return _write(out, {top: partial(_packet_set, args, top)})
    if capture := chosen_capture(args):
        return _freeze(capture, args.blocks, out)
    if args.check:
        folder = args.check if isinstance(args.check, Path) else args.out or _golden()
        return _check(folder, _PLAIN if args.reference else KERNELS)
    if not own:
        return _write(out, {name: partial(golden_vectors, name) for name in GOLDEN_DESIGNS})
    design, seed = make_design(design_values(args)), whole_number("--seed", args.seed or 0, 0)
    tops = {"samples": "core"} | ({"z": "detector"} if design.config.takes_z else {})
    return _write(out, {n: partial(corner_vectors, design, top, seed) for n, top in tops.items()})


def _packet_set(args: argparse.Namespace, top: str) -> PacketVectors:
    design, seed = make_design(design_values(args)), whole_number("--seed", args.seed or 0, 0)
    if args.blocks:
        raise InputError("--blocks is for the detector and the core; a receiver has no blocks")
    if not (words := chosen_words(args, design, top)):
        return packet_vectors(design, top, seed)
    return PacketVectors(design, top, (exchange("capture", [*words], design, top),))


def _freeze(capture: Capture, blocks: int | None, out: Path) -> Outcome:
    frames = capture_frames(capture, capture.design, blocks)
    written = _write(out, {"capture": lambda: Vectors(capture.design, tuple(frames))})
    return Outcome(
        written.data | {"chosen": capture.chosen}, f"{capture.summary()}\n{written.text}"
    )


def _golden() -> Path:
    """Where a plain `sosd golden` writes, if there are sets there; or else the installed ones."""
    return Path("golden") if Path("golden").is_dir() else golden_folder()


def _sizes(vectors: AnyVectors) -> dict[str, int]:
    packets = vectors.packets if isinstance(vectors, PacketVectors) else 0
    return {"blocks": vectors.blocks, "packets": packets}


def _write(out: Path, makers: dict[str, Callable[[], AnyVectors]]) -> Outcome:
    for name in makers:
        require_writable(out / name)
    sets, files = [], []
    for name, make in makers.items():
        vectors = make()
        files += write_vectors(out / name, vectors)
        frames = vectors.frames if isinstance(vectors, Vectors) else vectors.exchanges
        sets.append({"set": str(out / name), "frames": len(frames), **_sizes(vectors)})
    text = table(list(sets[0]), (list(row.values()) for row in sets))
    return Outcome({"sets": sets, "files": [str(file) for file in files]}, text)


def _check(folder: Path, model: Model) -> Outcome:
    sets, messages, mismatches = [], [], 0
    for path in find_sets(folder):
        vectors = read_set(path)
        differences = list(drift(vectors, model))
        messages += [f"{path}: {difference}" for difference in differences[:_SHOWN]]
        mismatches += len(differences)
        sets.append({"set": str(path), **_sizes(vectors), "mismatches": len(differences)})
    text = "\n".join([*messages, table(list(sets[0]), (list(row.values()) for row in sets))])
    data = {"sets": sets, "mismatches": mismatches, "messages": messages}
    return Outcome(data, text, passed=not mismatches)
