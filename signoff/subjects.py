"""The designs on which the vectors themselves are judged, by mutation and by coverage."""

from dataclasses import dataclass
from typing import Any, Final

from sosd_model.settings import make_design
from sosd_model.vectors.corners import corner_vectors
from sosd_model.vectors.exchanges import PACKET_TOPS
from sosd_model.vectors.golden import GOLDEN_DESIGNS
from sosd_model.vectors.packet_corners import packet_vectors
from sosd_model.vectors.vector_set import AnyVectors
from sosd_tb.building.build import Rtl
from sosd_tb.running.runner import Job


@dataclass(frozen=True)
class Subject:
    name: str
    top: str
    values: dict[str, Any]

    def vectors(self) -> AnyVectors:
        """What `sosd sim` plays on this design. The golden sets are made the same way."""
        make = packet_vectors if self.top in PACKET_TOPS else corner_vectors
        return make(make_design(self.values), self.top)

    def job(self, vectors: AnyVectors, rtl: Rtl, plusarg: str) -> Job:
        return Job(self.name, vectors, self.top, harness="compiled", rtl=rtl, plusargs=[plusarg])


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
    Subject("viterbi", "viterbi", {"nu": 3, "decoder_levels": 2, "llr_bits": 3}),
    Subject("acr", "acr", {"block_size": 3, "adc_bits": 4, "lanes": 3, "window": 14, "period": 18}),
    Subject(
        "ternary",
        "acr",
        {"block_size": 2, "z_bits": 3, "adc_bits": "ternary", "lanes": 4, "window": 7},
    ),
)

#: These get coverage alone. Their packet buffers are too large to judge a surviving fault in.
UNMUTATED: Final = (
    Subject("receiver", "receiver", GOLDEN_DESIGNS["receiver"]),
    Subject("transmitter", "transmitter", {}),
)
