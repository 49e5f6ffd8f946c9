"""Configuration files, as editors save them and as people mistype them."""

from pathlib import Path

import numpy as np
import pytest

from readers.forms import npy, text
from sosd_model.files.design_file import design_text, read_design_values
from sosd_model.presets import PRESETS
from sosd_model.settings import make_design

CLEAN = (
    '# f\u00fcr Anna\nblock_size = 3\nsearch = "lookahead"\nstop = true\nadc_step = 0.5\nclip = 9\n'
)
VALUES = {"block_size": 3, "search": "lookahead", "stop": True, "adc_step": 0.5, "clip": 9}


@pytest.fixture
def configured(sosd):
    rows = npy(np.ones((6, 3)))

    def run(content, encoding="utf-8", flags="--json", status=0):
        return sosd(f"detect {rows} --config {text(content, encoding, 'a.toml')} {flags}", status)

    return run


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "  \n\n\t"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(configured, encoding, end):
    assert configured(CLEAN.replace("\n", end), encoding)["design"].items() >= VALUES.items()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("blocksize = 3", "unknown key 'blocksize'; did you mean 'block_size'?"),
        ("z-bits = 3", "did you mean 'z_bits'?"),
        ("LLR_BITS = 3", "did you mean 'llr_bits'?"),
        ("clip = 1\nadc_step = 0,5", "line 2"),
        ("search = paper", "words in straight quotes"),
        ("search = \u201cpaper\u201d", "words in straight quotes"),
        ("clip = 1\nclip = 2\n", "line 2"),
        ('search = "pap', "search"),
        ("[design]\nclip = 1", "remove the heading [design]"),
        ('z_bits = "5"', "z_bits must be a whole number"),
        ("adc_step = nan", "adc_step must be a number"),
        ("block_size = 33", "block_size must be a whole number from 1 to 32"),
        ("format = 2\nclip = 1", "format 2"),
        ("", "sets no key"),
        ("\0\1\2\3\4\5\6", "not text"),
    ],
)
def test_mistakes_are_named(configured, content, cause):
    assert cause in configured(content, flags="", status=2)


def test_flags_win_over_the_file(configured):
    design = configured(CLEAN, flags="--clip none --json")["design"]
    assert (design["clip"], design["search"]) == (None, "lookahead")


@pytest.mark.parametrize("name", PRESETS)
def test_a_written_design_reads_back(tmp_path, name):
    design, path = make_design(PRESETS[name]), Path(tmp_path, "a.toml")
    path.write_text(design_text(design))
    assert make_design(read_design_values(path)) == design
