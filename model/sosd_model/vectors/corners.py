"""A short vector set for any design: waveforms from low to high SNR, and every corner we know."""

from typing import Final

from sosd_model.link.channels import MODELS, Channel
from sosd_model.settings import Design
from sosd_model.vectors.sample_corners import SampleCorners
from sosd_model.vectors.vector_set import Vectors
from sosd_model.vectors.z_corners import ZCorners

MOST_NODES: Final = 1 << 16


def corner_vectors(
    design: Design,
    top: str,
    seed: int = 0,
    *,
    random_frames: int = 4,
    most_nodes: int = MOST_NODES,
    channel: Channel = MODELS["cm2"],
) -> Vectors:
    """Rows of z for the "detector" top; samples, which drive every top, for the others.

    Args:
        design: The waveforms use its settings, and the corners vary them.
        random_frames: How many frames of random length, content and settings to add.
        most_nodes: A frame that would spend more on a block gets this as its budget.
    """
    if top == "detector":
        design.config.require_z()
    maker = (ZCorners if top == "detector" else SampleCorners)(design, seed, most_nodes, channel)
    frames = [*maker.waveforms(), *maker.corners(), *maker.changes()]
    frames += maker.priors() if design.config.prior_bits else []
    frames += [maker.random_frame() for _ in range(random_frames)]
    return Vectors(design, (*frames, *maker.back_to_back()))
