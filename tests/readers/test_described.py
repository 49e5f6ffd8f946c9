"""A file's own description is followed: its radix, its variables, its header, its segments."""

import gc
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile

from readers import described, forms
from readers.described import archive, ila, octave, readmem, recording
from sosd_model.capture.options import Options
from sosd_model.capture.samples import as_samples
from sosd_model.errors import InputError
from sosd_model.readers import table as tables
from sosd_model.readers.opening import open_table
from sosd_model.readers.responses import read_responses
from sosd_model.readers.table import Hints

CODES = np.random.default_rng(4).normal(0, 2, (96, 1)).round().clip(-8, 7).astype(int)
FLAT, OTHER = CODES.ravel(), CODES[::-1]
IQ = CODES + 1j * OTHER
RESPONSES = IQ.reshape(4, 24)
INT16 = CODES.astype("<i2").tobytes()


def samples(name, **hints):
    options = Options(symbol_period=4, hints=Hints(**hints))
    return as_samples(open_table(Path(name), options.hints), options, None)


def run(name, **hints):
    found = samples(name, **hints)
    return found.read(0, len(found)).tolist()


@pytest.mark.parametrize("name", described.CODES)
def test_codes_are_read_as_the_whole_numbers_that_they_are(name):
    saved = described.CODES[name](CODES)
    assert run(saved) == FLAT.tolist()
    assert samples(saved).table.whole_range() == (FLAT.min(), FLAT.max())


def tektronix_iq():
    rows = (f"{n * 5e-10:.8e},{v}\n" for n, v in enumerate(IQ.view(float).ravel()))
    return forms.text("Sample Interval,5e-10\nIQ_span,8e8\n\nTIME,CH1\n" + "".join(rows))


@pytest.mark.parametrize(
    ("save", "expected", "rate"),
    [
        (lambda: octave(fs=2e9, x=IQ), IQ, 2e9),
        (lambda: described.mat_7_3(x=IQ, Fs=2e9), IQ, 2e9),
        (lambda: described.hdf5(IQ, sample_rate=2e9), IQ, 2e9),
        (lambda: described.wav(np.hstack([CODES, OTHER])), IQ, 20e6),
        (lambda: ila({"rx_i": (4, CODES), "rx_q": (4, OTHER)}), IQ, None),
        (tektronix_iq, IQ, 1e9),
        (lambda: described.isf(CODES), CODES, 2.5e9),
    ],
)
def test_i_and_q_and_the_rate(save, expected, rate):
    saved = save()
    assert (run(saved), samples(saved).rate) == (expected.ravel().tolist(), rate)


@pytest.mark.parametrize(
    "save",
    [
        lambda: described.decaranging(RESPONSES),
        lambda: described.mat_7_3(h=RESPONSES),
        lambda: octave(t=np.arange(24)[None] * 1e-9, h=RESPONSES),
        lambda: octave(t=np.arange(24)[None] * 1e-9, h=RESPONSES.T),
    ],
)
def test_responses(save):
    np.testing.assert_array_equal(read_responses(Path(save())), RESPONSES)


def test_i_and_q_that_take_turns():
    assert run(readmem(IQ.view(float), 8), iq=True) == IQ.ravel().tolist()
    saved = Path(forms.npy(RESPONSES.view(float)))
    np.testing.assert_array_equal(read_responses(saved, Hints(iq=True)), RESPONSES)


def test_an_octave_range_is_a_time_axis():
    saved = Path(octave(x=CODES * 1.0))
    block = "# name: t\n# type: double_range\n# base, limit, increment\n0 9.5e-08 1e-09\n"
    assert samples(forms.text(saved.read_text() + block)).rate == 1e9


def test_the_text_of_a_mat_header_is_free():
    saved = Path(forms.mat({"x": CODES}))
    saved.write_bytes(b"From a digitiser".ljust(116) + saved.read_bytes()[116:])
    assert run(saved) == FLAT.tolist()


