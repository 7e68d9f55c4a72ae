"""Labels as text, HTML, Markdown and LaTeX. A plain string stays text; only `Math` is typeset."""

import codecs
import html
import re
import sys
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Math:
    r"""A label whose parts between dollar signs are typeset: `Math(r"error in $L^2(\Omega)$")`.

    `plain` is its form for terminals and CSV. By default it is derived from the source.
    """

    source: str
    plain: str | None = None

    def __str__(self) -> str:
        if self.plain is not None:
            return self.plain
        return _render(self, str, lambda tex: re.sub(r"\\([A-Za-z]+|.)|[{}]", _spell, tex))


Label = str | Math

_GREEK = {
    unicodedata.lookup(f"GREEK {case} LETTER {name.replace('lambda', 'lamda')}"): spell(name)
    for case, spell, names in [
        ("SMALL", str.lower, "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda"),
        ("SMALL", str.lower, "mu nu xi pi rho sigma tau phi chi psi omega"),
        ("CAPITAL", str.title, "gamma delta theta lambda xi pi sigma phi psi omega"),
    ]
    for name in names.split()
}
_COMMANDS = _GREEK | {
    "∇": "nabla", "∂": "partial", "∞": "infty", "×": "times", "·": "cdot", "±": "pm", "≤": "le",
    "≥": "ge", "≈": "approx", "→": "to", "∘": "circ", "ℓ": "ell", "∫": "int", "†": "dagger",
}  # fmt: skip
_SYMBOLS = {command: symbol for symbol, command in _COMMANDS.items()} | {"|": "‖", ",": " "}
_ASCII = _COMMANDS | {
    "∇": "grad", "∂": "d", "−": "-", "–": "-", "—": "--", "≤": "<=", "≥": ">=", "‖": "||",
    "×": "x", "·": "*", "±": "+/-", "≈": "~", "≠": "!=", "→": "->", "↦": "->", "√": "sqrt",
    "°": "deg", "⁄": "/", "′": "'", "‘": "'", "’": "'", "“": '"', "”": '"',
}  # fmt: skip
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ"
_FONTS = {"mathbb", "mathrm", "mathbf", "text", "operatorname", "left", "right"}
_IN_HTML = {*_SYMBOLS, *_FONTS, "frac", "sqrt"}
_LATEX = str.maketrans(
    {symbol: rf"\ensuremath{{\{command}}}" for symbol, command in _COMMANDS.items()}
    | {symbol: rf"\textsuperscript{{{digit}}}" for digit, symbol in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
    | {symbol: rf"\textsubscript{{{digit}}}" for digit, symbol in enumerate("₀₁₂₃₄₅₆₇₈₉")}
    | {symbol: "\\" + symbol for symbol in "&%$#_{}"}
    | {symbol: rf"\ensuremath{{{symbol}}}" for symbol in "<>|"}
    | {symbol: f"{{{symbol}}}" for symbol in "[]*"}  # after \\ these would be its options
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"−": r"\ensuremath{-}", "–": "--", "‖": r"\ensuremath{\|}"}
)


def _spell(command: re.Match[str]) -> str:
    name = command[1] or ""
    return "" if name in _FONTS else _SYMBOLS.get(name, name)


def _render(label: Label, text: Callable[[str], str], math: Callable[[str], str]) -> str:
    parts = label.source.split("$") if isinstance(label, Math) else [label]
    return "".join(
        math(part) if index % 2 else text(re.sub(r"\s", " ", part))
        for index, part in enumerate(parts)
    )


def to_text(label: Label) -> str:
    """The label on one line, free of control characters."""
    return "".join(c if c.isprintable() else " " for c in str(label))


def to_ascii(label: Label) -> str:
    """For a terminal that lacks them, Ω becomes Omega and ² becomes 2."""
    return to_text(label).encode("ascii", SPELL_OUT).decode()


def for_console(text: str) -> str:
    """The text with what standard output cannot encode spelled out."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, SPELL_OUT).decode(encoding)


def _spell_out(error: Any) -> tuple[str, int]:
    """A codec's error handler: ASCII for the first character that cannot be encoded."""
    text, at = error.object, error.start
    before, character, after = text[at - 1 : at], text[at], text[at + 1 : at + 2]
    spelled = "".join(_ASCII.get(c, c) for c in unicodedata.normalize("NFKC", character))
    if character in _RAISED and before not in _RAISED + "LH":  # 10^-3, but L2 and H1
        spelled = f"^{spelled}"
    elif spelled.isalpha() and len(spelled) > 1:  # Δu is Delta u
        spelled = " " * (before.isascii() and before.isalnum()) + spelled
        spelled += " " * after.isalpha()
    return spelled.encode("ascii", "backslashreplace").decode(), at + 1


SPELL_OUT = "ventcel"  # the handler's name, for the `errors` of a codec or a stream
codecs.register_error(SPELL_OUT, _spell_out)


def to_html(label: Label, typeset: bool = True) -> str:
    """Formulas are TeX for MathJax to `typeset`; or else plain HTML, if that can express them."""

    def math(tex: str) -> str:
        if typeset or not _IN_HTML.issuperset(re.findall(r"\\([A-Za-z]+|.)", tex)):
            return rf'<span class="math notranslate nohighlight">\({html.escape(tex)}\)</span>'
        return "".join(_html_pieces(iter(re.findall(r"\\[A-Za-z]+|\\?.", tex))))

    # MathJax does not look for a delimiter across elements.
    return _render(label, lambda t: re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(t)), math)


def _html_pieces(tokens: Iterator[str]) -> Iterator[str]:
    """HTML for each of TeX's tokens or groups, up to the brace that closes this group."""

    def argument() -> str:
        return next((piece for piece in _html_pieces(tokens) if piece.strip()), "")

    for token in tokens:
        if token == "}":
            return
        if token == "{":
            yield "".join(_html_pieces(tokens))
        elif tag := {"^": "sup", "_": "sub"}.get(token):
            yield f"<{tag}>{argument()}</{tag}>"
        elif token == r"\frac":
            yield "/".join(p if len(p) == 1 else f"({p})" for p in (argument(), argument()))
        elif token == r"\sqrt":
            yield f"√({argument()})"
        else:
            yield html.escape(re.sub(r"\\([A-Za-z]+|.)", _spell, token)).replace("-", "−")


def to_markdown(label: Label) -> str:
    return _render(
        label,
        lambda text: re.sub(r"[\\`*_{}\[\]<>|$&~#]", r"\\\g<0>", text),
        lambda tex: "$" + tex.replace(r"\|", r"\Vert{}").replace("|", r"\vert{}") + "$",
    )


def to_latex(label: Label) -> str:
    return _render(label, lambda text: text.translate(_LATEX), lambda tex: f"${tex}$")
