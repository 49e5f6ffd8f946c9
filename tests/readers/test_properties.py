"""Whatever a reader is given, it ends in the right numbers or in an InputError."""

import contextlib
import itertools
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from readers import described, forms
from sosd_model.errors import InputError
from sosd_model.files.design_file import read_design_values
from sosd_model.settings import DESIGN_KEYS, make_design
from sosd_tools.capture.opening import load_capture
from sosd_tools.capture.options import Options
from sosd_tools.capture.playback import Playback
from sosd_tools.readers import delimited
from sosd_tools.readers.matlab import mat_variables
from sosd_tools.readers.opening import open_table
from sosd_tools.readers.table import Hints

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def read(name, **hints):
    return open_table(Path(name), Hints(**hints)).read()


@st.composite
def tables(draw):
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    shape = draw(st.integers(1, 30)), draw(st.integers(1, 6))
    scale, decimals = draw(st.sampled_from([1e-7, 0.1, 3, 2000])), draw(st.sampled_from([0, 3, 9]))
    table = (rng.normal(size=(*shape, 2)) * scale).round(decimals) + 0.0
    return table @ [1, 1j] if draw(st.integers(0, 3)) == 0 else table[..., 0]


@st.composite
def dialects(draw):
    delimiter = draw(st.sampled_from([",", ", ", ";", "; ", "\t", " ", "   ", "|"]))
    return {
        "delimiter": delimiter,
        "comma": "," not in delimiter and draw(st.booleans()),
        "end": draw(st.sampled_from(["\n", "\r\n", "\r", "\n\n"])),
        "above": draw(st.sampled_from(["", "\n", "# 1, 2\n", "Run 7 of 9\n", forms.PREAMBLE])),
        "names": draw(st.booleans()),
        "encoding": draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"])),
    }


def written(table, delimiter, comma, end, above, names, encoding):
    body = forms.lines(table, delimiter).replace(".", "," if comma else ".")
    head = above + forms.header(table).replace(",", delimiter) * names
    return forms.text((head + body).replace("\n", end), encoding), head.count("\n") * len(
        end.replace("\r\n", "\n")
    )


@seeded(600)
@given(tables(), dialects())
def test_text_is_read_right_or_refused(table, dialect):
    with contextlib.suppress(InputError):
        np.testing.assert_allclose(read(written(table, **dialect)[0]), table, 1e-9)


@seeded(400)
@given(tables(), dialects())
def test_text_is_read_right_once_the_flags_settle_it(table, dialect):
    name, skip = written(table, **dialect)
    found = read(name, skip=skip, decimal="comma" if dialect["comma"] else "point")
    assert found.shape == table.shape
    np.testing.assert_allclose(found, table, 1e-9)


@seeded(150)
@given(tables(), dialects(), st.integers(80, 400))
def test_it_does_not_matter_where_the_pieces_of_a_long_text_end(table, dialect, size):
    name, skip = written(table, **dialect)
    hints = {"skip": skip, "decimal": "comma" if dialect["comma"] else "point"}
    whole = read(name, **hints)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "_PIECE", size)
        np.testing.assert_array_equal(read(name, **hints), whole, strict=True)


@seeded(200)
@given(tables(), dialects(), st.sampled_from([np.nan, np.inf, -np.inf]), st.integers(0, 999))
def test_a_cell_that_is_no_number_is_never_passed_over(table, dialect, value, place):
    table = np.real(table).copy()
    table.flat[place % table.size] = value
    with pytest.raises(InputError):
        read(written(table, **dialect)[0])


@seeded(500)
@given(st.text("0123456789 \t\n,;.+-eij\"'#()|:/x\u00b5\u0663", max_size=60) | st.text(max_size=20))
def test_any_text_gives_finite_numbers_or_an_error(content):
    with contextlib.suppress(InputError):
        assert np.isfinite(read(forms.text(content))).all()


NUMBERS = arrays.arrays(
    st.sampled_from(["i1", "u1", "i2", "u2", "i4", "u4", "i8", "f4", "f8", "c8", "c16"]),
    arrays.array_shapes(min_dims=2, max_dims=3, max_side=4),
    elements=st.integers(0, 100),
)


@seeded(100)
@given(st.dictionaries(st.from_regex("[a-z]{1,9}", fullmatch=True), NUMBERS), st.booleans())
def test_mat_variables_are_those_that_scipy_wrote(variables, compressed):
    variables = {k: v + 1j * v[::-1] if v.dtype.kind == "c" else v for k, v in variables.items()}
    others = {"Words": "hello", "Cells": np.array([1, "a"], object), "Empty": np.zeros((0, 3))}
    forms.mat(variables | others | {"S": variables | others}, do_compression=compressed)
    expected = variables | {f"S.{name}": value for name, value in variables.items()}
    found = mat_variables(Path("table.mat"))
    assert found.keys() == expected.keys()
    for name, value in expected.items():
        np.testing.assert_array_equal(found[name](), value, strict=True)


def test_files_that_matlab_wrote_read_as_in_scipy():
    folder = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"
    kinds = ("double", "complex", "matrix", "3dmatrix", "minus", "multi")
    paths = [p for kind in kinds for p in folder.glob(f"test{kind}_*.mat")]
    if not paths:
        pytest.skip("this SciPy was installed without its test files")
    for path in paths:
        expected = {k: v for k, v in scipy.io.loadmat(path).items() if not k.startswith("__")}
        np.testing.assert_equal({k: view() for k, view in mat_variables(path).items()}, expected)