def test_files_of_other_writers_read_as_in_scipy():
    folder = Path(scipy.io.__file__).parent
    paths = [*folder.glob("tests/data/test-*[et].wav"), *folder.glob("tests/data/*rf64.wav")]
    if not paths:
        pytest.skip("this SciPy was installed without its test files")
    for path in paths:
        if not any(odd in path.name for odd in ("36bit", "45bit", "53bit", "inconsistent")):
            with warnings.catch_warnings(action="ignore"):
                rate, expected = scipy.io.wavfile.read(path)
            found = open_table(path, Hints())
            numbers = found.read() * (256 if found.stored == "int24" else 1)
            numbers += 128 * (expected.dtype == np.uint8)
            np.testing.assert_array_equal(numbers.squeeze(), expected.squeeze(), path.name)
            assert found.facts.sample_rate == rate
    from_matlab = open_table(folder / "matlab/tests/data/testhdf5_7.4_GLNX86.mat", Hints())
    np.testing.assert_allclose(from_matlab.read(), [np.arange(9) * np.pi / 4])


class TestWords:
    def test_hex_that_would_pass_for_decimal(self):
        assert run(ila({"adc": (12, [0x1E3, 0x1E4, 0x100] * 3)}))[:3] == [483, 484, 256]

    def test_words_that_are_all_negative(self):
        assert run(ila({"adc": (4, [-1, -3] * 4)}, "SIGNED")) == [-1, -3] * 4

    def test_offset_binary_is_asked_about(self):
        saved = ila({"adc": (8, CODES + 128)})
        with pytest.raises(InputError, match="--word u8"):
            run(saved)
        assert run(saved, word="u8") == (FLAT + 128).tolist()

    @pytest.mark.parametrize("bits", [4, 8], ids=["zeros above", "the sign above"])
    def test_the_core_s_own_input_with_its_lanes_and_its_handshake(self, bits):
        beats = (FLAT % (1 << bits)).reshape(-1, 4) @ 256 ** np.arange(4)
        probes = {
            "rx/s_axis_tdata": (32, np.repeat(beats, 3)),
            "rx/s_axis_tvalid": (1, [0, 1, 1] * 24),
            "rx/s_axis_tready": (1, [1, 0, 1] * 24),
            "rx/s_axis_tlast": (1, [0] * 72),
        }
        assert run(ila(probes)) == run(ila(probes), word="4xs4") == FLAT.tolist()

    @pytest.mark.parametrize(("radix", "dc"), [("SIGNED", 0), ("HEX", 0), ("HEX", 32)])
    def test_the_core_s_input_with_one_lane(self, radix, dc):
        assert run(ila({"s_axis_tdata": (8, CODES + dc)}, radix)) == (FLAT + dc).tolist()

    def test_another_wide_bus_is_asked_about(self):
        saved = ila({"adc_tdata": (24, (FLAT % 16).reshape(-1, 6) @ 16 ** np.arange(6))})
        with pytest.raises(InputError, match="several lanes"):
            run(saved)
        assert run(saved, word="6xs4") == FLAT.tolist()

    @pytest.mark.parametrize("word", ["adc", "top/adc", "adc[3:0]", "5"])
    def test_a_probe_answers_to_its_name(self, word):
        saved = ila({"other": (4, OTHER), "top/adc": (4, CODES)})
        assert run(saved, columns=(word,)) == FLAT.tolist()

    def test_z_rows_beside_counters_and_flags(self, sosd):
        rows = FLAT.reshape(-1, 3)
        probes = {"count": (8, range(32)), "busy": (1, [1] * 32)}
        probes |= {f"z{n + 1}": (4, lag) for n, lag in enumerate(rows.T)}
        clean = sosd(f"detect {forms.npy(rows)} --json")
        assert sosd(f"detect {ila(probes, 'SIGNED')} --json") == clean

    def test_windows_that_are_joined_are_warned_of(self):
        (warning,) = open_table(Path(ila({"adc": (4, CODES)}, window=32)), Hints()).warnings
        assert "timing is lost" in warning

    def test_a_table_of_hex_with_a_header_of_its_own(self):
        saved = forms.text("n,adc\n" + "".join(f"{n},{c % 256:x}\n" for n, c in enumerate(FLAT)))
        with pytest.raises(InputError, match="--radix hex"):
            run(saved)
        assert run(saved, radix="hex", columns=("adc",)) == FLAT.tolist()

    def test_our_own_tables_state_their_words(self):
        ours = "// uwb-sosd vectors, format 1. Words are s2.\n// A line is a beat: ADC codes\n"
        codes = np.sign(CODES)
        assert run(readmem(codes, 2, above=ours, each=2)) == codes.ravel().tolist()

    @pytest.mark.parametrize(
        ("content", "hints", "cause"),
        [
            ("0f\n1a\n@9\n0b\n0c\n", {}, "line 3: the address @9"),
            ("0f\n1a\nxx\n0b\n", {}, "line 3: 'xx'"),
            ("10\n25\n31\n17\n", {}, "--radix"),
            ("0f\n1a\n0b\n", {"word": "s4"}, "does not fit a word of 4 bits"),
            ("0f\n1a\n0b\n", {"word": "signed"}, "must be like s4"),
        ],
    )
    def test_refusals(self, content, hints, cause):
        with pytest.raises(InputError, match=cause):
            run(forms.text(content, name="words.mem"), **hints)


