"""The committed vector sets: how each is made, and whether the model still agrees with one."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Final

import numpy as np

from sosd_hdl.tops import describe, driven_by
from sosd_hdl.tops.description import Description
from sosd_model.settings import make_design
from sosd_model.vectors.corner_frames import UNLIMITED
from sosd_model.vectors.corners import corner_vectors
from sosd_model.vectors.vector_set import Vectors

_MOST_NODES = 1500

# Every key is spelled out, so that no change of a default can move a set.
_DETECTOR_KEYS = (
    "block_size",
    "search",
    "stop_fill",
    "parallel_levels",
    "z_bits",
    "llr_bits",
    "llr_shift",
)
_ACR_KEYS = ("adc_bits", "adc_step", "lanes", "window", "period", "z_gain", "z_shift")
_RECIPES: Final[dict[str, tuple[tuple[Any, ...], tuple[Any, ...]]]] = {
    "l1-samples": ((1, "paper", "clip", None, 4, 4, 0), ("ternary", 1.4, 1, 40, 43, 1, 1)),
    "l2-z": ((2, "paper", "flip", None, 3, 3, 0), (2, 1.1, 4, 300, 300, 1, 6)),
    "l5-samples": ((5, "exhaustive", "clip", 2, 4, 6, 0), (1, 1.6, 7, 100, 112, 1, 2)),
    "l5-z": ((5, "lookahead", "flip", None, 12, 9, 5), (8, 0.04, 4, 300, 300, 1, 8)),
    "l10-samples": ((10, "paper", "clip", None, 5, 8, 0), (4, 0.4, 12, 300, 312, 3, 9)),
    "l10-z": ((10, "paper", "clip", None, 6, 16, 0), (4, 0.4, 4, 300, 300, 5, 9)),
    "l10-exhaustive-z": ((10, "exhaustive", "clip", 4, 4, 6, 0), (3, 0.65, 4, 300, 300, 1, 7)),
    "l15-z": ((15, "lookahead", "clip", None, 4, 5, 1), (3, 0.65, 4, 300, 300, 1, 7)),
}

_FIRST: Final = {
    name: dict(zip(_DETECTOR_KEYS + _ACR_KEYS, detector + acr, strict=True)) | UNLIMITED
    for name, (detector, acr) in _RECIPES.items()
}
_FEEDBACK: Final = (
    _FIRST["l1-samples"]
    | {"search": "feedback", "estimate_bits": 4, "max_memory": 16, "memory": 16}
    | {"adc_bits": 3, "adc_step": 0.65, "z_bits": 5, "llr_bits": 5, "z_gain": 1, "z_shift": 4}
)

GOLDEN_DESIGNS: Final[dict[str, dict[str, Any]]] = _FIRST | {
    "l6-pipelined-z": _FIRST["l15-z"] | {"block_size": 6, "pipeline_depth": 12},
    "l6-trellis-z": _FIRST["l15-z"] | {"block_size": 6, "search": "trellis", "parallel_levels": 3},
    "l3-narrow-samples": _FIRST["l2-z"]
    | {"block_size": 3, "llr_bits": 5, "lanes": 3, "window": 14, "period": 15, "z_shift": 3}
    | {"accumulator_bits": 6, "metric_bits": 3, "z_rounding": "even"},
    "l6-narrow-z": _FIRST["l15-z"]
    | {"block_size": 6, "stop_fill": "flip", "pipeline_depth": 4, "metric_bits": 5},
    "l4-prior-z": _FIRST["l15-z"] | {"block_size": 4, "pipeline_depth": 3, "prior_bits": 5},
    "feedback-samples": _FEEDBACK | {"lanes": 5, "window": 18, "period": 25},
    "receiver": _FEEDBACK
    | {"input_bits": 7, "rails": 2, "lanes": 12, "window": 48, "period": 48}
    | {"z_gain": 7, "z_shift": 7, "nu": 4, "decoder_levels": 2},
    "turbo-receiver": _FEEDBACK
    | {"input_bits": 7, "rails": 2, "lanes": 4, "window": 32, "period": 40}
    | {"z_bits": 4, "llr_bits": 4, "z_gain": 1, "z_shift": 5, "packet_version": 2}
    | {"lowpass_filter": "boxcar", "carrier_loop": "phase"},
    "transmitter": _FIRST["l2-z"] | {"nu": 6},
    "turbo-transmitter": _FIRST["l2-z"] | {"packet_version": 2, "scrambler_seed": 2010},
    "viterbi": _FIRST["l2-z"] | {"nu": 4, "decoder_levels": 3},
}

# These sets have their tops at the end of their names, and keep to the short corner cases.
_PACKET_CORNERS: Final = {
    "receiver": ("one packet",),
    "transmitter": ("short packets", "too long"),
    "viterbi": ("short frames", "noisy frames", "full scale", "ties"),
}


def golden_folder() -> Path:
    """Inside the package if it was installed from a wheel, or else at the top of the checkout."""
    package = Path(__file__).parents[1]
    installed = package / "golden"
    return installed if installed.is_dir() else package.parents[1] / "golden"


def golden_vectors(name: str) -> Vectors:
    design = make_design(GOLDEN_DESIGNS[name])
    if (top := name.rpartition("-")[2]) in _PACKET_CORNERS:
        return describe(design.config, top).corners(design, 2010, only=_PACKET_CORNERS[top])
    top = "core" if name.endswith("samples") else "detector"
    return corner_vectors(design, top, seed=2010, most_nodes=_MOST_NODES)


def drift(vectors: Vectors, reference: bool = False) -> Iterator[str]:
    """Each place where today's model, given the stored input, differs from the stored output.

    With `reference`, the model is the plain one of every block, and no kernel runs.
    """
    design, layout = vectors.design, vectors.layout
    top = describe(design.config, driven_by(vectors)[-1])
    for number, case in enumerate(vectors.frames):
        stored = layout.words(case, design.config)
        fresh = layout.words(top.recomputed(case, design, reference), design.config)
        for table, words in stored.items():
            # If the lengths differ, so do the lines of the index.
            common = min(len(words), len(fresh[table]))
            for row, word in np.argwhere(words[:common] != fresh[table][:common]):
                place = f"word {word}" if table == layout.index else _place(top, table, row, word)
                yield (
                    f"frame {number} ({case.name}), {place}: {table}.hex holds "
                    f"{words[row, word]} and the model gives {fresh[table][row, word]}"
                )


def _place(top: Description, table: str, row: int, word: int) -> str:
    if table in ("nodes", "flags"):
        return f"block {row}"
    return top.place(row) + f", lag {word + 1}" * (table == "z")
