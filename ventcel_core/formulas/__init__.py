"""Formulas as people type them, read as mathematics and never run as Python."""

from ventcel_core.formulas.constants import constant
from ventcel_core.formulas.formula import Formula
from ventcel_core.formulas.parser import parse

__all__ = ["Formula", "constant", "parse"]
