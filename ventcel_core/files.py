"""Writing a file whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ventcel_core.exceptions import InputError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> None:
    """Refuse a path that cannot be written, before the work that would be lost."""
    target = Path(os.path.realpath(path))
    if os.path.isdir(target):
        raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
    if os.path.isfile(target.parent):
        raise InputError(
            f"Cannot write {path}: {target.parent} is a file, not a folder. Choose another place."
        )
    if _is_stream(path):
        needed = [path]
    elif os.path.isdir(target.parent):  # the scratch file goes there
        needed = [target.parent, target] if os.path.exists(target) else [target.parent]
    else:
        raise InputError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if not all(os.access(place, os.W_OK) for place in needed):
        raise InputError(f"Cannot write {path}: permission denied. Choose another place.")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `path` once the block has succeeded."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        if _is_stream(path):
            yield Path(path)
            return
        check_writable(path)
        yield scratch
        os.replace(scratch, target)
    except OSError as error:
        advice = "Choose another place."
        if isinstance(error, PermissionError):  # Windows does not replace a file that is open
            advice = "Close any program that has it open, or choose another place."
        raise InputError(f"Cannot write {path}: {error.strerror or error}. {advice}") from error
    finally:
        if os.path.exists(scratch):
            scratch.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text, whole or not at all.

    A file's name that is not UTF-8 holds lone surrogates. They are written as Python's escapes.
    """
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode(errors="backslashreplace"))


def _is_stream(path: PathLike) -> bool:
    """Whether it is a pipe or a device such as /dev/stdout, which must not be replaced."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
