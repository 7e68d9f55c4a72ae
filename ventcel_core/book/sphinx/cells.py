"""How a notebook's cells are arranged on its page. The notebook's file keeps them as they are."""

import ast
import re
from itertools import pairwise
from typing import Any

Cell = dict[str, Any]

FOLDS = ("solution", "evidence")  # the tags of cells that the page folds away
_TITLE = re.compile(r"\*\*(?P<title>(?:Solution|Evidence)\b.*)\*\*[ ]*(?:\n+|\Z)")
_EXERCISE = re.compile(r"^:::\{exercise\}.*\n:label: ([\w-]+)$", re.MULTILINE)


def with_values_used(cells: list[Cell]) -> list[Cell]:
    """One cell of parameters, into which the values of papermill's cell are written."""
    for parameters, injected in pairwise(cells):
        if "parameters" in _tags(parameters) and "injected-parameters" in _tags(injected):
            try:
                parameters["source"] = _assigned(parameters["source"], injected["source"])
            except SyntaxError:
                break
            return [cell for cell in cells if cell is not injected]
    return cells


def _assigned(defaults: str, given: str) -> str:
    """The code `defaults`, with the values that the code `given` assigns. Comments stay."""
    values = {name: ast.get_source_segment(given, value) for name, value in _assignments(given)}
    lines = defaults.encode().split(b"\n")  # ast counts bytes
    for name, old in reversed(_assignments(defaults)):
        if new := values.pop(name, None):
            first, last = old.lineno - 1, (old.end_lineno or old.lineno) - 1
            before, after = lines[first][: old.col_offset], lines[last][old.end_col_offset :]
            lines[first : last + 1] = [before + new.encode() + after]
    return "\n".join(
        [*map(bytes.decode, lines), *(f"{key} = {new}" for key, new in values.items())]
    )


def _assignments(code: str) -> list[tuple[str, ast.expr]]:
    lines = (line for line in ast.parse(code).body if isinstance(line, ast.Assign))
    return [(ast.unparse(line.targets[0]), line.value) for line in lines]


def joined(cells: list[Cell]) -> list[Cell]:
    """Hidden code that shows nothing shares one fold with the hidden code after it."""
    result: list[Cell] = []
    for cell in cells:
        last = result[-1] if result else {}
        is_silent = last.get("outputs") == [] and "hide-input" in _tags(last)
        if is_silent and cell["cell_type"] == "code" and _tags(cell) == _tags(last):
            cell = cell | {"source": f"{result.pop()['source']}\n\n{cell['source']}"}
        result.append(cell)
    return result


def folded(cells: list[Cell]) -> list[Cell]:
    """Put each run of cells with a tag of `FOLDS` between the marks that fold it.

    A first line in bold, such as **Evidence: the rates**, begins a run and is its title. A solution
    belongs to the exercise before it.
    """
    result: list[Cell] = []
    fold, closing, exercise = None, "", ""

    def mark(source: str) -> None:
        if source:
            name = f"fold-{len(result)}"
            result.append({"cell_type": "markdown", "id": name, "metadata": {}, "source": source})

    for cell in cells:
        tag = next((tag for tag in FOLDS if tag in _tags(cell)), None)
        prose = cell["source"] if cell["cell_type"] == "markdown" else ""
        title = _TITLE.match(prose) if tag else None
        if title or tag != fold:
            mark(closing)
            opening, closing = _marks(tag, title["title"] if title else "", exercise)
            mark(opening)
        fold, exercise = tag, [exercise, *_EXERCISE.findall(prose)][-1]
        result.append(cell | {"source": prose[title.end() :]} if title else cell)
    mark(closing)
    return result


def _marks(tag: str | None, title: str, exercise: str) -> tuple[str, str]:
    if tag is None:
        return "", ""
    if tag == "solution" and exercise:
        return f":::{{solution-start}} {exercise}\n:class: dropdown\n:::", ":::{solution-end}\n:::"
    summary = f"<summary>\n\n{title or tag.title()}\n\n</summary>"
    return f'<details class="ventcel-evidence">\n{summary}', "</details>"


def _tags(cell: Cell) -> set[str]:
    return set(cell.get("metadata", {}).get("tags", []))
