"""Finished cases on disk, one small file each, named by a digest of all that they depend on.

Files are replaced whole, so processes may share a folder, and it may be emptied at any time.
"""

import json
import os
import time
import warnings
from hashlib import sha256
from pathlib import Path
from typing import Any

import psutil

from ventcel_core.exceptions import InputError
from ventcel_core.files import PathLike, check_writable, write_text
from ventcel_core.study import provenance
from ventcel_core.study.run import Run
from ventcel_core.study.task import Outcome

VARIABLE = "VENTCEL_CACHE"


class Cache:
    """The entries in `folder` for one `setting`: what the cases of a sweep have in common."""

    def __init__(self, folder: PathLike, setting: Any) -> None:
        self.folder = Path(folder).expanduser().absolute()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot keep a cache in {folder}: {error.strerror}. Choose another folder."
            ) from error
        check_writable(self.folder / "entry.json")
        self._versions = provenance.solver_versions()
        self._common = [setting, provenance.versions(), _edited_while_running()]

    def key(self, case: Any) -> str:
        return _digest([self._common, case])

    def load(self, key: str) -> Outcome | None:
        """The stored outcome; None if it is missing or damaged."""
        try:
            entry = json.loads((self.folder / f"{key}.json").read_bytes())
            if entry["checksum"] != _digest([key, entry["runs"], entry["notes"]]):
                return None
            return Outcome([Run(**run) for run in entry["runs"]], entry["notes"])
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            return None

    def store(self, key: str, outcome: Outcome) -> None:
        """Keep an outcome, unless it holds a failure or a worker's other versions computed it."""
        if outcome.failures or outcome.versions != self._versions:
            return
        runs, notes = [run.to_dict() for run in outcome.runs], outcome.notes
        entry = {"checksum": _digest([key, runs, notes]), "runs": runs, "notes": notes}
        try:
            write_text(self.folder / f"{key}.json", json.dumps(entry))
        except InputError:  # a full disk must not cost the result itself
            warnings.warn(f"Cannot write to the cache in {self.folder}.", stacklevel=1)


def _digest(value: Any) -> str:
    return sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _edited_while_running() -> list[float] | None:
    """A mark unique to this process if its code may differ from the files; otherwise None."""
    started, now = psutil.Process().create_time(), time.time()
    files = filter(Path.is_file, provenance.numerical_sources())
    edited = any(started < path.stat().st_mtime <= now for path in files)
    return [os.getpid(), started] if edited else None
