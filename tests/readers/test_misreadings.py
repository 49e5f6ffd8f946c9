"""Files that could be misread without a word. Each is read correctly, or gets advice that works."""

import re
import struct
import sys
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest

from readers import described, forms
from readers.described import ila, recording
from readers.test_described import run, samples
from sosd_model.errors import InputError

CODES = np.random.default_rng(4).normal(0, 9, (192, 1)).round().astype(int)
FLAT = CODES.ravel().tolist()
IQ = (CODES.ravel() * 1.0).view(complex).tolist()


def warnings(name, **hints):
    return " ".join(samples(name, **hints).table.warnings)


def advised(text):
    """The hints that a message's flags stand for."""
    hints = {key.replace("-", "_"): x for key, x in re.findall(r"--([\w-]+) ([\w=]+)", text)}
    return hints | ({"valid": (hints["valid"],)} if "valid" in hints else {})


def binary(content, name="x.bin"):
    Path(name).write_bytes(content)
    return name


class TestWav:
    @pytest.mark.parametrize("trailer", [b"", b"LIST\4\0\0\0INFO"])
    @pytest.mark.parametrize("stated", [2, 101, 128, 0x7FFF_FFFF, 0x7FFF_F000, 0, 0xFFFF_FFFF, 384])
    def test_all_samples_are_read_whatever_size_is_stated(self, stated, trailer):
        content = Path(described.wav(CODES)).read_bytes()
        saved = binary(content[:40] + struct.pack("<I", stated) + content[44:] + trailer, "x.wav")
        assert run(saved) == FLAT
        assert ("its header states" in warnings(saved)) == (stated not in (0, 0xFFFF_FFFF, 384))

    def test_a_file_that_is_cut_off_keeps_its_whole_samples(self):
        saved = binary(Path(described.wav(CODES)).read_bytes()[:-5], "x.wav")
        assert (run(saved), "cut off" in warnings(saved)) == (FLAT[:-3], True)


class TestRates:
    @pytest.mark.parametrize("block", [None, 512, 4096])
    def test_each_dataset_has_its_own_or_else_its_nearest_group_s(self, block):
        with h5py.File("x.h5", "w", userblock_size=block) as file:
            file.attrs["fs"] = 9e9
            file.create_dataset("a", data=CODES).attrs["sample_rate"] = 1e9
            file.create_dataset("b", data=CODES).attrs["dt"] = 5e-10
            file.create_dataset("c", data=CODES).attrs["fs"] = "3 GHz"
            file["d"] = file["run/inner/e"] = CODES
            file["run/inner/f"] = CODES
            file["run"].attrs["fs"] = 4e9
        rates = [samples("x.h5", variable=name).rate for name in (*"abcd", "run.inner.f")]
        assert rates == [1e9, 2e9, 3e9, 9e9, 4e9]

    @pytest.mark.parametrize("own", [{"fs": 2e9}, {"dt": 5e-10}, {"t": np.arange(192) * 5e-10}])
    def test_a_structure_s_own_beats_the_outer_one(self, own):
        assert samples(forms.mat({"fs": 1e10, "rx": {"x": CODES, **own}})).rate == 2e9

    def test_each_array_has_the_time_axis_of_its_name(self):
        t = np.arange(192)
        saved = forms.mat({"fast": CODES, "slow": CODES, "t_fast": t * 1e-10, "t_slow": t * 1e-9})
        assert samples(saved, variable="slow").rate == 1e9

    def test_rates_that_differ_are_warned_of(self):
        assert "rates differ" in warnings(forms.mat({"x": CODES, "fs": 1e9, "dt": 1e-10}))


