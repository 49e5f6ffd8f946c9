"""The manifest, which decides what an export may replace or remove."""

import hashlib

import pytest

from sosd_hdl.export import folder
from sosd_hdl.export.folder import write_files
from sosd_model.errors import InputError

MANIFEST = "rx.sha256"


def test_an_interrupted_export_can_be_run_again(tmp_path, monkeypatch):
    write_files(tmp_path, MANIFEST, {"a.v": "1", "b.v": "1", "c.v": "1"})
    replacing = folder.replacing

    def fail_at_b(path):
        if path.name == "b.v":
            raise KeyboardInterrupt
        return replacing(path)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(folder, "replacing", fail_at_b)
        write_files(tmp_path, MANIFEST, {"a.v": "2", "b.v": "2"})
    write_files(tmp_path, MANIFEST, {"a.v": "3", "b.v": "3"})
    assert {path.name: path.read_text() for path in tmp_path.glob("*.v")} == {
        "a.v": "3",
        "b.v": "3",
    }


def test_a_manifest_cannot_reach_outside_its_folder(tmp_path):
    (tmp_path / "mine.v").write_text("mine")
    write_files(tmp_path / "ip", MANIFEST, {"a.v": "1"})
    with (tmp_path / "ip" / MANIFEST).open("a") as file:
        file.write(f"{hashlib.sha256(b'mine').hexdigest()}  ../mine.v\n")
    with pytest.raises(InputError, match="not as sosd wrote it"):
        write_files(tmp_path / "ip", MANIFEST, {"a.v": "2"})
    assert (tmp_path / "mine.v").read_text() == "mine"


def test_a_later_format_is_refused_by_its_number(tmp_path):
    (tmp_path / MANIFEST).write_text("# uwb-sosd bundle, format 2\n")
    with pytest.raises(InputError, match="format 2"):
        write_files(tmp_path, MANIFEST, {"a.v": "1"})
