"""The figures on a data sheet. Each comes from the RTL's own attributes or from the model."""

from bisect import bisect_left
from typing import Any

from sosd_hdl.detectors.correlators import make_correlator
from sosd_hdl.detectors.detector import SEARCHES, detector_latency
from sosd_hdl.export.log_odds import log_odds_table
from sosd_hdl.tops import TOPS, describe
from sosd_model.config import Config
from sosd_model.fixed.adc import level_size
from sosd_model.fixed.feedback.params import MIN_MEMORY
from sosd_model.fixed.formats import words
from sosd_model.fixed.tree.budget import safe_budget
from sosd_model.link.channel_stream import Scenario
from sosd_model.link.llr_scale import llr_per_z
from sosd_model.link.pulse import SAMPLE_RATE
from sosd_model.packet import format as packet_format
from sosd_model.packet import preamble
from sosd_model.settings import Design


def front_latency(config: Config, top: str) -> int:
    """Clocks from taking a symbol's last beat until the detector is offered its row."""
    return make_correlator(config).latency if "acr" in TOPS[top].blocks else 0


def latency(config: Config, top: str, nodes: int) -> int:
    """Clocks from taking the last beat that a full block needs, when idle, to its first LLR."""
    return front_latency(config, top) + detector_latency(config, nodes)


def early_end_clocks(config: Config) -> int:
    """The extra latency of a full block whose search is stopped or cut off."""
    flips = config.block_size + 1 if config.stop_fill == "flip" and not config.fixed_time else 0
    return flips * (config.pipeline_depth or 1)


def rows_ahead(config: Config) -> int:
    """The rows that a block needs beyond its own."""
    return config.block_size - config.block_symbols


def symbol_clocks(design: Design, top: str) -> int:
    """The fewest clocks from symbol to symbol at which no input can hold up the next."""
    config, nodes = design.config, _most_nodes(design)
    block = SEARCHES[config.search].block_clocks(config, nodes)

    def keeps_up(clocks: int) -> bool:
        if config.fixed_time:
            return clocks * config.block_symbols >= block
        return (safe_budget(config, clocks) or 0) >= nodes

    least = config.symbol_beats if "acr" in TOPS[top].blocks else 1
    return bisect_left(range(1 << 40), True, least, key=keeps_up)


def stall_clocks(design: Design, top: str) -> int:
    """How long the sink may stall at that rate. The true figure may be a few symbols more.

    At worst the stall begins as a block's first LLR is offered. It may last until the search has
    no room for a row, less the time to send that block and to start on the next.
    """
    config = design.config
    held = max(SEARCHES[config.search].rows_held(config), 1)  # The output register holds one.
    spare_rows = held + 1 - config.block_size
    in_flight = detector_latency(config, _most_nodes(design)) + early_end_clocks(config)
    restart = 2 * config.block_symbols
    return max(spare_rows * symbol_clocks(design, top) - in_flight - restart, 0)


def _most_nodes(design: Design) -> int:
    config, budget = design.config, design.settings.budget
    if config.fixed_time or budget is None:
        return config.max_nodes
    return min(max(budget, config.block_size), config.max_nodes)


def _full_rate_budget(design: Design, top: str) -> int | None:
    """The budget that keeps up with the samples, if the design's own does not and any does."""
    config = design.config
    if config.fixed_time or symbol_clocks(design, top) <= config.symbol_beats:
        return None
    return safe_budget(config, config.symbol_beats)


def datasheet_facts(design: Design, top: str) -> dict[str, Any]:
    """The values that the data sheet's template needs."""
    described = describe(design.config, top)
    common = _llr_facts(design, top) if described.unit == "blocks" else _packet_facts(design.config)
    return common | described.figures(design)


def _packet_facts(config: Config) -> dict[str, Any]:
    """The packet format and its code."""
    nu = config.code_memory
    generators = packet_format.GENERATORS[nu]
    packet = packet_format.packet_format(config)
    seed = f"{packet_format.SCRAMBLER_SEED:0{packet.scrambler_bits}b}"
    return {
        "format": packet_format,
        "preamble": preamble,
        "generators": generators,
        "delays": [[d for d in range(nu + 1) if taps >> nu - d & 1] for taps in generators],
        "packet": packet,
        "span_bits": packet_format.SPAN_BYTES * packet_format.SYMBOLS_PER_BYTE,
        "scrambler": seed[::-1],
        "scenario": Scenario(),
    }


def _llr_facts(design: Design, top: str) -> dict[str, Any]:
    config, nodes = design.config, design.config.max_nodes
    clocks_per_node = latency(config, top, nodes) - latency(config, top, nodes - 1)
    per_word = 1 << config.llr_shift
    listed = words(config)
    first_word = 0 if "acr" in TOPS[top].blocks else [word.name for word in listed].index("z")
    return {
        "words": listed[first_word:],
        "block_clocks": SEARCHES[config.search].block_clocks(config, nodes),
        "clocks_per_node": clocks_per_node,
        "latency": latency(config, top, nodes) - clocks_per_node * nodes,
        "latency_is_exact": (config.engines or 1) == 1,
        "front_latency": front_latency(config, top),
        "early_end_clocks": early_end_clocks(config),
        "rows_ahead": rows_ahead(config),
        "symbol_clocks": symbol_clocks(design, top),
        "stall_clocks": stall_clocks(design, top),
        "full_rate_budget": _full_rate_budget(design, top),
        "min_memory": MIN_MEMORY,
        "level_size": level_size(config, design.settings.adc_step),
        "sample_rate": SAMPLE_RATE,
        "llr_unit_white": per_word * llr_per_z(design, coloured=False),
        "llr_unit_coloured": per_word * llr_per_z(design, coloured=True),
        "log_odds": log_odds_table(design),
    }
