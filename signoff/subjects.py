"""The designs on which the vectors themselves are judged, by mutation and by coverage."""

from dataclasses import dataclass, replace
from typing import Any, Final

from sosd_hdl.tops import describe
from sosd_model.settings import make_design
from sosd_model.vectors.vector_set import Vectors
from sosd_tb.building.build import Rtl
from sosd_tb.running.golden_sets import GOLDEN_DESIGNS
from sosd_tb.running.runner import Job


@dataclass(frozen=True)
class Subject:
    name: str
    top: str
    values: dict[str, Any]
    only: tuple[str, ...] | None = None

    def vectors(self) -> Vectors:
        """What `sosd sim` plays on this design. The golden sets are made the same way."""
        design = make_design(self.values)
        return describe(design.config, self.top).corners(design, only=self.only)

    def job(self, vectors: Vectors, rtl: Rtl, plusarg: str) -> Job:
        job = Job(self.name, vectors, self.top, harness="compiled", rtl=rtl, plusargs=[plusarg])
        return replace(job, diagnose=False)


# Between them they hold every circuit of a core, and each way of building one.
SUBJECTS: Final = (
    Subject("paper", "detector", {"block_size": 5, "z_bits": 4, "llr_bits": 8}),
    Subject(
        "lookahead",
        "detector",
        {"block_size": 4, "z_bits": 4, "llr_bits": 5, "search": "lookahead", "stop_fill": "flip"},
    ),
    Subject(
        "exhaustive",
        "detector",
        {"block_size": 5, "z_bits": 4, "llr_bits": 4, "llr_shift": 1, "search": "exhaustive"},
    ),
    Subject(
        "pipelined",
        "detector",
        {"block_size": 3, "z_bits": 3, "llr_bits": 4, "search": "lookahead", "stop_fill": "flip"}
        | {"pipeline_depth": 3, "engines": 2},
    ),
    Subject(
        "trellis",
        "detector",
        {"block_size": 5, "z_bits": 3, "llr_bits": 6, "search": "trellis", "parallel_levels": 2},
    ),
    Subject(
        "feedback",
        "core",
        {"search": "feedback", "adc_bits": 3, "estimate_bits": 4, "max_memory": 16, "llr_bits": 4}
        | {"lanes": 3, "window": 14, "period": 18},
    ),
    Subject(
        "narrow",
        "core",
        {"block_size": 3, "z_bits": 4, "stop_fill": "flip", "adc_bits": 2, "lanes": 2, "window": 9}
        | {"accumulator_bits": 6, "metric_bits": 4, "z_rounding": "even"},
    ),
    Subject("prior", "detector", {"block_size": 3, "search": "lookahead", "prior_bits": 5}),
    Subject("viterbi", "viterbi", {"nu": 3, "decoder_levels": 2, "llr_bits": 3}),
    Subject("acr", "acr", {"block_size": 3, "adc_bits": 4, "lanes": 3, "window": 14, "period": 18}),
    Subject(
        "ternary",
        "acr",
        {"block_size": 2, "z_bits": 3, "adc_bits": "ternary", "lanes": 4, "window": 7},
    ),
)

# The first receiver plays the long cases. These two share most of its blocks.
_TURBO_CORNERS = ("sections", "damaged", "every carrier offset", "the other version")
_NOTCH = GOLDEN_DESIGNS["receiver"] | {"narrowband_filter": "notch", "lanes": 8}
_NOTCH_CORNERS = ("a tone that hops, and one that clips", "stuck ADC")

#: These get coverage alone. Their packet buffers are too large to judge a surviving fault in.
UNMUTATED: Final = (
    Subject("receiver", "receiver", GOLDEN_DESIGNS["receiver"]),
    Subject("transmitter", "transmitter", {}),
    Subject("turbo", "receiver", GOLDEN_DESIGNS["turbo-receiver"], _TURBO_CORNERS),
    Subject("notch", "receiver", _NOTCH, _NOTCH_CORNERS),
    Subject("turbo_transmitter", "transmitter", {"packet_version": 2}),
)
