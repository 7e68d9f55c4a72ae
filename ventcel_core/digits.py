"""Printing a number to the digits that hold."""

from math import ceil, floor, isnan, log10

MOST_DIGITS = 12


def significant(value: float, error: float) -> str | None:
    """The value, right to within one unit of its last digit; None if `error` leaves no digit.

    An error that is nan is not known, and six digits are shown.

    >>> significant(999.512, 0.02), significant(1e-9, 3e-13), significant(3597.6, 2600)
    ('999.5', '1.000e-09', None)
    """
    if error == 0 or isnan(error):
        return f"{value:.{6 if error else MOST_DIGITS}g}"
    if not 0 < 2 * error <= abs(value):
        return None
    unit = ceil(log10(2 * error))
    if 10.0**unit > 1.05 * abs(value):
        return None
    rounded = round(value, -unit)
    digits = min(floor(log10(abs(rounded)) + 1e-14) - unit + 1, MOST_DIGITS)
    return f"{rounded:#.{digits}g}".replace(".e", "e").removesuffix(".")
