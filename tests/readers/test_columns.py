"""In a plain table: where the data starts, which columns are data, and what is said of them."""

import io
import json
from pathlib import Path

import numpy as np
import pytest

from readers.forms import lines, mat, npy, text
from sosd_cli.main import main
from sosd_model.errors import InputError
from sosd_tools.readers.columns import data_columns
from sosd_tools.readers.opening import open_table
from sosd_tools.readers.responses import read_responses
from sosd_tools.readers.table import Hints

X, Y = np.random.default_rng(5).integers(-40, 40, (2, 120)) / 8
N = np.arange(120)
T = N * 1e-9


def saved(header, *columns):
    return text(header + lines(np.column_stack(columns)))


def data(name, *columns):
    hints = Hints(columns=columns)
    return data_columns(open_table(Path(name), hints), hints)


@pytest.mark.parametrize(
    "header",
    [
        "x-axis,1,2\n",
        "x-axis,1,2\nsecond,Volt,Volt\n",
        '"Probe = ",1,1\n"Scale = ",0.5,0.5\n"Time (s)","A (V)","B (V)"\n',
        "time,a,b\nOffset,0,0\n",
        "Vpp,1,2\nMean,0.1,0.2\n",
        "rate,points,gain\n1e9,120,1\ntime,a,b\n",
        "1,CH1,on\n2,CH2,on\ntime,a,b\n",
    ],
)
def test_rows_above_the_data_may_hold_numbers(header):
    found = data(saved(header, T, X, Y), "2")
    assert (found.read().ravel().tolist(), found.facts.sample_rate) == (X.tolist(), 1e9)


@pytest.mark.parametrize(
    ("above", "columns"),
    [
        ("amplitude\nOVLD\n", [X]),
        ("pulse\nerror\n", [X]),
        ("CH1\nXXXX\n", [X]),
        ("I,Q\nbad,1\n", [X, Y]),
        ("a,b,c\nbad,1,2\n", [X, Y, X]),
    ],
)
def test_a_fault_in_the_first_row_is_no_header(above, columns):
    with pytest.raises(InputError, match="line 2, column 1"):
        data(saved(above, *columns))


@pytest.mark.parametrize(
    ("header", "columns", "rate"),
    [
        ("k,time,v\n", (N, T, X), 1e9),
        ("", (N + 1, T, X), 1e9),
        ("", (X, N), None),
        ("left,v\n", (N[::-1], X), None),
        ("packet,v\n", (N % 16, X), None),
        ("", (np.round(T + 2e-6, 8), X), 1e9),
        ("sec,v\n", (N * 5e-6, X), 2e5),
        ("time,trigger,v,adc_valid\n", (T, Y, X, N > 3), 1e9),
    ],
)
def test_counters_times_and_flags_are_no_data(header, columns, rate):
    found = data(saved(header, *columns))
    assert (found.read().ravel().tolist(), found.facts.sample_rate) == (X.tolist(), rate)


def test_settings_above_data_that_is_indented():
    above = '"BlockNumber",1,1\n"SampleRate",1e9,1e9\n"HOffset",-5e-6,-5e-6\n'
    rows = "".join(f",{x},{y}\n" for x, y in zip(X, Y, strict=True))
    found = data(text(above + rows), "1")
    assert (found.read().ravel().tolist(), found.facts.sample_rate) == (X.tolist(), 1e9)
    assert data(text("run 1" + rows), "1").read().ravel().tolist() == X.tolist()


@pytest.mark.parametrize(
    ("header", "columns"),
    [("Q,I", (Y, X)), ("rxI,rxQ", (X, Y)), ("Idata,Qdata", (X, Y)), ("mag,re,im", (X * Y, X, Y))],
)
def test_i_and_q_are_found_by_their_names(sosd, header, columns):
    name = saved(header + "\n", *columns)
    np.testing.assert_array_equal(data(name).read().T, [X, Y])
    assert "120 I/Q samples" in sosd(f"detect {name}", 2)


def test_settings_beside_the_data_give_the_rate():
    margin = ["Record Length,120,", "Sample Interval,4e-06,", *[",,"] * 118]
    rows = (f"{side},{n * 4e-6:.9f},{x}\n" for n, side, x in zip(N, margin, X, strict=True))
    assert data(text("".join(rows))).facts.sample_rate == 250e3


