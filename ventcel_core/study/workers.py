"""Running tasks here, in local processes, or on a Dask cluster.

Each of the three calls `keep(task, outcome)` as soon as a task ends, perhaps from another thread.
"""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from math import ceil
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import psutil

from ventcel_core import cgroups, memory
from ventcel_core.exceptions import InputError, SolveError
from ventcel_core.fem.threads import thread_count, using_threads
from ventcel_core.study.task import Outcome, Task, compute

Result = TypeVar("Result")
Keep = Callable[[Task, Outcome], None]
CONNECT_SECONDS = 10
_CANCELLED = "The Dask scheduler stopped, or cancelled the case. Check it, and run the sweep again."
_THREAD_VARIABLES = [f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "BLIS")]
_THREAD_VARIABLES += ["VECLIB_MAXIMUM_THREADS"]


def run_here(tasks: Iterable[Task], keep: Keep) -> None:
    for task in tasks:
        keep(task, compute(task))


def run_in_processes(tasks: Iterable[Task], keep: Keep, jobs: int) -> None:
    """At most `jobs` tasks at once: fewer if there are fewer cores, or memory is short."""
    # loky, unlike multiprocessing, takes lambdas and does not run the user's script again.
    from loky import BrokenProcessPool, cpu_count

    cores = ceil(min(cpu_count(), cgroups.cpu_quota()))  # loky misses a nested group's quota
    jobs, budget = min(jobs, cores), memory.budget()
    threads, asked = cores // jobs, os.environ.get("OMP_NUM_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        threads = min(threads, int(asked))
    idle: list[Any] = []

    def has_room(together: list[Task]) -> bool:
        return len(together) <= jobs and sum(task.needed_bytes for task in together) <= budget

    def submit(task: Task) -> Future[Outcome]:
        # A pool for each process: when one is killed, it takes no other case with it.
        with _interrupt_held():
            while idle:
                try:
                    worker = idle.pop()
                    future = worker.submit(compute, task)
                    break
                except BrokenProcessPool:
                    continue
            else:
                worker = workers.enter_context(_process(threads))
                future = worker.submit(compute, task)
        future.add_done_callback(lambda _: idle.append(worker))
        return future

    with warnings.catch_warnings(), ExitStack() as workers:
        # loky replaces a process whose memory has grown, which is no fault here.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        _dispatch(tasks, keep, submit, has_room)


def side_by_side(calls: Sequence[Callable[[], Result]]) -> list[Result]:
    """Their results. With a core to spare, all but the first come from another process."""
    from loky import BrokenProcessPool

    if (threads := thread_count() // 2) < 1:
        return [call() for call in calls]
    with _process(threads) as worker, using_threads(threads):
        with _interrupt_held():
            futures = [worker.submit(call) for call in calls[1:]]
        try:
            return [calls[0](), *(future.result() for future in futures)]
        except BrokenProcessPool as error:
            raise _worker_error(error) from None


def run_on_cluster(tasks: Iterable[Task], keep: Keep, client: Any) -> None:
    """Meshes travel inside their tasks: Dask can then rerun what a lost worker had."""
    executor = client.get_executor(pure=False)
    if not client.nthreads():
        warnings.warn("The Dask cluster has no workers yet. Waiting for one.", stacklevel=1)

    def submit(task: Task) -> Future[Outcome]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return executor.submit(compute, task)

    try:
        _dispatch(tasks, keep, submit, has_room=lambda together: True)
    finally:
        executor.shutdown(wait=False)  # cancels what Ctrl-C left unfinished


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """The caller's Dask client, left open; or one for a scheduler's address, closed afterwards."""
    if not isinstance(client, str):
        if not hasattr(client, "get_executor"):
            raise InputError(f"{client!r} is no Dask client. Give one, or a scheduler's address.")
        yield client
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("Dask is not installed. Run: pip install distributed") from None
    try:
        own = Client(client, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {client!r} ({error}). "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from error
    with own:
        yield own


def _dispatch(
    tasks: Iterable[Task],
    keep: Keep,
    submit: Callable[[Task], Future[Outcome]],
    has_room: Callable[[list[Task]], bool],
) -> None:
    """Submit each task once there is room. Results are kept while the next mesh is being made."""
    running: list[Task] = []
    ended: SimpleQueue[Task | Exception] = SimpleQueue()

    def land(task: Task, future: Future[Outcome]) -> None:
        try:
            if future.cancelled():
                keep(task, task.lost(SolveError(_CANCELLED)))
            elif error := future.exception():
                keep(task, task.lost(_worker_error(error)))
            else:
                keep(task, future.result())
            ended.put(task)
        except Exception as fault:  # in a callback it would be swallowed
            ended.put(fault)

    def wait_for_one() -> None:
        task = None
        while task is None:
            with suppress(Empty):  # on Windows, Ctrl-C is heard only between waits
                task = ended.get(timeout=0.5)
        if isinstance(task, Exception):
            raise task
        running.remove(task)

    for task in tasks:
        while running and not has_room([*running, task]):
            wait_for_one()
        try:
            future = submit(task)
        except Exception as error:
            keep(task, task.lost(_worker_error(error)))
        else:
            running.append(task)
            future.add_done_callback(partial(land, task))
    while running:
        wait_for_one()


def _worker_error(error: BaseException) -> SolveError:
    cause = str(error).strip().split("\n")[0][:200]
    return SolveError(
        f"A worker could not run the case ({type(error).__name__}: {cause}). If it was killed, "
        "give it more memory; otherwise run the case without workers to see why."
    )


@contextmanager
def _process(threads: int) -> Iterator[Any]:
    """An executor of one process, which is killed afterwards."""
    from loky import ProcessPoolExecutor

    environment = dict.fromkeys(_THREAD_VARIABLES, str(threads))
    worker = ProcessPoolExecutor(
        1, env=environment, initializer=_start_worker, initargs=(os.getpid(),)
    )
    try:
        yield worker
    finally:
        worker.shutdown(kill_workers=True)


@contextmanager
def _interrupt_held() -> Iterator[None]:
    """Put off Ctrl-C. A process started meanwhile inherits that, so the parent alone hears it."""
    if os.name != "posix":
        yield
        return
    from multiprocessing import resource_tracker

    from loky.backend import resource_tracker as loky_tracker

    for tracker in (resource_tracker, loky_tracker):  # starting one would lift the block
        tracker.ensure_running()
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""

    def watch() -> None:
        _wait_for_end(parent)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _wait_for_end(parent: int) -> None:
    if sys.platform == "win32":  # there, getppid() keeps giving a dead parent's id
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
