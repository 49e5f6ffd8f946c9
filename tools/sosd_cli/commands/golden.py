"""Write vectors in hex that $readmemh reads, or check stored ones against the model.

With no flags, this writes the project's golden sets. With hardware flags, --preset or --config, it
writes waveforms and corner cases for that design: one set of samples, and one of z. For a
radio, or with --top, it writes one set of packets. --capture freezes your own recording.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from sosd_cli.capture_flags import add_capture_option
from sosd_cli.design_flags import add_design_flags, design_values
from sosd_cli.outcome import Outcome, table
from sosd_cli.recording import Recording, chosen_recording
from sosd_hdl.tops import TOPS, describe, read_set
from sosd_model.errors import InputError, whole_number
from sosd_model.settings import make_design
from sosd_model.vectors.vector_set import Vectors, find_sets, require_writable, write_vectors
from sosd_tb.running.golden_sets import GOLDEN_DESIGNS, drift, golden_folder, golden_vectors
from sosd_tb.running.planning import usual_tops

EXAMPLE = "sosd golden --check\n  sosd golden --preset tiny --out vectors"

_SHOWN = 3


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
    add("--reference", action="store_true", help="check with the plain references, slowly")
    add("--top", choices=TOPS, help="write only the set for this top")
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
    if recording := chosen_recording(args):
        written = _write(out, {recording.name: partial(_whole, recording)})
        chosen = {} if recording.chosen is None else {"chosen": recording.chosen}
        return Outcome(written.data | chosen, "\n".join([*recording.notes, written.text]))
    if args.check:
        usual = args.out or (out if out.is_dir() else golden_folder())
        return _check(args.check if isinstance(args.check, Path) else usual, args.reference)
    if not own:
        return _write(out, {name: partial(golden_vectors, name) for name in GOLDEN_DESIGNS})
    design, seed = make_design(design_values(args)), whole_number("--seed", args.seed or 0, 0)
    tops = [describe(design.config, top) for top in usual_tops(design.config, args.top)]
    named = {top.layout.kind: top for top in tops}
    return _write(out, {name: partial(top.corners, design, seed) for name, top in named.items()})


def _whole(recording: Recording) -> Vectors:
    parts = [*recording.parts(recording.design)]
    return replace(parts[0], frames=tuple(case for part in parts for case in part.frames))


def _sizes(vectors: Vectors) -> dict[str, int]:
    return {"blocks": vectors.blocks, "packets": vectors.packets}


def _write(out: Path, makers: dict[str, Callable[[], Vectors]]) -> Outcome:
    for name in makers:
        require_writable(out / name)
    sets, files = [], []
    for name, make in makers.items():
        vectors = make()
        files += write_vectors(out / name, vectors)
        sets.append({"set": str(out / name), "frames": len(vectors.frames), **_sizes(vectors)})
    text = table(list(sets[0]), (list(row.values()) for row in sets))
    return Outcome({"sets": sets, "files": [str(file) for file in files]}, text)


def _check(folder: Path, reference: bool) -> Outcome:
    sets, messages, mismatches = [], [], 0
    for path in find_sets(folder):
        vectors = read_set(path)
        differences = list(drift(vectors, reference))
        messages += [f"{path}: {difference}" for difference in differences[:_SHOWN]]
        mismatches += len(differences)
        sets.append({"set": str(path), **_sizes(vectors), "mismatches": len(differences)})
    text = "\n".join([*messages, table(list(sets[0]), (list(row.values()) for row in sets))])
    data = {"sets": sets, "mismatches": mismatches, "messages": messages, "reference": reference}
    return Outcome(data, text, passed=not mismatches)
