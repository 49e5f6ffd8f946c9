"""The packet lock: no forged packet and no needless loss, on seeded streams."""

import numpy as np
import pytest

from sosd_model import make_design
from sosd_model.fixed import radio
from sosd_model.fixed.sync import meter
from sosd_model.fixed.sync.lock import Lock, faded
from sosd_model.fixed.sync.lock_params import METER_PERIODS
from sosd_model.fixed.sync.params import SyncSizes
from sosd_model.link.channel_stream import ChannelStream, Scenario, stream
from sosd_model.link.channels import MODELS, Measured, for_design
from sosd_model.packet import polarities
from sosd_model.presets import PRESETS
from sosd_model.vectors.contention import FORGED, Contention

every_radio = pytest.mark.parametrize("preset", ["radio", "radio-turbo", "radio-rf", "radio-sdr"])


def contention(preset, seed=1):
    design = make_design(PRESETS[preset])
    channel = for_design(MODELS["single" if preset == "radio-sdr" else "cm2"], design)
    return design, Contention(design, channel, np.random.default_rng(seed))


def test_the_crafted_payloads_fool_a_receiver_that_yields_to_every_preamble(monkeypatch):
    monkeypatch.setattr(Lock, "_gives_way", lambda *_: True)
    design, draw = contention("radio")
    assert [draw.forgery(14).received(design) for _ in range(3)] == [[FORGED]] * 3
    assert [draw.false_sync(14).received(design) for _ in range(3)] == [[]] * 3


@every_radio
def test_no_payload_ends_its_own_packet_or_raises_another(preset):
    design, draw = contention(preset)
    for esn0_db in (8, 14, 25, 40):
        for trial in (draw.forgery(esn0_db), draw.false_sync(esn0_db), draw.false_sync(esn0_db)):
            assert trial.received(design) == trial.sent, esn0_db


@every_radio
@pytest.mark.parametrize(("first_db", "second_db"), [(25, 13), (19, 7), (13, 25), (7, 19)])
def test_of_two_packets_12_db_apart_the_stronger_is_received(preset, first_db, second_db):
    design, draw = contention(preset)
    for delay in range(30, 1344, 260):
        trial = draw.overlap(first_db, second_db, delay)
        received = trial.received(design)
        assert trial.sent[second_db > first_db] in received, delay
        assert set(received) <= set(trial.sent)


@every_radio
def test_a_packet_that_follows_a_broken_off_one_is_received(preset):
    design, draw = contention(preset)
    for levels in [(8, 8), (12, 12), (25, 25), (25, 10), (40, 12)]:
        trial = draw.broken_off(*levels, gap=64)
        assert trial.received(design) == trial.sent, levels


@pytest.mark.parametrize("preset", ["radio", "radio-turbo"])
def test_half_the_usual_gap_is_enough_after_a_broken_off_packet(preset):
    design, draw = contention(preset)
    trials = [draw.broken_off(12, 12, gap=32) for _ in range(12)]
    assert [trial.received(design) for trial in trials] == [trial.sent for trial in trials]


@every_radio
@pytest.mark.parametrize(
    ("lengths", "gap"),
    [([1, 1, 2, 1, 9, 1], 0), ([125, 50, 58, 50], 0), ([58, 1, 1, 125, 1, 1], 64)],
)
def test_a_packet_is_let_go_in_time_for_the_next(preset, lengths, gap):
    design, draw = contention(preset)
    if design.config.iterative and min(lengths) >= 50:  # Its decoder may be further behind.
        lengths = [max(length, 95) for length in lengths]
    trial = draw.train(lengths, 14, gap)
    assert trial.received(design) == trial.sent


def test_a_fade_is_noticed_and_then_forgotten():
    z = np.full(16 * 64, 7)
    z[400:412] = 0
    assert not faded(z[: 8 * 64], 192, 64), "12 symbols fall short by 12 * 5/8 < 8 times the mean"
    z[412:414] = 0
    seen = [faded(-z[: blocks * 64], 192, 64) for blocks in (6, 7, 11, 12)]
    assert seen == [False, True, True, False]


@pytest.mark.parametrize("rms", [8, 40])
def test_the_meter_reads_the_mean_square(rms):
    sizes, rng = SyncSizes(make_design(PRESETS["radio"]).config), np.random.default_rng(1)
    steps = rng.normal(0, rms, (1 + METER_PERIODS, sizes.period))
    reading = meter.measure(np.floor(steps * 2**sizes.fraction_bits).astype(int), sizes)
    # Cutting a magnitude to three bits takes up to 36 % off its square, and 18 % on average.
    assert reading.power / (METER_PERIODS * sizes.period / 8) == pytest.approx(0.82 * rms**2, 0.08)


@pytest.mark.parametrize("esn0_db", [8, 12])
def test_the_snr_of_real_samples_is_right_in_white_noise_too(esn0_db):
    design, rng = make_design(PRESETS["radio-rf"]), np.random.default_rng(1)
    white = Measured([MODELS["cm2"].draw(rng)[:240] for _ in range(8)])
    for channel in (MODELS["cm2"], white):
        words = stream([b"x"] * 6, channel, design, Scenario(), esn0_db, rng)
        snrs = [packet.snr for packet in radio.receive(words, design)]
        assert np.mean(snrs) == pytest.approx(esn0_db, abs=1.2)


def test_each_packet_comes_with_its_own_arrival_snr_and_cfo():
    design, rng = make_design(PRESETS["radio"]), np.random.default_rng(1)
    channel, pieces, peaks = MODELS["single-iq"], [], []
    for esn0_db, ppm in [(6, -30), (9, 20)]:
        scenario = Scenario(ppm=(ppm, ppm), gap=(64, 64), noise_rms=(5, 5), dc=(0, 0))
        link = ChannelStream(channel, design, scenario, rng)
        gap, *rest = link.send(polarities(b"x", design), esn0_db)
        power = np.square(rest[0][: 256 * 256].reshape(256, 128, 2).astype(float)).sum(axis=(0, 2))
        peaks.append((sum(map(len, pieces)) + len(gap)) // 2 + power.argmax())
        pieces += [gap, *rest]
    packets = list(radio.receive(pieces, design))
    # A window starts an eighth of its 48 samples before the pulse, which peaks 2 samples later.
    assert [packet.arrival + 6 + 2 for packet in packets] == pytest.approx(peaks, abs=5)
    assert [packet.snr for packet in packets] == pytest.approx([6, 9], abs=1)
    cycles = [ppm * 1e-6 * 7987.2e6 / 7.8e6 for ppm in (-30, 20)]
    assert [packet.cfo / 2**16 for packet in packets] == pytest.approx(cycles, abs=0.004)
