"""`book.finding`, with its first order of arguments."""

from typing import Any

from ventcel_core.book.findings import Text, finding


def claim(condition: Any, text: Text, *, measured: Text = "", applies: bool = True) -> None:
    """Check a claim where it `applies`, and show it, followed by what was `measured`."""
    finding(text, condition, measured=measured, when=bool(applies))
