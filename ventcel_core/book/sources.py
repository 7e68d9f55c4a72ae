"""The book's sources: where they are, which pages they hold, and copies of them."""

import io
import json
import os
import shutil
import warnings
from codecs import BOM_UTF8
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from ventcel_core.exceptions import InputError
from ventcel_core.files import PathLike, replacing

# A choice of chapters keeps these too: citations resolve, and the build says what it is.
ALWAYS_BUILT = ("bibliography", "colophon")


def packaged_sources() -> Path:
    """The copy inside the wheel, or the checkout when the package runs from one."""
    here = Path(__file__).resolve().parent
    return here / "packaged" if (here / "packaged").is_dir() else here.parents[1]


def find_sources() -> Path:
    """The current folder if it is a checkout or an `init` copy, else the packaged sources."""
    config = Path("_config.yml")
    ours = config.is_file() and "ventcel_core.book." in _decode(config.read_bytes())[0]
    return Path.cwd() if ours else packaged_sources()


def book_file(name: str) -> Path:
    """A file of `book/` for a notebook: its own book's, or the package's if it stands alone."""
    beside = Path("..", "book", name)
    return beside if beside.is_file() else packaged_sources() / "book" / name


def source_files(root: Path) -> Iterator[Path]:
    """The files that make the book, relative to `root`."""
    yield from (Path("_config.yml"), Path("_toc.yml"))
    for path in sorted([*root.glob("book/**/*"), *root.glob("notebooks/**/*")]):
        name = path.relative_to(root)
        if path.is_file() and not any(part.startswith((".", "__")) for part in name.parts):
            yield name


def copy_sources(root: Path, folder: Path) -> list[Path]:
    """Copy the book's files that `folder` lacks, and return those written."""
    written = []
    for name in source_files(root):
        target = folder / name
        if not os.path.lexists(target):
            make_folder(target.parent)
            with replacing(target) as scratch:
                shutil.copyfile(root / name, scratch)
            written.append(target)
    return written


def init_project(folder: PathLike) -> list[Path]:
    """Put an editable copy of the book in `folder`, and return the files written.

    A file that is already there is left as it is.
    """
    return copy_sources(packaged_sources(), Path(folder))


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot create the folder {folder}: {error.strerror}. Choose another place."
        ) from error


def read_yaml(path: PathLike, loader: type[yaml.SafeLoader] = yaml.SafeLoader) -> Any:
    """The content of a file in Unicode of any form, or else in Windows-1252."""
    try:
        text, is_guess = _decode(Path(path).read_bytes())
        stream = io.StringIO(text)
        stream.name = os.fspath(path)  # for YAML's messages
        content = yaml.load(stream, loader)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the name.") from error
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid YAML: {error}\nCorrect it there.") from error
    if is_guess and not repr(content).isascii():  # in a comment, a wrong guess does no harm
        warnings.warn(
            f"{path} is not UTF-8, so it was read as Windows-1252. If that changes its letters, "
            "save it as UTF-8.",
            stacklevel=2,
        )
    return content


def _decode(data: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding is a guess. YAML's Unicode forms are those of JSON."""
    try:
        return data.decode(json.detect_encoding(data)), False
    except UnicodeDecodeError:
        return data.removeprefix(BOM_UTF8).decode("cp1252", "replace"), True


def pages(root: Path) -> dict[str, str]:
    """Each page of the table of contents, as {"disk": "notebooks/disk", ...}."""
    from sphinx_external_toc.parsing import MalformedError, parse_toc_data

    try:
        files = parse_toc_data(read_yaml(root / "_toc.yml"))
    except MalformedError as error:
        raise InputError(f"_toc.yml is malformed: {error}. Correct it there.") from error
    return {Path(file).stem: str(Path(file).with_suffix("").as_posix()) for file in files}


def notebook_paths(root: Path) -> dict[str, Path]:
    """The pages that are notebooks, by chapter name."""
    paths = {name: root / f"{page}.ipynb" for name, page in pages(root).items()}
    return {name: path for name, path in paths.items() if path.is_file()}


def keep_chapters(root: Path, chapters: Sequence[str]) -> None:
    """Cut the table of contents in `root`, a scratch copy, down to the named chapters."""
    known = pages(root)
    chosen = [Path(chapter).stem for chapter in chapters]
    for name in chosen:
        if name not in known:
            raise InputError(f"There is no chapter {name!r}. Choose from: {', '.join(known)}.")
    kept = {*chosen, *ALWAYS_BUILT}
    toc = read_yaml(root / "_toc.yml")
    for part in toc.get("parts", [toc]):
        part["chapters"] = [c for c in part["chapters"] if Path(c.get("file", "")).stem in kept]
    if "parts" in toc:
        toc["parts"] = [part for part in toc["parts"] if part["chapters"]]
    (root / "_toc.yml").write_text(yaml.safe_dump(toc))
