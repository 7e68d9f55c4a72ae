"""JSON that determines what a problem or a function will compute, for the cache's keys.

A user's function is known by its code and by all that the code names: defaults, enclosing and
global variables, the functions that it calls, and the files whose names it holds. One that reads
files or the environment cannot be known, since it may compute the names that it reads.
"""

import dis
import os
import sys
import sysconfig
from collections.abc import Iterator
from functools import partial
from hashlib import sha256
from importlib.util import find_spec
from itertools import pairwise
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import sympy

from ventcel_core.data.coefficients import Coefficient
from ventcel_core.data.functions import Derived
from ventcel_core.fem.lifts import Lift
from ventcel_core.formulas import Formula
from ventcel_core.geometry.boundary import BoundaryFormula
from ventcel_core.geometry.domain import Domain
from ventcel_core.problems.equations import Problem
from ventcel_core.study.own import OwnProblem

_RECORDS = Problem, OwnProblem, Derived, BoundaryFormula, Coefficient, Lift
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_READERS = {"open", "read_text", "read_bytes", "loadtxt", "genfromtxt", "fromfile", "memmap"}
_READERS |= {"loadmat", "load_npz", "read_csv", "environ", "getenv"}
_BY_ANY_NAME = {"getattr", "vars", "__dict__"}


class Unknowable(Exception):
    """What an object will do cannot be told. The argument says which."""

    remedy = "Make that inside the function, or pass plain values."


class _Unseen(Unknowable):
    remedy = "Get those values outside the function, as numbers or arrays."


def fingerprint(part: Any) -> Any:
    """A module may be handed from one function to another, so the names of all are gathered."""
    names: set[str] = set()
    while True:
        count, found = len(names), _describe(part, names, ())
        if len(names) == count:
            return found


def _describe(part: Any, names: set[str], within: tuple) -> Any:
    """`names` are the attributes that the code seen so far may take; `within`, what encloses it."""
    if part is None or part is Ellipsis or isinstance(part, Number | bytes | range | np.generic):
        return sympy.srepr(part) if isinstance(part, sympy.Basic) else repr(part)
    if isinstance(part, str | Path):
        return [repr(part), _digest(Path(part).read_bytes()) if os.path.isfile(part) else None]
    if isinstance(part, sympy.Basic | sympy.MatrixBase):
        return sympy.srepr(part)  # unlike str, it keeps every digit
    if type(part) is np.ndarray and not part.dtype.hasobject:
        return [str(part.dtype), part.shape, _digest(part.tobytes())]
    if id(part) in within:
        return within.index(id(part))
    inner = partial(_describe, names=names, within=(*within, id(part)))

    if type(part) in (list, tuple) or (isinstance(part, tuple) and _is_ours(type(part))):
        return [type(part).__name__, *map(inner, part)]
    if type(part) in (set, frozenset):
        return sorted(map(inner, part), key=repr)
    if type(part) is dict:
        return [[inner(key), inner(value)] for key, value in part.items()]
    if isinstance(part, partial):
        return inner([part.func, part.args, part.keywords])
    if isinstance(part, CodeType):
        return [_digest(part.co_code), part.co_names, part.co_varnames, inner(part.co_consts)]
    if isinstance(part, ModuleType):
        own = {} if _is_library(part.__name__) else vars(part)
        taken = {n for n in own if n in names or (names & _BY_ANY_NAME and n[:2] != "__")}
        return [_version(part.__name__), inner({n: own[n] for n in sorted(taken)})]
    if _is_ours(type(part)):
        if isinstance(part, Formula):
            return inner(part.expression)
        if isinstance(part, Domain):
            return repr(part)
        if isinstance(part, _RECORDS):
            fields = {k: v for k, v in vars(part).items() if not k.startswith("_")}
            return [type(part).__name__, inner(fields)]
    elif name := _library_name(part):
        return name
    elif isinstance(part, FunctionType):
        return _function(part, names, (*within, id(part)))
    raise Unknowable(f"a {type(part).__name__}")


def _function(function: FunctionType, names: set[str], within: tuple) -> Any:
    codes = list(_nested(function.__code__))
    steps = [step for code in codes for step in dis.get_instructions(code)]
    imported = sorted({step.argval for step in steps if step.opname == "IMPORT_NAME"})
    if own := [name for name in imported if not _is_library(name)]:
        raise Unknowable(f"an import of {own[0]} inside a function")
    read = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    if reader := next(_readers(steps, function.__globals__), None):
        raise _Unseen(f"values from {reader}")
    try:
        enclosing = [cell.cell_contents for cell in function.__closure__ or ()]
    except ValueError:
        raise Unknowable("a variable that is not yet set") from None
    parts = [function.__code__, function.__defaults__, function.__kwdefaults__, enclosing]
    parts += [{name: function.__globals__.get(name) for name in sorted(read)}, vars(function)]
    names.update(name for code in codes for name in code.co_names)
    return [*map(_version, imported), _describe(parts, names, within)]


def _readers(steps: list[dis.Instruction], variables: dict[str, Any]) -> Iterator[str]:
    """The names by which the code gets values from files, the environment or text."""
    for step, following in pairwise(steps):
        name = step.argval if step.opcode in dis.hasname else None
        if name in _READERS:
            yield str(name)
        elif name and step.opname == "LOAD_GLOBAL":
            value = variables.get(name)
            if name in ("eval", "exec", "globals"):
                yield name
            elif value is np.load or (value is np and following.argval == "load"):  # not our `load`
                yield "numpy.load"


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        yield from _nested(constant) if isinstance(constant, CodeType) else ()


def _library_name(part: Any) -> str | None:
    """The name and version of a function or class that a library offers, such as numpy.sin."""
    name, module = getattr(part, "__name__", None), getattr(part, "__module__", None)
    homes = ["numpy", "scipy.special"] if isinstance(part, np.ufunc) else [module]
    for home in homes if isinstance(name, str) else ():
        if getattr(sys.modules.get(home or ""), name or "", None) is part and _is_library(
            str(home)
        ):
            return f"{_version(str(home))} {name}"
    return None


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith("ventcel_core.")


def _is_library(module: str) -> bool:
    """Whether it is installed, and so changes only with its version. Ours has its digest too."""
    top = module.partition(".")[0]
    if top == "ventcel_core" or top in sys.stdlib_module_names - {"__main__"}:
        return True
    try:
        spec = find_spec(top)
    except (ImportError, ValueError):
        return False
    return bool(spec and spec.origin and spec.origin.startswith(_LIBRARIES))


def _version(module: str) -> str:
    return f"{module} {getattr(sys.modules.get(module.partition('.')[0]), '__version__', '')}"


def _digest(content: bytes) -> str:
    return sha256(content).hexdigest()
