"""The whole receiver at its ports, and the latencies on which its lock relies."""

import numpy as np
import pytest

from circuits import trace
from sosd_hdl.detectors.correlators import make_correlator
from sosd_hdl.fec.deframer import deframer_latency
from sosd_hdl.fec.symbol_map import LONGEST_SPAN
from sosd_hdl.fec.turbo import TurboDecoder
from sosd_hdl.fec.viterbi import viterbi_latency
from sosd_hdl.sync.sfd import SfdSearch
from sosd_hdl.tops.axis import Top
from sosd_hdl.tops.receiver import receiver_latency
from sosd_model import make_design
from sosd_model.fixed import radio
from sosd_model.fixed.fec.params import most_passes
from sosd_model.fixed.sync.lock_params import FADE_BLOCKS, lock_times
from sosd_model.fixed.sync.params import CARRIER_CLOCKS, ROUND_PERIODS, SyncSizes
from sosd_model.link.channel_stream import ChannelStream, Scenario
from sosd_model.link.channels import Measured
from sosd_model.packet import polarities
from sosd_model.packet.format import CHECK_BYTES, FORMATS, HEADER_BYTES, HEADER_SYMBOLS
from sosd_model.presets import PRESETS
from sosd_model.settings import setting_words

TINY = {"adc_bits": 3, "lanes": 6, "window": 24, "period": 24, "input_bits": 8, "nu": 2}


def at_the_ports(design, periods, *outputs):
    """The words of one packet with a short SYNC field, and these outputs on each clock."""
    scenario = Scenario(gap=(8, 8), noise_rms=(5, 5))
    link = ChannelStream(Measured([1, -2, 1.5, 1]), design, scenario, np.random.default_rng(1))
    words = np.concatenate([*link.send(polarities(b"ok", design)[210:], 14), *link.silence(500)])
    top, settings = Top(design.config, "receiver"), setting_words(design.settings, design.config)
    inputs = [top.s_axis_tdata, top.s_axis_tvalid, top.m_axis_tready]
    inputs += [getattr(top, f"cfg_{name}") for name in settings if hasattr(top, f"cfg_{name}")]
    values = [value for name, value in settings.items() if hasattr(top, f"cfg_{name}")]
    beats = words[: periods * 24].astype(np.int8).reshape(-1, 6)
    given = [(int.from_bytes(beat.tobytes(), "little"), 1, 1, *values) for beat in beats]
    return words, trace(top, inputs, given, [getattr(top, name) for name in outputs])


def test_each_byte_comes_with_its_packets_arrival_and_snr():
    design = make_design(TINY, search="feedback")
    outputs = "m_axis_tvalid", "m_axis_tdata", "packet_arrival", "packet_snr", "stat_overrun"
    words, seen = at_the_ports(design, 900, *outputs)
    (packet,) = radio.receive([words], design)
    # A whole preamble would have begun before the reset, so the count wraps.
    due = [[1, byte, packet.arrival + 2**48, packet.snr, 0] for byte in b"ok"]
    assert [row for row in seen if row[0]] == due


def test_a_search_that_cannot_keep_up_raises_the_overrun_flag_for_good(monkeypatch):
    monkeypatch.setattr("sosd_model.fixed.sync.params._max_budget", lambda config: 1)
    design = make_design(TINY, search="exhaustive", block_size=7, parallel_levels=1)
    flag = [flag for (flag,) in at_the_ports(design, 370, "stat_overrun")[1]]
    assert (flag[260 * 4], flag[-1]) == (0, 1)
    assert flag == sorted(flag)


@pytest.mark.parametrize(
    "values",
    [
        *(PRESETS[name] for name in ("radio", "radio-rf", "radio-sdr")),
        TINY | {"search": "feedback", "nu": 8},
        TINY | {"search": "exhaustive", "block_size": 10, "parallel_levels": 5},
        TINY | {"search": "trellis", "block_size": 8, "parallel_levels": 5},
        TINY | {"search": "lookahead", "block_size": 10, "pipeline_depth": 12, "engines": 2},
    ],
)
def test_the_lock_waits_as_long_as_the_circuits_may_take(values):
    config = make_design(values).config
    sizes, times = SyncSizes(config), lock_times(config)
    least, most = receiver_latency(config)
    detecting = most - least - deframer_latency(config) + SfdSearch.latency
    assert (times.detector - sizes.frame_gap - 8) * sizes.beats >= detecting
    bits = 8 * (HEADER_BYTES + CHECK_BYTES)
    header = HEADER_SYMBOLS + viterbi_latency(config, bits) + bits
    assert times.header * sizes.beats >= header
    assert (LONGEST_SPAN + times.body) * sizes.beats >= LONGEST_SPAN + deframer_latency(config)


@pytest.mark.parametrize("beats", [7, 10, 16, 25, 64])
def test_the_iterative_decoder_keeps_up_and_the_lock_waits_for_it(beats):
    config = make_design(PRESETS["radio-turbo"], period=16 * beats).config
    times, passes, packet = lock_times(config), most_passes(beats), FORMATS[2]

    def clocks(size):
        """Loading counts to a power of two, and a doubled bit takes a clock more."""
        bits = 16 * (size + 5)
        loading = (1 << (bits - 1).bit_length()) + bits * (packet.pulses_per_bit(size) - 1)
        return loading + (3 * passes - 2) * bits + (4 * passes - 1) * TurboDecoder.pause

    assert all(clocks(size) <= packet.body_symbols(size) * beats for size in range(1, 129))
    assert clocks(packet.header_bytes) <= times.header * beats
    assert clocks(128) <= deframer_latency(config, passes)
    assert clocks(128) <= (16 * times.backlog_bytes + times.body) * beats
    # A block's fade is known when the lock reads it. The short pipelines get 8 periods.
    fading = (CARRIER_CLOCKS + make_correlator(config).latency) / beats
    assert SyncSizes(config).frame_gap + 8 + fading <= FADE_BLOCKS[2] - 2 * ROUND_PERIODS
