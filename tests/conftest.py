"""Fixtures for every folder of tests."""

import json
import os
import shlex
from pathlib import Path

import pytest

from sosd_cli.main import main


@pytest.fixture
def measured_file(pytestconfig):
    """The 600 measured responses of docs/link.md, which are not part of the project."""
    if not (named := os.environ.get("SOSD_MEASURED")):
        pytest.skip("set SOSD_MEASURED to the .npy file of the measured responses")
    return Path(pytestconfig.invocation_params.dir, named)


@pytest.fixture
def sosd(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder. Gives its JSON, its error message, or its text."""
    monkeypatch.chdir(tmp_path)
    for habit in ("SIM", "WAVES"):
        monkeypatch.delenv(habit, raising=False)

    def run(line, status=0):
        words = shlex.split(line)
        ended_with = main([*words, "--jobs", "1"] if words[0] == "sim" else words)
        printed = capsys.readouterr()
        assert ended_with == status, printed.out + printed.err
        if "--json" in words:
            return json.loads(printed.out)
        return printed.err if status == 2 else printed.out

    return run