class TestSigMF:
    def test_one_recording_of_several_is_chosen(self):
        second = recording(OTHER.astype("<f4").tobytes(), name="b", datatype="rf32_le")
        saved = archive("", recording(INT16, name="a"), second)
        with pytest.raises(InputError, match="--variable from a, b"):
            run(saved)
        assert run(saved, variable="a") == FLAT.tolist() == run(saved, variable="b")[::-1]

    @pytest.mark.parametrize("offset", [0, 5000])
    def test_headers_between_segments_and_a_trailer(self, offset):
        captures = [{"sample_start": offset + n, "header_bytes": 3} for n in (0, 40)]
        data = b"abc" + INT16[:80] + b"def" + INT16[80:] + b"g"
        assert run(recording(data, captures, offset=offset, trailing_bytes=1)) == FLAT.tolist()

    def test_a_gap_keeps_its_length_and_is_warned_of(self, sosd):
        captures = [{"sample_start": n, "global_index": at} for n, at in ((0, 700), (40, 748))]
        saved = recording(INT16, captures)
        assert run(saved) == np.insert(FLAT, 40, [0] * 8).tolist()
        warnings = sosd(f"detect {saved} --symbol-period 8 --json")["warnings"]
        assert "8 samples were lost" in warnings[0]

    @pytest.mark.parametrize(
        ("capture", "cause"),
        [
            ({"sample_start": 40, "global_index": 30}, "goes back"),
            ({"sample_start": 40, "global_index": 1 << 50}, "too far"),
            ({"sample_start": 400}, "cut off"),
        ],
    )
    def test_refusals(self, capture, cause):
        with pytest.raises(InputError, match=cause):
            run(recording(INT16, [{"sample_start": 0}, capture]))


LONG = {
    name: described.CODES[name]
    for name in ("octave row", "mat -v7.3", "wav, 24 bits", "isf", "ila hex", "readmemb")
} | {
    "signaltap": lambda c: described.signaltap(c, 4),
    "decaranging": lambda c: described.decaranging(c.reshape(-1, 96)),
    "sigmf with a gap, in gzip": lambda c: archive(
        "gz", recording(c.tobytes(), [{}, {"sample_start": 9, "global_index": 20}])
    ),
}


@pytest.mark.parametrize("name", LONG)
def test_memory_does_not_grow_with_the_file(name, monkeypatch):
    # Small pieces make a short file a long one.
    for module in ("table", "octave", "hdf5", "sigmf_file"):
        monkeypatch.setattr(f"sosd_model.readers.{module}.CHUNK", 1024)
    for constant in ("readers.store._BLOCK", "readers.words._BATCH", "files.text._PIECE"):
        monkeypatch.setattr(f"sosd_model.{constant}", 1024)

    def peak(rounds):
        path = Path(LONG[name](np.tile(CODES, (rounds, 1))))
        gc.collect()
        tracemalloc.start()
        rows, columns = open_table(path, Hints()).shape
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert rows * columns >= 96 * rounds > 2 * tables.CHUNK
        return most

    peak(25)  # This one pays for the imports.
    # The extra samples would take 58 kB as float64.
    assert peak(100) < peak(25) + 40_000
