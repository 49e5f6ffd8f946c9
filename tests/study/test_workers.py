"""Pools and clusters, when a part of them dies. Each test waits for events, never for a time."""

import itertools
import logging
import signal
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import dask
import pytest
from distributed import LocalCluster

from sosd_cli import study_flags
from sosd_cli.main import main
from sosd_model.errors import ToolError
from sosd_model.link.channels import MODELS
from sosd_model.study import workers
from sosd_model.study.simulator import Link, Point, Task, run_task
from sosd_model.study.workers import open_workers


@contextmanager
def spawning_ber(moment, flags, folder):
    """`sosd ber` on two spawned workers, at that moment. Its pipe closes once all have ended."""
    script = Path(__file__).with_name("spawning_sosd.py")
    command = [sys.executable, script, moment, "ber", *flags.split(), "--jobs", "2"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as run:
        try:
            assert run.stdout.readline().startswith(moment)
            yield run
        finally:
            run.kill()


@pytest.fixture
def cluster(monkeypatch):
    """Starts a cluster on this machine, with all of Dask's patience made very long."""
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 3600)
    monkeypatch.setattr(workers, "_SECONDS_BETWEEN_LOOKS", 0.5)
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    options |= {"threads_per_worker": 1, "scheduler_kwargs": {"dashboard": False}}
    patience = {"comm.timeouts.connect": "1h", "scheduler.worker-ttl": None}
    patience["client.heartbeat"] = "100ms"  # A failed one shows that the scheduler has gone.
    with dask.config.set({f"distributed.{key}": value for key, value in patience.items()}):
        yield partial(LocalCluster, processes=False, **options)


def test_a_killed_command_resumes_and_leaves_no_worker(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(study_flags, "cache_folder", lambda *_: tmp_path / "checkpoint")
    flags = "--block-size 3 --window 40 --esn0 7 --frames 20"
    with spawning_ber("saved", flags, tmp_path) as run:
        run.kill()
        assert run.stdout.read() == ""
    printed = []
    for _ in range(2):
        assert main(f"ber {flags} --jobs 1".split()) == 0
        printed.append(capsys.readouterr())
    resumed, whole = printed
    assert "Resuming" in resumed.err
    assert "Resuming" not in whole.err
    assert resumed.out == whole.out


@pytest.mark.parametrize(("blow", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, -15)])
def test_workers_end_with_their_parent_in_mid_search(blow, status, tmp_path):
    with spawning_ber("searching", "--block-size 32 --esn0 -20 --frames 1", tmp_path) as run:
        run.send_signal(blow)
        assert run.stdout.read() == ""
        assert run.wait() == status


def test_a_pool_takes_tasks_only_as_it_needs_them():
    tasks = itertools.count()
    with open_workers(abs, 2, None) as mapper:
        assert list(itertools.islice(mapper(tasks), 100)) == list(range(100))
    assert next(tasks) < 110


def test_a_cluster_that_loses_a_worker_gives_the_same_counts(cluster):
    work = partial(run_task, MODELS["cm2"], 0)
    tasks = [Task([Point(Link(), 5.0)], 0, range(n, n + 1)) for n in range(20)]
    with cluster(n_workers=2) as local, open_workers(work, None, local.scheduler_address) as mapper:
        results = mapper(tasks)
        first = next(results)
        # With no warning to the scheduler, and from the worker that was given the work first.
        victim = max(local.workers.values(), key=lambda worker: len(worker.data))
        local.sync(local.scheduler.remove_worker, victim.address, stimulus_id="test")
        assert [first, *results] == [*map(work, tasks)]


def test_a_scheduler_with_no_workers_is_pointed_out_and_waited_for(cluster, capsys):
    def tasks():
        assert "has no workers" in capsys.readouterr().err
        local.scale(1)
        yield -1

    with cluster(n_workers=0) as local, open_workers(abs, None, local.scheduler_address) as mapper:
        assert list(mapper(tasks())) == [1]


@pytest.mark.parametrize("tasks_before", [0, 6])
def test_the_loss_of_the_scheduler_is_a_clear_error(tasks_before, cluster, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("distributed.client"), "handlers", [caplog.handler])

    def tasks():
        yield from range(tasks_before)
        local.close()
        yield 0

    with (
        cluster(n_workers=1) as local,
        pytest.raises(ToolError, match="lost the Dask scheduler"),
        open_workers(abs, None, local.scheduler_address) as mapper,
    ):
        list(mapper(tasks()))
    assert not [record for record in caplog.records if record.name == "distributed.client"]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, workers are spawned")
def test_a_script_needs_no_main_guard(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "from sosd_model.study.workers import open_workers\n"
        "with open_workers(abs, 2, None) as run:\n"
        "    print(*run([-1, -2]))\n"
    )
    assert subprocess.check_output([sys.executable, script], text=True) == "1 2\n"
