"""Files as people save them give what a clean file gives."""

from pathlib import Path

import numpy as np
import pytest

from readers import forms
from sosd_model import Config, detect
from sosd_tools.readers.opening import open_table
from sosd_tools.readers.table import Hints

WORDS = "--z-bits 6 --llr-bits 12 --llr-shift 0 --search paper"
SAMPLES = f"--symbol-period 12 --block-size 4 --adc-bits 4 {WORDS} --json"

_rng = np.random.default_rng(1)
SIGNS = _rng.choice([-1, 1], 20)
Z = _rng.integers(-32, 32, (23, 5))


def waveform(pulse):
    """Sixteenths, which every form holds exactly."""
    clean = np.outer(np.cumprod([1, *SIGNS]), np.pad(pulse, (4, 4))).reshape(-1, 1)
    noise = _rng.integers(-6, 7, (len(clean), 2)) @ [[1], [1j]] / 16
    return clean + (noise if np.iscomplexobj(clean) else noise.real)


REAL, COMPLEX = waveform([3.0, -5, 4, -1]), waveform([3j, -5, 4 + 1j, -1j])
RESPONSES = np.array([[1, 4j, -2.5, 0.5j, 0.25], [0.5, 3, 1j, 1, -1j], [2, 1j, 1, 0.5, 0]] * 2)
ANY_COLUMN = forms.TABLES | forms.TIMED | forms.RUNS | forms.VECTORS


def outputs(result):
    return {key: result[key] for key in ("signs", "llr", "nodes", "design", "warnings")}


@pytest.mark.parametrize(
    ("samples", "form"),
    [pytest.param(REAL, form, id=f"real, {name}") for name, form in ANY_COLUMN.items()]
    + [pytest.param(COMPLEX, f, id=f"iq, {name}") for name, f in (ANY_COLUMN | forms.IQ).items()],
)
def test_samples(sosd, samples, form):
    clean = sosd(f"detect {forms.npy(samples)} {SAMPLES}")
    assert clean["signs"] == SIGNS.tolist()
    assert outputs(sosd(f"detect {form(samples)} {SAMPLES}")) == outputs(clean)


@pytest.mark.parametrize("name", forms.TIMED)
def test_a_time_column_gives_the_sample_rate(sosd, name):
    found = sosd(f"detect {forms.TIMED[name](REAL)} --symbol-period 1.2ns --json")["capture"]
    assert (found["sample_rate"], found["symbol_period"]) == (10e9, 12)


@pytest.mark.parametrize("name", forms.TABLES | forms.TIMED | forms.RUNS)
def test_z_rows(sosd, name):
    saved = (forms.TABLES | forms.TIMED | forms.RUNS)[name](Z)
    flags = "" if name in forms.TABLES else "--input z --block-size 5"
    result = sosd(f"detect {saved} {flags} {WORDS} --json")
    config = Config(block_size=5, z_bits=6, llr_bits=12, llr_shift=0, search="paper")
    expected = detect(Z, config)
    assert (result["llr"], result["signs"]) == (expected.llr.tolist(), expected.signs.tolist())


@pytest.mark.parametrize("name", forms.TIMED)
def test_more_lanes_than_an_instrument_has_channels_need_no_flag(sosd, name):
    rows = np.hstack([Z, Z[::-1]])
    clean = sosd(f"detect {forms.npy(rows)} {WORDS} --json")
    assert outputs(sosd(f"detect {forms.TIMED[name](rows)} {WORDS} --json")) == outputs(clean)


@pytest.mark.parametrize("name", forms.TABLES | forms.TIMED | forms.RUNS)
def test_channel_responses(sosd, name):
    def sent_over(saved):
        sosd(f"transmit --out w.npy --symbols 3 --channel {saved.replace(' --', ' --channel-')}")
        return np.load("w.npy").tolist()

    clean = sent_over(forms.npy(RESPONSES))
    if name in forms.TIMED:  # Time runs down the file, so each column is a response.
        saved = forms.TIMED[name](RESPONSES.T)
    elif name in forms.RUNS:
        saved = forms.RUNS[name](RESPONSES) + " --length 5"
    else:
        saved = forms.TABLES[name](RESPONSES)
    assert sent_over(saved) == clean


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        (REAL.reshape(-1, 12), ""),
        (REAL.reshape(-1, 12).T, ""),
        (np.hstack([REAL * 0, REAL]), "--columns 2"),
        (np.hstack([REAL * 0, REAL]).T, "--transpose --columns 2"),
        ((REAL * 16).astype(np.int16), ""),
        ((REAL * 16 + 128).astype(np.uint8), ""),
    ],
    ids=["a symbol a row", "a symbol a column", "channels", "channels as rows", "int16", "uint8"],
)
def test_layouts_and_units_of_samples(sosd, table, flags):
    clean = sosd(f"detect {forms.npy(REAL)} {SAMPLES}")
    assert outputs(sosd(f"detect {forms.npy(table)} {flags} {SAMPLES}")) == outputs(clean)


