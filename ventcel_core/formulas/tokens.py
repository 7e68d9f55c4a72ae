"""Typed text as numbers, names and operators."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import sympy

from ventcel_core.exceptions import InputError
from ventcel_core.formulas.coordinates import (
    ADVICE,
    ALIASES,
    ON_BOUNDARY,
    VECTORS,
    axes,
    components,
    meanings,
    off_boundary,
    unknown_symbol,
)

CONSTANTS = {"pi": sympy.pi, "e": sympy.E}
FUNCTIONS = {
    **{
        name: getattr(sympy, name)
        for name in ("exp", "log", "sqrt", "sign", "erf", "besselj", "besseli", "atan2")
    },
    **{
        prefix + name + suffix: getattr(sympy, prefix[:1] + name + suffix)
        for name in ("sin", "cos", "tan")
        for prefix in ("", "a", "arc")
        for suffix in ("", "h")
    },
    "arctan2": sympy.atan2,
    "sec": sympy.sec,
    "csc": sympy.csc,
    "cot": sympy.cot,
    "ln": sympy.log,
    "log2": lambda value: sympy.log(value, 2),
    "log10": lambda value: sympy.log(value, 10),
    "pow": lambda base, exponent: base**exponent,
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
}

_SPELLINGS = str.maketrans(
    {**dict.fromkeys("−–—‐‑", "-"), **dict.fromkeys("·⋅∙•×∗", "*"), **dict.fromkeys("÷∕⁄", "/")}
    | {"π": "pi", **dict.fromkeys("\ufeff\u200b", " ")}
)
_TOKEN = re.compile(
    r"""(?P<space>\s*)(?:
        (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?:(?:np|numpy|math|sp|sympy|ufl)\.)?(?P<word>[^\W\d]\w*)
      | (?:\.(?=[*/^]))?(?P<mark>\*\*|\S))""",
    re.VERBOSE,
)
_OPEN_FUNCTION = rf"(?i)(?:{'|'.join(FUNCTIONS)})(?:\^\(?[0-9]+\)?)?\s*$"
_LETTERS = re.compile(r"\w*")
_BRACKETED = re.compile(
    r"""\s*(?:\[\[[0-9]+]] | \[-[0-9]+]
      | [(\[{] \s* (?:(?::|\.\.\.)\s*,\s*)? [0-9]+ \s* (?:,\s*(?::|\.\.\.)\s*)? [)\]}])""",
    re.VERBOSE,
)
_INDEX = re.compile(r"_?[0-9]+ | _\{[0-9]+} |" + _BRACKETED.pattern, re.VERBOSE)
_BROKEN_EXPONENT = re.compile(r"[0-9]\.?(?: +[eE][-+]|[eE] +[-+]|[eE][-+] +)[0-9]+(?![\w.])")


class Token(NamedTuple):
    """`kind` is 'number', 'name', 'function', 'end', or the operator or bracket itself."""

    kind: str
    text: str
    spaced: bool  # white space comes before it


def tokenize(text: str, variables: Sequence[str]) -> list[Token]:
    """The tokens of `text`, ending with one of kind 'end'."""
    text = _plain(text).strip()
    tokens, at = [], 0
    while match := _TOKEN.match(text, at):
        spaced, mark, at = bool(match["space"]), match["mark"], match.end()
        if match["number"]:
            tokens.append(Token("number", match["number"], spaced))
        elif match["word"]:
            (first, *others), at = _split(text, match.start("word"), variables)
            tokens += [first._replace(spaced=spaced), *others]
        elif mark in "=<>≤≥":
            raise InputError(
                f"It holds '{mark}'. Give one expression: 'x*y' for u = xy, "
                "or 'x^2 + y^2 - 1' for the domain x² + y² < 1."
            )
        elif mark == "**" or mark in "+-*/^()[]{}|,√":
            kind = {"**": "^", "√": "function"}.get(mark, mark)
            tokens.append(Token(kind, mark, spaced))
        else:
            raise InputError(f"It holds the character {mark!r}. Use + - * / ^ and brackets.")
    return [*_without_indices(tokens, variables), Token("end", "", False)]


def _plain(text: str) -> str:
    """Typography undone: x² as x^(2), ½ as (1/2), and one spelling for each operator."""
    pieces: list[str] = []
    for form, characters in groupby(text, lambda c: unicodedata.decomposition(c).partition(" ")[0]):
        if form == "<fraction>" and re.search(_OPEN_FUNCTION, "".join(pieces)):
            raise InputError(
                "A fraction after a function is ambiguous. Bracket the whole argument, "
                "as in sin(x/2)."
            )
        shape = {"<super>": "^({})", "<fraction>": " ({})"}.get(form, "{}")
        pieces.append(shape.format(unicodedata.normalize("NFKC", "".join(characters))))
    if mixed := re.search(r"[0-9] *[¼-¾⅐-⅞]", text):
        raise InputError(f"'{mixed[0]}' is ambiguous. Write it as a decimal number.")
    plain = "".join(pieces).translate(_SPELLINGS)
    if broken := _BROKEN_EXPONENT.search(plain):
        raise InputError(
            f"'{broken[0]}' is ambiguous. Write a power of ten with no spaces, as in 2e-3, "
            "and a multiple of e with *, as in 2*e."
        )
    return plain


def _split(text: str, start: int, variables: Sequence[str]) -> tuple[list[Token], int]:
    """The names that the word at `start` runs together, as in 'xysin', and where they end."""
    symbols = meanings(variables)
    spellings = {name.capitalize(): name for name in [*FUNCTIONS, *CONSTANTS]} | {"PI": "pi"}
    spellings |= {name: name for name in [*FUNCTIONS, *CONSTANTS, *symbols]}
    longest_first = sorted(spellings, key=len, reverse=True)
    vectors = {"x", *VECTORS.keys() - symbols.keys()} if axes(variables) else set()
    tokens, at = [], start
    while rest := _LETTERS.match(text, at)[0]:  # type: ignore[index]
        index = (_BRACKETED if text[at] == "p" else _INDEX).match(text, at + 1)
        known = next((name for name in longest_first if text.startswith(name, at)), "")
        if text[at] in vectors and index and len(known) < 2:  # a variable may be called x0
            tokens.append(Token("indexed", text[at] + index[0], False))
            at = index.end()
        elif known:
            kind = "function" if spellings[known] in FUNCTIONS else "name"
            tokens.append(Token(kind, spellings[known], False))
            at += len(known)
        else:
            break
    word, names = text[start:at] + rest, [token.text for token in tokens]
    if names and (digits := re.match("[0-9]+", rest)):
        name, n = names[-1], digits[0]
        ways = (
            f"{name}({n}…) or {name}(…)^{n}" if name in FUNCTIONS else f"{name}^{n} or {n}*{name}"
        )
        raise InputError(f"'{word}' is ambiguous. Write {ways}.")
    # 'ex' is more often a pasted eˣ than a product, and 'rx' or 'Hy' the name of something else.
    glued = any({*pair} & {*"rH"} and {*pair} <= {*"xyzrHe"} for pair in pairwise(names))
    if rest or glued or "e" in names[:-1]:
        listed = [name for name in [*symbols, *CONSTANTS] if name not in ALIASES]
        remedy = f"Use numbers, {', '.join(listed)} and the functions {', '.join(FUNCTIONS)}."
        explicable = rest in (*ADVICE, *ALIASES, *ON_BOUNDARY) and len(rest) > 1
        raise unknown_symbol(rest if explicable else word, variables, remedy)
    if names[-1] not in (*FUNCTIONS, "e") and (index := _BRACKETED.match(text, at)):
        raise InputError(
            f"'{word}{index[0]}' is ambiguous: {names[-1]} takes no index. "
            "Write a product with *, and a coordinate as x, y or z."
        )
    return tokens, at


def _without_indices(tokens: list[Token], variables: Sequence[str]) -> list[Token]:
    """The tokens, with each indexed vector replaced by the name of its component."""
    texts = [token.text for token in tokens if token.kind == "indexed"]
    if not texts:
        return tokens
    indexed = {text: (text[0], int(re.findall("-?[0-9]{1,9}", text)[0])) for text in texts}
    if "H" not in variables and (normal := [text for text in texts if text[0] == "n"]):
        raise off_boundary(normal[0], variables)
    names = components(indexed, {token.text for token in tokens}, variables)
    return [Token("name", names[t.text], t.spaced) if t.kind == "indexed" else t for t in tokens]
