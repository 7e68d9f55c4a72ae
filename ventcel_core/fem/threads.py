"""Running independent blocks of work on a few threads. NumPy and SciPy release the GIL."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from functools import cache
from math import ceil
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from ventcel_core import cgroups

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 8  # beyond this, memory bandwidth and the GIL leave nothing to gain
_chosen: int | None = None
_lock, _thread = threading.Lock(), threading.local()
_blas_limit = ExitStack()
_blas_users = 0


def set_threads(count: int | None) -> None:
    """Fix the thread count of this process; None restores OMP_NUM_THREADS, or else the cores."""
    global _chosen
    _chosen = count


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """`set_threads` for a block, in which BLAS has one."""
    before = _chosen
    set_threads(count)
    try:
        with serial_blas():
            yield
    finally:
        set_threads(before)


def thread_count() -> int:
    """How many threads a solve uses."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cores = ceil(min(cores or 1, cgroups.cpu_quota(), _MOST_THREADS))
    return _chosen or (asked.isdecimal() and int(asked)) or cores


@cache
def _pool(count: int, process: int) -> ThreadPoolExecutor:
    """One pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(count, thread_name_prefix="ventcel")


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to one thread while ours run. The limit is global, so its users are counted."""
    global _blas_users
    with _lock:
        if _blas_users == 0:
            _blas_limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _blas_users += 1
    try:
        yield
    finally:
        with _lock:
            _blas_users -= 1
            if _blas_users == 0:
                _blas_limit.close()


def in_parallel(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """[work(item) for item in items], with the same results or error whatever the thread count.

    The caller works too, since to wake a thread takes as long as a small item.
    """
    waiting, results, failures = iter(list(enumerate(items))), {}, {}

    def take_turns() -> None:
        _thread.is_working = True
        for number, item in waiting:
            try:
                results[number] = work(item)
            except BaseException as error:
                failures[number] = error
                deque(waiting, 0)
        _thread.is_working = False

    with serial_blas():
        if len(items) < 2 or getattr(_thread, "is_working", False) or (count := thread_count()) < 2:
            return [work(item) for item in items]
        helpers = [_pool(count - 1, os.getpid()).submit(take_turns) for _ in items[1:count]]
        take_turns()
        wait([helper for helper in helpers if not helper.cancel()])
    if failures:
        raise failures[min(failures)]
    return [results[number] for number in range(len(items))]