BINARY = ["npy", "npz", "npz compressed", "mat", "mat compressed", "mat level 4", "mat structure"]
TABLE = np.arange(24.0).reshape(8, 3) * (1 - 2j)


@pytest.mark.parametrize("name", BINARY)
def test_a_file_cut_off_anywhere_is_refused_or_still_whole(name):
    path = Path(forms.TABLES[name](TABLE))
    whole = path.read_bytes()
    for size in range(0, len(whole), 3):
        path.write_bytes(whole[:size])
        with contextlib.suppress(InputError):
            np.testing.assert_array_equal(read(path), TABLE, strict=True)


@pytest.mark.parametrize("name", [*BINARY, "sigmf", "sigmf archive"])
def test_a_damaged_file_gives_finite_numbers_or_an_error(name):
    path = Path((forms.TABLES | forms.RUNS)[name](TABLE))
    whole, rng = path.read_bytes(), np.random.default_rng(3)
    places = np.flatnonzero(np.convolve(list(whole), np.ones(8), "same"))
    for place in rng.choice(places, 40 if "sigmf" in name else 200):
        path.write_bytes(whole[:place] + rng.bytes(1) + whole[place + 1 :])
        with contextlib.suppress(InputError):
            found = read(path)
            assert np.isfinite(found).all()
            if "compressed" in name:  # These have a checksum.
                np.testing.assert_array_equal(found, TABLE, strict=True)


@seeded(60)
@given(st.integers(2, 40), st.sampled_from(["HEX", "BINARY", "OCTAL", "SIGNED"]), st.data())
def test_words_of_any_width_and_radix_come_back(bits, radix, data):
    codes = data.draw(st.lists(st.integers(-(1 << bits - 1), (1 << bits - 1) - 1), min_size=1))
    found = read(described.ila({"adc": (bits, codes)}, radix), word=f"s{bits}")
    assert found.ravel().tolist() == codes
    if radix != "SIGNED":
        saved = described.readmem(np.array(codes), bits, radix)
        assert read(saved, word=f"s{bits}", radix=radix.lower()).ravel().tolist() == codes


@seeded(30)
@given(tables().filter(lambda table: table.size > 1))
def test_any_table_comes_back_from_octave_and_hdf5(table):
    for saved in (described.octave(x=table), described.mat_7_3(x=table), described.hdf5(table)):
        np.testing.assert_array_equal(read(saved), table, strict=True)


@seeded(40)
@given(st.lists(st.tuples(st.integers(1, 9), st.integers(0, 5), st.integers(0, 5)), min_size=1))
def test_sigmf_segments_keep_their_places(segments):
    data, captures, expected, start = b"", [], [], 77
    for length, header, lost in segments:
        expected += [0] * lost * bool(captures)
        captures += [{"sample_start": start, "header_bytes": header, "global_index": len(expected)}]
        data += b"#" * header + np.arange(start, start + length, dtype="<i2").tobytes()
        expected += range(start, start := start + length)
    assert read(described.recording(data, captures, offset=77)).ravel().tolist() == expected


DESCRIBED = described.CODES | {"decaranging": lambda codes: described.decaranging(codes.T)}
CODES = np.array([[-1, 0, 2, -3, 5, -1, 0, 1, -2, 1, -1, 0]]).T


@pytest.mark.parametrize("name", DESCRIBED)
def test_a_described_file_cut_or_damaged_gives_finite_numbers_or_an_error(name):
    path = Path(DESCRIBED[name](CODES))
    whole, rng = path.read_bytes(), np.random.default_rng(6)
    for place in rng.choice(np.flatnonzero(list(whole)), 20):
        for spoiled in (b"", bytes([rng.integers(32, 127)]) + whole[place + 1 :]):
            path.write_bytes(whole[:place] + spoiled)
            with contextlib.suppress(InputError):
                assert np.isfinite(read(path)).all()


TOML_VALUES = ["1", "-1", "4", "0.5", "1e999", "nan", "true", '"none"', '"flip"', "[1]", "{}"]
TOML_LINES = st.sampled_from(
    [f"{k} = {v}" for k, v in itertools.product([*DESIGN_KEYS, "format"], TOML_VALUES)]
)


@seeded(300)
@given(st.lists(TOML_LINES | TOML_LINES | st.text(max_size=8), max_size=3))
def test_any_configuration_gives_the_design_it_states_or_an_error(lines):
    with contextlib.suppress(InputError):
        values = read_design_values(Path(forms.text("\n".join(lines))))
        found = make_design(values).values()
        assert {key: found.get(key) for key in values} == values


@seeded(400)
@given(
    tables(),
    st.builds(
        Options,
        kind=st.sampled_from([None, "z", "samples"]),
        symbol_period=st.sampled_from([None, 2, 3.5, 8]),
        offset=st.sampled_from([None, None, 0, 1.5]),
        gain=st.sampled_from([None, None, 1e-30, 1e30]),
        noise=st.sampled_from([None, None, 1e-30, 1e30]),
    ),
    st.sampled_from([{}, {"window": 1}, {"window": 3, "adc_bits": 1}, {"block_size": 2}]),
    st.booleans(),
)
def test_any_table_is_detected_or_refused(table, options, values, flat):
    with contextlib.suppress(InputError):
        capture = load_capture(Path(forms.npy(table.ravel() if flat else table)), values, options)
        records = np.concatenate(list(Playback(capture).records()))
        assert len(records) == capture.symbols > 0
        assert np.isfinite(records["true_llr"]).all()
        assert (records["signs"] * records["llr"] >= 0).all()
