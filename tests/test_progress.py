import io
import sys
import threading

import pytest

from ventcel_core import progress


class Stream(io.StringIO):
    """Standard error, with an event for the moment when the awaited text comes."""

    def __init__(self, is_terminal, awaited):
        super().__init__()
        self.isatty, self.awaited, self.came = lambda: is_terminal, awaited, threading.Event()

    def write(self, text):
        count = super().write(text)
        if self.awaited in text:
            self.came.set()
        return count


@pytest.mark.parametrize(("is_terminal", "show"), [(True, None), (False, True)])
def test_one_long_call_is_not_silent(monkeypatch, is_terminal, show):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "LOG_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", stream := Stream(is_terminal, "outer: renamed ("))
    threads = threading.active_count()
    with progress.stage("outer", show), progress.stage("inner") as rename:
        rename("renamed")
        assert stream.came.wait(60)
        progress.say("A note.")
    assert threading.active_count() == threads
    left_on_screen = [line.rpartition("\r")[2] for line in stream.getvalue().split("\n")]
    assert "A note." in left_on_screen and left_on_screen[-1] == ""
    assert (len(left_on_screen) == 2) == is_terminal


@pytest.mark.parametrize(("is_terminal", "show"), [(True, False), (False, None)])
def test_no_thread_runs_for_work_that_nobody_watches(monkeypatch, is_terminal, show):
    monkeypatch.setattr(sys, "stderr", stream := Stream(is_terminal, ""))
    threads = threading.active_count()
    with progress.stage("outer", show), progress.stage("inner", True, at_once=True):
        assert threading.active_count() == threads
    assert stream.getvalue() == ""
