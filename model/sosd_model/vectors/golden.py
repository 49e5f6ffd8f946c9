"""The committed vector sets: how each is made, and whether the model still agrees with one."""

from collections.abc import Iterator
from typing import Any, Final

import numpy as np

from sosd_model.settings import make_design
from sosd_model.vectors.corner_frames import UNLIMITED
from sosd_model.vectors.corners import corner_vectors
from sosd_model.vectors.exchanges import PacketVectors, recomputed_exchange
from sosd_model.vectors.frames import KERNELS, Model, recomputed
from sosd_model.vectors.packet_corners import packet_vectors
from sosd_model.vectors.vector_set import AnyVectors, frame_words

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
    "feedback-samples": _FEEDBACK | {"lanes": 5, "window": 18, "period": 25},
    "receiver": _FEEDBACK
    | {"input_bits": 7, "rails": 2, "lanes": 12, "window": 48, "period": 48}
    | {"z_gain": 7, "z_shift": 7, "nu": 4, "decoder_levels": 2},
    "transmitter": _FIRST["l2-z"] | {"nu": 6},
    "viterbi": _FIRST["l2-z"] | {"nu": 4, "decoder_levels": 3},
}

# These sets are named for their tops, and keep to the short corner cases.
_PACKET_CORNERS: Final = {
    "receiver": ("one packet",),
    "transmitter": ("short packets", "too long"),
    "viterbi": ("short frames", "noisy frames", "full scale", "ties"),
}


def golden_vectors(name: str) -> AnyVectors:
    if name in _PACKET_CORNERS:
        return packet_vectors(
            make_design(GOLDEN_DESIGNS[name]), name, 2010, None, _PACKET_CORNERS[name]
        )
    top = "core" if name.endswith("samples") else "detector"
    return corner_vectors(make_design(GOLDEN_DESIGNS[name]), top, seed=2010, most_nodes=_MOST_NODES)


def drift(vectors: AnyVectors, model: Model = KERNELS) -> Iterator[str]:
    """Each place where today's model, given the stored input, differs from the stored output."""
    if isinstance(vectors, PacketVectors):
        yield from _packet_drift(vectors)
        return
    config = vectors.design.config
    for number, frame in enumerate(vectors.frames):
        stored = frame_words(frame, config)
        fresh = frame_words(recomputed(frame, config, model), config)
        for table in stored:
            for row, word in np.argwhere(stored[table] != fresh[table]):
                place = _place(table, row, word, config.block_symbols)
                yield (
                    f"frame {number} ({frame.name}), {place}: {table}.hex holds "
                    f"{stored[table][row, word]} and the model gives {fresh[table][row, word]}"
                )


def _packet_drift(vectors: PacketVectors) -> Iterator[str]:
    for number, stored in enumerate(vectors.exchanges):
        fresh, place = recomputed_exchange(stored, vectors), f"frame {number} ({stored.name})"
        if stored.counts != fresh.counts or len(stored.output) != len(fresh.output):
            held, given = ({"outputs": len(each.output), **each.counts} for each in (stored, fresh))
            yield f"{place}: exchanges.hex holds {held} and the model gives {given}"
            continue
        for beat in np.flatnonzero((stored.output != fresh.output).any(axis=1)):
            yield (
                f"{place}, beat {beat}: output.hex holds {stored.output[beat].tolist()} "
                f"and the model gives {fresh.output[beat].tolist()}"
            )


def _place(table: str, row: int, word: int, block_size: int) -> str:
    if table == "frames":
        return f"word {word}"
    if table in ("nodes", "flags"):
        return f"block {row}"
    lag = f", lag {word + 1}" if table == "z" else ""
    return f"block {row // block_size}, symbol {row % block_size}{lag}"
