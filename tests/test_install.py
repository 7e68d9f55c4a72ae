"""The last commit, installed as a user would, in new environments outside the checkout.

VENTCEL_INSTALL_CHAPTERS, a list of chapters, shortens the build.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
URL = f"git+{ROOT.as_uri()}"


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_builds_the_book_and_reproduces_the_paper(tmp_path, source):
    def run(*command):
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)

    programs = tmp_path / "environment" / ("Scripts" if os.name == "nt" else "bin")
    run(sys.executable, "-m", "venv", programs.parent)
    if source == "wheel":  # with the pinned versions; the git URL takes the newest allowed
        run(programs / "pip", "wheel", "--quiet", "--no-deps", URL)
        target = [*tmp_path.glob("*.whl"), "-c", ROOT / "constraints.txt"]
    else:
        target = [URL]
    run(programs / "pip", "install", "--quiet", *target)

    chapters = os.getenv("VENTCEL_INSTALL_CHAPTERS", "").split()
    run(programs / "ventcel", "book", "--quick", *(["--chapters", *chapters] if chapters else []))
    assert "ventcel_core" in (tmp_path / "_build/html/book/colophon.html").read_text("utf-8")
    run(programs / "ventcel", "reproduce", "--json", "rates.json")
    rates = json.loads((tmp_path / "rates.json").read_text())
    assert (
        sum("paper" in rate for part in ("sphere", "disk") for rate in rates[part]["rates"]) >= 72
    )
    run(programs / "ventcel", "init", "copy")
    assert (tmp_path / "copy" / "_toc.yml").read_bytes() == (ROOT / "_toc.yml").read_bytes()
