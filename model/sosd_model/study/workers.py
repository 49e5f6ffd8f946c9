"""Where tasks run: in this process, on a pool of processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import Any

from sosd_model.errors import InputError, ToolError, whole_number

#: Maps tasks to their results, lazily and in order.
Mapper = Callable[[Iterable[Any]], Iterator[Any]]

MAX_JOBS = 1024
_TASKS_PER_WORKER = 4
_CONNECT_SECONDS = 10
_ORPHAN_CHECK_SECONDS = 0.5

_work: Callable[[Any], Any]  # Set in each process of a pool.


def open_workers(
    work: Callable[[Any], Any], jobs: int | None, scheduler: str | None
) -> AbstractContextManager[Mapper]:
    """Workers that apply `work`, which is sent to each only once. No `jobs` means all cores."""
    if scheduler is not None:
        if jobs is not None:
            raise InputError("jobs and scheduler exclude each other: a cluster has its own workers")
        return _cluster(work, scheduler)
    jobs = _cores() if jobs is None else whole_number("jobs", jobs, 1, MAX_JOBS)
    return nullcontext(partial(map, work)) if jobs == 1 else _pool(work, jobs)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _in_order(submit: Callable[[Any], Any], workers: int, tasks: Iterable[Any]) -> Iterator[Any]:
    pending: deque[Any] = deque()
    for task in tasks:
        pending.append(submit(task))
        if len(pending) >= _TASKS_PER_WORKER * workers:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


@contextmanager
def _pool(work: Callable[[Any], Any], jobs: int) -> Iterator[Mapper]:
    strangers = set(multiprocessing.active_children())
    with ProcessPoolExecutor(jobs, initializer=_start_worker, initargs=(work,)) as pool:
        try:
            yield partial(_in_order, lambda task: pool.submit(_run_task, task), jobs)
        except BrokenProcessPool:
            raise ToolError("a worker process was killed; run again to resume") from None
        except BaseException:
            # A search may be hours from its end, and the pool would wait for it.
            for worker in set(multiprocessing.active_children()) - strangers:
                worker.terminate()
            raise


def _start_worker(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A signal, unlike a thread, gets a hearing in mid-search.
    signal.signal(signal.SIGALRM, _end_if_orphaned)
    signal.setitimer(signal.ITIMER_REAL, _ORPHAN_CHECK_SECONDS, _ORPHAN_CHECK_SECONDS)


def _end_if_orphaned(*_: object) -> None:
    if (parent := multiprocessing.parent_process()) and not parent.is_alive():
        os._exit(1)


def _run_task(task: Any) -> Any:
    return _work(task)


@contextmanager
def _cluster(work: Callable[[Any], Any], address: str) -> Iterator[Mapper]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ToolError('a scheduler needs Dask: pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ToolError(f"no Dask scheduler at {address!r}: {error}") from None
    with client:
        # Unlike scattered data, the result of a task is made again if its worker dies.
        shared = client.submit(_unwrap, _Parcel(work), pure=False)

        def submit(task: Any) -> Any:
            return client.submit(_apply, shared, _Parcel(task), pure=False)

        try:
            yield lambda tasks: _in_order(submit, max(sum(client.nthreads().values()), 1), tasks)
        except KilledWorker as error:
            raise ToolError(f"the cluster gave up: {error}") from None


class _Parcel:
    """Keeps Dask from searching an argument for tasks of its own."""

    def __init__(self, contents: Any) -> None:
        self.contents = contents


def _unwrap(parcel: _Parcel) -> Any:
    return parcel.contents


def _apply(work: Callable[[Any], Any], task: _Parcel) -> Any:
    return work(task.contents)
