"""A recursive-descent parser from tokens to a sympy expression.

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed | power}
    signed  = {"+" | "-"} power
    power   = atom ["^" signed]
    atom    = number | name | "(" sum ")" | "|" sum "|" | function ["^" signed] argument

Where readers would disagree on how far a product without "*" reaches, it is refused.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import sympy

from ventcel_core.exceptions import InputError
from ventcel_core.formulas.coordinates import meanings
from ventcel_core.formulas.limits import (
    MAX_BESSEL_ORDER,
    MAX_DEPTH,
    MAX_LENGTH,
    bounded_work,
    checked_size,
)
from ventcel_core.formulas.tokens import CONSTANTS, FUNCTIONS, Token, tokenize

_CLOSING = {"(": ")", "[": "]", "{": "}", "|": "|"}
_LOOKALIKES = {"e": "exp(…) for the exponential"} | dict.fromkeys(
    ("H", "theta", "θ"), "(1 + sign(…))/2 for a step"
)
_MAX_EXACT = 10_000  # larger integers become floats: sympy would work out 9^(9^9) digit by digit


def parse(
    text: str, variables: Sequence[str] = ("x", "y", "z"), name: str = "the formula"
) -> sympy.Expr:
    """`text` as an expression in the real symbols `variables`; `name` says whose in an error.

    If they include x and y, then r, theta and indexed coordinates are rewritten in them.
    """
    with explained(f"read {name}", text):
        if len(text) > MAX_LENGTH:
            raise InputError(f"It is too long. Keep it within {MAX_LENGTH:,} characters.")
        parser = _Parser(tokenize(text, variables), variables)
        with bounded_work():
            expression = parser.sum()
        parser.expect("end")
        return expression


@contextmanager
def explained(action: str, text: str | None = None) -> Iterator[None]:
    """Put what was being done, and to which text, before an error's cause and remedy."""
    try:
        yield
    except InputError as error:
        quoted = "" if text is None else " " + repr(text if len(text) <= 60 else text[:59] + "…")
        raise InputError(f"Cannot {action}{quoted}. {error}") from None


