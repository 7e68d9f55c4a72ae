"""From either form to the plain one: CommonMark with $math$, numbered within the notebook."""

import posixpath
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ventcel_core.book.prose.labels import Label, Page, read_pages
from ventcel_core.book.prose.markup import (
    EQUATION,
    LABEL,
    LINK_TEXT,
    STATEMENT,
    STATEMENTS,
    TABLE,
    TARGET,
    anchor,
    rewrite,
)
from ventcel_core.book.prose.myst import to_myst
from ventcel_core.book.prose.works import Work, read_works
from ventcel_core.exceptions import InputError

_ADMONITION = r"^:::\{admonition\} (?P<title>.+)\n+(?P<body>[\s\S]*?)\n+:::$"
_STATEMENT = rf"{STATEMENT}\n+(?P<body>[\s\S]*?)\n+:::$"
_PROOF = r"^:::\{prf:proof\}\n+(?P<body>[\s\S]*?)\n+:::$"
_DEFINITION = r"^(?P<term>\S.*)\n: (?=\S)"
_NUMBER = rf"\{{(?P<role>eq|numref|prf:ref)\}}`(?P<label>{LABEL})`"
_LINK = rf"{LINK_TEXT}\(#(?P<label>{LABEL})\)"
_CITATION = r"\{cite(?P<in_sentence>:t)?\}`(?P<key>[^`]+)`"


@dataclass
class Book:
    """The sources in `root`, read when they are first needed."""

    root: Path

    @cached_property
    def pages(self) -> dict[str, Page]:
        return read_pages(self.root)

    @cached_property
    def works(self) -> dict[str, Work]:
        return read_works(self.root)


@dataclass
class PlainWriter:
    """Writes the prose of the notebook `name`, and keeps the keys of the works `cited` in it.

    A label that the book lacks is an error if it is `strict`, and otherwise is numbered "?".
    """

    book: Book
    name: str
    strict: bool = True
    cited: set[str] = field(default_factory=set)

    @property
    def path(self) -> str:
        return f"notebooks/{self.name}.ipynb"

    def write(self, text: str) -> str:
        text = to_myst(text)
        for pattern, replace in [
            (TABLE, self._table),
            (_ADMONITION, _admonition),
            (_STATEMENT, self._statement),
            (_PROOF, lambda match: f'<div class="proof">\n\n**Proof.** {match["body"]}\n\n</div>'),
            (_DEFINITION, lambda match: f"{match['term']}:<br>\n  "),
            (TARGET, lambda match: f"{anchor(match['target'])}\n\n"),
            (EQUATION, self._equation),
            (_LINK, self._link),
            (_NUMBER, self._number),
            (_CITATION, self._citation),
        ]:
            text = rewrite(pattern, replace, text)
        return text

    def citation_label(self, key: str) -> str:
        """It names the notebook, since JupyterLab looks for an anchor in all open tabs."""
        return f"cite-{key}-in-{self.name}"

    def _table(self, match: re.Match[str]) -> str:
        name = match["table"]
        title = f"{anchor(name)}**Table {self._own_number(name)}.** {match['caption']}"
        return f"{title}\n\n{match['rows']}"

    def _statement(self, match: re.Match[str]) -> str:
        name, kind, title, body = match.group("statement", "kind", "title", "body")
        heading = f"{kind.title()} {self._own_number(name)}" + (f" ({title})" if title else "")
        return (
            f'<blockquote class="{kind}">\n\n{anchor(name)}**{heading}**\n\n{body}\n\n</blockquote>'
        )

    def _equation(self, match: re.Match[str]) -> str:
        name, indent, formula = match.group("equation", "indent", "formula")
        tag = rf"\tag{{{self._own_number(name)}}}{formula[len(formula.rstrip()) :]}"
        return f"{indent}{anchor(name)}\n\n{indent}$${formula}{tag}$$"

    def _link(self, match: re.Match[str]) -> str:
        name = match["label"]
        if not (found := self._find(name)):
            return match[0]
        page, label = found
        text = match["text"] or f"*{label.heading}*" * bool(label.heading)
        return f"[{text}]({self._address(page)}#{name})" if text else match[0]

    def _number(self, match: re.Match[str]) -> str:
        name = match["label"]
        if not (found := self._find(name)):
            unknown = {"eq": "(?)", "fig": "Figure ?", "tab": "Table ?"}
            unknown |= {prefix: f"{kind} ?" for prefix, kind in STATEMENTS.items()}
            return f"[{unknown.get(name.partition('-')[0], 'Section “?”')}](#{name})"
        page, label = found
        special = {"Equation": f"({label.number})", "Section": f"Section “{label.heading}”"}
        text = special.get(label.kind, f"{label.kind} {label.number}")
        if page.path != self.path:
            text += f" of *{page.title}*"
        return f"[{text}]({self._address(page)}#{name})"

    def _citation(self, match: re.Match[str]) -> str:
        key = match["key"]
        if key not in self.book.works:
            if not self.strict:
                return match[0]
            raise InputError(
                f"{self.path} cites {key!r}, which is not in book/references.bib. "
                "Give one of its keys in each citation."
            )
        self.cited.add(key)
        authors, year, _ = self.book.works[key]
        text = f"{authors} ({year})" if match["in_sentence"] else f"({authors}, {year})"
        return f"[{text}](#{self.citation_label(key)})"

    def _own_number(self, name: str) -> str:
        page = self.book.pages.get(self.path)
        return str(page.labels[name].number) if page and name in page.labels else "?"

    def _find(self, name: str) -> tuple[Page, Label] | None:
        for page in sorted(self.book.pages.values(), key=lambda page: page.path != self.path):
            if name in page.labels:
                return page, page.labels[name]
        if self.strict:
            raise InputError(
                f"{self.path} refers to {name!r}, and no page has that label. "
                "Correct it, or run the notebook that shows it."
            )
        return None

    def _address(self, page: Page) -> str:
        return "" if page.path == self.path else address(page)


def address(page: Page) -> str:
    """The way to a page from the notebooks' folder."""
    return posixpath.relpath(f"/{page.path}", "/notebooks")


def _admonition(match: re.Match[str]) -> str:
    """In HTML, since JupyterLab takes the ">" before each line of a formula for mathematics."""
    body = f"**{match['title']}**\n\n{match['body']}"
    return f'<blockquote class="admonition">\n\n{body}\n\n</blockquote>'
