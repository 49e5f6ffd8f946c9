"""The circuits of the decoder, the deframer and the transmitter, each against its model."""

import zlib

import numpy as np
import pytest

from circuits import fields, flat_out, framed, streamed, trace
from sosd_hdl.fec.checker import Checker
from sosd_hdl.fec.deframer import Deframer
from sosd_hdl.fec.deinterleaver import Deinterleaver
from sosd_hdl.fec.encoder import Encoder
from sosd_hdl.fec.packet_buffer import PacketBuffer
from sosd_hdl.fec.symbol_map import SymbolMap
from sosd_hdl.fec.transmitter import Transmitter
from sosd_hdl.fec.viterbi import Viterbi, viterbi_latency
from sosd_model import Config, make_design
from sosd_model.fixed.fec import model as fec
from sosd_model.packet import polarities
from sosd_model.packet.symbols import places, scrambler
from sosd_model.packet.transmitter import decisions, encode, with_check

SMALL = Config(nu=2, llr_bits=3)


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little").astype(int)


@pytest.mark.parametrize(
    ("nu", "levels", "lengths"),
    [
        (2, 2, [3, 2, 155, 4, 154, 1, 3, 3, 300]),
        (3, 3, [168, 9, 4]),
        (3, 2, [170, 5]),
        (3, 1, [30, 2, 11]),
        (4, 1, [20, 9]),
        (6, 3, [24]),
    ],
)
def test_viterbi(nu, levels, lengths):
    config, rng = Config(nu=nu, decoder_levels=levels, llr_bits=3), np.random.default_rng(nu)
    frames = [rng.integers(-4, 4, (steps, 2)) for steps in lengths]
    due = framed("bit", *(fec.viterbi(frame.ravel(), config).tolist() for frame in frames))
    beats = framed("llr", *(frame.tolist() for frame in frames))
    assert fields(streamed(Viterbi(config), beats, len(due)), "bit", "last") == due


@pytest.mark.parametrize(("nu", "levels", "bits"), [(2, 2, 700), (3, 3, 8), (2, 1, 200), (4, 1, 5)])
def test_viterbi_keeps_its_rate_and_its_latency(nu, levels, bits):
    config = Config(nu=nu, decoder_levels=levels, llr_bits=3)
    steps, latency = bits + nu, viterbi_latency(config, bits)
    clocks = max(steps * config.step_clocks, latency + 1)
    taken, given = flat_out(Viterbi(config), framed("llr", [[3, 3]] * steps), clocks)
    assert np.diff(taken).tolist() == [config.step_clocks] * (steps - 1)
    assert given[0][0] - taken[0] == latency


@pytest.mark.parametrize(("levels", "depth"), [(2, 8), (2, 96), (2, 224), (1, 97), (2, 480)])
def test_viterbi_matches_and_keeps_its_rate_at_any_traceback_depth(levels, depth):
    config = Config(nu=2, decoder_levels=levels, llr_bits=3, traceback_depth=depth)
    frame = np.random.default_rng(depth).integers(-4, 4, (5 * config.traceback_bits, 2))
    clocks = len(frame) * config.step_clocks + 4 * config.traceback_bits
    taken, given = flat_out(Viterbi(config), framed("llr", frame.tolist()), clocks)
    assert set(np.diff(taken)) == {config.step_clocks}
    assert [beat.bit for _, beat in given] == fec.viterbi(frame.ravel(), config).tolist()