class _Parser:
    def __init__(self, tokens: list[Token], variables: Sequence[str]) -> None:
        self.tokens = tokens
        self.values = CONSTANTS | meanings(variables)
        self.at = 0
        self.depth = 0
        self.open_brackets = [""]
        self.sizes: dict[sympy.Basic, int] = {}

    def sum(self) -> sympy.Expr:
        terms = [self.product()]
        while self.next.kind in ("+", "-"):
            terms.append(self.product())
        return self.build(sympy.Add, *terms)

    def product(self) -> sympy.Expr:
        start = self.at
        factors = [self.signed()]
        while True:
            if self.take("*"):
                factors.append(self.signed())
            elif self.take("/"):
                divisor = self.at
                factors.append(self.build(sympy.Pow, self.signed(), sympy.S.NegativeOne))
                if self.factor_follows():
                    raise self.ambiguous(start, divisor, "({0}{1})*{2} or {0}({1}*{2})")
            elif self.next.kind == "number":
                left, right = self.text(start, self.at), self.next.text
                raise InputError(
                    f"'{left} {right}' is ambiguous. Write {left}*{right} or {left}^{right}."
                )
            elif self.factor_follows():
                factor = self.at
                factors.append(self.power())
                self.refuse_index(factor, factors[-1])
            else:
                return self.build(sympy.Mul, *factors)

    def signed(self) -> sympy.Expr:
        negative = False
        while self.next.kind in ("+", "-"):
            negative ^= self.advance().kind == "-"
        return -self.power() if negative else self.power()

    def power(self) -> sympy.Expr:
        start = self.at
        with self.deeper():
            base = self.atom()
            if not self.take("^"):
                return base
            raised = self.at
            exponent = self.signed()
        last = self.tokens[self.at - 1]
        polynomial = last.kind == "number" and exponent.is_Integer and not base.is_number  # x^2y
        glued = self.factor_follows() and not self.next.spaced
        if glued and last.kind in ("number", "name") and not polynomial:
            raise self.ambiguous(start, raised, "{0}({1}*{2}) or ({0}{1})*{2}")
        if self.text(raised, self.at) == "1" and self.take("/"):
            raise self.ambiguous(start, raised, "{0}({1}{2}), or leave the exponent 1 out")
        return self.raised(base, exponent)

    def raised(self, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
        if not exponent.is_number:  # nested exponents multiply, and their variables may cancel
            base = base if base.is_Atom else _rounded(base, above=10)
        return self.build(sympy.Pow, base, exponent)

    def atom(self) -> sympy.Expr:
        if self.next.kind == "number":
            value = float(self.advance().text)
            exact = value.is_integer() and value <= _MAX_EXACT
            return self.build(sympy.Integer if exact else sympy.Float, value)
        if self.next.kind == "name":
            self.refuse_call()
            return self.values[self.advance().text]
        if self.next.kind == "function":
            return self.call()
        if self.next.kind not in _CLOSING:
            raise self.unexpected("a number, a variable or an opening bracket")
        bars = self.next.kind == "|"
        (inner,) = self.bracketed(most=1)
        return self.build(sympy.Abs, inner) if bars else inner

    def call(self) -> sympy.Expr:
        start, name = self.at, self.advance().text
        exponent = sympy.S.One
        if self.take("^"):
            sign = -1 if self.take("-") else 1
            with self.deeper():
                exponent = sign * self.atom()
            if not (exponent.is_Integer and exponent > 0):
                raise InputError(
                    f"'{self.text(start, self.at)}' is ambiguous. Put the power last, as in "
                    f"{name}(x)^({exponent}), or name the inverse function, as in asin(x)."
                )
        function = sympy.sqrt if name == "√" else FUNCTIONS[name]
        count = 2 if name.endswith(("tan2", "besselj", "besseli", "min", "max", "pow")) else 1
        if self.next.kind in ("(", "[", "{"):
            opening = self.at
            arguments = self.bracketed(most=MAX_LENGTH if name in ("min", "max") else count)
            if name == "log" and self.factor_follows():  # log[10](x)
                self.refuse_index(opening, arguments[0])
        else:
            arguments = [self.bare_argument(start)]
        if len(arguments) < count:
            raise InputError(f"{name} takes two arguments. Write {name}(a, b).")
        order = arguments[0]
        if name.startswith("bessel") and not (order.is_number and abs(order) <= MAX_BESSEL_ORDER):
            raise InputError(f"Give {name} a number within ±{MAX_BESSEL_ORDER} first: its order.")
        value = self.raised(*arguments) if name == "pow" else self.build(function, *arguments)
        return self.build(sympy.Pow, value, exponent)

    def bare_argument(self, start: int) -> sympy.Expr:
        """The x of 'sin x', the 2x of 'sin 2x', the 3 of '√3/2'."""
        root, first = self.tokens[start].text == "√", self.at
        with self.deeper():
            argument = self.atom()
            if self.tokens[first].kind == "number" and self.next.kind == "name" and not root:
                argument = self.build(sympy.Mul, argument, self.atom())
        if self.next.kind == "^" or (self.next.kind == "/" and not root):
            self.advance()
            raise self.ambiguous(start, first, "{0}({1}{2}), or close the bracket sooner")
        if self.next.kind == "*" and not root and self.tokens[self.at + 1].kind != "function":
            tight = self.tokens[first].spaced and not self.next.spaced
            if argument.is_number or tight:  # sin pi*x
                self.advance()
                raise self.ambiguous(start, first, "{0}({1}{2}), or close the bracket sooner")
        if self.factor_follows() and (root or self.next.kind != "function"):
            raise self.ambiguous(start, first, "{0}({1}*{2}) or {0}({1})*{2}")
        return argument

    def refuse_call(self) -> None:
        """H(x − 1), e(−x) and r(theta) look like calls of functions, not like products."""
        name, bracket, *inside = [*self.tokens[self.at : self.at + 4], self.tokens[-1]]
        if bracket.kind not in ("(", "[") or bracket.spaced:
            return
        lone = [token.kind for token in inside[:2]] == ["name", _CLOSING[bracket.kind]]
        plain = lone and {name.text, inside[0].text} <= {"x", "y", "z", "pi"}
        if name.text in _LOOKALIKES or (lone and not plain and name.text != "pi"):
            other = _LOOKALIKES.get(name.text, f"{name.text} alone for its value")
            raise InputError(
                f"'{name.text}(…)' is ambiguous. Write {name.text}*(…) for a product, or {other}."
            )

    def refuse_index(self, start: int, value: sympy.Expr) -> None:
        """A whole number in square or curly brackets, from `start` to here, is an index."""
        if self.tokens[start].kind in ("[", "{") and value.is_Integer:
            raise InputError(
                f"'{self.text(start - 1, self.at)}' is ambiguous. Write a product with *, "
                "a coordinate as x, y or z, and a logarithm to base b as log(x)/log(b)."
            )

    def bracketed(self, most: int) -> list[sympy.Expr]:
        self.open_brackets.append(self.advance().kind)
        items = [self.sum()]
        while len(items) < most and self.take(","):
            items.append(self.sum())
        self.expect(_CLOSING[self.open_brackets.pop()])
        return items

    def build(self, operation: Callable[..., sympy.Expr], *operands: object) -> sympy.Expr:
        try:
            result = _rounded(operation(*operands), above=_MAX_EXACT)
        except (ValueError, TypeError, ArithmeticError):
            result = sympy.nan
        checked_size(result, self.sizes)
        return result

    @contextmanager
    def deeper(self) -> Iterator[None]:
        if self.depth > MAX_DEPTH:
            raise InputError(f"It is too deep. Nest brackets and powers {MAX_DEPTH} deep at most.")
        self.depth += 1
        yield
        self.depth -= 1

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def advance(self) -> Token:
        self.at += 1
        return self.tokens[self.at - 1]

    def take(self, kind: str) -> Token | None:
        return self.advance() if self.next.kind == kind else None

    def expect(self, kind: str) -> None:
        if self.next.kind == "," and self.decimal_comma():
            raise InputError(
                f"'{self.text(self.at - 1, self.at + 2)}' is ambiguous. "
                "Write decimals with a point, as in 1.5, and thousands with no separator."
            )
        if self.next.kind == ",":
            raise InputError(
                f"The comma after '{self.text(0, self.at)}' starts one value too many. Give one "
                "real expression. Write log(x)/log(b) for the base b, and atan2(y, x) for an angle."
            )
        if not self.take(kind):
            raise self.unexpected("an operator" if kind == "end" else f"'{kind}'")

    def decimal_comma(self) -> bool:
        before, _, after = self.tokens[self.at - 1 : self.at + 2]
        return before.kind == after.kind == "number"

    def factor_follows(self) -> bool:
        """Whether a product goes on without '*'."""
        if self.next.kind == "|":
            return self.open_brackets[-1] != "|"
        return self.next.kind in ("name", "function", *_CLOSING)

    def text(self, start: int, stop: int) -> str:
        return "".join(" " * t.spaced + t.text for t in self.tokens[start:stop]).strip()[-60:]

    def unexpected(self, wanted: str) -> InputError:
        if len(self.tokens) == 1:
            return InputError("It is empty. Write 0 for zero.")
        found = f"'{self.next.text}' stands" if self.next.text else "It ends"
        place = f"after '{self.text(0, self.at)}'" if self.at else "at the start"
        return InputError(f"{found} {place}, where {wanted} belongs. Complete or correct it there.")

    def ambiguous(self, start: int, middle: int, ways: str) -> InputError:
        """`ways` is filled with the text up to `middle`, from there to here, and the next atom."""
        here = self.at
        self.atom()
        parts = self.text(start, middle), self.text(middle, here), self.text(here, self.at)
        return InputError(
            f"'{self.text(start, self.at)}' is ambiguous. Write {ways.format(*parts)}."
        )


def _rounded(expression: sympy.Expr, above: int) -> sympy.Expr:
    """Fractions with a numerator or denominator over `above`, as floats."""
    large = [n for n in expression.atoms(sympy.Rational) if max(abs(n.p), n.q) > above]
    return expression.xreplace({number: number.evalf(15) for number in large})
