"""A vector set on disk."""

import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sosd_model import InputError, make_design
from sosd_model.vectors.corners import corner_vectors
from sosd_model.vectors.vector_set import read_vectors, vector_texts, write_vectors
from sosd_tb.running.golden_sets import drift

# Written out by hand from docs/simulation.md. Every later release must still read it.
FORMAT_1 = {
    "vectors.toml": 'format = 1\ninput = "z"\nframes = ["by hand"]\n',
    "design.toml": """
        format = 1
        block_size = 2
        z_bits = 4
        llr_bits = 8
        llr_shift = 0
        search = "paper"
        stop_fill = "clip"
        parallel_levels = "none"
        adc_bits = 4
        lanes = 1
        window = 1
        period = "none"
        clip = "none"
        stop = false
        budget = "none"
        z_gain = 1
        z_shift = 0
        adc_step = 0.4
    """,
    "frames.hex": "0 2 0 0 0  7f 0 7 1 0  7f 0 7 1 0",
    # z(0,1) = 3, z(1,2) = -2 and z(0,2) = 1. The metrics of ++, +-, -+, -- are 2, 1, 6, 3.
    "z.hex": "3 0  // lane 1 reaches back before the block\nE 1",
    "llr.hex": "02 ff",
    "decisions.hex": "0 1",
    "nodes.hex": "6",
    "flags.hex": "0 0",
}


def test_format_1_is_read_as_documented(tmp_path):
    for name, text in FORMAT_1.items():
        (tmp_path / name).write_text(text)
    vectors = read_vectors(tmp_path)
    (frame,) = vectors.frames
    assert frame.z.tolist() == [[3, 0], [-2, 1]]
    assert (frame.detection.signs.tolist(), frame.detection.llr.tolist()) == ([1, -1], [2, -1])
    assert (frame.settings.clip, frame.settings.budget) == (None, None)
    assert list(drift(vectors)) == []


@pytest.mark.parametrize("top", ["core", "detector"])
def test_the_widest_words_survive_a_round_trip(tmp_path, top):
    design = make_design(block_size=3, adc_bits=8, z_bits=16, llr_bits=32, llr_shift=24, window=5)
    vectors = corner_vectors(design, top)
    write_vectors(tmp_path, vectors)
    again = read_vectors(tmp_path)
    assert vector_texts(again) == vector_texts(vectors)
    assert all(np.array_equal(a.z, b.z) for a, b in zip(again.frames, vectors.frames, strict=True))
    assert list(drift(again)) == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_set_saved_on_windows_reads_the_same(copy_set, encoding):
    folder = copy_set("l2-z")
    clean = vector_texts(read_vectors(folder))
    for path in folder.iterdir():
        path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert vector_texts(read_vectors(folder)) == clean


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("vectors.toml", "format = 1", "format = 2", "has format 2, and this release reads 1"),
        ("vectors.toml", "format = 1", "", "has format None"),
        ("design.toml", "format = 1", "format = 2", "has format 2, and this release reads 1"),
        ("design.toml", "z_bits = 3", "", "must set every key, and z_bits is missing"),
        ("vectors.toml", '"noise alone",', "", "frames.hex holds"),
        ("llr.hex", "\n1\n", "\nx\n", "llr.hex, line 4: 'x' is not a hex word of 3 bits"),
        ("llr.hex", "\n1\n", "\n8\n", "llr.hex, line 4: '8' is not a hex word of 3 bits"),
        ("nodes.hex", "\n6\n", "\n", "nodes.hex holds 160 words, not 161"),
        ("frames.hex", "f 0 7 1 6", "f 0 7 0 6", "frames.hex: frame 0: z_gain must be"),
    ],
)
def test_a_broken_set_is_refused_by_name(sosd, copy_set, file, old, new, message):
    path = copy_set("l2-z") / file
    path.write_text(path.read_text().replace(old, new, 1))
    assert message in sosd("golden --check set", status=2)


@pytest.mark.parametrize("file", ["vectors.toml", "design.toml", "samples.hex"])
def test_a_set_that_lacks_a_file_is_not_skipped(sosd, copy_set, file):
    copy_set("l2-z", "sets/whole")
    (copy_set("l1-samples", "sets/broken") / file).unlink()
    assert file in sosd("sim --vectors sets", status=2)


@settings(
    max_examples=150,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    file=st.sampled_from(sorted(FORMAT_1)),
    word=st.integers(0, 60),
    new=st.sampled_from(["", "0", "1", "2", "f", "f" * 15, "-1", "=", '"', "[]", "true", "//"]),
)
def test_any_changed_word_is_read_or_refused(tmp_path, file, word, new):
    for name, text in FORMAT_1.items():
        words = text.split(" ")
        if name == file:
            words[word % len(words)] = new
        (tmp_path / name).write_text(" ".join(words))
    try:
        vectors = read_vectors(tmp_path)
    except InputError as error:
        assert str(tmp_path) in str(error)
    else:
        assert all(".hex holds" in difference for difference in drift(vectors))


@pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")
def test_readmemh_reads_the_same_words(copy_set):
    folder = copy_set("l5-z")
    z = np.concatenate([frame.z for frame in read_vectors(folder).frames]).ravel()
    (folder / "show.v").write_text(f"""
        module show;
          reg signed [11:0] z [0:{len(z) - 1}];
          integer n;
          initial begin
            $readmemh("z.hex", z);
            for (n = 0; n < {len(z)}; n = n + 1) $display("%0d", z[n]);
          end
        endmodule
    """)
    subprocess.run(["iverilog", "-o", "show", "show.v"], cwd=folder, check=True)
    shown = subprocess.check_output(["vvp", "show"], cwd=folder, text=True)
    assert shown.split() == [str(word) for word in z]
