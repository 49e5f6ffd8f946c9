"""Where tasks run: in this process, on a pool of processes, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial
from typing import Any

from sosd_model.errors import InputError, ToolError, whole_number

#: Maps tasks to their results, lazily and in order.
Mapper = Callable[[Iterable[Any]], Iterator[Any]]

MAX_JOBS = 1024
_TASKS_PER_WORKER = 4
_MAX_WINDOWS_JOBS = 61  # Python's limit there.
_CONNECT_SECONDS = 10
_SECONDS_BETWEEN_LOOKS = 2

_work: Callable[[Any], Any]  # Set in each process of a pool.


def open_workers(
    work: Callable[[Any], Any], jobs: int | None, scheduler: str | None
) -> AbstractContextManager[Mapper]:
    """Workers that apply `work`, which is sent to each only once. No `jobs` means all cores."""
    if scheduler is not None:
        if jobs is not None:
            raise InputError("jobs and scheduler exclude each other: a cluster has its own workers")
        return _cluster(work, scheduler)
    jobs = usable_cores() if jobs is None else whole_number("jobs", jobs, 1, MAX_JOBS)
    if sys.platform == "win32":
        jobs = min(jobs, _MAX_WINDOWS_JOBS)
    return nullcontext(partial(map, work)) if jobs == 1 else _pool(work, jobs)


def usable_cores() -> int:
    return os.process_cpu_count() or 1


def _in_order(
    submit: Callable[[Any], Any], result: Callable[[Any], Any], workers: int, tasks: Iterable[Any]
) -> Iterator[Any]:
    """Only a few tasks are out at a time, so a run takes the same memory however long it is."""
    pending: deque[Any] = deque()
    for task in tasks:
        pending.append(submit(task))
        if len(pending) >= _TASKS_PER_WORKER * workers:
            yield result(pending.popleft())
    while pending:
        yield result(pending.popleft())


@contextmanager
def _pool(work: Callable[[Any], Any], jobs: int) -> Iterator[Mapper]:
    # Linux's default, the fork server, would run a script that has no `__main__` guard again.
    usual = "fork" if sys.platform == "linux" else None
    context = multiprocessing.get_context(multiprocessing.get_start_method(True) or usual)
    with ProcessPoolExecutor(jobs, context, _start_worker, (work,)) as pool:
        try:
            yield partial(_in_order, lambda task: pool.submit(_run_task, task), Future.result, jobs)
        except BrokenProcessPool:
            raise ToolError("a worker process was killed; run again to resume") from None
        except BaseException:
            # A search may be hours from its end, and the pool would wait for it.
            pool.terminate_workers()
            raise


def _start_worker(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_the_parent, daemon=True).start()


def _end_with_the_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_task(task: Any) -> Any:
    return _work(task)


@contextmanager
def _cluster(work: Callable[[Any], Any], address: str) -> Iterator[Mapper]:
    try:
        from distributed import Client
    except ImportError:
        raise ToolError('a scheduler needs Dask: pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ToolError(f"no Dask scheduler at {address!r}: {error}") from None
    # The client logs tracebacks for a lost scheduler, which we explain ourselves.
    log = logging.getLogger("distributed.client")
    was_disabled, log.disabled = log.disabled, True
    try:
        with client:
            yield _Cluster(client, address, work).map
    finally:
        log.disabled = was_disabled


class _Cluster:
    """Runs tasks through a Dask client, and says so when the cluster cannot run them."""

    def __init__(self, client: Any, address: str, work: Callable[[Any], Any]) -> None:
        self._client, self._address, self._said_idle = client, address, False
        with self._explaining():
            # Unlike scattered data, the result of a task is made again if its worker dies.
            self._work = client.submit(_unwrap, _Parcel(work), pure=False)

    def map(self, tasks: Iterable[Any]) -> Iterator[Any]:
        with self._explaining():
            threads = self._patiently(self._count_threads)
            yield from _in_order(self._submit, self._result, max(threads, 1), tasks)

    def _submit(self, task: Any) -> Any:
        return self._client.submit(_apply, self._work, _Parcel(task), pure=False)

    def _result(self, future: Any) -> Any:
        def result() -> Any:
            try:
                return future.result(_SECONDS_BETWEEN_LOOKS)
            except TimeoutError:
                self._count_threads()
                raise

        return self._patiently(result)

    def _patiently(self, attempt: Callable[[], Any]) -> Any:
        """Dask itself would wait for ever on a scheduler that has shut down."""
        while self._connected():
            with suppress(TimeoutError):
                return attempt()
        raise ConnectionError

    def _count_threads(self) -> int:
        """A cluster with no workers may yet grow, so that is no error."""
        threads: int = sum(self._client.nthreads(callback_timeout=_SECONDS_BETWEEN_LOOKS).values())
        if not threads and not self._said_idle:
            notice = f"The Dask scheduler at {self._address} has no workers; waiting for one."
            print(notice, file=sys.stderr, flush=True)
        self._said_idle = not threads
        return threads

    def _connected(self) -> bool:
        stream = self._client.scheduler_comm
        return self._client.status == "running" and stream is not None and not stream.closed()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.comm.core import CommClosedError

        try:
            yield
        except KilledWorker as error:
            raise ToolError(f"the cluster gave up: {error}") from None
        except Exception as error:
            # Dask reports the loss with many kinds of error, depending on what it was doing.
            if self._connected() and not isinstance(error, CancelledError | CommClosedError):
                raise
            lost = f"lost the Dask scheduler at {self._address}; run again to resume"
            raise ToolError(lost) from None


class _Parcel:
    """Keeps Dask from searching an argument for tasks of its own."""

    def __init__(self, contents: Any) -> None:
        self.contents = contents


def _unwrap(parcel: _Parcel) -> Any:
    return parcel.contents


def _apply(work: Callable[[Any], Any], task: _Parcel) -> Any:
    return work(task.contents)
