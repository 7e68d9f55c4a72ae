"""What notebooks call to show a figure, a table, a view, or prose computed at run time.

Outputs use only standard MIME types. What the book needs beyond them travels in each output's
metadata, under "ventcel", where `ventcel_core.sphinx_outputs` finds it and nbval does not look.
"""

from __future__ import annotations

import re
import sys
from base64 import b64encode
from collections.abc import Callable, Iterator
from inspect import cleandoc
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ventcel_core.exceptions import InputError, SolveError
from ventcel_core.report import png
from ventcel_core.report.markup import for_console
from ventcel_core.report.tables import Table
from ventcel_core.report.views import View
from ventcel_core.study.results import Study

Text = str | Callable[[], str]


def show(
    item: Any, *, name: str | None = None, caption: str | None = None, alt: str | None = None
) -> None:
    """Display a figure, a table, a study's table of rates, or an interactive view.

    With a `caption` (Markdown, with $math$) the book numbers it, and {numref}`name` links to
    it. `alt` describes a picture to a reader who cannot see it.
    """
    if name is not None and not re.fullmatch(r"[a-z0-9]+([-_][a-z0-9]+)*", name):
        raise InputError(f"Cannot use the name {name!r}. Give one such as 'fig-disk-errors'.")
    if name is not None and not caption:
        raise InputError(f"{name!r} has no caption, so it would have no number. Give it one.")
    caption = " ".join(caption.split()) if caption else None
    facts: dict[str, Any] = {"name": name, "caption": caption}

    if isinstance(item, Figure):
        image, width = png.render(item)
        if "matplotlib.pyplot" in sys.modules:  # or pyplot would show it again after the cell
            sys.modules["matplotlib.pyplot"].close(item)
        alt = alt or _titles(item)
        _publish(
            {"image/png": b64encode(image).decode(), "text/plain": "Figure"},
            {"kind": "figure", "alt": alt, "width": width, **facts},
            {"image/png": {"width": width, "alt": alt}, "needs_background": "light"},
        )
    elif isinstance(item, View):
        view = item.described(alt)
        _publish(
            {"text/html": view.html(), "text/plain": "Interactive view"},
            {"kind": "view", "alt": view.alt, **facts},
        )
    elif isinstance(item, Table | Study):
        forms, metadata = _table_output(item)
        _publish(forms | {"text/plain": repr(item)}, metadata["ventcel"] | facts)
    else:
        raise InputError(
            f"Cannot show a {type(item).__name__}. Give a figure, table, study or scene."
        )
    if caption:
        _publish_markdown(caption, "caption")


def say(text: str) -> None:
    """Display Markdown, with $math$, as part of the page's prose."""
    _publish_markdown(cleandoc(text), "prose")


def claim(condition: Any, text: Text, *, measured: Text = "", applies: bool = True) -> None:
    """Check a claim and show it as a finding, followed by what was `measured`.

    Where it `applies`, a false `condition` raises `SolveError`. Elsewhere, as with a reader's
    own parameters, only `measured` is shown. A list or array holds if all of it does, and must
    not be empty. `condition` and the texts may be functions, which are called only if needed.
    """

    def value(given: Any) -> Any:
        return given() if callable(given) else given

    numbers = " ".join(value(measured).split())
    if not applies:
        note = "*The book's conclusion here was drawn for other parameters, so it is left out.*"
        _publish_markdown(numbers or note, "prose")
        return
    outcome, sentence = value(condition), " ".join(value(text).split())
    holds = np.asarray(list(outcome) if isinstance(outcome, Iterator) else outcome)
    if holds.dtype != bool or not holds.size:
        raise InputError(f"The claim {sentence!r} checks nothing. Give it one or more comparisons.")
    if not holds.all():
        raise SolveError(f"This claim does not hold: {sentence} {numbers}".strip())
    _publish_markdown(f"> **Finding.** {sentence} {numbers}".strip(), "finding")


def _table_output(item: Table | Study) -> tuple[dict[str, str], dict[str, Any]]:
    """A stored output may be opened on Colab, which typesets no HTML: only the book's has TeX."""
    table = item if isinstance(item, Table) else item.summary()
    facts = {"kind": "table", "csv": table.to_csv(), "latex": table.to_latex()}
    plain, typeset = table.to_html(typeset=False), table.to_html(typeset=True)
    if typeset != plain:
        facts["html"] = typeset
    return {"text/html": plain}, {"ventcel": facts}


def _shell() -> Any:
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def _titles(picture: Figure) -> str:
    titles = [picture.get_suptitle(), *(ax.get_title() for ax in picture.axes)]
    return "; ".join(title for title in titles if title and "$" not in title) or "A figure"


def _publish_markdown(text: str, kind: str) -> None:
    _publish({"text/markdown": text}, {"kind": kind})


def _publish(
    data: dict[str, str], facts: dict[str, Any], metadata: dict[str, Any] | None = None
) -> None:
    if _shell() is not None:
        from IPython.display import display

        display(data, metadata={"ventcel": facts, **(metadata or {})}, raw=True)
    else:
        print(for_console(data.get("text/markdown") or data["text/plain"]))


if _shell() is not None:  # a table that ends a cell gets its downloads too
    for _kind in (Table, Study):
        _shell().display_formatter.mimebundle_formatter.for_type(_kind, _table_output)
