"""From sources to site. All work is done in a scratch copy; a failed build changes no site."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from ventcel_core import progress
from ventcel_core.book import sources
from ventcel_core.book.execute import run_notebooks
from ventcel_core.book.notebooks import read_notebook, tidy, write_notebook
from ventcel_core.book.parameters import defaults, overrides, read_parameters
from ventcel_core.book.pdf import printing
from ventcel_core.exceptions import InputError, SolveError
from ventcel_core.files import PathLike, check_writable, replacing, write_text

MANIFEST = ".ventcel-files"  # in the site: the files that a later build may replace or remove


def build_book(
    out: PathLike,
    quick: bool = False,
    parameters: PathLike | Mapping[str, Any] | None = None,
    chapters: Sequence[str] | None = None,
    jobs: int | None = None,
    pdf: bool = False,
) -> Path:
    """Run the notebooks, build the site in `out/html`, and return its `index.html`.

    `parameters` is a YAML file or a mapping: values for every notebook that has the parameter,
    and under a chapter's name, values for that notebook. `chapters` names the pages to build.
    Finished cases are kept in `out/cache` for the next build. With `pdf`, Chromium prints the site
    as `out/book.pdf`, and the site gets a copy to link to.
    """
    start = time.monotonic()
    if jobs is not None and jobs < 1:
        raise InputError(f"Cannot run {jobs} notebooks at a time. Give 1 or more.")
    root, site = sources.find_sources(), Path(out) / "html"
    profile = "quick" if quick else "full"
    with tempfile.TemporaryDirectory() as scratch:
        stage = Path(scratch).resolve()
        sources.copy_sources(root, stage)
        notebooks = {n: read_notebook(path) for n, path in sources.notebook_paths(stage).items()}
        if chapters:
            sources.keep_chapters(stage, [chapters] if isinstance(chapters, str) else chapters)
        paths = sources.notebook_paths(stage)
        values = overrides(notebooks, profile, read_parameters(parameters), paths)
        _claim(site)
        if pdf:
            printing.find_browser()
            printing.claim(Path(out) / "book.pdf")

        progress.say(f"Running the notebooks of {root}")
        variables = {
            "VENTCEL_CACHE": str(Path(out).resolve() / "cache"),
            "VENTCEL_FIGURE_DPI": os.getenv("VENTCEL_FIGURE_DPI", "200"),  # for dense screens
        }
        seconds = run_notebooks({paths[name]: values[name] for name in paths}, jobs, variables)
        record = {
            "profile": profile,
            "seconds": time.monotonic() - start,
            "notebooks": {
                name: {"seconds": seconds[path], "values": defaults(notebooks[name]) | values[name]}
                for name, path in paths.items()
            },
        }
        for path in paths.values():
            notebook = read_notebook(path)
            tidy(notebook, stage)
            write_notebook(path, notebook)

        progress.say("Making the pages")
        with progress.stage("making the pages"):
            built = render(stage, partial=bool(chapters), record=record, pdf=pdf)
        if pdf:
            progress.say("Printing the PDF")
            with progress.stage("printing the PDF"):
                printing.print_site(stage, built, profile)
        publish(built, site)
        if pdf:
            with replacing(Path(out) / "book.pdf") as copy:
                shutil.copyfile(built / "book.pdf", copy)
    return site / "index.html"


def render(
    stage: Path, partial: bool, record: Mapping[str, Any] | None = None, pdf: bool = False
) -> Path:
    """Make the site from the outputs that the notebooks in `stage`, a scratch copy, now hold."""
    config = sources.read_yaml(stage / "_config.yml")
    config.setdefault("execute", {})["execute_notebooks"] = "off"
    settings = config.setdefault("sphinx", {}).setdefault("config", {})
    settings.update(ventcel_partial=partial, ventcel_record=json.dumps(record, default=str))
    if pdf:
        has_summary = printing.SUMMARY in sources.pages(stage).values()
        settings["ventcel_pdf"] = ["book.pdf", *["summary.pdf"] * has_summary]
    (stage / "_config.yml").write_text(yaml.safe_dump(config))
    launch = "from jupyter_book.cli.main import main; main()"
    result = subprocess.run(
        [
            sys.executable,
            "-P",
            "-c",
            launch,
            "build",
            ".",
            "--warningiserror",
            "--keep-going",
            "-q",
        ],
        cwd=stage,
        env={**os.environ, "PYTHONUTF8": "1", "PYTHONIOENCODING": "utf-8"},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if result.returncode:
        messages = re.sub(r"\x1b\[[\d;]*m", "", result.stderr).partition("Traceback (most")[0]
        messages = (messages.strip() or result.stderr).replace(f"{stage}{os.sep}", "")
        raise SolveError(
            f"Sphinx found faults in the pages:\n{messages}\nCorrect them and build again."
        )
    return stage / "_build" / "html"


def _claim(site: Path) -> None:
    """Make sure, before the long work, that `site` can be written and is not another site."""
    if os.path.lexists(site / "index.html") and not (site / MANIFEST).exists():
        raise InputError(
            f"{site} holds a site that is not this book. Move it, or choose another output folder."
        )
    sources.make_folder(site)
    check_writable(site / MANIFEST)


def publish(built: Path, site: Path) -> None:
    """Copy the new site over the old one, removing only what an earlier build wrote."""
    manifest = site / MANIFEST
    old = set(manifest.read_text(encoding="utf-8").splitlines()) if manifest.exists() else set()
    new = {path.relative_to(built).as_posix() for path in built.rglob("*") if path.is_file()}
    new.discard(MANIFEST)
    for name in sorted(new - old):
        if os.path.lexists(site / name):
            raise InputError(
                f"The book would overwrite {site / name}, which it did not write. "
                "Move that file, or choose another output folder."
            )
    sources.make_folder(site)
    write_text(manifest, "\n".join(sorted(old | new)))  # true even if the copy is interrupted
    for name in new:
        sources.make_folder((site / name).parent)
        with replacing(site / name) as scratch:
            shutil.copyfile(built / name, scratch)
    for path in [p for p in site.rglob("*") if p.relative_to(site).as_posix() in old - new]:
        with suppress(OSError):
            path.unlink()
    write_text(manifest, "\n".join(sorted(new)))