@pytest.mark.parametrize(
    ("header", "columns", "advice"),
    [
        ("nr,time,a,b\n", (N, T, X, Y), "--columns 3, or two as I and Q with --columns 3,4"),
        ("", (T, N == 9, X, Y), "--columns 3, or two as I and Q with --columns 3,4"),
        ("CH1,CH2,CH3\n", (X, Y, -X), "--columns 1,2, and give --symbol-period"),
        ("I1,I2,Q1,Q2\n", (X, Y, -Y, X), "take two as I and Q with --columns 1,3"),
        ("", (N * 1e-3, X, Y, -X), "--columns 2,3, and give --symbol-period"),
    ],
)
def test_advice_names_a_signal(sosd, header, columns, advice):
    assert advice in sosd(f"detect {saved(header, *columns)}", 2)


@pytest.mark.parametrize(
    "header",
    [
        "t,CH1 (V),CH2 (V)\n",
        "t,ch1[mV],ch2[mV]\n",
        "in s,CH1 in V,CH2 in V\n",
        "time_ns,ch1_mV,ch2_mV\n",
        "Source,CH1,CH2\nSecond,Value,Value\n",
        "t/s,CH 1/V,CH 2/V\n",
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,0,1e-9\n",
    ],
)
def test_a_column_answers_to_its_name_without_its_unit(header):
    assert data(saved(header, T, X, Y), "CH2").read().ravel().tolist() == Y.tolist()


def test_columns_may_be_picked_in_any_order_and_by_ranges_of_names():
    found = data(saved("a,b,c,d\n", X, Y, -X, -Y), "d", "a-b")
    np.testing.assert_array_equal(found.read().T, [-Y, X, Y])
    unnamed = data(saved("", X, Y, -X), "1", "3", "2")
    np.testing.assert_array_equal(unnamed.read().T, [X, -X, Y])


def test_a_header_of_letters_does_not_make_digits_hex():
    digits = N.reshape(-1, 5) ** 2 % 7
    np.testing.assert_array_equal(data(saved("a,b,c,d,e\n", digits)).read(), digits)


