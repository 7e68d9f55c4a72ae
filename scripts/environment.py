"""Bring .venv up to date, with the named extras and the system packages that they need.

This runs on the bare interpreter, so it uses the standard library alone.
"""

from __future__ import annotations

import hashlib
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
DISTRIBUTION_GMSH = Path("/usr/lib/python3/dist-packages/gmsh.py")
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
OLDEST_PYTHON = (3, 11)


def works(*command: object) -> bool:
    try:
        return subprocess.run([*map(str, command)], capture_output=True).returncode == 0
    except OSError:
        return False


def install_system(packages: list[str], purpose: str, required: bool = True) -> None:
    """Install Debian packages if that needs no password; otherwise print the line to run."""
    sudo = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if works(*sudo, "apt-get", "--version"):
        print(f"Installing {purpose}: {' '.join(packages)}", flush=True)
        apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        subprocess.run([*apt, "update"])
        install = [*apt, "install", "--no-install-recommends", *packages]
        if subprocess.run(install, stdout=subprocess.DEVNULL).returncode == 0:
            return
    print(
        f"Missing: {purpose}. Run this line (or its equivalent), then make again:\n"
        f"    sudo apt-get update && sudo apt-get install {' '.join(packages)}",
        file=sys.stderr,
    )
    if required:
        sys.exit(1)


def create_environment() -> None:
    if works(PYTHON, "-m", "pip", "--version"):
        return
    if not works(sys.executable, "-c", "import ensurepip"):
        install_system([f"python3.{sys.version_info.minor}-venv"], "Python's venv module")
    subprocess.run([sys.executable, "-m", "venv", VENV], check=True)
    for stamp in VENV.glob(".installed-*"):
        stamp.unlink()


def install_package(extras: list[str]) -> None:
    inputs = [(ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")]
    digest = hashlib.sha256(b"".join([*inputs, bytes(ROOT)])).hexdigest()
    stamp = VENV / f".installed-{'-'.join(extras)}"
    if stamp.exists() and stamp.read_text() == digest:
        return
    if (sys.platform, platform.machine()) == ("linux", "aarch64"):
        headers = Path(sysconfig.get_path("include"), "Python.h").exists()
        missing = ["g++"] * (not shutil.which("g++")) + ["python3-dev"] * (not headers)
        missing += ["python3-gmsh"] * (not DISTRIBUTION_GMSH.exists())
        if missing:
            install_system(missing, "Gmsh and a compiler for pyamg, which have no aarch64 wheels")
    print("Installing the pinned packages in .venv", flush=True)
    target = f".[{','.join(extras)}]" if extras else "."
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "-c", "constraints.txt", "-e", target], cwd=ROOT, check=True)
    stamp.write_text(digest)


def provide_gmsh() -> None:
    if not works(PYTHON, "-c", "import importlib.util as u; assert u.find_spec('gmsh')"):
        if not DISTRIBUTION_GMSH.exists():
            install_system(["python3-gmsh"], "Gmsh")
        # This module alone: the distribution's other packages would hide pinned ones.
        for packages in VENV.glob("lib/python3*/site-packages"):
            (packages / "gmsh.py").unlink(missing_ok=True)
            (packages / "gmsh.py").symlink_to(DISTRIBUTION_GMSH)
    if not works(PYTHON, "-c", "import gmsh"):
        install_system((ROOT / "binder" / "apt.txt").read_text().split(), "Gmsh's libraries")
        subprocess.run([PYTHON, "-c", "import gmsh"], check=True)


def main(extras: list[str]) -> None:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("This needs Python 3.11 or later. Name one: make PYTHON=python3.11 ...")
    try:
        create_environment()
        install_package(extras)
        provide_gmsh()
        # Or, under PYTHONDONTWRITEBYTECODE, every kernel and worker would compile the package.
        works(PYTHON, "-m", "compileall", "-q", str(ROOT / "ventcel_core"))
    except subprocess.CalledProcessError:
        sys.exit("The environment could not be set up; the cause is printed above.")
    if "test" in extras and not any(map(shutil.which, BROWSERS)):
        purpose = "Chromium, without which the browser tests are skipped"
        install_system(["chromium"], purpose, required=bool(os.getenv("CI")))


if __name__ == "__main__":
    main(sys.argv[1:])
