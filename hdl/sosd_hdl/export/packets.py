"""The figures that the data sheets of all tops with a code have in common."""

from typing import Any

from sosd_model.config import Config
from sosd_model.link.channel_stream import Scenario
from sosd_model.packet import format as packet_format
from sosd_model.packet import preamble


def packet_facts(config: Config) -> dict[str, Any]:
    """The packet format and its code, for a data sheet's template."""
    nu = config.code_memory
    generators = packet_format.GENERATORS[nu]
    seed = f"{packet_format.SCRAMBLER_SEED:0{packet_format.SCRAMBLER_BITS}b}"
    return {
        "format": packet_format,
        "preamble": preamble,
        "generators": generators,
        "delays": [[d for d in range(nu + 1) if taps >> nu - d & 1] for taps in generators],
        "empty_symbols": len(preamble.PREAMBLE) + packet_format.packet_symbols(0),
        "span_bits": packet_format.SPAN_BYTES * packet_format.SYMBOLS_PER_BYTE,
        "scrambler": seed[::-1],
        "scenario": Scenario(),
    }
