"""A Sphinx extension that reads the notebooks' plain prose as MyST. Their files are not changed."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from ventcel_core.book.prose.labels import read_pages
from ventcel_core.book.prose.myst import to_myst
from ventcel_core.book.sphinx import cells


def for_site(env: Any, text: str) -> str:
    return to_myst(text, env.ventcel_labels)


def _read_labels(app: Sphinx, env: Any, pages: list[str]) -> None:
    """Those of the chapters that a build leaves out count too: links to them become text."""
    env.ventcel_labels = {
        name for page in read_pages(Path(app.srcdir)).values() for name in page.labels
    }


def _read_notebook(app: Sphinx, page: str, source: list[str]) -> None:
    if Path(app.env.doc2path(page)).suffix != ".ipynb":
        return
    with suppress(ValueError, LookupError, TypeError):  # myst-nb reports a damaged notebook
        notebook = json.loads(source[0])
        for cell in notebook["cells"]:
            cell["source"] = "".join(cell["source"])
            if cell["cell_type"] == "markdown":
                cell["source"] = for_site(app.env, cell["source"])
        if app.config.nb_execution_mode == "off":
            notebook["cells"] = cells.joined(cells.with_values_used(notebook["cells"]))
        notebook["cells"] = cells.folded(notebook["cells"])
        source[0] = json.dumps(notebook)


def setup(app: Sphinx) -> dict[str, Any]:
    app.setup_extension("sphinx_exercise")
    app.setup_extension("sphinx_proof")
    app.connect("env-before-read-docs", _read_labels)
    app.connect("source-read", _read_notebook)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
