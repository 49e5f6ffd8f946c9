"""The counts depend on the seed alone: not on workers, kills or clusters."""

import json
import os
import signal
import threading
import time
import tracemalloc

import psutil
import pytest
from distributed import LocalCluster

from processes import start_sosd
from sosd_model import InputError, make_design
from sosd_model.link.receiver import Receiver
from sosd_model.study import simulator as simulator_module
from sosd_model.study.ber import Effort, find_required
from sosd_model.study.simulator import Link, Point, Simulator

LINK = Link(Receiver(make_design(block_size=3, window=40)))
POINT = Point(LINK, 7.0)


def counts(frames=40, seed=0, **options):
    with Simulator(seed=seed, **options) as simulator:
        return simulator.run({POINT: frames})[POINT]


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def start_ber(cache, *flags):
    return start_sosd("ber", "--json", *flags, env=os.environ | {"SOSD_CACHE": str(cache)})


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_the_seed_matters_and_the_workers_do_not():
    assert counts(jobs=1) == counts(jobs=3) != counts(jobs=1, seed=1)


def test_neither_company_nor_history_matters():
    with Simulator(jobs=1) as simulator:
        simulator.run({POINT: 7, Point(Link(), 5.0): 3})
        simulator.run({POINT: 50})
        assert simulator.run({POINT: 40, Point(LINK, 6.0): 9})[POINT] == counts(jobs=1)


def test_an_interrupted_search_resumes_without_repeating_a_frame(tmp_path, monkeypatch):
    run_task, receptions, limit = simulator_module.run_task, [], [None]

    def counting(channel, seed, task):
        if len(receptions) == limit[0]:
            raise KeyboardInterrupt
        receptions.append(len(task.frames) * len(task.points))
        return run_task(channel, seed, task)

    def search():
        with Simulator(jobs=1, checkpoint=tmp_path / "run.json") as simulator:
            return find_required(simulator, [LINK], Effort(100, 10))

    monkeypatch.setattr(simulator_module, "run_task", counting)
    whole, work = search(), sum(receptions)
    limit[0] = len(receptions) - 3
    receptions.clear()
    with pytest.raises(KeyboardInterrupt):
        search()
    limit[0] = None
    assert search() == whole
    assert sum(receptions) == work
    assert not list(tmp_path.iterdir())


def test_a_killed_command_resumes_and_leaves_no_worker(tmp_path):
    flags = "--esn0", "5.5", "--frames", "1200"
    with start_ber(tmp_path, *flags, "--jobs", "2") as killed:
        wait_for(lambda: list(tmp_path.glob("runs/[!.]*.json")) or killed.poll() is not None)
        workers = psutil.Process(killed.pid).children()
        killed.kill()
    wait_for(lambda: all(map(has_ended, workers)))
    resumed, notes = start_ber(tmp_path, *flags, "--jobs", "1").communicate()
    assert "Resuming" in notes
    whole, notes = start_ber(tmp_path, *flags).communicate()
    assert "Resuming" not in notes
    assert json.loads(resumed)["points"] == json.loads(whole)["points"]


@pytest.mark.parametrize(("blow", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_workers_end_with_their_parent_in_mid_search(blow, status, tmp_path):
    with start_ber(tmp_path, "--block-size", "32", "--esn0", "-20", "--jobs", "2") as run:
        assert "may take hours" in run.stderr.readline()
        parent = psutil.Process(run.pid)
        wait_for(lambda: sum(child.cpu_times().user for child in parent.children()) > 3)
        workers = parent.children()
        run.send_signal(blow)
        assert run.wait(120) == status
    wait_for(lambda: all(map(has_ended, workers)))


def test_a_cluster_that_loses_a_worker_gives_the_same_counts():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, scheduler_kwargs={"dashboard": False}, **options) as cluster:
        victim = cluster.workers[0].pid

        def kill_a_worker():
            wait_for(lambda: any(task.prefix.name == "apply" for task in tasks()))
            os.kill(victim, signal.SIGKILL)

        def tasks():
            return [task for task in list(cluster.scheduler.tasks.values()) if task.who_has]

        killer = threading.Thread(target=kill_a_worker)
        killer.start()
        found = counts(1500, scheduler=cluster.scheduler_address)
        assert not killer.is_alive()
    assert found == counts(1500, jobs=1)


def test_memory_stays_flat_at_ten_times_the_frames():
    def peak(frames):
        tracemalloc.start()
        counts(frames, jobs=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    counts(1, jobs=1)
    assert peak(500) < 1.1 * peak(50)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("my notes", "did not write it"),
        ('{"kind": "uwb-sosd checkpoint", "for', "not a whole checkpoint"),
        ('{"kind": "uwb-sosd checkpoint", "format": 2, "counts": {}}', "format 2"),
    ],
)
def test_a_foreign_broken_or_newer_checkpoint_is_refused_and_kept(text, cause, tmp_path):
    (path := tmp_path / "run.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        counts(checkpoint=path, jobs=1)
    assert path.read_text() == text
