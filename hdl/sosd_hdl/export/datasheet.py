# amaranth: UnusedElaboratable=no
"""The figures on a data sheet. Each comes from the RTL's own attributes or from the model."""

from typing import Any

from sosd_hdl.acr.correlator import Acr
from sosd_hdl.detectors.detector import detector_latency
from sosd_hdl.detectors.exhaustive.search import clocks_per_block
from sosd_model.config import Config
from sosd_model.fixed.adc import level_size
from sosd_model.link.llr_scale import llr_per_z
from sosd_model.link.pulse import SAMPLE_RATE
from sosd_model.settings import Design


def front_latency(config: Config, top: str) -> int:
    """Clocks from taking a symbol's last beat until the detector is offered its row."""
    return Acr(config).latency if top == "core" else 0


def latency(config: Config, top: str, nodes: int) -> int:
    """Clocks from taking a full block's last beat, when idle, to offering its first LLR."""
    return front_latency(config, top) + detector_latency(config, nodes)


def early_end_clocks(config: Config) -> int:
    """What a full block takes on top of that when its search is stopped or cut off."""
    return config.block_size + 1 if config.stop_fill == "flip" else 0


def datasheet_facts(design: Design, top: str) -> dict[str, Any]:
    """The values that the data sheet's template needs."""
    config, fixed_time = design.config, design.config.search == "exhaustive"
    nodes = config.max_nodes
    per_word = 1 << config.llr_shift
    return {
        "fixed_time": fixed_time,
        "block_clocks": clocks_per_block(config) if fixed_time else None,
        # A tree search takes a clock a node, and the data sheet states the rest.
        "latency": latency(config, top, nodes) - (0 if fixed_time else nodes),
        "front_latency": front_latency(config, top),
        "early_end_clocks": early_end_clocks(config),
        "level_size": level_size(config, design.settings.adc_step),
        "sample_rate": SAMPLE_RATE,
        "llr_unit_white": per_word * llr_per_z(design, coloured=False),
        "llr_unit_coloured": per_word * llr_per_z(design, coloured=True),
    }
