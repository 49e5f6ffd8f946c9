"""Compiled kernels are never stale, and need nowhere to write but the cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sosd_model

PROBE = """
from sosd_model.fixed.jit import kernel
from sosd_model.fixed.simd import load, minimum, total

@kernel
def probe(a):
    return total(minimum(load(a, 0, (0, 0)), 2))
"""
CALL = "import numpy; from sosd_model.probe import probe; print(probe(numpy.array([1, 5])))"


@pytest.fixture
def copy(tmp_path):
    """A copy of the model with one small kernel more, and a way to call that in a new process."""
    package = tmp_path / "sosd_model"
    source = Path(sosd_model.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "probe.py").write_text(PROBE)

    def call(cache):
        variables = os.environ | {"PYTHONPATH": str(tmp_path), "SOSD_CACHE": str(cache)}
        return int(subprocess.check_output([sys.executable, "-B", "-c", CALL], env=variables))

    return package, call


def test_an_edit_to_a_file_that_a_kernel_uses_shows_and_so_does_undoing_it(copy, tmp_path):
    package, call = copy
    simd = package / "fixed" / "simd.py"
    sound = simd.read_text()
    assert call(tmp_path / "cache") == 1 + 2
    simd.write_text(f"{sound}\nminimum = maximum\n")
    assert call(tmp_path / "cache") == 2 + 5
    simd.write_text(sound)
    assert call(tmp_path / "cache") == 1 + 2
    assert len(list((tmp_path / "cache").rglob("*.nbc"))) == 2
    assert not list(package.rglob("__pycache__"))


def test_a_kernel_runs_with_nowhere_to_write(copy, tmp_path):
    package, call = copy
    # Permissions do not stop root, but a file where a folder should be stops anyone.
    for blocked in (tmp_path / "cache", package / "__pycache__"):
        blocked.touch()
    assert call(tmp_path / "cache") == 1 + 2


def test_without_the_compiler_there_is_an_error_and_no_traceback():
    done = subprocess.run(
        [sys.executable, "-m", "sosd_cli.main", "golden", "--check"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert len(done.stderr.splitlines()) == 1
    assert "unset NUMBA_DISABLE_JIT" in done.stderr
