"""The call that follows each notebook's parameters, and papermill's cell if there is one."""

import ast
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from typing import Any

from ventcel_core.book.kinds import read_value
from ventcel_core.exceptions import InputError

PAPERMILL_HEADING = "# Parameters"


def check_parameters(namespace: dict[str, Any], /, **kinds: Any) -> dict[str, Any]:
    """Read each named variable as its kind, in place, and refuse a misspelt name.

    Returns the values. Each has one form however it was typed, so they can be compared with
    those for which the chapter was written.
    """
    for name in _names_set(namespace.get("_ih", [])[:-1], kinds):  # IPython's earlier cells
        if name not in kinds and not name.startswith(("_", "PAPERMILL_")):
            raise InputError(
                f"Unknown parameter {name!r}.{suggestion(name, kinds)} Choose from: "
                f"{', '.join(kinds)}; or, if it is new, give its kind in this call: {name}=float."
            )
    values = {}
    for name, kind in kinds.items():
        if name not in namespace:
            raise InputError(f"The parameter {name} is not set. Set it in the cell above; run it.")
        values[name] = read_value(namespace[name], kind, name)
        if isinstance(namespace[name], str) and values[name] != namespace[name]:
            print(f"Read {namespace[name]!r} as {name} = {values[name]!r}")
    namespace.update(values)
    return values


def suggestion(name: str, known: Collection[str]) -> str:
    return "".join(f" Did you mean {close!r}?" for close in get_close_matches(name, known, n=1))


def _names_set(cells: Sequence[str], parameters: Collection[str]) -> list[str]:
    """What the last parameters cell, and papermill's after it, assign and do not use themselves."""
    names = []
    for cell in reversed(cells):
        try:
            tree = ast.parse(cell)
        except SyntaxError:
            continue
        targets = [t for line in tree.body if isinstance(line, ast.Assign) for t in line.targets]
        assigned = [target.id for target in targets if isinstance(target, ast.Name)]
        functions = [line.name for line in tree.body if isinstance(line, ast.FunctionDef)]
        is_parameters = set(parameters) <= {*assigned, *functions}
        if is_parameters or cell.startswith(f"{PAPERMILL_HEADING}\n"):
            mentions = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
            used = {node.id for node in mentions if isinstance(node.ctx, ast.Load)}
            names += [name for name in assigned if name not in used]
        if is_parameters:
            break
    return names
