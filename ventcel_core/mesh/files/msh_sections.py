"""The bytes of a .msh file as sections of numbers, whether it is text or binary."""

import os
import re
from collections.abc import Iterator

import numpy as np

from ventcel_core.arrays import Floats, Ints
from ventcel_core.exceptions import InputError
from ventcel_core.files import PathLike
from ventcel_core.mesh.files.other_formats import WITH_GMSH, explanation

SAVE_AGAIN = "Copy it again, or make it again and save it in Gmsh's format 4.1 or 2.2."
_HEAD_BYTES = 1 << 16
_SECTION = re.compile(rb"\$(\w+)[ \t]*(?:\r*\n|\r)")
_FORMAT = re.compile(
    rb"\$MeshFormat\s+(\d(?:\.\d+)?)\s+([01])\s+([48])\s+(\x01\0\0\0|\0\0\0\x01)?\s*\$EndMeshFormat"
)


def damaged(detail: str) -> InputError:
    return InputError(f"It is truncated or damaged: {detail}. {SAVE_AGAIN}")


def read_bytes(path: PathLike) -> bytes:
    """The file's content, with UTF-16 or UTF-32 undone. Little is read of what is no mesh."""
    try:
        with open(path, "rb") as file:
            head = file.read(_HEAD_BYTES)
            for encoding in ("ascii", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"):
                mark = "$MeshFormat".encode(encoding)
                start = head.find(mark)
                if start >= 0 and start % len("$".encode(encoding)) == 0:
                    data = head[start:] + file.read()
                    return (
                        data if encoding == "ascii" else data.decode(encoding, "replace").encode()
                    )
    except OSError as error:
        cause = "It is a directory" if os.path.isdir(path) else error.strerror  # Windows: "denied"
        raise InputError(f"{cause}. Check the file's name and permissions.") from None
    if not head.strip():
        raise InputError(f"It is empty. {SAVE_AGAIN}")
    raise InputError(explanation(head))


class Numbers:
    """The numbers of one section, read in turn. A kind is 'int', 'size' or 'double'.

    Attributes:
        types: how each kind is stored. Text is converted at once, so all its kinds are floats.
    """

    def __init__(self, name: str, data: bytes, start: int, types: dict[str, str] | None) -> None:
        self.name, self.binary = name, types is not None
        self.types = types or dict.fromkeys(("int", "size", "double"), "f8")
        self._data, self._at = data, start
        if not self.binary:
            self._text_end = data.find(f"$End{name}".encode(), start)
            if self._text_end < 0:
                raise damaged(f"${name} has no $End{name}")
            try:
                words = data[start : self._text_end].split()
                self._data, self._at = np.array(words, dtype=float).tobytes(), 0
            except ValueError:
                word = next(word for word in words if not _is_number(word))
                shown = word[:20].decode(errors="replace")
                raise damaged(f"${name} holds {shown!r} in place of a number") from None

    def records(self, count: int, layout: np.dtype, advance: bool = True) -> np.ndarray:
        """The next `count` records. Without `advance`, a look at as many of them as are left."""
        left = (len(self._data) - self._at) // layout.itemsize
        if count < 0 or (advance and count > left):
            raise damaged(f"${self.name} holds fewer numbers than it announces")
        found = np.frombuffer(self._data, layout, min(count, left), self._at)
        self._at += found.nbytes * advance
        return found

    def floats(self, count: int) -> Floats:
        return self.records(count, np.dtype(self.types["double"])).astype(float)

    def ints(self, count: int, kind: str = "int", advance: bool = True) -> Ints:
        return self.whole(self.records(count, np.dtype(self.types[kind]), advance))

    def whole(self, values: np.ndarray) -> Ints:
        if not self.binary and not np.all((np.abs(values) < 2**53) & (values == np.rint(values))):
            raise damaged(f"${self.name} holds a tag or a count that is not a whole number")
        return values.astype(np.int64)

    def leading_count(self) -> int:
        """The count that opens a section of format 2, which is text even in a binary file."""
        if not self.binary:
            return int(self.ints(1)[0])
        line = re.compile(rb"\s*(\d{1,18})[ \t\r]*\n").match(self._data, self._at)
        if line is None:
            raise damaged(f"${self.name} does not start with a count")
        self._at = line.end()
        return int(line[1])

    def end(self) -> int:
        """Where the section ends in the file; all its numbers must have been read."""
        closing = re.compile(rb"\s*\$End" + self.name.encode())
        if self.binary and closing.match(self._data, self._at):
            return self._at
        if not self.binary and self._at == len(self._data):
            return self._text_end
        raise damaged(f"${self.name} does not end where its counts say")


def sections(data: bytes, wanted: set[str]) -> Iterator[tuple[int, Numbers]]:
    """The format's major version with each `wanted` section, which the caller must read through."""
    header = _FORMAT.match(data)
    if header is None or (header[2] == b"1") != bool(header[4]):
        raise damaged("its $MeshFormat section cannot be read")
    version = float(header[1])
    if version != 4.1 and int(version) != 2:
        raise InputError(f"It is in Gmsh's format {version}, which is not supported. {WITH_GMSH}")
    types = None
    if header[4]:
        endian = "<" if header[4][0] else ">"
        kinds = {"int": "i4", "size": f"i{int(header[3])}", "double": "f8"}
        types = {kind: endian + code for kind, code in kinds.items()}
    at = header.end()
    while section := _SECTION.search(data, at):
        name, at = section[1].decode(), section.end()
        if name in wanted:
            numbers = Numbers(name, data, at, types)
            yield int(version), numbers
            at = numbers.end()
        elif not name.startswith("End"):
            at = data.find(b"$End" + section[1], at)
            if at < 0:
                raise damaged(f"${name[:40]} is never closed")


def _is_number(word: bytes) -> bool:
    try:
        np.array([word], dtype=float)
    except ValueError:
        return False
    return True