def test_symbol_map():
    sizes = [7, 65]
    seen = streamed(SymbolMap(), sizes, 16 * sum(sizes))
    order = np.concatenate([places(112), 112 + places(1040)])
    assert [beat.place for beat in seen] == order.tolist()
    assert [1 - 2 * beat.inverted for beat in seen] == scrambler()[:1152].tolist()
    assert [n for n, beat in enumerate(seen) if beat.last] == [111, 1151]
    assert {beat.place // 16 for beat in seen if beat.tail} == {6, 71}


def test_deinterleaver():
    circuit, llr = Deinterleaver(SMALL), np.random.default_rng(0).integers(-4, 4, 96)
    section = circuit.section
    inputs = [section.payload, section.valid, circuit.i.valid, circuit.i.payload, circuit.o.ready]
    words = [None, None, *llr.tolist(), *[None] * 150]
    given = [(6, n == 0, word is not None, word or 0, 1) for n, word in enumerate(words)]
    seen = trace(circuit, inputs, given, [circuit.o.valid, circuit.o.payload])
    in_order = np.empty_like(llr)
    in_order[places(96)] = np.maximum(llr, -3) * scrambler()[:96]
    steps = [{"llr": list(step.llr), "last": step.last} for valid, step in seen if valid]
    assert steps == framed("llr", in_order.reshape(-1, 2)[: 40 + 2].tolist())
    assert [valid for valid, _ in seen].index(1) == 2 + 95 + circuit.latency


def test_encoder():
    sections = [b"a", b"section"]
    taken, given = flat_out(Encoder(Config()), framed("byte", *sections), 24)
    coded = [encode(bits_of(with_check(data) + b"\0"), 6) for data in sections]
    words = [(bits.reshape(-1, 16) @ (1 << np.arange(16))).tolist() for bits in coded]
    assert fields([beat for _, beat in given], "bits", "last") == framed("bits", *words)
    assert given[0][0] - taken[0] == Encoder.latency


@pytest.mark.parametrize("damage", [0, 1 << 31])
def test_checker(damage):
    bits = bits_of(b"abc" + (zlib.crc32(b"abc") ^ damage).to_bytes(4, "little")).tolist()
    taken, given = flat_out(Checker(), framed("bit", bits), 64)
    assert fields([beat for _, beat in given], "byte", "last") == framed("byte", b"abc")
    assert [beat.good for _, beat in given] == [0, 0, not damage]
    assert given[-1][0] - taken[-1] == Checker.latency


def test_a_full_buffer_drops_whole_packets():
    buffer, given = PacketBuffer(16), []

    def send(data, ready_from=99, ends=True):
        for place, byte in enumerate(data):
            beat = {"byte": byte, "last": ends and place == len(data) - 1}
            given.extend((valid, beat, 0, place >= ready_from) for valid in (1, 0))

    send(b"first packet")
    send(b"gone", ends=False)
    given.append((0, {}, 1, 0))
    send(b"fits")
    send(b"too long, though room comes", ready_from=6)
    send(b"after", ready_from=0)
    given += [(0, {}, 0, 1)] * 9
    inputs = [buffer.i.valid, buffer.i.payload, buffer.cancel, buffer.o.ready]
    outputs = [buffer.o.valid & buffer.o.ready, buffer.o.payload, buffer.kept, buffer.dropped]
    moved, beats, kept, dropped = zip(*trace(buffer, inputs, given, outputs), strict=True)
    left = [beat for beat, it_moved in zip(beats, moved, strict=True) if it_moved]
    assert fields(left, "byte", "last") == framed("byte", b"first packet", b"fits", b"after")
    assert (sum(kept), sum(dropped)) == (3, 1)


def test_each_packet_leaves_the_buffer_with_its_own_report(monkeypatch):
    monkeypatch.setattr("sosd_hdl.fec.packet_buffer.BUFFER_PACKETS", 4)
    buffer, rng, given = PacketBuffer(64), np.random.default_rng(1), []
    for number in range(1, 41):
        report = {"arrival": number << 40, "snr": number % 21, "offset": -number}
        for last in [0] * (number % 3) + [1]:
            # The sink stalls through the first packets, until there is no room for a report.
            ready = (number > 12) & (rng.random(2) < 0.8)
            byte = {"byte": number, "last": last}
            given += [(1, byte, report, int(ready[0])), (0, {}, {}, int(ready[1]))]
    given += [(0, {}, {}, 1)] * 60
    inputs = [buffer.i.valid, buffer.i.payload, buffer.report, buffer.o.ready]
    outputs = [buffer.o.valid & buffer.o.ready, buffer.o.payload, buffer.kept]
    moved, beats, kept = zip(*trace(buffer, inputs, given, outputs), strict=True)
    left = [beat for beat, it_moved in zip(beats, moved, strict=True) if it_moved]
    assert 20 < sum(beat.last for beat in left) == sum(kept) < 40
    for beat in left:
        assert (beat.arrival >> 40, beat.snr, -beat.offset) == (
            beat.byte,
            beat.byte % 21,
            beat.byte,
        )


def test_deframer():
    whole = 3 * decisions(b"hi", 2)
    wrong_header, wrong_body = whole.copy(), whole.copy()
    wrong_header[:60] *= -1
    wrong_body[-60:] *= -1
    frames = [whole[:1], whole[:112], wrong_header, [*wrong_body, 1, 2], whole[:-1], whole]
    packets = [packet for frame in frames if (packet := fec.deframe(np.array(frame), SMALL))]
    assert [packet.good for packet in packets] == [False, True]

    beats = framed("llr", *(np.array(frame).tolist() for frame in frames))
    counts = {"good": 1, "bad": 5, "dropped": 0, "receiving": 0}
    left = [beat for _, beat in flat_out(Deframer(SMALL), beats, 3200, counts)[1]]
    assert fields(left, "byte", "last") == framed("byte", *(packet.payload for packet in packets))
    assert [beat.good for beat in left] == [0, 0, 0, 1]


def test_transmitter():
    design, payloads = make_design(nu=3), [b"x", bytes(1001), b"yz"]
    due = [polarities(payload, design) < 0 for payload in payloads[::2]]
    beats = framed("byte", *payloads)
    seen = streamed(Transmitter(design.config), beats, sum(map(len, due)))
    assert fields(seen, "negative", "last") == framed("negative", *due)
    assert [beat.preamble for beat in seen[:720]] == [1] * 512 + [0] * 208


def test_transmitter_keeps_its_rate_and_its_latency():
    taken, given = flat_out(Transmitter(SMALL), framed("byte", b"x"), 760)
    clocks = [clock for clock, _ in given]
    assert (len(clocks), clocks[0] - taken[0]) == (720, Transmitter.latency)
    assert np.diff(clocks).max() == Transmitter.pulse_clocks
