"""The Viterbi decoder's kernel against its reference, and the deframer's model."""

import numpy as np
import pytest

from sosd_model import Config
from sosd_model.errors import InputError
from sosd_model.fixed.fec import model as fec
from sosd_model.fixed.fec import reference as fec_reference
from sosd_model.link.code import Code
from sosd_model.packet.format import HEADER_SYMBOLS
from sosd_model.packet.transmitter import decisions, scrambled, section, with_check

CONFIG = Config(llr_bits=4)


@pytest.mark.parametrize(
    ("nu", "steps"), [(2, 0), (2, 2), (2, 154), (2, 155), (3, 450), (4, 190), (6, 215), (8, 20)]
)
def test_the_kernel_matches_the_reference_on_noise(nu, steps):
    config = Config(nu=nu, llr_bits=2)  # So narrow a word makes for many ties.
    llr = np.random.default_rng(steps).integers(-2, 2, 2 * steps)
    assert fec.viterbi(llr, config).tolist() == fec_reference.viterbi(llr.tolist(), config)


def test_a_deep_traceback_matches_the_reference():
    config = Config(nu=2, llr_bits=2, traceback_depth=100)
    llr = np.random.default_rng(0).integers(-2, 2, 1400) * (np.arange(1400) % 3 == 0)
    assert fec.viterbi(llr, config).tolist() == fec_reference.viterbi(llr.tolist(), config)


def test_at_rate_7_8_a_deep_traceback_makes_far_fewer_errors():
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, 200_000)
    sent = 1 - 2 * Code(6).encode(bits)
    kept = np.resize([1, 1, 1, 0, 1, 0, 1, 0, 0, 1, 1, 0, 0, 1], len(sent))
    words = np.clip(np.rint(4 * (sent + 0.44 * rng.standard_normal(len(sent)))), -7, 7)
    usual, deep = (
        np.count_nonzero(fec.viterbi(kept * words.astype(int), config) != bits)
        for config in (CONFIG, Config(llr_bits=4, traceback_depth=224))
    )
    assert 0 < 2 * deep < usual


def test_four_bits_lose_next_to_nothing_against_floating_point():
    """On one noise, it makes fewer errors than the floating-point decoder does 0.15 dB lower."""
    rng, code = np.random.default_rng(1), Code(6)
    bits = rng.integers(0, 2, 300_000)
    sent, noise = 1 - 2 * code.encode(bits), rng.standard_normal(2 * len(bits) + 12)

    def received(ebn0_db):
        return sent + noise * 10 ** (-ebn0_db / 20)

    words = np.clip(np.rint(4 * received(2.5)), -7, 7).astype(int)
    errors = np.count_nonzero(fec.viterbi(words, CONFIG) != bits)
    assert 0 < errors < np.count_nonzero(code.decode(received(2.35)) != bits)


@pytest.mark.parametrize(("length", "nu"), [(1, 2), (59, 6), (1000, 6), (100, 8)])
def test_a_packet_survives_pairs_of_errors_and_what_follows_it(length, nu):
    payload = np.random.default_rng(length).bytes(length)
    llr = np.append(5 * decisions(payload, nu), [7] * 9)
    llr[10::60] *= -1
    llr[11::60] *= -1
    config = Config(nu=nu, llr_bits=4)
    assert fec.read_header(llr, config) == length
    assert fec.deframe(llr, config) == fec.Packet(payload, good=True)


def test_damage_is_told_apart():
    llr = 5 * decisions(b"a payload", 6)
    assert fec.deframe(llr[:-1], CONFIG) is None
    llr[HEADER_SYMBOLS : HEADER_SYMBOLS + 100] *= -1
    packet = fec.deframe(llr, CONFIG)
    assert (len(packet.payload), packet.good) == (9, False)
    llr[:50] *= -1
    assert fec.read_header(llr, CONFIG) is None


@pytest.mark.parametrize("word", [0x1000, 0x1000 + 1001, 0x0005, 0x2005])
def test_a_header_of_another_version_or_an_impossible_length_is_not_believed(word):
    header = section(with_check(word.to_bytes(2, "little")), 6)
    assert fec.read_header(scrambled(header, header), CONFIG) is None


@pytest.mark.parametrize("nu", range(2, 9))
def test_a_stuck_input_is_no_header(nu):
    for level in (-8, 0, 7):
        assert fec.read_header(np.full(HEADER_SYMBOLS, level), Config(nu=nu, llr_bits=4)) is None


@pytest.mark.parametrize("llr", [[8, 0], [0.5, 1.0], [[1, 1]], [1, 1, 1]], ids=str)
def test_what_is_no_frame_is_refused(llr):
    with pytest.raises(InputError, match="LLRs"):
        fec.viterbi(np.array(llr), CONFIG)
