"""Links to the PDF files, which a site has only if it was built with `--pdf`."""

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective
from sphinx.util.osutil import relative_uri

TITLES = {"book.pdf": "this book", "summary.pdf": "the replication report"}


class PdfLinks(SphinxDirective):
    """`{pdf-links}` is a line of links to the files, or else says how to make them."""

    def run(self) -> list[nodes.Node]:
        line = nodes.paragraph(classes=["ventcel-screen"])
        for name in self.config.ventcel_pdf:
            address = relative_uri(f"{self.env.docname}.html", name)
            line += nodes.Text(", or " if len(line) else "Download ")
            line += nodes.reference("", f"{TITLES[name]} as a PDF", refuri=address)
        if not len(line):
            line += [nodes.Text("To print it, run "), nodes.literal(text="ventcel book --pdf")]
        line += nodes.Text(".")
        return [line]


def _add_to_footer(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    if app.config.ventcel_pdf:
        address = context["pathto"]("book.pdf", 1)
        link = f'<p><a href="{address}">This book as a PDF</a></p>'
        context["theme_extra_footer"] = link + (context.get("theme_extra_footer") or "")


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_config_value("ventcel_pdf", [], "env")  # the files, from `build_book`
    app.add_directive("pdf-links", PdfLinks)
    app.connect("html-page-context", _add_to_footer)
    return {"parallel_read_safe": True}
