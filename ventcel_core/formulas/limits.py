"""How long, deep and costly a formula may be, and which constants it may hold."""

import cmath
import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

import sympy

from ventcel_core.exceptions import InputError

MAX_LENGTH = 10_000  # characters
MAX_DEPTH = 40  # brackets, functions and powers inside one another
MAX_EXPONENT = 1_000  # of anything that holds a variable
MAX_BESSEL_ORDER = 100
MAX_NODES = 50_000  # operations and operands in a formula, or in a derivative of it
MAX_STEPS = 3_000_000  # calls that sympy may make to build a formula or one derivative

_SIMPLIFY = "Simplify it. The data f and g may also be Python functions."


class _OutOfSteps(BaseException):
    """Not an `Exception`, which sympy might catch."""


@contextmanager
def bounded_work(allowances: int = 1) -> Iterator[None]:
    """Stop sympy after `MAX_STEPS` for each allowance: some short formulas expand without end.

    The profiling hook belongs to the calling thread, so this needs no signal and no process.
    """
    remaining = allowances * MAX_STEPS

    def count(frame: FrameType, event: str, _: object) -> None:
        nonlocal remaining
        remaining -= 1
        if remaining < 0 and event == "call" and _can_be_interrupted(frame):
            raise _OutOfSteps

    hook_is_free = sys.getprofile() is None
    try:
        if hook_is_free:
            sys.setprofile(count)
        yield
    except (_OutOfSteps, RecursionError):
        raise InputError(f"It is too costly to work with. {_SIMPLIFY}") from None
    finally:
        if hook_is_free:
            sys.setprofile(None)


def _can_be_interrupted(frame: FrameType) -> bool:
    """Python ignores an exception from a finalizer, or from a generator that is being closed."""
    in_sympy = frame.f_globals.get("__name__", "").startswith("sympy.")
    return in_sympy and not frame.f_code.co_flags & inspect.CO_GENERATOR


def checked_size(node: sympy.Basic, sizes: dict[sympy.Basic, int]) -> int:
    """The nodes of an expression, once it has passed the limits; `sizes` holds those that have.

    Operands are checked first, so no constant is ever computed from one that overflows.
    """
    if node in sizes:
        return sizes[node]
    size = 1 + sum(checked_size(operand, sizes) for operand in node.args)
    if size > MAX_NODES:
        raise InputError(f"It is too costly: it has over {MAX_NODES:,} operations. {_SIMPLIFY}")
    if isinstance(node, sympy.Expr) and node.is_number:
        _check_constant(node)
    elif node.is_Pow and node.exp.is_number and abs(complex(node.exp)) > MAX_EXPONENT:
        raise InputError(f"It is too costly: keep its exponents within ±{MAX_EXPONENT:,}.")
    sizes[node] = size
    return size


def _check_constant(constant: sympy.Expr) -> None:
    try:
        value = complex(constant)
    except (TypeError, ValueError, ArithmeticError):
        value = cmath.nan
    if constant.is_finite and not cmath.isfinite(value):
        raise InputError("It holds a number too large to compute with. Keep numbers below 1e308.")
    if not cmath.isfinite(value):
        raise InputError(
            "It holds a constant that is not finite, as 1/0 and log(0) are. Correct that term."
        )
    if value.imag:
        raise InputError("It holds a complex number, as sqrt(-1) is. Give a real formula.")
