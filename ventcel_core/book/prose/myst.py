"""From the plain form to MyST. Text that is MyST already stays as it is."""

import re
from collections.abc import Container

from ventcel_core.book.prose.markup import FORMULA, LABEL, LINK_TEXT, STATEMENTS, rewrite

_ANCHOR = r'<a id="(?P<label>[\w-]+)" name="(?P=label)"></a>'
_TABLE = rf"^{_ANCHOR}\*\*Table [\d?]+\.\*\* (?P<caption>.+)\n\n(?P<rows>(?:\|.*\n)*\|.*)"
_STATEMENT = (
    rf'^<blockquote class="(?P<kind>\w+)">\n\n{_ANCHOR}'
    r"\*\*\w+ [\d?]+(?: \((?P<title>.+)\))?\*\*\n\n(?P<body>[\s\S]*?)\n\n</blockquote>"
)
_BLOCKS = {
    (
        rf"^(?P<indent>[ ]*){_ANCHOR}\n+[ ]*\$\$(?P<formula>{FORMULA})\\tag\{{[\d?]+\}}\s*\$\$"
    ): r"\g<indent>$$\g<formula>$$ (\g<label>)",
    rf"^{_ANCHOR}\n+": r"(\g<label>)=\n",
    (
        r'^<blockquote class="admonition">\n\n\*\*(?P<title>.+)\*\*\n\n'
        r"(?P<body>[\s\S]*?)\n\n</blockquote>"
    ): r":::{admonition} \g<title>\n\g<body>\n:::",
    (
        r'^<div class="proof">\n\n\*\*Proof\.\*\* (?P<body>[\s\S]*?)\n\n</div>'
    ): r":::{prf:proof}\n\g<body>\n:::",
    r"^(?P<term>\S.*):<br>\n  (?=\S)": r"\g<term>\n: ",
}
_REFERENCE = rf"{LINK_TEXT}\((?P<page>[\w./-]+\.(?:ipynb|md))?#(?P<label>{LABEL})\)"
_CITATION = rf"{LINK_TEXT}\(#cite-(?P<key>[\w:.-]+)-in-[\w-]+\)"
_ROLES = {
    "eq": r"\([\d?]+\)",
    "numref": r"(Figure|Table|Exercise) [\d?]+|Section “.*”",
    "prf:ref": rf"({'|'.join(STATEMENTS.values())}) [\d?]+",
}


def to_myst(text: str, labels: Container[str] | None = None) -> str:
    """If the book's `labels` are given, a link to another place in a page keeps its address."""
    text = rewrite(_CITATION, _citation, text)
    text = rewrite(_REFERENCE, lambda link: _reference(link, labels), text)
    text = rewrite(_TABLE, _table, text)
    text = rewrite(_STATEMENT, _statement, text)
    for pattern, template in _BLOCKS.items():
        text = _expand(pattern, template, text)
    return text


def _expand(pattern: str, template: str, text: str) -> str:
    return rewrite(pattern, lambda block: block.expand(template), text)


def _table(table: re.Match[str]) -> str:
    # A line with a further backtick opens no fence of backticks.
    marks = ":::" if "`" in table["caption"] else "```"
    return table.expand(rf"{marks}{{table}} \g<caption>\n:name: \g<label>\n\n\g<rows>\n{marks}")


def _statement(block: re.Match[str]) -> str:
    directive = "exercise" if block["kind"] == "exercise" else f"prf:{block['kind']}"
    opening = f":::{{{directive}}} {block['title'] or ''}".rstrip()
    return f"{opening}\n:label: {block['label']}\n\n{block['body']}\n:::"


def _citation(link: re.Match[str]) -> str:
    role = "cite" if link["text"].startswith("(") else "cite:t"
    return f"{{{role}}}`{link['key']}`"


def _reference(link: re.Match[str], labels: Container[str] | None) -> str:
    """A link's text tells whether it stands for a number, for a title, or for itself."""
    label, words = link["label"], " ".join(link["text"].split())
    for role, number in _ROLES.items():
        if re.fullmatch(rf"({number})( of \*.+\*)?", words):
            return f"{{{role}}}`{label}`"
    if labels is not None and label not in labels:
        return link[0]
    is_title = re.fullmatch(r"\*[^*]+\*", words) and label.startswith(("ch-", "sec-"))
    return f"[{'' if is_title else link['text']}](#{label})"
