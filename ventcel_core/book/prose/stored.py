"""A whole notebook in the plain form: its prose, its outputs, and a last cell of links."""

import re

import nbformat
from nbformat import NotebookNode

from ventcel_core.book.prose.contents import navigation
from ventcel_core.book.prose.markup import anchor
from ventcel_core.book.prose.plain import Book, PlainWriter

LAST_CELL_TAGS = ["links", "remove-cell"]  # the site has its own bibliography and navigation


def make_plain(notebook: NotebookNode, name: str, book: Book) -> None:
    """Rewrite the notebook `name` of the `book`, and renew its numbers and links.

    The numbers of its figures and tables are recorded, so that `show` gives them in every run.
    """
    writer = PlainWriter(book, name)
    labels = book.pages[writer.path].labels
    numbers = {
        kind: [key for key, label in labels.items() if label.kind == kind]
        for kind in ("Figure", "Table")
    }
    cells = [cell for cell in notebook.cells if cell.metadata.get("tags") != LAST_CELL_TAGS]
    for cell in cells:
        if cell.cell_type == "markdown":
            cell.source = writer.write(cell.source)
        for output in cell.get("outputs", []):
            facts = output.get("metadata", {}).get("ventcel")
            if facts and "text/markdown" in output.data:
                text = writer.write(output.data["text/markdown"])
                if label := labels.get(facts.get("name")):
                    title = f"**{label.kind} {label.number}.**"
                    text = re.sub(r"\*\*(Figure|Table) \d+\.\*\*", title, text, count=1)
                output.data["text/markdown"] = text
    notebook.cells = [*cells, _last_cell(writer)]
    notebook.metadata.setdefault("ventcel", {})["numbered"] = numbers


def _last_cell(writer: PlainWriter) -> NotebookNode:
    works = sorted((writer.book.works[key], key) for key in writer.cited)
    entries = [f"- {anchor(writer.citation_label(key))}{work.entry}" for work, key in works]
    references = ["## References", "\n".join(entries)] if entries else []
    text = "\n\n".join([*references, "---", navigation(writer.book, writer.path)])
    return nbformat.v4.new_markdown_cell(text, metadata={"tags": list(LAST_CELL_TAGS)})
