"""`sosd receive`: from a file to the ADC's words, and from those to printed packets."""

import io
import json
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from processes import start_sosd
from readers import described, forms
from readers.memory import grows_by_less_than
from readers.test_described import packed
from sosd_cli.main import main
from sosd_model.packet import polarities
from sosd_model.presets import PRESETS
from sosd_model.settings import make_design
from sosd_tools.capture import listening
from sosd_tools.capture.options import Options
from sosd_tools.capture.words import load_words

MESSAGES = ["Hello", 'a "b"\x1b[2J\n']
PACKETS = [(message.encode().hex(), True) for message in MESSAGES]


@pytest.fixture(scope="module")
def air(tmp_path_factory):
    path = tmp_path_factory.mktemp("receive") / "air.npy"
    messages = [word for message in MESSAGES for word in ("--message", message)]
    assert main(["transmit", *messages, "--ppm", "20", "--out", str(path)]) == 0
    return path


def heard(result):
    return [(packet["payload"], packet["good"]) for packet in result["packets"]]


def words_of(name, **options):
    design = make_design(PRESETS["radio"])
    return np.concatenate([*load_words(Path(name), Options(**options), lambda rails: design)])


def test_packets_with_their_offset_and_no_flags(air, sosd):
    result = sosd(f"receive {air} --json")
    assert (heard(result), result["preambles"]) == (PACKETS, 2)
    assert not result["capture"]["scaled"]
    for packet in result["packets"]:
        assert packet["offset_hz"] == pytest.approx(20e-6 * 7987.2e6, rel=0.1)


def test_a_packet_is_placed_where_it_begins(air, sosd):
    samples = np.load(air)
    first = sosd(f"receive {air} --json")["packets"][0]["start"]
    later = sosd(f"receive {forms.npy(np.r_[samples[:5000], samples])} --json")["packets"][0]
    assert later["start"] == pytest.approx(first + 5000, abs=40)
    before, after = (samples[first + n :][: 100 * 128].var() for n in (-101 * 128, 0))
    assert after > 1.05 * before


def test_real_samples_get_the_other_preset(sosd):
    sosd("transmit --preset radio-rf --message Hi --gap 64 --out air.sigmf-meta")
    result = sosd("receive air.sigmf-meta --json")
    assert (heard(result), result["design"]["rails"]) == ([(b"Hi".hex(), True)], 1)


def test_a_payload_cannot_command_the_terminal_and_the_plot_is_drawn(air, sosd):
    printed = sosd(f"receive {air} --plot air.png")
    assert '"Hello"' in printed
    assert r'"a \"b\"\x1b[2J\n"' in printed
    assert Path("air.png").read_bytes().startswith(b"\x89PNG")


def test_volts_are_scaled_whatever_their_unit(air, sosd):
    volts = np.load(air).astype(complex) * 3e-4 + 0.5j
    result = sosd(f"receive {forms.npy(volts)} --json")
    assert (heard(result), result["capture"]["scaled"]) == (PACKETS, True)
    noise = words_of("table.npy")[:20_000]
    assert (abs(noise.mean()) < 1, 4 < noise.std() < 8) == (True, True)


def test_whole_numbers_that_fit_stand_as_they_are(sosd):
    codes = np.random.default_rng(0).integers(-128, 128, (300, 2))
    assert words_of(forms.npy(codes)).tolist() == codes.ravel().tolist()
    assert words_of(described.wav(codes)).tolist() == codes.ravel().tolist()
    halved = words_of(forms.npy(codes * 4), gain=0.5, dc=0)
    assert halved.tolist() == np.clip(codes * 2, -128, 127).ravel().tolist()


def test_the_trace_does_not_grow_with_the_capture(air, monkeypatch):
    monkeypatch.setattr(listening, "TRACE_POINTS", 100)
    design = make_design(PRESETS["radio"])
    run = listening.Listening(load_words(air, Options(), lambda rails: design), True)
    assert len([*run.packets(run.words)]) == 2
    assert 90 < len(run.level) <= 100
    assert np.isfinite(run.level).all()
    assert np.nanmax(np.abs(run.llr)) > 0


def test_noise_alone_has_no_packets(sosd):
    noise = np.random.default_rng(0).normal(size=(40_000, 2))
    assert "No packet was found" in sosd(f"receive {forms.npy(noise)}")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--preset radio-rf", "its samples are I/Q"),
        ("--period 512", "its symbol period is 128 samples, and the design's is 256"),
        ("--preset fast", "a whole receiver's design"),
        ("--plot air.jpg", "should end in .png"),
    ],
)
def test_refusals(air, sosd, flags, cause):
    assert cause in sosd(f"receive {air} {flags}", 2)


