"""The patterns that both forms share, and searching Markdown outside its code and formulas."""

import re
from collections.abc import Callable, Iterator

STATEMENTS = {  # by the first word of their labels
    "thm": "Theorem",
    "lem": "Lemma",
    "prop": "Proposition",
    "conj": "Conjecture",
    "ex": "Exercise",
}
LABEL = rf"(?:ch|sec|eq|fig|tab|{'|'.join(STATEMENTS)})-[\w-]+"
LINK_TEXT = r"(?<!!)\[(?P<text>(?:[^\[\]\\]|\\.|\[[^\[\]]*\])*)\]"
FORMULA = r"(?:(?!\$\$)[\s\S])+?"  # what stands between $$ and $$

# MyST's numbered and labelled blocks.
TARGET = r"^\((?P<target>[\w-]+)\)=[ ]*\n+"
EQUATION = rf"^(?P<indent>[ ]*)\$\$(?P<formula>{FORMULA})\$\$[ ]*\((?P<equation>[\w-]+)\)"
TABLE = (
    r"^(?P<marks>```|:::)\{table\} (?P<caption>.+)\n:name: (?P<table>[\w-]+)\n\n"
    r"(?P<rows>(?:\|.*\n)*\|.*)\n(?P=marks)$"
)
STATEMENT = (  # its opening lines
    rf"^:::\{{(?:prf:)?(?P<kind>{'|'.join(STATEMENTS.values()).lower()})\}}(?: (?P<title>.+))?\n"
    r":label: (?P<statement>[\w-]+)$"
)

_VERBATIM = "|".join(
    [
        r"^[ ]*(?P<fence>`{3,}(?=[^`\n]*$)|~{3,})[\s\S]*?(?:^[ ]*(?P=fence)[`~]*[ ]*$|\Z)",
        r"(?<!`)(?P<ticks>`+)(?!`)(?:.|\n(?!\n))+?(?<!`)(?P=ticks)(?!`)",
        r"<!--[\s\S]*?-->",
        r"\\.",
        rf"\$\${FORMULA}\$\$",
        r"\$(?:[^$\n]|\n(?!\n))+\$",
    ]
)


def anchor(label: str) -> str:
    """An invisible target for links. JupyterLab goes by its `id`, and Colab by its `name`."""
    return f'<a id="{label}" name="{label}"></a>'


def find(pattern: str, text: str) -> Iterator[re.Match[str]]:
    """The matches that do not start in code, a formula, a comment or an escape."""
    return (match for match in _compile(pattern).finditer(text) if match["verbatim"] is None)


def rewrite(pattern: str, replace: Callable[[re.Match[str]], str], text: str) -> str:
    """Replace what `find` finds."""
    return _compile(pattern).sub(lambda match: match["verbatim"] or replace(match), text)


def _compile(pattern: str) -> re.Pattern[str]:
    return re.compile(f"(?:{pattern})|(?P<verbatim>{_VERBATIM})", re.MULTILINE)
