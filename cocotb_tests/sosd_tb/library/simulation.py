"""A user's array through the RTL."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sosd_hdl.tops import describe
from sosd_hdl.tops.description import Description
from sosd_model.arrays import Ints
from sosd_model.errors import InputError
from sosd_model.fixed.acr.model import lags_in_reach
from sosd_model.fixed.detector import checked_prior, checked_rows
from sosd_model.fixed.formats import Format
from sosd_model.library.checks import checked_design, frame_codes, stream_words, whole_numbers
from sosd_model.settings import Design
from sosd_model.vectors.vector_set import Vectors
from sosd_tb.running.runner import Job, observe
from sosd_tb.scoring.scoreboard import result


def simulate(
    design: Design, top: str, data: ArrayLike | bytes, prior: ArrayLike | None = None
) -> Any:
    """Run one frame through the RTL under Verilator, and return what leaves its ports.

    The output is also compared with the model's, and a difference raises `RuntimeError`.

    Args:
        top: "detector" takes rows of z, and "core" takes ADC codes, a symbol a row; both give a
            `Detection`. "acr" gives the rows of z. "receiver" takes the ADC's words, and gives a
            list of packets. "transmitter" turns a payload into polarities, and "viterbi" turns
            LLRs into bits.
        prior: For a detector or a core with `prior_bits`, as `sosd_model.detect` takes it.
    """
    described = describe(checked_design(design).config, top)
    return result(described, observe(Job("array", vectors_of(data, design, described, prior), top)))


def vectors_of(
    data: ArrayLike | bytes, design: Design, top: Description, prior: ArrayLike | None = None
) -> Vectors:
    """A set of one test case. An array that does not suit the top's input raises `InputError`."""
    frame = _checked(data, top)
    if not frame.size:
        raise InputError(f"the input of the {top.name} is empty")
    case = top.case("array", [frame], design)
    if prior is not None:
        if not top.interface.prior:
            raise InputError("a prior needs the key prior_bits, and the top detector or core")
        priors = np.asarray(checked_prior(prior, top.outputs(case), top.config))[:, None]
        case = top.recomputed(
            replace(case, streams={**case.streams, "prior": priors}), design, False
        )
    return top.vectors(design, [case])


def _checked(data: Any, top: Description) -> Ints:
    config, lanes = top.config, top.interface.source.lanes
    if top.free_running:
        return stream_words(data, config)
    if top.source == "samples":
        return frame_codes(data, config)
    if top.source == "z":
        rows = checked_rows(data, config)
        return np.where(lags_in_reach(len(rows), config), rows, 0)
    limits = Format(lanes.bits, lanes.signed).limits
    values = whole_numbers(lanes.name, [*data] if isinstance(data, bytes) else data, *limits)
    if values.size % lanes.count:
        raise InputError(f"{values.size} values do not fill whole beats of {lanes.count}")
    return values