class TestResponses:
    TAPS = X.reshape(6, 20)

    @staticmethod
    def names(*stems):
        return ",".join(f"{stem}{n}" for n in range(20) for stem in stems)

    @pytest.mark.parametrize("tap", ["CIR{}", "cir[{}]", "h{}_abs"])
    def test_diagnostics_are_no_taps(self, tap):
        header = f"time,AMP1,AMP2,AMP3,{','.join(map(tap.format, range(20)))},rssi\n"
        name = saved(header, [0, 1, 5, 6, 9, 30], Y[:18].reshape(6, 3), self.TAPS, Y[:6])
        np.testing.assert_array_equal(read_responses(Path(name)), self.TAPS)

    def test_series_of_real_and_imaginary_parts(self):
        name = saved(self.names("re", "im") + "\n", np.c_[X, Y].reshape(6, 40))
        np.testing.assert_array_equal(read_responses(Path(name)), (X + 1j * Y).reshape(6, 20))

    def test_parts_that_are_named_after_the_number(self):
        header = ",".join(f"cir{n}_{part}" for n in range(20) for part in ("re", "im"))
        name = saved(f"rssi,{header}\n", Y[:6], np.c_[X, Y].reshape(6, 40))
        np.testing.assert_array_equal(read_responses(Path(name)), (X + 1j * Y).reshape(6, 20))

    def test_pairs_of_columns_beside_a_time_axis(self):
        name = saved("t,re1,im1,re2,im2,mag\n", T, X, Y, Y, -X, X * X)
        np.testing.assert_array_equal(read_responses(Path(name)), [X + 1j * Y, Y - 1j * X])

    @pytest.mark.parametrize("stem", ["tap", ""])
    def test_labels_beside_a_series_may_be_words(self, stem):
        rows = "".join(f"LOS,{n * n},{row}" for n, row in enumerate(lines(self.TAPS).splitlines(1)))
        name = text(f"kind,range,{self.names(stem)}\n{rows}")
        np.testing.assert_array_equal(read_responses(Path(name)), self.TAPS)

    def test_taps_that_were_sorted_by_name(self):
        order = sorted(range(20), key=str)
        name = saved(",".join(f"CIR{n}" for n in order) + "\n", self.TAPS[:, order])
        np.testing.assert_array_equal(read_responses(Path(name)), self.TAPS)

    def test_time_stamps_need_not_come_evenly(self):
        name = saved(f"timestamp,{self.names('h')}\n", [0, 1, 5, 6, 9, 30], self.TAPS)
        np.testing.assert_array_equal(read_responses(Path(name)), self.TAPS)

    def test_responses_below_each_other(self):
        name = saved("frame,tap,h\n", N // 20, N % 20, X)
        np.testing.assert_array_equal(read_responses(Path(name)), self.TAPS)

    def test_a_first_row_of_times_is_no_response(self):
        name = npy(np.vstack([T[:20], self.TAPS]))
        np.testing.assert_array_equal(read_responses(Path(name)), self.TAPS)

    @pytest.mark.parametrize("header", ["t,magnitude,phase\n", "t,h1 (dB),h2 (dB)\n"])
    def test_phases_and_decibels_are_no_taps(self, header):
        with pytest.raises(InputError, match="a phase or in dB"):
            read_responses(Path(saved(header, T, X, Y)))

    def test_many_very_short_responses_are_warned_of(self):
        said = []
        read_responses(Path(npy(np.c_[X + 9, Y, -X])), Hints(report=said.append))
        assert "--transpose" in said[-1]

    def test_two_other_series_are_asked_about(self):
        with pytest.raises(InputError, match="columns mag0-mag19 or phase0-phase19"):
            read_responses(
                Path(saved(self.names("mag", "phase") + "\n", np.c_[X, Y].reshape(6, 40)))
            )

    def test_beside_a_count_of_taps_each_column_is_a_response(self):
        np.testing.assert_array_equal(read_responses(Path(saved("tap,a,b\n", N, X, Y))), [X, Y])

    def test_a_name_that_begins_with_time_may_be_data(self):
        name = saved("range,Time.a,Time.b,Time.c\n", N * 0.15, X, Y, -X)
        np.testing.assert_array_equal(read_responses(Path(name)), [X, Y, -X])


class TestWhatWasRead:
    @pytest.fixture
    def said(self, capsys):
        def run(line):
            assert main([*line.split(), "--json"]) == 0
            printed = capsys.readouterr()
            assert json.loads(printed.out)
            return printed.err

        return run

    def test_a_capture_and_its_bits(self, said):
        name, bits = saved("time,a,b\n", T, X, Y), text("0110", name="bits.txt")
        printed = said(f"detect {name} --columns b --symbol-period 8 --bits {bits}")
        assert "table.csv as text, column 3 (b): 120 real samples, decimal, 1 GS/s\n" in printed
        assert "bits.txt: 4 bits" in printed

    def test_z_rows(self, said):
        printed = said(f"detect {npy(np.int8(X).reshape(-1, 4))}")
        assert "30 z rows of 4 lags, int8, whole numbers from -5 to 4, no rate" in printed

    def test_responses(self, said):
        name = mat({"h": X.reshape(6, 20) * 1j, "fs": 5e8})
        printed = said(f"transmit --out w.npy --symbols 3 --channel {name}")
        assert "variable h: 6 complex responses of 20 taps, complex128, 500 MS/s" in printed

    def test_a_payload(self, said):
        printed = said(f"transmit --out w.npy --gap 64 --payload {text('Hello')}")
        assert "read table.csv: 5 bytes" in printed

    @pytest.mark.parametrize("others", [{}, {"y": Y}], ids=["read", "refused"])
    def test_a_name_cannot_command_the_terminal(self, capsys, others):
        np.savez("odd.npz", **{"\x1b[2J\u202ex\n": X}, **others)
        main(["detect", "odd.npz", "--symbol-period", "8"])
        assert r"\x1b[2J\u202ex\n" in capsys.readouterr().err


class TestOurNpy:
    SEND = "transmit --out w.npy --symbols 20 --channel single --esn0 20"

    @pytest.mark.parametrize("name", ["w.npy", "llr.npy"])
    def test_it_is_what_numpy_saves_and_a_rerun_knows_it(self, sosd, name):
        for _ in range(2):
            sosd(self.SEND)
            assert sosd("detect w.npy --out llr.npy --json")["bit_errors"] == 0
        np.save(plain := io.BytesIO(), np.load(name))
        assert Path(name).read_bytes() == plain.getvalue()

    def test_once_a_user_has_changed_it_it_is_theirs(self, sosd):
        sosd(self.SEND)
        np.save("w.npy", -np.load("w.npy"))
        assert "did not write it" in sosd(self.SEND, 2)
        assert "does not state its symbol period" in sosd("detect w.npy", 2)

    def test_a_user_s_file_in_the_sidecar_s_place_is_kept(self, sosd):
        text("{}", name="w.npy.json")
        assert "w.npy.json exists" in sosd(self.SEND, 2)


def test_the_sigmf_extension_s_document_defines_every_key_that_we_write(sosd, pytestconfig):
    sosd("transmit --out w.sigmf-meta --symbols 3")
    fields = json.loads(Path("w.sigmf-meta").read_text())["global"]
    document = (pytestconfig.rootpath / "docs" / "sosd.sigmf-ext.md").read_text()
    defined = {row.split("`")[1] for row in document.splitlines() if row.startswith("| `")}
    assert defined == {key.removeprefix("sosd:") for key in fields if key.startswith("sosd:")}
    assert f"v{fields['core:extensions'][0]['version']}\n" in document
