"""Runs `sosd` as a platform would that has no fork and no timer signals, with hooks for tests.

The first argument picks the moment at which a line goes to standard output: "saved", after the
first checkpoint, where the command then waits to be killed; or "searching", as a worker starts a
search. The checkpoint goes to the working folder. Spawned workers import this file too.
"""

import multiprocessing
import signal
import sys
import threading
from pathlib import Path

from sosd_cli import study_flags
from sosd_cli.main import main
from sosd_model.fixed import detector
from sosd_model.study import simulator

for name in ("SIGALRM", "setitimer"):
    vars(signal).pop(name, None)

write_checkpoint, run_kernel = simulator.write_checkpoint, detector._run_kernel


def write_and_wait(*args):
    assert sys.exception() is None, "the run failed, and this is its last save"
    write_checkpoint(*args)
    print("saved", file=sys.__stdout__, flush=True)
    threading.Event().wait()


def announce_and_search(z, *args):
    run_kernel(z[:1], *args)  # Compiles it.
    print("searching", file=sys.__stdout__, flush=True)
    return run_kernel(z, *args)


if sys.argv[1] == "saved":
    simulator._SECONDS_BETWEEN_SAVES, simulator.write_checkpoint = -1, write_and_wait
else:
    detector._run_kernel = announce_and_search

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    multiprocessing.set_start_method("spawn")
    study_flags.cache_folder = lambda *_: Path("checkpoint")
    sys.exit(main(sys.argv[2:]))
