"""The `colophon` directive: the versions, parameters and run time behind this build."""

import json
import os
import platform
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.util.docutils import SphinxDirective

from ventcel_core.book.notebooks import read_notebook
from ventcel_core.book.parameters import defaults
from ventcel_core.book.sources import notebook_paths
from ventcel_core.study.provenance import versions

TOOLS = ("matplotlib", "papermill", "jupyter-book", "sphinx")


class Colophon(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        self.env.note_reread()
        record = json.loads(self.config.ventcel_record)
        made = (
            f"Built on {datetime.now(UTC):%Y-%m-%d}, on {platform.system()} "
            f"{platform.machine()} with {os.cpu_count()} cores, "
        )
        if record:
            made += (
                f"with the {record['profile']} set of parameters. Running the notebooks took "
                f"{record['seconds']:.0f} s in all; a case found in the cache costs no time."
            )
            runs = record["notebooks"]
        else:
            made += "by Jupyter Book alone, with each notebook's default parameters."
            paths = notebook_paths(Path(self.env.srcdir))
            runs = {name: {"values": defaults(read_notebook(path))} for name, path in paths.items()}
        used = versions() | {name: version(name) for name in TOOLS}
        listed = ", ".join(f"{name} {number}" for name, number in used.items())
        entries = (_entry(name, run) for name, run in runs.items())
        on_screen = ["ventcel-screen"]  # in print, each chapter's own cell is enough
        return [
            nodes.paragraph(text=made),
            nodes.rubric(text="Versions"),
            nodes.paragraph(text=f"{listed}."),
            nodes.rubric(text="Parameters and run times", classes=on_screen),
            nodes.definition_list("", *entries, classes=on_screen),
        ]


def _entry(name: str, run: dict[str, Any]) -> nodes.Node:
    term = f"{name}, {run['seconds']:.0f} s" if "seconds" in run else name
    text = "\n".join(f"{key} = {value!r}" for key, value in run["values"].items())
    values = nodes.literal_block(text, text, language="text")
    return nodes.definition_list_item("", nodes.term(text=term), nodes.definition("", values))
