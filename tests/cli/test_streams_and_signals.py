"""A full or closed output, or Ctrl-C at any moment, ends in a message and never in a traceback."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

needs_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


def shell(line):
    env = {key: value for key, value in os.environ.items() if key != "PYTHONUNBUFFERED"}
    command = f'"$0" -m sosd_cli.main {line}'
    return subprocess.run(
        ["sh", "-c", command, sys.executable], capture_output=True, text=True, env=env
    )


@needs_full_device
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--help >/dev/full", "standard output: No space left"),
        ("detect --help >/dev/full", "standard output: No space left"),
        ("detect absent --json >/dev/full", "no such file"),
        ("--version >&-", "standard output is closed"),
    ],
)
def test_an_output_that_cannot_be_written_gets_one_line(line, cause):
    done = shell(line)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert cause in done.stderr


@needs_full_device
@pytest.mark.parametrize("redirection", ["2>/dev/full", "2>&-"])
def test_json_survives_a_standard_error_that_cannot_be_written(redirection):
    done = shell(f"nonsense --json {redirection}")
    assert (done.returncode, "nonsense" in json.loads(done.stdout)["error"]) == (2, True)


PRESS_DURING_IMPORT = """
import signal, sys, time, weakref
signal.signal(signal.SIGINT, signal.default_int_handler)
def press(*_):
    signal.raise_signal(signal.SIGINT)
def in_a_compiled_module():
    try:
        press()
    except KeyboardInterrupt:
        raise ImportError("initialisation failed") from None
def in_a_callback():
    watcher = weakref.ref(set(), press)
    time.sleep(0.1)
class Finder:
    def find_spec(self, name, *_):
        if name == "numpy":
            {}()
sys.meta_path.insert(0, Finder())
from sosd_cli.main import main
sys.exit(main(["detect", "--help"]))
"""


@pytest.mark.parametrize("way", ["press", "in_a_compiled_module", "in_a_callback"])
def test_ctrl_c_during_start_up(way):
    words = [sys.executable, "-c", PRESS_DURING_IMPORT.format(way)]
    done = subprocess.run(words, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "sosd: interrupted\n")
