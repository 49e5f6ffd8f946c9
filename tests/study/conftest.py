import json

import numpy as np
import pytest

from sosd_cli import study_flags
from sosd_cli.main import main


@pytest.fixture
def study(tmp_path, monkeypatch, capsys):
    """Runs a study on one core, beside a short measured channel in taps.npy."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(study_flags, "cache_folder", lambda *_: tmp_path / "checkpoint")
    np.save("taps.npy", np.exp(1j * np.arange(24).reshape(3, 8)))

    def run(line, status=0):
        assert main(line.split() + ([] if "--jobs" in line else ["--jobs", "1"])) == status
        printed = capsys.readouterr()
        return (
            json.loads(printed.out) if "--json" in line else printed.err if status else printed.out
        )

    return run