@pytest.mark.parametrize(
    "layout",
    [np.ravel, np.transpose, lambda pairs: np.c_[np.arange(len(pairs)) * 1e-9, pairs]],
    ids=["in turn", "two rows", "beside times"],
)
def test_bare_numbers_are_i_and_q_for_a_design_that_takes_those(sosd, layout):
    codes = np.random.default_rng(0).integers(-128, 128, (300, 2))
    assert words_of(forms.npy(layout(codes))).tolist() == codes.ravel().tolist()


def test_a_run_that_states_its_rate_or_has_no_design_is_real_unless_the_user_says_so(air, sosd):
    run = np.load(air).view("f4").astype("i1")
    line = f"receive {forms.mat({'x': run, 'fs': 2e9})} --preset radio"
    assert "--iq" in sosd(line, 2)
    assert heard(sosd(f"{line} --iq --json")) == PACKETS
    assert "--iq" in sosd(f"receive {forms.npy(run[:5000])}")


def test_a_packet_may_fill_the_file_from_its_first_sample_to_its_last(sosd):
    signs = polarities(b"\0\r", make_design(PRESETS["radio"]))
    samples = np.outer(signs, np.eye(128)[0] * 50j).ravel()[:-127]
    samples += np.random.default_rng(0).normal(0, 4, (len(samples), 2)).round() @ [1, 1j]
    assert heard(sosd(f"receive {forms.npy(samples)} --json")) == [("000d", True)]


@pytest.mark.parametrize("length", [1, 3000])
def test_outliers_do_not_scale_the_noise_away(air, sosd, length):
    volts = np.load(air) * 1e-3
    volts[100:][:length] = 1e4
    result = sosd(f"receive {forms.npy(volts)} --json")
    assert (heard(result), "outliers" in result["warnings"][0]) == (PACKETS, True)


def test_a_payload_that_the_terminal_cannot_show_is_escaped(sosd, monkeypatch):
    sosd("transmit --message \u00e9\u6f22 --out air.npy")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["receive", "air.npy"]) == 0
    assert b'"\xe9\\u6f22"' in sys.stdout.buffer.getvalue()


@pytest.mark.parametrize(
    ("suffix", "dtype", "full_scale"),
    [("cs8", "i1", 128), ("cu8", "u1", 128), ("cs16", "<i2", 32768), ("sc16q11", "<i2", 2048),
     ("cf32", "<f4", 1)],
)  # fmt: skip
def test_a_file_for_an_sdr_is_clean_fills_its_type_and_is_received(sosd, suffix, dtype, full_scale):
    line = f"transmit --message Hi --out tx.{suffix}"
    sosd(line), sosd(line)
    numbers = np.fromfile(f"tx.{suffix}", dtype) - 128.0 * (suffix == "cu8")
    assert np.abs(numbers.astype(float).view(complex)).max() == pytest.approx(
        0.8 * full_scale, 0.01
    )
    assert not numbers[:10_000].any()
    assert heard(sosd(f"receive tx.{suffix} --json")) == [(b"Hi".hex(), True)]
    Path(f"tx.{suffix}").write_bytes(b"the user's")
    assert "did not write it" in sosd(line, 2)


@pytest.mark.parametrize(
    ("ratio", "advice"), [(2, "--period 512 --window 192"), (1.002, "resample")]
)
def test_another_rate_is_named_beside_the_design_s(air, sosd, ratio, advice):
    samples = np.load(air)[: 1200 * 128]
    samples = samples[(np.arange(len(samples) * ratio) / ratio).astype(int)]
    saved = described.recording(samples.tobytes(), datatype="cf32_le", sample_rate=998.4e6 * ratio)
    (warning,) = sosd(f"receive {saved} --json")["warnings"]
    assert f"{0.9984 * ratio:.8g} GS/s, and the design is meant for 998.4 MS/s" in warning
    assert advice in warning


@pytest.mark.parametrize("idle_clocks", ["zero", "skip"])
@pytest.mark.parametrize(("bits", "align"), [(8, "lsb"), (6, "msb"), (12, "lsb"), (12, "msb")])
def test_a_dump_of_the_port_gives_the_words_that_the_rtl_takes(sosd, bits, align, idle_clocks):
    design = make_design(
        PRESETS["radio"], input_bits=bits, input_align=align, idle_clocks=idle_clocks
    )
    rng, lane_bits = np.random.default_rng(0), bits + -bits % 8
    beats, valid = rng.integers(-9, 9, (40, 16)), rng.random(40) < 0.8
    unused = rng.integers(0, 1 << lane_bits - bits, beats.shape)
    lanes = beats << lane_bits - bits | unused
    if align == "lsb":
        lanes = beats % (1 << bits) | unused << bits
    probes = {"rx/s_axis_tdata": (16 * lane_bits, packed(lanes, 16, lane_bits))}
    saved = described.ila(probes | {"rx/s_axis_tvalid": (1, valid * 1)})
    words = load_words(Path(saved), Options(), lambda rails: design)
    expected = beats[valid] if idle_clocks == "skip" else beats * valid[:, None]
    assert np.concatenate([*words]).tolist() == expected.ravel().tolist()
    assert len(words.warnings) == (idle_clocks == "zero")


