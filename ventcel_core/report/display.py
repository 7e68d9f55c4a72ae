"""Showing a figure, a table or a view in a notebook, by standard MIME types alone.

What describes an output further, such as a table's CSV, travels in its metadata, under "ventcel".
"""

import sys
from base64 import b64encode
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from ventcel_core.report import png
from ventcel_core.report.markup import for_console
from ventcel_core.report.tables import Table
from ventcel_core.study.results import Study


class Output(NamedTuple):
    """Its `forms` by MIME type, the `facts` that describe it, and Jupyter's own `metadata`."""

    forms: dict[str, str]
    facts: dict[str, Any]
    metadata: dict[str, Any] = {}

    def publish(self, **facts: Any) -> None:
        """Display it, with more `facts`; outside a notebook, print its text."""
        if shell() is None:
            print(for_console(self.forms.get("text/markdown") or self.forms["text/plain"]))
            return
        from IPython.display import display

        display(self.forms, metadata={"ventcel": self.facts | facts, **self.metadata}, raw=True)


def figure_output(picture: Figure, alt: str | None = None) -> Output:
    """`alt` describes the picture to a reader who cannot see it; by default its titles do."""
    image, width = png.render(picture)
    if "matplotlib.pyplot" in sys.modules:  # or pyplot would show it again after the cell
        sys.modules["matplotlib.pyplot"].close(picture)
    titles = [picture.get_suptitle(), *(ax.get_title() for ax in picture.axes)]
    alt = alt or "; ".join(title for title in titles if title and "$" not in title) or "A figure"
    alt = " ".join(alt.split())
    return Output(
        {"image/png": b64encode(image).decode(), "text/plain": "Figure"},
        {"kind": "figure", "alt": alt, "width": width},
        {"image/png": {"width": width, "alt": alt}, "needs_background": "light"},
    )


def table_output(item: Table | Study) -> Output:
    """A stored output may be opened on Colab, which typesets no HTML: only a fact has TeX."""
    table = item if isinstance(item, Table) else item.summary()
    facts = {"kind": "table", "csv": table.to_csv(), "latex": table.to_latex()}
    plain, typeset = table.to_html(typeset=False), table.to_html(typeset=True)
    if typeset != plain:
        facts["html"] = typeset
    return Output({"text/html": plain, "text/plain": repr(item)}, facts)


def shell() -> Any:
    """IPython's, or None outside it."""
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def _bundle(item: Table | Study) -> tuple[dict[str, str], dict[str, Any]]:
    forms, facts, _ = table_output(item)
    return forms, {"ventcel": facts}


if shell() is not None:  # a table that ends a cell is described too
    for _kind in (Table, Study):
        shell().display_formatter.mimebundle_formatter.for_type(_kind, _bundle)
