"""A file's own description is followed: its radix, its variables, its header, its segments."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile

from readers import described, forms
from readers.described import archive, ila, octave, readmem, recording
from readers.memory import grows_by_less_than
from sosd_model.errors import InputError
from sosd_tools.capture.opening import load_capture
from sosd_tools.capture.options import Options
from sosd_tools.capture.samples import as_samples
from sosd_tools.readers.opening import open_table
from sosd_tools.readers.responses import read_responses
from sosd_tools.readers.table import Hints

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
        (lambda: ila({"rx_q": (4, OTHER), "rx_i": (4, CODES)}), IQ, None),
        (lambda: octave(Q=OTHER.T, I=CODES.T, f_s=2e9), IQ, 2e9),
        (lambda: described.hdf5(np.rec.fromarrays([CODES, OTHER], names="Real,Imag")), IQ, None),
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
    assert run(forms.npy(IQ.view(float).reshape(-1, 8)), iq=True) == IQ.ravel().tolist()
    saved = Path(forms.npy(RESPONSES.view(float)))
    np.testing.assert_array_equal(read_responses(saved, Hints(iq=True)), RESPONSES)


def test_any_two_variables_may_be_i_and_q():
    saved = forms.mat({"a": CODES, "b": OTHER, "c": CODES[:9]})
    assert run(saved, variable="a,b") == IQ.ravel().tolist()
    with pytest.raises(InputError, match="of one shape"):
        run(saved, variable="a,c")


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


def packed(codes, lanes, bits=8):
    shifts = np.array([1 << bits * lane for lane in range(lanes)], object)
    return (codes % (1 << bits)).reshape(-1, lanes).astype(object) @ shifts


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

    @pytest.mark.parametrize("name", ["s_axis_tdata", "rx_s_axis_tdata_1", "S_AXIS_TDATA"])
    @pytest.mark.parametrize("lanes", [2, 8])
    def test_the_core_s_input_is_taken_from_among_other_buses(self, name, lanes):
        beats = packed(FLAT, lanes)
        others = FLAT[: len(beats)]
        probes = {"state": (4, others), name: (8 * lanes, beats), "m_axis_tdata": (8, others)}
        assert run(ila(probes)) == FLAT.tolist()
        assert run(ila(probes), iq=True) == (FLAT * 1.0).view(complex).tolist()

    @pytest.mark.parametrize("radix", ["HEX", "SIGNED"])
    def test_the_core_s_input_without_its_spare_bits(self, radix):
        saved = Path(ila({"late": (4, FLAT[1::2]), "early": (4, FLAT[::2])}, radix))
        text = saved.read_text().replace("late[3:0]", "s_axis_tdata[11:8]")
        assert run(forms.text(text.replace("early", "s_axis_tdata"))) == FLAT.tolist()

    def test_the_codes_of_a_dump_can_reach_the_correlator_unchanged(self):
        options = Options(symbol_period=8, offset=0, gain=1, dc=0)
        saved = Path(ila({"s_axis_tdata": (32, packed(FLAT, 4))}))
        capture = load_capture(saved, {"window": 8, "adc_bits": 4}, options)
        assert capture.piece(0, capture.symbols).codes.ravel().tolist() == FLAT.tolist()

    def test_the_detector_s_input_is_rows_of_z(self, sosd):
        saved = ila({"s_axis_tdata": (24, packed(FLAT, 3))})
        clean = sosd(f"detect {forms.npy(FLAT.reshape(-1, 3))} --json")
        assert sosd(f"detect {saved} --input z --block-size 3 --json") == clean

    def test_lanes_of_two_bytes_are_asked_about(self):
        saved = ila({"s_axis_tdata": (32, packed(FLAT * 100, 2, 16))})
        with pytest.raises(InputError, match="--word 2xs12"):
            run(saved)
        assert run(saved, word="2xs12") == (FLAT * 100).tolist()

    @pytest.mark.parametrize(("lanes", "bits"), [(2, 8), (4, 8), (8, 4)])
    def test_a_bus_of_any_name_that_looks_like_lanes_is_asked_about(self, lanes, bits):
        codes = np.tile(FLAT, 4)
        beats = packed(codes, lanes, bits)
        for saved in ila({"probe0": (lanes * bits, beats)}), readmem(beats, lanes * bits):
            with pytest.raises(InputError, match="several lanes"):
                run(saved)
            assert run(saved, word=f"{lanes}xs{bits}") == codes.tolist()

    @pytest.mark.parametrize("dc", [0, 1000])
    @pytest.mark.parametrize("noise", [3, 300])
    def test_wide_samples_do_not_look_like_lanes(self, noise, dc):
        rng = np.random.default_rng(0)
        pulses = rng.normal(0, 4000, 800) * (np.arange(800) % 8 == 0)
        codes = (dc + pulses + rng.normal(0, noise, 800)).astype(int)
        assert run(ila({"adc": (16, codes)})) == codes.tolist()

    @pytest.mark.parametrize(
        "valid", ["valid", "adc_vld", "adc_data_valid", "adc_valid_IBUF", "ADC_TVALID"]
    )
    def test_rows_count_only_while_valid(self, valid):
        probes = {"adc_data": (4, FLAT.repeat(2)), valid: (1, [0, 1] * 96)}
        assert run(ila(probes | {"out_valid": (1, [0] * 192)})) == FLAT.tolist()
        with pytest.raises(InputError, match=f"no row has {valid} high"):
            run(ila(probes | {valid: (1, [0] * 192)}))

    def test_a_bare_valid_beside_two_buses_belongs_to_neither(self):
        probes = {"adc": (4, FLAT), "llr": (4, OTHER), "valid": (1, [1, 0] * 48)}
        assert run(ila(probes), columns=("adc",)) == FLAT.tolist()

    def test_one_valid_serves_i_and_q(self):
        probes = {"adc_i": (4, FLAT.repeat(2)), "adc_q": (4, OTHER.repeat(2))}
        assert run(ila(probes | {"adc_valid": (1, [1, 0] * 96)})) == IQ.ravel().tolist()

    @pytest.mark.parametrize("rows", [1, 2])
    def test_a_word_that_stands_for_both_halves_of_a_clock_counts_once(self, rows):
        probes = {"clk": (1, [0, 1] * 48 * rows), "adc": (4, FLAT.repeat(rows))}
        assert run(ila(probes)) == FLAT.tolist()

    def test_a_stated_sign_is_followed_and_warned_of_if_it_looks_wrong(self):
        saved = ila({"adc": (6, CODES)}, "UNSIGNED")
        assert (run(saved), run(saved, word="s6")) == ((FLAT % 64).tolist(), FLAT.tolist())
        assert "--word s6" in samples(saved).table.warnings[0]
        assert not samples(ila({"adc": (6, CODES + 32)}, "UNSIGNED")).table.warnings

    def test_so_are_plain_decimals_that_wrap(self, sosd):
        saved = forms.text(forms.lines(CODES % 256))
        warnings = sosd(f"detect {saved} --symbol-period 8 --json")["warnings"]
        assert "--radix decimal --word s8" in " ".join(warnings)
        assert run(saved, radix="decimal", word="s8") == FLAT.tolist()

    @pytest.mark.parametrize("spelling", ["0b{:04b}\n", "{:04b}b\n"])
    def test_a_mark_of_binary_is_no_hex_digit(self, spelling):
        assert run(forms.text("".join(map(spelling.format, FLAT % 16)))) == FLAT.tolist()

    @pytest.mark.parametrize(
        "above",
        ["", "// uwb-sosd vectors, format 1. Words are s8.\n// A line is a beat: and then tlast\n"],
    )
    def test_tlast_is_no_sample(self, above):
        lines = np.c_[FLAT.reshape(-1, 4), np.arange(24) == 23]
        assert run(readmem(lines, 8, above=above, each=5)) == FLAT.tolist()

    def test_two_words_a_line_are_one_run_only_in_a_memory_file(self):
        assert run(readmem(CODES, 8, each=2)) == FLAT.tolist()
        with pytest.raises(InputError, match="--columns 1,2"):
            run(readmem(CODES, 8, name="words.txt", each=2))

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
        ("later", "warned"),
        [
            ({"datetime": "2024-05-01T10:00:00.040Z", "frequency": 1e9}, False),
            ({"datetime": "2024-05-01T10:00:03Z"}, True),
            ({"frequency": 2e9}, True),
        ],
    )
    def test_a_pause_or_a_retuning_is_warned_of(self, later, warned):
        first = {"sample_start": 0, "datetime": "2024-05-01T10:00:00Z", "frequency": 1e9}
        saved = recording(INT16, [first, {"sample_start": 40.0} | later], sample_rate=1000)
        assert bool(samples(saved).table.warnings) == warned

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
        monkeypatch.setattr(f"sosd_tools.readers.{module}.CHUNK", 1024)
    for constant in (
        "tools.readers.store._PIECE",
        "tools.readers.words._BATCH",
        "model.files.text._PIECE",
    ):
        monkeypatch.setattr(f"sosd_{constant}", 1024)

    def prepare(rounds):
        path = Path(LONG[name](np.tile(CODES, (rounds, 1))))
        return lambda: open_table(path, Hints())

    # The extra samples would take 58 kB as float64.
    assert grows_by_less_than(40_000, prepare, 25, 100)