@pytest.mark.parametrize(
    ("preset", "suffix"), [("radio", "cs8"), ("radio-sdr", "cu8"), ("radio-rf", "f32")]
)
def test_a_capture_with_no_noise_is_dithered_and_loses_nothing(sosd, monkeypatch, preset, suffix):
    sosd(f"transmit --preset {preset} --packets 4 --payload-bytes 1 --out tx.{suffix}")
    pipe(monkeypatch, Path(f"tx.{suffix}").read_bytes())
    for source in (f"tx.{suffix}", f"- --raw-type {suffix}"):
        result = sosd(f"receive {source} --preset {preset} --json")
        assert (result["good"], result["capture"]["dithered"], result["warnings"]) == (4, True, [])


class Trickle(io.BytesIO):
    """A pipe whose reads end in the middle of a sample."""

    def read1(self, size):
        return super().read1(min(size, 50_001))


def pipe(monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(Trickle(content)))


class TestPipe:
    @pytest.mark.parametrize(
        ("flags", "convert"),
        [
            ("--raw-type cs8", lambda x: x.astype("i1")),
            ("--raw-type cu8", lambda x: (x + 128).astype("u1")),
            ("--raw-type cs16", lambda x: np.r_[np.zeros(70_000), x * 200].astype("<i2")),
            ("--raw-type ci16_be --word s12", lambda x: (x * 9 % 4096).astype(">i2")),
            ("--raw-type cf32", lambda x: np.r_[x[:20_000] * 1e3, x * 1e-4].astype("<f4")),
            ("--raw-type int8 --iq --skip 2001", lambda x: np.r_[[99] * 2001, x].astype("i1")),
        ],
    )
    def test_raw_samples_at_any_level(self, air, sosd, monkeypatch, flags, convert):
        pipe(monkeypatch, convert(np.load(air).view("f4")).tobytes())
        result = sosd(f"receive - {flags} --json")
        assert (heard(result), result["warnings"]) == (PACKETS, [])

    def test_a_format_that_describes_itself(self, air, sosd, monkeypatch):
        pipe(monkeypatch, air.read_bytes())
        assert heard(sosd("receive - --json")) == PACKETS

    @pytest.mark.parametrize(
        ("content", "flags", "cause"),
        [(b"", "--raw-type cs8", "empty"), (bytes(5000), "", "--raw-type"),
         (bytes(5000), "--raw-type cs8 --plot p.png", "needs a file")],
        ids=["empty", "no type", "plot"],
    )  # fmt: skip
    def test_refusals(self, sosd, monkeypatch, content, flags, cause):
        pipe(monkeypatch, content)
        assert cause in sosd(f"receive - {flags}", 2)

    def test_memory_does_not_grow(self, air, sosd, monkeypatch):
        def prepare(rounds):
            content = np.load(air).view("f4").astype("i1").tobytes() * rounds
            return lambda: (pipe(monkeypatch, content), sosd("receive - --raw-type cs8"))

        # Each round is half a megabyte.
        assert grows_by_less_than(500_000, prepare, 2, 10)

    @pytest.mark.parametrize("flags", [[], ["--json"]])
    def test_packets_are_printed_while_it_is_open_and_kept_on_ctrl_c(self, sosd, flags):
        sosd("transmit --message Hi --out tx.cs8")
        words = ["receive", "-", "--raw-type", "cs8", *flags]
        with start_sosd(*words, stdin=subprocess.PIPE) as process:
            watchdog = threading.Timer(300, process.kill)
            watchdog.start()
            process.stdin.buffer.write(Path("tx.cs8").read_bytes())
            process.stdin.flush()
            shown = any('"Hi"' in line for line in (process.stderr if flags else process.stdout))
            process.send_signal(signal.SIGINT)
            rest, status = process.stdout.read(), process.wait()
            watchdog.cancel()
        assert (shown, status) == (True, 130)
        assert heard(json.loads(rest)) == [("4869", True)] if flags else "1 good" in rest
