"""The count of a sweep's cases: a bar when someone is watching, and a few lines in a log."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Lock
from time import monotonic

from ventcel_core.progress import LOG_SECONDS, is_watched, say, stage

_BAR = 20


@contextmanager
def counting(total: int, show: bool | None) -> Iterator[Callable[[], object]]:
    """Yield a function to call as each case ends. `show=None` shows a bar, and writes no log."""
    live, done, last, lock = is_watched(), 0, monotonic(), Lock()

    def label() -> str:
        # Cases differ in cost by orders of magnitude, so a time remaining would mislead.
        bar = f" |{'#' * (_BAR * done // max(total, 1)):{_BAR}}|" * live
        return f"{done}/{total} cases{bar}"

    def count() -> None:
        nonlocal done, last
        with lock:  # two workers may end at once
            done += 1
            rename(label())
            if show and not live and (done == total or monotonic() - last > LOG_SECONDS):
                last = monotonic()
                say(label())

    with stage(label(), show, at_once=total > 0) as rename:
        yield count
