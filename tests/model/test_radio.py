"""The whole receiver's model, with its presets: what it receives, survives and reports."""

import numpy as np
import pytest

from sosd_model import InputError, make_design
from sosd_model.fixed import radio
from sosd_model.fixed.sync.params import CFO_BITS
from sosd_model.link import channel_stream
from sosd_model.link.channels import MODELS, Measured, for_rails
from sosd_model.packet import polarities
from sosd_model.presets import PRESETS
from sosd_model.study.packets import run_stream
from sosd_model.vectors.packet_corners import ReceiverCases
from sosd_tb.running.golden_sets import GOLDEN_DESIGNS

each_preset = pytest.mark.parametrize("preset", ["radio", "radio-rf", "radio-turbo"])


def setting(preset, channel="cm2", **changed):
    design = make_design(PRESETS[preset], **changed)
    return for_rails(MODELS[channel], design.config.rails), design


def lost(preset, esn0_db, channel="cm2", **scenario):
    rng = np.random.default_rng(1)
    return run_stream(
        *setting(preset, channel), channel_stream.Scenario(**scenario), esn0_db, rng
    ).lost


@pytest.mark.parametrize(("preset", "target_db"), [("radio", 5.25), ("radio-rf", 6.5)])
def test_packets_get_through_at_the_target_and_not_at_the_known_pulses_limit(preset, target_db):
    assert lost(preset, target_db, packets=40) == 0
    assert lost(preset, 1, packets=8) == 8


def test_a_lone_path_is_found_wherever_it_falls_in_the_period():
    assert lost("radio-rf", 20, "single", packets=64, payload_bytes=1) == 0


def test_the_window_is_not_drawn_into_the_echoes_of_the_symbol_before():
    channel, design = setting("radio-rf")
    rng = np.random.default_rng(1)
    pulses = [channel.draw(rng)[:400] for _ in range(1000)]
    latest = sorted(pulses, key=lambda pulse: np.sum(pulse[200:] ** 2) / np.sum(pulse**2))[-20:]
    scenario = channel_stream.Scenario(packets=100, payload_bytes=60)
    assert run_stream(Measured(latest), design, scenario, 12, rng).lost == 0


@each_preset
@pytest.mark.parametrize(
    ("case", "good"),
    [
        ("clipping", 3),
        ("64 symbols apart", 6),
        ("weak after strong", 4),
        ("through a tone", 2),
        ("breaks off", 3),
        ("damaged", 2),
        ("stuck ADC", 3),
        ("reset in mid-packet", 1),
        ("noise, DC and a tone alone", 1),
        ("longest packets", 3),
        ("full carrier offset", 2),
        ("ADC offsets", 2),
        ("a weak second transmitter", 2),
        ("the other version", 1),
    ],
)
def test_every_sound_packet_of_a_corner_case_is_received(preset, case, good):
    channel, design = setting(preset)
    words = ReceiverCases(design, channel, np.random.default_rng(1)).all()[case]()
    assert sum(packet.good for packet in radio.receive(words, design)) == good


def test_a_short_period_still_meets_both_first_guesses_at_the_carrier_offset():
    design = make_design(GOLDEN_DESIGNS["receiver"])
    words = ReceiverCases(design, None, np.random.default_rng(1)).all()["full carrier offset"]()
    symbols = radio.Radio(design).feed(np.concatenate(words)).stages.symbols
    assert set(symbols["coarse_cfo"]) == {-1, 1}


