"""A broken or ambiguous file is refused with its cause, its place and the flag that settles it."""

import os
import pickle
from pathlib import Path

import numpy as np
import pytest

from readers.forms import lines, mat, npy, npz, raw, sigmf, text

Z = np.random.default_rng(2).integers(-8, 8, (40, 4))
X = np.tile([0.5, 4, -3, 0.25, -0.25, 0.5, 0, -0.5], 10)[:, None]
PERIOD = " --symbol-period 8"


def cut(arguments, by=5):
    path = Path(arguments.split()[0].replace("-meta", "-data"))
    os.truncate(path, path.stat().st_size - by)
    return arguments


def spoiled(table, row, column, value):
    table = table.astype(float)
    table[row - 1, column - 1] = value
    return table


def with_line(number, line):
    rows = lines(Z).splitlines()
    rows[number - 1] = line
    return text("\n".join(rows))


def without(name, arguments):
    Path(name).unlink()
    return arguments


def edited_recording():
    saved = sigmf(X)
    (X * 2).astype("<f4").tofile("table.sigmf-data")
    return saved


BROKEN = {
    "no file": (lambda: "absent.csv", "absent.csv: there is no such file"),
    "a folder": (lambda: ".", "not a regular file"),
    "empty": (lambda: text(""), "it is empty"),
    "header only": (lambda: text("a,b,c\n"), "no numbers"),
    "NaN in text": (lambda: with_line(7, "1,NaN,2,3"), "line 7, column 2: 'NaN'"),
    "NaN in the first row": (lambda: with_line(1, "nan,1,2,3"), "line 1, column 1: 'nan'"),
    "spreadsheet error": (lambda: with_line(9, "#DIV/0!,1,2,3"), "line 9, column 1"),
    "empty cell": (lambda: with_line(3, "1,,2,3"), "line 3, column 2: the cell is empty"),
    "empty first cell": (lambda: text("I,Q\n,1.5\n2.5,3\n1,1\n"), "line 2, column 1: the cell is"),
    "bracketed negative": (lambda: with_line(4, "1,(2),2,3"), "line 4, column 2: '(2)'"),
    "short row": (lambda: with_line(12, "1,2,3"), "line 12 has 3 cells"),
    "long row": (lambda: with_line(12, "1,2,3,4,5"), "line 12 has 5 cells"),
    "cut-off text": (lambda: cut(text(lines(Z))), "line 40 has"),
    "time alone": (lambda: text("Time\n" + lines(X)) + PERIOD, "none of data"),
    "NaN in .npy": (lambda: npy(spoiled(Z, 5, 2, np.nan)), "row 5, column 2 is nan"),
    "NaN in a row vector": (lambda: npy(spoiled(X.T, 1, 9, np.nan)), "row 1, column 9 is nan"),
    "infinity in .mat": (lambda: mat({"x": spoiled(X, 3, 1, np.inf)}), "row 3, column 1 is inf"),
    "cut-off .npy": (lambda: cut(npy(Z)), "it is cut off"),
    "cut-off .npz": (lambda: cut(npz(np.savez, z=Z)), "cut off"),
    "cut-off .mat": (lambda: cut(mat({"z": Z})), "cut off"),
    "cut-off compressed .mat": (lambda: cut(mat({"z": Z}, do_compression=True)), "cut off"),
    "cut-off level 4 .mat": (lambda: cut(mat({"z": Z}, format="4")), "cut off"),
    "cut-off raw": (lambda: cut(raw(X, "<")), "cut off, or not float32"),
    "cut-off raw z": (lambda: cut(raw(Z, "<"), 4) + " --input z --block-size 4", "whole rows"),
    "cut-off SigMF": (lambda: cut(sigmf(X)), "cut off"),
    "SigMF that fails its checksum": (edited_recording, "hash"),
    "SigMF with no data": (lambda: without("table.sigmf-data", sigmf(X)), "is missing"),
    "three dimensions": (lambda: npy(Z.reshape(2, -1, 4)), "shape is (2, 20, 4)"),
    "no elements": (lambda: npy(Z[:0]), "shape is (0, 4)"),
    "words in .npy": (lambda: npy(np.array(["a", "b"])), "not numbers"),
    "MATLAB 7.3 in name only": (
        lambda: text("MATLAB 7.3 MAT-file", name="x.mat"),
        "not a valid HDF5 or -v7.3",
    ),
    "spreadsheet": (lambda: text("PK\3\4[Content_Types].xml", name="x.xlsx"), "save it as CSV"),
    "Touchstone": (lambda: text("! VNA\n# GHz S RI R 50\n3 0.1 0.2\n"), "to the time domain"),
    "Quartus's .mif": (lambda: text("WIDTH=8;\nDATA_RADIX=HEX;\n"), ".mif is not read"),
    "Intel HEX": (lambda: text(":01000000FF00\n"), "Intel HEX is not read"),
    "SigMF collection": (lambda: text('{"collection": {}}'), "one of its recordings"),
    "out of range": (lambda: npy(spoiled(X, 3, 1, 9.9e37)) + PERIOD, "out of range"),
    "complex z": (lambda: npy(Z * 1j) + " --input z", "z rows are real"),
    "silence": (lambda: npy(X * 0) + PERIOD, "no signal"),
    "one symbol": (lambda: npy(X[:8]) + PERIOD, "fewer than two symbols"),
    "a second type": (lambda: npy(X) + " --raw-type int8", "states its own type"),
    "a hint that cannot apply": (lambda: npy(Z) + " --skip 3", "--skip does not apply"),
    "a later format": (lambda: text("# uwb-sosd waveform, format 2\n" + lines(X)), "format 2"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_broken(sosd, name):
    save, cause = BROKEN[name]
    arguments = save()
    message = sosd(f"detect {arguments} --out out.csv", 2)
    assert cause in message
    assert arguments.split()[0] in message
    assert not Path("out.csv").exists()


GAPPED = "t,v\n" + "".join(f"{(n + (n > 29)) * 1e-9},{v}\n" for n, v in enumerate(X.ravel()))

#: The file, what its message must say, and the flag that then gets it read.
AMBIGUOUS = {
    "several variables": (lambda: mat({"a": Z, "b": X}), "a (40, 4), b (80, 1)", "--variable a"),
    "several arrays": (lambda: npz(np.savez, a=Z, b=X), "a (40, 4), b (80, 1)", "--variable a"),
    "two columns": (lambda: npy(np.hstack([X, X])) + PERIOD, "2 columns", "--columns 1,2"),
    "two channels": (
        lambda: text("TIME,CH1,CH2\n" + lines(np.c_[np.arange(80) * 1e-9, X, X])) + PERIOD,
        "(CH1, CH2)",
        "--columns 2",
    ),
    "a column of words": (lambda: text(lines(Z, end=",ok\n")), "column 5", "--columns 1-4"),
    "an empty column": (lambda: text("a,b,c,d,e\n" + lines(Z, end=",\n")), "'e'", "--skip 1"),
    "lags reversed": (lambda: text("z4,z3,z2,z1\n" + lines(Z)), "out of order", "--columns 4-1"),
    "a gap in time": (lambda: text(GAPPED) + PERIOD, "unevenly at row 31", "--columns v"),
    "1,5": (lambda: text("1,5\n2,25\n-3,5\n" * 9) + PERIOD, "two cells", "--decimal comma"),
    "1.234": (lambda: text("1.234;5;-7\n" * 9), "or thousands", "--decimal point"),
    "a header that counts": (lambda: text("0,1,2,3\n" + lines(Z)), "header or data", "--skip 1"),
    "lags as a header": (
        lambda: text("1,2,3,4,5\n" + lines(Z.reshape(-1, 5))),
        "header or data",
        "--skip 1",
    ),
    "numbers above": (lambda: text("80\nvolts\n" + lines(X)) + PERIOD, "line 2", "--skip 2"),
    "wrong lags": (lambda: npy(Z) + " --block-size 10", "4 lags", "--block-size 4"),
    "z on its side": (lambda: npy(Z.T), "4 rows of 40", "--input z --transpose"),
    "no period": (lambda: npy(X), "does not state its symbol period", "--symbol-period 8"),
    "no rate": (lambda: npy(X) + " --symbol-period 8ns", "rate is unknown", "--sample-rate 1GHz"),
    "no type": (lambda: raw(X, "<").split()[0] + PERIOD, "not text", "--raw-type float32"),
    "no SigMF metadata": (
        lambda: without(sigmf(X), "table.sigmf-data") + PERIOD,
        "table.sigmf-meta is missing",
        "--raw-type rf32_le",
    ),
}


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_ambiguous(sosd, name):
    save, cause, remedy = AMBIGUOUS[name]
    arguments = save()
    message = sosd(f"detect {arguments}", 2)
    assert cause in message
    assert remedy.split()[0] in message
    assert sosd(f"detect {arguments} {remedy} --json")["llr"]


def test_a_file_shorter_than_it_states_is_warned_of(sosd):
    saved = text("Record Length,100\n" + lines(X))
    warnings = sosd(f"detect {saved} {PERIOD} --json")["warnings"]
    assert "may be cut off: it states 100 samples, and has 80" in warnings[0]


@pytest.mark.parametrize(
    ("save", "cause"),
    [
        (lambda: with_line(7, "1,NaN,2,3"), "line 7, column 2"),
        (lambda: mat({"a": Z, "b": X}), "--channel-variable"),
        (lambda: raw(X, "<").split()[0], "--channel-raw-type"),
        (lambda: npy(X) + " --channel-length 7", "not a whole number of responses"),
        (lambda: npy(Z * (np.arange(40) != 2)[:, None]), "response 3 is all zeros"),
    ],
)
def test_a_channel_s_messages_name_its_own_flags(sosd, save, cause):
    assert cause in sosd(f"transmit --out w.npy --channel {save()}", 2)


class LeavesAMark:
    def __reduce__(self):
        return os.mkdir, ("unpickled",)


@pytest.mark.parametrize("name", ["table.npy", "table.npz", "pickle.npy", "pickle.mat", "x.pkl"])
def test_nothing_is_unpickled(sosd, name):
    objects = np.array([LeavesAMark()])
    npy(objects), npz(np.savez, x=objects)
    if not Path(name).exists():
        Path(name).write_bytes(pickle.dumps(objects))
    sosd(f"detect {name}", 2)
    assert not Path("unpickled").exists()
