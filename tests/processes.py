"""Starts `sosd` as a process of its own, for tests that interrupt or kill it."""

import signal
import subprocess
import sys


def start_sosd(*words, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "sosd_cli.main", *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **options,
    )
