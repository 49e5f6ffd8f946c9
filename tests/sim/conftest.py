"""Builds go to the usual cache, so that tests share them. `SOSD_CACHE` moves it."""

import shutil
from pathlib import Path

import pytest

from sosd_tb.running.golden_sets import golden_folder


@pytest.fixture
def copy_set(tmp_path):
    """Copies a golden set to where a test may spoil it."""

    def copy(name, to="set"):
        return Path(shutil.copytree(golden_folder() / name, tmp_path / to))

    return copy


@pytest.fixture
def flip_word():
    """Flips the lowest bit of the first word on a line of a table. Comments are not counted."""

    def flip(path, row):
        lines = path.read_text().splitlines()
        place = [n for n, line in enumerate(lines) if not line.startswith("//")][row]
        first, *rest = lines[place].split()
        lines[place] = " ".join([f"{int(first, 16) ^ 1:x}", *rest])
        path.write_text("\n".join(lines) + "\n")

    return flip
