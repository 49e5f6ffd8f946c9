"""What Windows lacks is not used, and the stated requirements are the real ones."""

import os
import re
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from sosd_model.files.atomic import write_text

ROOT = Path(__file__).parents[2]
POSIX_ONLY = re.compile(
    r"import (fcntl|resource|pwd|termios)\b|SIG(ALRM|KILL|HUP)|setitimer|os\.(fork|killpg|getuid)"
)


def unguarded(path):
    return re.sub(r'( +)if sys.platform == "linux":\n(\1 .*\n|\n)+', "", path.read_text())


def test_no_source_uses_what_only_posix_has():
    folders = (ROOT / name for name in ("model", "hdl", "cocotb_tests", "tools"))
    paths = [path for folder in folders for path in folder.rglob("*.py")]
    assert paths
    assert [path for path in paths if POSIX_ONLY.search(unguarded(path))] == []


def test_a_file_is_synced_through_a_handle_that_may_write(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda handle: synced.append(os.write(handle, b"")))
    write_text(tmp_path / "out", "text")
    assert synced == [0]


def test_versions_that_do_not_work_are_excluded():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needs = {need.name: need.specifier for need in map(Requirement, project["dependencies"])}
    assert list(needs["sigmf"].filter(["1.2.12", "1.3"])) == ["1.3"]
    pythons = SpecifierSet(project["requires-python"])
    assert list(pythons.filter(["3.13", "3.14", "3.15"])) == ["3.14"]
    assert (ROOT / ".python-version").read_text().strip() in pythons
