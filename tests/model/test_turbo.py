"""The iterative decoder against the mathematics, and `radio-turbo` on what only it must do."""

from itertools import islice, product

import numpy as np
import pytest

from sosd_model import InputError, load_design, make_design
from sosd_model.fixed import radio
from sosd_model.fixed.fec import model as fec
from sosd_model.fixed.fec import turbo_kernel, turbo_reference
from sosd_model.fixed.sync.front_end import boxcar
from sosd_model.link.channel_stream import ChannelStream, Scenario
from sosd_model.link.channels import MODELS, for_design
from sosd_model.packet import polarities
from sosd_model.packet.format import FORMATS
from sosd_model.packet.symbols import places
from sosd_model.packet.transmitter import encode
from sosd_model.study.packets import run_stream
from sosd_model.vectors.contention import FORGED, Contention, imitating
from sosd_model.vectors.packet_corners import ReceiverCases

V2, TURBO = FORMATS[2], load_design("radio-turbo")
CHANNEL = for_design(MODELS["cm2"], TURBO)


def frames_of(words, design=TURBO):
    return [frame for progress in radio.run(words, design) for frame in progress.frames]


def margins(bits, costs):
    """For each column of bits, the cheapest row with a 1 less the cheapest with a 0."""
    return np.array([costs[column == 1].min() - costs[column == 0].min() for column in bits.T])


@pytest.mark.parametrize("seed", range(8))
def test_the_inner_decoder_equals_brute_force(seed):
    y, prior = np.random.default_rng(seed).integers(-7, 8, (2, 7))
    negative = np.array([*product((0, 1), repeat=8)])  # The pulse before the first is unknown.
    flips = negative[:, 1:] ^ negative[:, :-1]
    due = margins(flips, negative[:, 1:] @ y + flips @ prior) - prior
    assert turbo_reference.inner(y.tolist(), prior.tolist()) == due.tolist()


@pytest.mark.parametrize("seed", range(8))
def test_the_outer_decoder_equals_brute_force(seed):
    llr = np.random.default_rng(seed).integers(-7, 8, 12)
    inputs = np.array([*product((0, 1), repeat=8)])  # Two bits set the first state.
    coded = np.array([encode(row, 2)[4:] for row in inputs])
    costs = coded @ llr + 14 * (inputs[:, :2].any(1).astype(int) + inputs[:, -2:].any(1))
    extrinsic, bits = turbo_reference.outer(llr.tolist(), 7)
    assert extrinsic == (margins(coded, costs) - llr).tolist()
    assert bits == (margins(inputs[:, 2:], costs) < 0).tolist()


@pytest.mark.parametrize("most", [1, 7, 127])
def test_the_kernel_equals_the_reference(most):
    y, order = np.random.default_rng(most).integers(-most, most + 1, 112), places(112, V2)
    got, due = (islice(each.passes(y, order, most), 4) for each in (turbo_kernel, turbo_reference))
    assert [bits.tolist() for bits in got] == list(due)


def test_passes_mend_what_one_cannot_and_stop_when_the_crc_holds():
    rng = np.random.default_rng(1)
    payload = rng.bytes(125)
    pulses = polarities(payload, TURBO, rng)[len(V2.preamble) :]

    def decoded(sigma, most_passes):
        y = np.rint(3.5 * (pulses + sigma * rng.normal(size=len(pulses)))).clip(-7, 7).astype(int)
        deframer = fec.Deframer(TURBO.config, most_passes=most_passes)
        header = deframer.header(y)
        before = deframer.passes
        return deframer.body(y, header), deframer.passes - before

    assert decoded(0, 5) == (fec.Packet(payload, True), 1)
    assert not decoded(0.68, 1)[0].good
    packet, passes = decoded(0.68, 5)
    assert packet == fec.Packet(payload, True)
    assert 1 < passes < 5
    assert decoded(0.95, 5)[1] == 5


def test_the_boxcar_is_the_mean_without_a_bias():
    words = np.random.default_rng(1).integers(-2000, 2000, 20_000)
    error = boxcar(words) - (words[2:] + words[:-2]) / 2
    assert abs(error).max() == 0.5
    assert abs(error.mean()) < 0.01


def test_it_receives_where_radio_cannot():
    def lost(design):
        return run_stream(CHANNEL, design, Scenario(packets=24), 3.0, np.random.default_rng(1)).lost

    assert lost(TURBO) == 0
    assert lost(load_design("radio")) > 12


@pytest.mark.parametrize(("case", "good"), [("sections", 6), ("every pass spent", 0)])
def test_packets_of_any_lengths_may_follow_each_other_closely(case, good):
    words = ReceiverCases(TURBO, CHANNEL, np.random.default_rng(1)).all()[case]()
    packets = list(radio.receive(words, TURBO))
    assert (len(packets), sum(packet.good for packet in packets)) == (good or 8, good)


def test_short_packets_behind_a_long_one_are_not_lost_near_the_threshold():
    draw = Contention(TURBO, CHANNEL, np.random.default_rng(2))
    trains = [draw.train([128, 1, 1, 128, 27, 27], 2.8, gap=64) for _ in range(6)]
    assert [train.received(TURBO) for train in trains] == [train.sent for train in trains]


@pytest.mark.parametrize(
    ("sender", "listener"), [("radio", "radio-turbo"), ("radio-turbo", "radio")]
)
def test_the_other_version_is_counted_and_not_decoded(sender, listener):
    cases = ReceiverCases(load_design(sender), CHANNEL, np.random.default_rng(1))
    frames = frames_of(cases.packets([8.0] * 10), load_design(listener))
    assert [(frame.foreign, frame.sfd, frame.packet) for frame in frames] == [
        (True, None, None)
    ] * 10


@pytest.mark.parametrize(("seed", "lengths"), [(77, [len(FORGED)]), (78, [])])
def test_a_hidden_packet_is_seen_only_if_its_author_guessed_the_seed(seed, lengths):
    rng = np.random.default_rng(1)
    hidden = polarities(FORGED, TURBO, 0)[250:]
    payload = imitating(hidden, 0, V2.section_bytes, 2, rng, V2, seed=77)
    body = polarities(payload, TURBO, seed)[V2.pulses(0) - 1 :]  # The real header was missed.
    link = ChannelStream(CHANNEL, TURBO, Scenario(gap=(600, 600)), rng)
    frames = frames_of([*link.send(body, 15), *link.silence(8)])
    assert [frame.length for frame in frames] == lengths


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"nu": 6}, "packet_version 2 has a code of nu 2"),
        ({"search": "trellis", "block_size": 4}, "only search 'feedback' gives"),
        ({"lanes": 48, "period": 288}, "no time for 2 passes"),
        ({"packet_version": 3}, "packet_version must be"),
    ],
)
def test_a_design_that_cannot_iterate_is_refused(changed, message):
    with pytest.raises(InputError, match=message):
        radio.Radio(load_design("radio-turbo", **changed))


def test_the_version_brings_its_own_code_to_a_preset():
    assert load_design("radio-sdr", packet_version=2).config.code_memory == 2
    assert "packet_version" not in make_design().values()