class TestRawBinary:
    @pytest.mark.parametrize(
        ("suffix", "dtype", "zero"),
        [("cs8", "i1", 0), ("CU8", "u1", 128), ("cs16", "<i2", 0), ("sc16", "<i2", 0),
         ("cf32", "<f4", 0), ("cfile", "<f4", 0)],
    )  # fmt: skip
    def test_the_names_of_sdr_tools_serve_as_suffix_and_as_type(self, suffix, dtype, zero):
        content, expected = (CODES + zero).astype(dtype).tobytes(), np.add(IQ, zero + zero * 1j)
        assert run(binary(content, f"x.{suffix}")) == expected.tolist()
        assert run(binary(content), raw_type=suffix) == expected.tolist()
        with pytest.raises(InputError, match=r"not text.*--raw-type"):
            run("x.bin")

    @pytest.mark.parametrize(
        ("stored", "taken", "advice"),
        [
            (CODES.astype("i1"), "cu8", "--raw-type ci8"),
            ((CODES + 128).astype("u1"), "cs8", "--raw-type cu8"),
            (CODES.astype(">i2"), "uint16_be", "--raw-type int16_be"),
            ((CODES + 2048).astype(">i2"), "ci16", "--raw-type ci16_be"),
            ((CODES * 9 % 4096).astype("<i2"), "ci16", "--word s12"),
            ((CODES * 9 % 16384).astype("<i2"), "uint16", "--word s14"),
        ],
    )
    def test_values_that_wrap_get_advice_that_mends_them(self, stored, taken, advice):
        saved = binary(stored.tobytes())
        assert advice in warnings(saved, raw_type=taken)
        hints = {"raw_type": taken} | advised(advice)
        assert not warnings(saved, **hints)
        assert np.corrcoef(np.array(run(saved, **hints)).view(float), FLAT)[0, 1] > 0.9999

    @pytest.mark.parametrize("scale", [1, 16, 256])
    def test_words_at_either_end_of_their_type_are_not_warned_of(self, scale):
        assert not warnings(binary((CODES * scale).astype("<i2").tobytes()), raw_type="ci16")

    @pytest.mark.parametrize("save", [forms.npy, described.hdf5, described.wav])
    def test_any_binary_format_may_hold_narrow_words(self, save):
        saved = save((CODES % 1024).astype("i2"))
        assert run(saved, **advised(warnings(saved))) == FLAT
        with pytest.raises(InputError, match="do not fit the word s8"):
            run(saved, word="s8")


class TestSigMF:
    @pytest.mark.parametrize(
        ("rate", "fraction", "warned"),
        [(1e6, "000040", False), (1e6, "000140", True), (1e6, "00001", True),
         (1e9, "000000040", False), (1e9, "000000090", True), (1e9, "000000", False)],
    )  # fmt: skip
    def test_a_pause_shows_to_the_last_digit_of_the_time_stamps(self, rate, fraction, warned):
        captures = [
            {"sample_start": 0, "datetime": "2024-05-01T10:00:00Z"},
            {"sample_start": 20},
            {"sample_start": 40, "datetime": f"2024-05-01T10:00:00.{fraction}Z"},
        ]
        saved = recording(CODES.astype("<i2").tobytes(), captures, sample_rate=rate)
        assert ("shows a pause" in warnings(saved)) == warned

    def test_an_extension_is_ignored_only_if_it_is_optional(self):
        data, extension = CODES.astype("<i2").tobytes(), {"name": "packing", "version": "1.0.0"}
        assert run(recording(data, extensions=[extension | {"optional": True}])) == FLAT
        with pytest.raises(InputError, match="requires the SigMF extension 'packing'"):
            run(recording(data, extensions=[extension | {"optional": False}]))


class TestStrobes:
    @pytest.mark.parametrize("name", ["sample_valid", "ce", "wr_en", "probe7", "strobe_n"])
    def test_one_that_is_not_followed_is_named_with_the_way_to_use_it(self, name):
        levels = np.array([0, 1] * 192) ^ name.endswith("_n")
        probes = {"adc": (8, np.r_[0, CODES.repeat(2)[:-1]]), name: (1, levels)}
        saved = ila(probes | {"locked": (1, [1] * 384), "led": (1, [0] * 99 + [1] * 285)})
        (warning,) = samples(saved).table.warnings
        assert run(saved, **advised(warning)) == FLAT

    def test_so_is_one_in_a_plain_table(self):
        saved = forms.text("adc,valid\n" + forms.lines(np.c_[CODES.repeat(2), [0, 1] * 192]))
        assert run(saved, **advised(warnings(saved))) == FLAT

    def test_none_takes_every_row(self):
        saved = ila({"adc": (8, CODES), "adc_valid": (1, [0, 1] * 96)})
        assert (run(saved, valid=("none",)), warnings(saved, valid=("none",))) == (FLAT, "")


