"""The convolutional codes and their decoder."""

import heapq
import itertools

import komm
import numpy as np
import pytest

from sosd_model import InputError
from sosd_model.link.code import GENERATORS, Code


def free_distance(code):
    """The lightest codeword that leaves state 0 and returns, by Dijkstra over the encoder."""

    def weight(register):
        return int(code.encode(np.array(register))[2 * code.nu : 2 * code.nu + 2].sum())

    start = (0,) * code.nu + (1,)
    queue, seen = [(weight(start), start[1:])], set()
    while any(state := (reached := heapq.heappop(queue))[1]):
        if state not in seen:
            seen.add(state)
            for bit in (0, 1):
                heapq.heappush(queue, (reached[0] + weight((*state, bit)), (*state[1:], bit)))
    return reached[0]


def test_free_distances():
    assert [free_distance(Code(nu)) for nu in GENERATORS] == [3, 5, 6, 7, 8, 10, 10, 12]


@pytest.mark.parametrize("nu", GENERATORS)
def test_encoder_and_decoder_agree_with_komm(nu):
    reversed_generators = [int(f"{word:0{nu + 1}b}"[::-1], 2) for word in GENERATORS[nu]]
    theirs = komm.TerminatedConvolutionalCode(
        komm.ConvolutionalCode([reversed_generators]), num_blocks=300, mode="zero-termination"
    )
    rng, code = np.random.default_rng(nu), Code(nu)
    bits = rng.integers(0, 2, 300)
    np.testing.assert_array_equal(code.encode(bits), theirs.encode(bits))
    llr = rng.normal(1 - 2 * code.encode(bits), 1.1)
    decoded = code.decode(llr)
    assert (decoded != bits).any(), "the noise must be strong enough to tell decoders apart"
    np.testing.assert_array_equal(decoded, komm.ViterbiDecoder(theirs, "soft").decode(llr))


@pytest.mark.parametrize("nu", [1, 4, 6, 8])
def test_decoder_finds_the_likeliest_codeword(nu):
    rng, code = np.random.default_rng(nu), Code(nu)
    messages = np.array(list(itertools.product((0, 1), repeat=8)))
    codewords = np.array([1 - 2 * code.encode(message) for message in messages])
    for llr in rng.normal(size=(50, codewords.shape[1])):
        np.testing.assert_array_equal(code.decode(llr), messages[np.argmax(codewords @ llr)])


def test_ber_of_the_64_state_code_at_3_db():
    rng, code = np.random.default_rng(0), Code(6)
    errors, sigma = 0, 10 ** (-3 / 20)
    for bits in rng.integers(0, 2, (5000, 1000), dtype=np.int8):
        errors += np.sum(code.decode(rng.normal(1 - 2 * code.encode(bits), sigma)) != bits)
    assert 3e-4 < errors / 5e6 < 4.2e-4


@pytest.mark.parametrize("nu", [-1, 9, 2.5])
def test_an_unknown_code_is_refused(nu):
    with pytest.raises(InputError, match="nu must"):
        Code(nu)


@pytest.mark.parametrize("nu", range(1, 9))
def test_extrinsic_llrs_are_those_of_a_search_of_all_codewords(nu):
    code, rng = Code(nu), np.random.default_rng(nu)
    words = 1 - 2 * np.array([code.encode(np.array(bits)) for bits in np.ndindex((2,) * 7)])
    llr = rng.normal(0, 3, words.shape[1])
    scores = (words @ llr / 2)[:, None]
    plus, minus = (np.where(words == sign, scores, -np.inf).max(axis=0) for sign in (1, -1))
    most = abs(llr).sum()
    assert code.extrinsic(llr) == pytest.approx(np.clip(plus - minus - llr, -most, most))