@pytest.mark.parametrize(
    ("preset", "changed"),
    [("radio", {"lanes": 12, "period": 48, "nu": 3}), ("radio-turbo", {"lanes": 6, "period": 48})],
)
def test_the_references_give_what_the_kernels_give_and_never_call_one(monkeypatch, preset, changed):
    design = make_design(PRESETS[preset], window=48, **changed)
    words = ReceiverCases(design, None, np.random.default_rng(1)).packets([12.0], 2, gap=(16, 16))

    def everything(reference):
        runs = list(radio.run(words, design, reference))
        beats = [rows.tolist() for run in runs for rows in run.beats(design.config).values()]
        return beats, [packet for run in runs for packet in run.packets]

    due = everything(reference=False)
    kernels = """
        sync.dc.DcRemoval sync.narrowband.NarrowbandFilter sync.agc.Agc sync.acquisition.Acquisition
        sync.timing.TimingRecovery sync.carrier.Carrier detector.correlate_frame detector.decide
        sync.sfd.find_sfd fec.model.viterbi fec.turbo_kernel.passes received_frame.Feedback
    """
    for name in kernels.split():
        monkeypatch.setattr(f"sosd_model.fixed.{name}", None)
    assert everything(reference=True) == due
    assert [packet.good for packet in due[1]] == [True]


def test_a_packet_is_reported_once_and_soon_after_its_end():
    channel, design = setting("radio")
    link = channel_stream.ChannelStream(
        channel, design, channel_stream.Scenario(), np.random.default_rng(1)
    )
    receiver = radio.Radio(design)
    receiver.feed(np.concatenate([*link.send(polarities(b"soon", design), 12)]))
    heard = [receiver.feed(next(link.silence(100))).packets for _ in range(6)]
    assert [[packet.payload for packet in each] for each in heard] == [
        [],
        [],
        [b"soon"],
        [],
        [],
        [],
    ]


@each_preset
def test_how_the_input_is_cut_makes_no_difference(preset):
    (channel, design), rng = setting(preset), np.random.default_rng(1)
    words = np.concatenate(
        [
            *channel_stream.stream(
                [b"one", b"two"], channel, design, channel_stream.Scenario(), 5, rng
            )
        ]
    )

    def llrs(pieces):
        return [f.llr[:600].tolist() for run in radio.run(pieces, design) for f in run.frames]

    whole = llrs([words])
    assert len(whole) >= 2
    assert llrs(np.split(words, np.sort(rng.integers(len(words), size=50)))) == whole


@each_preset
@pytest.mark.parametrize(("esn0_db", "ppm"), [(6, -40), (12, 25)])
def test_the_level_snr_and_offset_are_those_of_the_channel(preset, esn0_db, ppm):
    (channel, design), rng = setting(preset), np.random.default_rng(1)
    scenario = channel_stream.Scenario(ppm=(ppm, ppm), noise_rms=(6, 6))
    words = np.concatenate(
        [*channel_stream.stream([b"x"] * 8, channel, design, scenario, esn0_db, rng)]
    )
    frames = [f for run in radio.run([words], design) for f in run.frames if f.packet]
    assert np.mean([frame.snr for frame in frames]) == pytest.approx(esn0_db, abs=1.2)

    receiver = radio.Radio(design)
    level = np.median(receiver.feed(words).stages.levels) * receiver.sizes.level_unit
    in_phase = words[::2] if not receiver.sizes.lowpass else (words[2::2] + words[:-2:2]) / 2
    assert level == pytest.approx(np.std(in_phase), rel=0.1)
    turns = ppm * 1e-6 * channel_stream.CARRIER * 128 / 998.4e6 if preset != "radio-rf" else 0
    offset = np.mean([frame.cfo for frame in frames]) / 2**CFO_BITS
    assert offset == pytest.approx(turns, abs=0.002)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"window": 100}, "window must be a multiple of lanes"),
        ({"lanes": 96, "period": 288}, "at least 4 clocks a symbol"),
        ({"nu": 8}, "raise decoder_levels"),
        ({"adc_bits": 2}, "adc_bits"),
    ],
)
def test_a_design_that_cannot_keep_up_or_be_synchronised_is_refused(changed, message):
    with pytest.raises(InputError, match=message):
        radio.Radio(setting("radio", **changed)[1])


@pytest.mark.parametrize("words", [[128], [0.5]])
def test_only_words_of_the_adc_are_taken(words):
    with pytest.raises(InputError, match="whole numbers from -128 to 127"):
        radio.Radio(setting("radio")[1]).feed(words)
