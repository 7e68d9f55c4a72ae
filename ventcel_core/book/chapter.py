"""The chapter that is running: its parameters, whether they are its own, and its figure module.

A notebook's own parameters are recorded in its metadata, where editing a cell leaves them alone.
"""

import json
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from ventcel_core.book.check import check_parameters
from ventcel_core.book.kinds import kinds_of, read_value
from ventcel_core.book.prose import running
from ventcel_core.book.sources import packaged_sources
from ventcel_core.exceptions import InputError
from ventcel_core.report.style import use_style

PROFILES = ("default", "quick", "full")

_matching = set(PROFILES)  # outside a chapter, every finding is asserted


def open_chapter(name: str, namespace: dict[str, Any], /, **kinds: Any) -> None:
    """Check the parameters, as `check_parameters` does, and see whether they are the book's.

    A parameter has the kind of its recorded default, unless `kinds` gives another. This also sets
    the figures' style and numbers, and lets `figures.<name>` be imported from any folder.
    """
    record = _record(name)
    recorded = kinds_of(record.get("default", {}))
    # A copy of the notebook may lack some of ours, but not all.
    kinds = ({key: recorded[key] for key in recorded if key in namespace} or recorded) | kinds
    values = check_parameters(namespace, **kinds) if kinds else {}
    _matching.clear()
    for profile in PROFILES:
        own = record.get("default", {}) | record.get(profile, {})
        compared = [key for key in own if key in kinds and key not in record.get("free", [])]
        if all(_is_same(values[key], own[key], kinds[key]) for key in compared):
            _matching.add(profile)
    running.start(name, record.get("numbered", {}))
    _find_figures()
    use_style()


def own_parameters(*profiles: str) -> bool:
    """Whether the chapter runs with the book's own parameters: those of any of these `profiles`."""
    if unknown := set(profiles) - set(PROFILES):
        raise InputError(f"There is no profile {min(unknown)!r}. Use {', '.join(PROFILES)}.")
    return bool(_matching & set(profiles or PROFILES))


def _find_figures() -> None:
    """`figures` is a namespace package, so a module beside the notebook comes before ours."""
    folder = str(packaged_sources() / "notebooks")
    if folder not in sys.path:
        sys.path.append(folder)


def _record(name: str) -> dict[str, Any]:
    for folder in (Path(), packaged_sources() / "notebooks"):
        with suppress(OSError, ValueError, LookupError, TypeError):
            record = json.loads((folder / f"{name}.ipynb").read_bytes())["metadata"]["ventcel"]
            if "default" in record:
                return dict(record)
    return {}


def _is_same(value: Any, recorded: Any, kind: Any) -> bool:
    try:
        return bool(value == read_value(recorded, kind, ""))
    except InputError:  # the reader has changed the parameter's kind
        return False