class TestLanes:
    @pytest.mark.parametrize("order", [range(3), range(7, -1, -1), range(16)])
    def test_a_probe_for_each_lane(self, order):
        lanes = CODES.reshape(-1, len(order))
        saved = ila({f"adc_{n}": (8, lanes[:, n]) for n in order}, "SIGNED")
        with pytest.raises(InputError, match="--interleave") as refusal:
            run(saved)
        assert "--columns" not in str(refusal.value)
        assert run(saved, interleave=True) == FLAT == run(saved, columns=(f"4-{3 + len(order)}",))

    def test_lanes_of_i_and_q_beside_a_time_for_each_row(self):
        rows = np.c_[np.arange(48) * 2e-9, CODES.reshape(-1, 4)[:, [0, 2, 1, 3]]]
        saved = forms.text("time,i0,i1,q0,q1\n" + forms.lines(rows))
        assert (run(saved, interleave=True), samples(saved, interleave=True).rate) == (IQ, 1e9)

    def test_two_lanes_are_not_taken_for_i_and_q_without_a_word(self):
        saved = ila({"adc_0": (8, FLAT[::2]), "adc_1": (8, FLAT[1::2])})
        assert "--interleave" in warnings(saved, columns=("4", "5"))
        assert run(saved, interleave=True) == FLAT


def keysight(*channels):
    waveforms = b""
    for n, volts in enumerate(channels, 1):
        header = struct.pack("<5ifddd2i", 140, 1, 1, len(volts), 1, 1e-8, 0, 4e-10, 0, 2, 1)
        waveforms += header + bytes(32) + b"DSO:1".ljust(24, b"\0") + b"%d" % n + bytes(27)
        waveforms += struct.pack("<ihhi", 12, 1, 4, 4 * len(volts)) + volts.astype("<f4").tobytes()
    return binary(b"AG10" + struct.pack("<ii", 12 + len(waveforms), len(channels)) + waveforms)


def lecroy(codes, segments=1):
    block = bytearray(b"WAVEDESC".ljust(16, b"\0") + b"LECROY_2_3".ljust(330, b"\0"))
    fields = {32: ("h", 1), 34: ("h", 1), 36: ("i", 346), 60: ("i", 2 * len(codes))}
    fields |= {116: ("i", len(codes)), 144: ("i", segments), 156: ("f", 0.5), 176: ("f", 4e-10)}
    for place, (kind, value) in fields.items():
        struct.pack_into(f"<{kind}", block, place, value)
    return binary(b"#9000000000" + block + (2 * codes).astype("<i2").tobytes(), "C1.trc")


class TestOtherFormats:
    def test_an_oscilloscope_s_own_file(self):
        for saved in keysight(CODES), lecroy(CODES):
            assert (run(saved), samples(saved).rate, warnings(saved)) == (FLAT, 2.5e9, "")
        assert run(keysight(-CODES, CODES), columns=("CH2",)) == FLAT
        assert "several segments" in warnings(lecroy(CODES, segments=2))

    def test_one_that_is_cut_off_is_refused(self):
        with pytest.raises(InputError, match=r"Keysight.*cut off"):
            run(binary(Path(keysight(CODES)).read_bytes()[:-9]))

    def test_without_the_library_the_format_is_named(self, monkeypatch):
        monkeypatch.setitem(sys.modules, "RigolWFM", None)
        with pytest.raises(InputError, match=r"Keysight.*uwb-sosd\[scopes\]"):
            run(keysight(CODES))

    @pytest.mark.parametrize("hints", [{}, {"raw_type": "int8"}])
    @pytest.mark.parametrize(
        ("start", "name"),
        [(b"BLUEEEEIEEEI", "BLUE"), (b"$comment x $end\n", "VCD"), (b"$scope module", "VCD"),
         (b"TDSm", "TDMS"), (b"<SALEAE>", "Saleae"), (None, "sigrok")],
    )  # fmt: skip
    def test_known_formats_are_refused_by_name(self, start, name, hints):
        if start:
            binary(start + bytes(500))
        else:
            with zipfile.ZipFile("x.bin", "w") as archive:
                archive.writestr("version", "2")
        with pytest.raises(InputError, match=name) as refusal:
            run("x.bin", **hints)
        assert "--raw-type" not in str(refusal.value)
