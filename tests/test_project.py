"""The files that describe the project agree with each other."""

import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import ventcel_core
from ventcel_core.book.notebooks import GMSH_LIBRARIES

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]


def read_yaml(name):
    return yaml.safe_load((ROOT / name).read_text())


def test_the_conda_environment_follows_pyproject():
    *conda, pip = read_yaml("environment.yml")["dependencies"]
    wanted = [*PROJECT["dependencies"], *EXTRAS["lab"], f"python{PROJECT['requires-python']}"]
    assert {*conda, *pip["pip"]} == {*wanted, "nbval", "pytest", "pip", "-e ."}


def test_every_requirement_is_pinned_within_its_range_and_without_urls():
    text = (ROOT / "constraints.txt").read_text()
    assert "://" not in text
    pins = [Requirement(line) for line in text.splitlines() if not line.startswith("#")]
    assert all(str(pin.specifier).startswith("==") for pin in pins)
    pinned = {pin.name: str(pin.specifier)[2:] for pin in pins}
    for wanted in map(Requirement, sum(EXTRAS.values(), PROJECT["dependencies"])):
        assert pinned[canonicalize_name(wanted.name)] in wanted.specifier


def test_binder_and_colab_install_the_same_libraries():
    assert (ROOT / "binder" / "apt.txt").read_text().split() == GMSH_LIBRARIES.split()


def test_the_citation_has_the_packages_version():
    assert read_yaml("CITATION.cff")["version"] == ventcel_core.__version__


def test_pages_are_deployed_only_after_the_tests():
    jobs = read_yaml(".github/workflows/book.yml")["jobs"]
    assert "test" in jobs["deploy"]["needs"]
    assert {"run": "make test"} in jobs["test"]["steps"]


def test_the_package_is_tested_on_windows_and_macos():
    job = read_yaml(".github/workflows/book.yml")["jobs"]["systems"]
    assert job["strategy"]["matrix"]["os"] == ["windows-latest", "macos-latest"]
    assert any("pytest" in step.get("run", "") for step in job["steps"])
