"""The core: a correlator and a detector. ADC codes in, already cut into symbols, and LLRs out."""

from dataclasses import replace

from sosd_hdl.detectors.correlators import make_correlator
from sosd_hdl.detectors.detector import Detector
from sosd_hdl.ports import Interface
from sosd_hdl.radio.stages import Stage
from sosd_hdl.tops.acr import correlator_ports
from sosd_hdl.tops.detector import search_ports
from sosd_hdl.tops.frame_top import FrameTop
from sosd_model.arrays import Ints
from sosd_model.settings import Design
from sosd_model.vectors.cases import Case


class CoreTop(FrameTop):
    name, title = "core", "soft-output IR-UWB core"
    blocks = ("acr", "detector")
    circuits = (("acr", make_correlator), ("detector", Detector))
    source, sink = "samples", "llr"
    parts = ("acr", "detector")
    last_stage = "detector"

    def ports(self) -> Interface:
        acr, search = correlator_ports(self.config), search_ports(self.config)
        return replace(
            search,
            source=acr.source,
            counters=[*acr.counters, *search.counters],
            settings=[*acr.settings, *search.settings],
        )

    def stages(self) -> list[Stage]:
        rows = (self.config.z_bits,) * self.config.block_size
        strobes = ("detector.i__valid", "acr.o__ready")
        return [Stage("correlator", strobes, "detector.i__payload", rows)]

    def stage_beats(self, case: Case, design: Design) -> dict[str, Ints]:
        return {"correlator": case.z}
