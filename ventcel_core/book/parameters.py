"""The values each notebook runs with: its profile, then the user's, checked before any run."""

import ast
import json
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import yaml
from nbformat import NotebookNode

from ventcel_core.book.check import suggestion
from ventcel_core.book.kinds import kinds_of, read_value
from ventcel_core.book.sources import read_yaml
from ventcel_core.exceptions import InputError
from ventcel_core.files import PathLike

Values = dict[str, Any]


class _Loader(yaml.SafeLoader):
    """Reads 1e-6 as a number; YAML 1.1 takes it for text."""


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)


def defaults(notebook: NotebookNode) -> Values:
    """What the `parameters` cell assigns; a value that is not a literal is given as its source."""
    values = {}
    for cell in notebook.cells:
        if "parameters" not in cell.metadata.get("tags", []):
            continue
        for line in ast.parse(cell.source).body:
            match line:
                case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(
                    ast.Name(name), _, ast.expr() as value
                ):
                    try:
                        values[name] = ast.literal_eval(value)
                    except ValueError:
                        values[name] = ast.unparse(value)
    return values


def declared_kinds(notebook: NotebookNode) -> Values:
    """The kinds that the notebook's own check will ask for, found without running it."""
    recorded = kinds_of(notebook.metadata.get("ventcel", {}).get("default", {}))
    for cell in notebook.cells:
        if cell.cell_type == "code" and re.search("check_parameters|open_chapter", cell.source):
            # What cannot be worked out here is left to the call itself.
            with suppress(SyntaxError, NameError):
                for node in ast.walk(ast.parse(cell.source)):
                    match node:
                        case ast.Call(ast.Name("check_parameters" | "open_chapter"), _, words):
                            given = {w.arg: ast.unparse(w.value) for w in words if w.arg}
                            return recorded | {key: eval(kind, {}) for key, kind in given.items()}
    return {}


def read_parameters(source: PathLike | Mapping[str, Any] | None) -> Values:
    """The user's values, from a YAML or JSON file or a mapping."""
    values = source if source is None or isinstance(source, Mapping) else read_yaml(source, _Loader)
    if not isinstance(values, Mapping | None):
        raise InputError(f"{source} names no parameter. Write lines such as `degrees: [1, 2]`.")
    try:
        return dict(json.loads(json.dumps(dict(values or {}))))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"A parameter cannot be passed to a notebook: {error}. Use numbers, text and lists."
        ) from error


def overrides(
    notebooks: dict[str, NotebookNode],
    profile: str,
    user: Values,
    chosen: Collection[str] | None = None,
) -> dict[str, Values]:
    """For each notebook, or each `chosen` one, the values that replace its defaults.

    In `user`, a chapter's name with a mapping holds values for that notebook. Any other entry
    goes to every notebook that has the parameter.
    """
    own = {key: v for key, v in user.items() if key in notebooks and isinstance(v, dict)}
    shared = {key: v for key, v in user.items() if key not in own}
    known = {}
    for name, notebook in notebooks.items():
        try:
            known[name] = defaults(notebook)
        except SyntaxError as error:
            raise InputError(
                f"The parameters cell of {name} is not plain Python: {error}. Correct it."
            ) from error
    anywhere = {key for values in known.values() for key in values}
    for key in shared:
        if key not in anywhere:
            raise InputError(
                f"Unknown parameter {key!r}: no notebook has it.{suggestion(key, anywhere)} "
                f"Choose from: {', '.join(sorted(anywhere))}; or put values under one of the "
                f"chapters {', '.join(notebooks)}."
            )
    result = {}
    for name, notebook in notebooks.items():
        values = {
            **notebook.metadata.get("ventcel", {}).get(profile, {}),
            **{key: value for key, value in shared.items() if key in known[name]},
            **own.get(name, {}),
        }
        for key in values:
            if key not in known[name]:
                raise InputError(
                    f"Unknown parameter {key!r} for {name}.{suggestion(key, known[name])} "
                    f"Choose from: {', '.join(known[name])}."
                )
        if chosen is None or name in chosen:
            result[name] = _read(name, values, known[name], declared_kinds(notebook))
    return json.loads(json.dumps(result))  # plain dictionaries, not notebook nodes


def _read(chapter: str, values: Values, known: Values, kinds: Values) -> Values:
    """A parameter with no declared kind is passed as it is, if it looks like its default."""
    for key in values.keys() - kinds:
        for kind, wanted in ((list, "a list"), (bool, "true or false")):
            if isinstance(known[key], kind) and not isinstance(values[key], kind | None):
                raise InputError(
                    f"The parameter {key!r} of {chapter} is {wanted}, not {values[key]!r}. "
                    f"Write it like its default, {json.dumps(known[key], default=str)}."
                )
    return {
        key: read_value(value, kinds[key], f"{key} of {chapter}") if key in kinds else value
        for key, value in values.items()
    }
