"""A sentence of the book, together with the checks that it rests on."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ventcel_core.book.chapter import own_parameters
from ventcel_core.book.outputs import publish_markdown
from ventcel_core.exceptions import InputError, SolveError
from ventcel_core.report.display import shell

Text = str | Callable[[], str]

_LEFT_OUT = "*The book's conclusion here was drawn for other parameters, so it is left out.*"
_cells_with_notice: set[int | None] = set()


@dataclass(frozen=True, eq=False)
class near:
    """`x == near(target)` where |x − target| < `within`, entry by entry. None is near nothing.

    The default suits rates: they are predicted in halves, so it tells each from its neighbours.
    """

    target: Any
    within: Any = 0.25
    __array_ufunc__ = None  # so that an array leaves the comparison to us

    def __eq__(self, value: object) -> Any:
        gap = np.asarray(value, dtype=float) - np.asarray(self.target, dtype=float)
        return np.abs(gap) < self.within

    def __ne__(self, value: object) -> Any:
        gap = np.asarray(value, dtype=float) - np.asarray(self.target, dtype=float)
        return np.abs(gap) >= self.within


def finding(text: Text, *checks: Any, measured: Text = "", when: bool | None = None) -> None:
    """Assert the `checks`, and show the `text` as a finding, followed by what was `measured`.

    A finding is made for the chapter's own parameters, or else only `when` that says so. With
    others, only `measured` is shown. A list or array holds if all of it does, and must not be
    empty. A check or a text may be a function, which is called only if it is needed.
    """
    if not (own_parameters() if when is None else when):
        try:
            numbers = _sentence(measured)
        except (InputError, LookupError):  # it speaks of a case that these parameters leave out
            numbers = ""
        if numbers or not _is_repeated():
            publish_markdown(numbers or _LEFT_OUT, "prose")
        return
    sentence = f"{_sentence(text)} {_sentence(measured)}".strip()
    if not checks:
        raise InputError(f"The finding {sentence!r} checks nothing. Give it a comparison.")
    for number, check in enumerate(checks, 1):
        outcome = check() if callable(check) else check
        holds = np.asarray(list(outcome) if isinstance(outcome, Iterator) else outcome)
        if holds.dtype != bool or not holds.size:
            raise InputError(f"Check {number} of {sentence!r} is no comparison. Give one or more.")
        if not holds.all():
            raise SolveError(f"This claim does not hold: {sentence} (Check {number} fails.)")
    publish_markdown(f"> **Finding.** {sentence}", "finding")


def _is_repeated() -> bool:
    """Whether the running cell has said already that a conclusion is left out."""
    cell = getattr(shell(), "execution_count", None)
    is_repeated = cell is not None and cell in _cells_with_notice
    _cells_with_notice.add(cell)
    return is_repeated


def _sentence(text: Text) -> str:
    return " ".join((text() if callable(text) else text).split())