@pytest.mark.parametrize(("kind", "dtype"), [("ci16", "<i2"), ("ci16_be", ">i2"), ("cu8", "u1")])
def test_an_sdr_s_integer_pairs(sosd, kind, dtype):
    clean = sosd(f"detect {forms.npy(COMPLEX)} {SAMPLES}")
    (COMPLEX.view(float) * 16 + 128).astype(dtype).tofile("sdr.bin")
    assert outputs(sosd(f"detect sdr.bin --raw-type {kind} {SAMPLES}")) == outputs(clean)


def _tektronix(side):
    return lambda n, t, v: (side[n] if n < len(side) else ",,") + f",{t:.8e},  {v},"


INSTRUMENTS = {
    "settings beside the data": (
        "",
        _tektronix(["Record Length,2.52e+02,", "Sample Interval,1e-10,", ",,", "Source,CH1,"]),
    ),
    "quoted settings beside the data": (
        "",
        _tektronix(['"Record Length",252,"Points"', '"Trigger Time",0.1,s', '"",,']),
    ),
    "interval in the preamble": ("Sample Interval,1e-10\nRecord Length,252\nCH1\n", "{2}".format),
    "interval below its name": (
        "X,CH1,Start,Increment,\nSequence,Volt,-5.0e-08,1.000000e-10\n",
        "{0},{2},".format,
    ),
    "interval in the header": ("CH1(V),t0 = -5e-08s, tInc = 1e-10,\n", "{2},,".format),
    "segments": (
        "LECROYWR640Zi,12345,Waveform\nSegments,1,SegmentSize,252\n"
        "Segment,TrigTime,TimeSinceSegment1\n#1,12-Mar-2021 10:11:12,0\nTime,Ampl\n",
        "{1:.7g},{2}".format,
    ),
    "a row of units": ("x-axis,1\nsecond,Volt\n", "{1:+.5E},{2:+.6E}".format),
    "german, in ns": (
        "Zeit;Kanal A\n(ns);(mV)\n\n",
        lambda n, t, v: f"{t * 1e9:.8f};{v:.8f}".replace(".", ","),
    ),
    "labview": (
        "LabVIEW Measurement\t\n***End_of_Header***\t\t\nX_Value\tVoltage\tComment\n",
        "{1:.6E}\t{2}".format,
    ),
    "index and time": (",time,v\n", "{0},{1},{2}".format),
    "time last": ("v,time\n", "{2},{1}".format),
}


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_oscilloscope_exports(sosd, name):
    preamble, row = INSTRUMENTS[name]
    rows = (row(n, (n - 50) * 1e-10, value) for n, value in enumerate(REAL.ravel().tolist()))
    Path("scope.csv").write_text(preamble + "\n".join(rows) + "\n")
    result = sosd(f"detect scope.csv {SAMPLES}")
    assert result["capture"]["sample_rate"] == 10e9
    assert outputs(result) == outputs(sosd(f"detect {forms.npy(REAL)} {SAMPLES}"))


@pytest.mark.parametrize(
    "saved",
    [
        lambda: forms.mat({"x": REAL, "Fs": 10e9}),
        lambda: forms.mat({"A": REAL, "Tinterval": 1e-10, "Length": len(REAL)}, format="4"),
        lambda: forms.mat({"x": REAL, "t": np.arange(len(REAL)) * 1e-10}),
        lambda: forms.npz(np.savez, x=REAL, sample_rate=10e9),
        lambda: forms.sigmf(REAL, **{"core:sample_rate": 10e9}),
    ],
)
def test_metadata_gives_the_sample_rate(sosd, saved):
    assert sosd(f"detect {saved()} --symbol-period 1.2ns --json")["signs"] == SIGNS.tolist()


@pytest.mark.parametrize("columns", [1, 3, 40_000])
@pytest.mark.parametrize("write", [forms.lines, forms.german])
def test_text_that_is_longer_than_what_is_sniffed_or_parsed_at_once(sosd, write, columns):
    table = np.random.default_rng(0).normal(size=(40_000 // columns, columns, 2)) @ [1e-4, 1e-4j]
    found = open_table(Path(forms.text(write(table))), Hints()).read()
    np.testing.assert_allclose(found, table, 1e-9, strict=True)
