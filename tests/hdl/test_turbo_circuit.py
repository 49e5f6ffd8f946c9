"""The iterative decoder's circuits, and the transmitter of packet version 2, against the model."""

import numpy as np
import pytest

from circuits import fields, flat_out, framed, simulate, streamed
from sosd_hdl.fec.deframer import Deframer, deframer_latency
from sosd_hdl.fec.symbol_map import SectionMap
from sosd_hdl.fec.transmitter import Transmitter
from sosd_model import make_design
from sosd_model.fixed.fec import model as fec
from sosd_model.packet import polarities
from sosd_model.packet.format import FORMATS, TRAILER_BYTES
from sosd_model.packet.symbols import places, scrambler
from sosd_model.packet.transmitter import hardware_seed

V2 = FORMATS[2]


def soft_pulses(payload, design, sigma, rng):
    pulses = polarities(payload, design, rng)[len(V2.preamble) :]
    most = design.config.llr_max
    noisy = np.rint((pulses + sigma * rng.normal(size=len(pulses))) * most / 2)
    return noisy.clip(-most - 1, most).astype(int)


@pytest.mark.parametrize("llr_bits", [3, 4])
def test_deframer_takes_the_models_passes_to_the_models_bytes(llr_bits):
    design, rng = make_design(packet_version=2, llr_bits=llr_bits), np.random.default_rng(llr_bits)
    hopeless = soft_pulses(b"c", design, 0.3, rng)
    hopeless[V2.header_symbols :] = rng.integers(-4, 4, V2.body_symbols(1))
    frames = [soft_pulses(b"ab", design, 1.0, rng), hopeless[:99], hopeless]
    models = [fec.Deframer(design.config, most_passes=3) for _ in frames]
    headers = [model.header(frame) for model, frame in zip(models, frames, strict=True)]
    packets = [models[n].body(frames[n], headers[n]) for n in (0, 2)]
    assert [packet.good for packet in packets] == [True, False]

    counts = {"good": 1, "bad": 2, "passes": sum(model.passes for model in models)}
    beats = framed("llr", *(frame.tolist() for frame in frames))
    taken, given = flat_out(Deframer(design.config, 3), beats, 5500, counts)
    left = [beat for _, beat in given]
    assert fields(left, "byte", "last") == framed("byte", *(packet.payload for packet in packets))
    assert [beat.good for beat in left] == [0, 1, 0]
    assert given[-1][0] - taken[-1] <= deframer_latency(design.config, 3)


def test_a_section_that_is_not_doubled_is_loaded_as_the_model_loads_it():
    design, rng = make_design(packet_version=2, llr_bits=4), np.random.default_rng(1)
    frame = soft_pulses(bytes(27), design, 0, rng)
    frame[V2.header_symbols :] = rng.integers(-1, 2, V2.body_symbols(27))
    frame[V2.header_symbols :][:3] = 7, 0, 7
    left = flat_out(Deframer(design.config, 2), framed("llr", frame.tolist()), 4400)[1]
    assert bytes(beat.byte for _, beat in left) == fec.deframe(frame, design.config, 2).payload


@pytest.mark.parametrize("length", [27, 129])
def test_the_section_map_is_the_interleaver_and_the_scrambler(length):
    circuit, given = SectionMap(), []

    async def bench(ctx):
        ctx.set(circuit.seed, 0xBEEF)
        ctx.set(circuit.o.ready, 1)
        sizes = [size + TRAILER_BYTES for size in (length, V2.header_bytes)]
        for clock in range(2 * V2.symbols(length)):
            ctx.set(circuit.i.valid, bool(sizes))
            if sizes and ctx.get(circuit.i.ready):
                ctx.set(circuit.i.payload, sizes.pop())
            if ctx.get(circuit.o.valid):
                given.append((clock, ctx.get(circuit.o.payload)))
            await ctx.tick()

    simulate(circuit, bench)
    clocks, symbols = zip(*given, strict=True)
    orders = [
        places(16 * (size + TRAILER_BYTES), V2).repeat(V2.pulses_per_bit(size))
        for size in (V2.header_bytes, *V2.sections(length))
    ]
    assert [symbol.index for symbol in symbols] == np.concatenate(orders).tolist()
    signs = scrambler(V2, 0xBEEF)[: V2.symbols(length)]
    assert [symbol.inverted for symbol in symbols] == (signs < 0).tolist()
    assert np.diff(clocks).max() <= SectionMap.pause


def test_each_packet_of_the_transmitter_has_a_new_seed():
    design = make_design(packet_version=2, scrambler_seed=0xFFF0)
    due = [polarities(b"x", design, hardware_seed(design, n)) < 0 for n in range(2)]
    assert (due[0] != due[1]).any()
    circuit, beats = Transmitter(design.config), framed("byte", b"x", b"x")
    seen = streamed(circuit, beats, sum(map(len, due)), {"scrambler_seed": 0xFFF0})
    assert fields(seen, "negative", "last") == framed("negative", *due)


def test_transmitter_keeps_its_rate_and_its_latency():
    circuit = Transmitter(make_design(packet_version=2).config)
    taken, given = flat_out(circuit, framed("byte", b"x"), 1400)
    clocks = [clock for clock, _ in given]
    assert (len(clocks), clocks[0] - taken[0]) == (V2.pulses(1), circuit.latency)
    assert np.diff(clocks).max() <= circuit.pulse_clocks
