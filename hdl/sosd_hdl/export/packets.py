"""The vectors and figures for the bundles of the receiver, the transmitter and the decoder."""

from dataclasses import replace
from typing import Any, Final

import numpy as np

from sosd_hdl.export.datasheet import latency
from sosd_hdl.export.testbench import MOST_CLOCKS, tables_of
from sosd_hdl.fec.deframer import BUFFER_BYTES, deframer_latency
from sosd_hdl.fec.transmitter import Transmitter
from sosd_hdl.fec.viterbi import viterbi_latency
from sosd_model.config import Config
from sosd_model.fixed.fec.params import TRACEBACK_BITS
from sosd_model.fixed.sync.params import CFO_BITS, LOOK_BACK, SyncSizes
from sosd_model.link.channel_stream import Scenario
from sosd_model.link.crystal import BASEBAND_RATE
from sosd_model.packet import format as packet_format
from sosd_model.packet import preamble
from sosd_model.presets import PRESETS
from sosd_model.settings import Design
from sosd_model.vectors.exchanges import COUNTS, Exchange, PacketVectors, exchange, input_word
from sosd_model.vectors.packet_corners import ReceiverCases, packet_vectors
from sosd_model.vectors.packet_set import EXCHANGE_COLUMNS, exchange_words

_ESN0_DB: Final = (10.0, 20.0)
_PAYLOAD_BYTES: Final = 8


def vectors(design: Design, top: str) -> PacketVectors:
    """As many of the corner cases as a slow simulator has time for, and at least one."""
    if top == "receiver":
        return PacketVectors(design, top, (_one_packet(design),))
    every, clocks = packet_vectors(design, top), 0
    chosen: list[Exchange] = []
    for each in every.exchanges:
        needed = len(each.given) * _beat_clocks(design.config, top) + len(each.output)
        if not chosen or clocks + needed <= MOST_CLOCKS:
            chosen.append(each)
            clocks += needed
    return replace(every, exchanges=tuple(chosen))


def _one_packet(design: Design) -> Exchange:
    """A weak design gets a stronger packet, so that there are bytes to compare."""
    cases = ReceiverCases(design, None, np.random.default_rng(0))
    streams = (cases.packets([db], _PAYLOAD_BYTES, gap=(16, 16)) for db in _ESN0_DB)
    tried = (exchange("one packet", words, design, "receiver") for words in streams)
    return max(tried, key=lambda each: (each.counts["good"], len(each.output)))


def _beat_clocks(config: Config, top: str) -> int:
    return config.step_clocks if top == "viterbi" else 1


def bench_facts(vectors: PacketVectors, top: str) -> dict[str, Any]:
    """The values that the testbench's template needs."""
    config, exchanges = vectors.design.config, vectors.exchanges
    word, _ = input_word(config, top)
    settle = 32 + 2 * _beat_clocks(config, top)
    longest_wait = max(each.silence for each in exchanges) + _decoder_latency(config)
    return {
        "frames": len(exchanges),
        "columns": (*EXCHANGE_COLUMNS, *COUNTS[top]),
        "counts": COUNTS[top],
        "tables": tables_of([exchange_words(each) for each in exchanges], {"input": word.bits}),
        "idles": top != "receiver",
        "settle": settle,
        "patience": 1000 + 2 * (settle + longest_wait),
    }


def _decoder_latency(config: Config) -> int:
    return viterbi_latency(config, TRACEBACK_BITS + config.traceback_depth)


def receiver_latency(config: Config) -> tuple[int, int]:
    """About the least and the most clocks from a packet's last pulse to its first byte."""
    looking_back = LOOK_BACK * config.symbol_beats
    nodes = min(max(SyncSizes(config).max_budget, config.block_size), config.max_nodes)
    detecting = config.block_size * config.symbol_beats + latency(config, "core", nodes)
    return looking_back, looking_back + detecting + deframer_latency(config)


def _receiver_facts(config: Config) -> dict[str, Any]:
    least, most = receiver_latency(config)
    return {
        "sizes": SyncSizes(config),
        "least_latency": least,
        "latency": most,
        "iq_symbol_rate": 2 * BASEBAND_RATE / PRESETS["radio"]["period"],
        "offset_bits": CFO_BITS,
        "buffer_bytes": BUFFER_BYTES,
    }


def sheet_facts(design: Design, top: str) -> dict[str, Any]:
    """The values that the data sheet's template needs."""
    config, nu = design.config, design.config.code_memory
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
        "traceback_bits": TRACEBACK_BITS,
        "latency": _decoder_latency(config) if top == "viterbi" else Transmitter.latency,
        "pulse_clocks": Transmitter.pulse_clocks,
        "scenario": Scenario(),
    } | (_receiver_facts(config) if top == "receiver" else {})
