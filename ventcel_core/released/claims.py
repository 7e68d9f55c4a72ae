"""`book.finding`, with its first order of arguments, and what the notebooks that call it expect."""

from typing import Any

from ventcel_core.book.findings import Text, finding
from ventcel_core.report.display import shell
from ventcel_core.study.results import Study


def claim(condition: Any, text: Text, *, measured: Text = "", applies: bool = True) -> None:
    """Check a claim where it `applies`, and show it, followed by what was `measured`."""
    finding(text, condition, measured=measured, when=bool(applies))


def _predicted_or_withheld(self: Study, r: int, k: int, norm: str) -> float | None:
    return self.withheld.get((r, k, norm), self.reference(r, k, norm, "predicted"))


# These notebooks subtract the prediction from each rate, whatever the data, so there must be one.
# Their tables and plots still leave it out where it does not hold, and their notes say why.
if shell() is not None:
    Study.predicted = _predicted_or_withheld  # type: ignore[method-assign]
