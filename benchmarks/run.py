"""Time ventcel, NGSolve and scikit-fem side by side: `make bench`, on an idle machine.

Each code runs in a process of its own with two threads. The results go to the JSON file
that the book's page on speed reads.
"""

import argparse
import json
import os
import platform
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from importlib import metadata, util
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import psutil
from codes import NORMS, PREPARE, THREADS, Case
from races import races

from ventcel_core.files import write_text
from ventcel_core.memory import budget, needed_bytes

RESULTS = Path(__file__).resolve().parents[1] / "book" / "data" / "benchmark.json"
MODULES = {"ventcel": "ventcel_core", "NGSolve": "ngsolve", "scikit-fem": "skfem"}
SETTINGS = {
    ("ventcel", "disk"): ["default"],
    ("ventcel", "ball"): ["default"],
    ("NGSolve", "disk"): ["bddc", "bddc+h1amg", "cholesky"],
    ("NGSolve", "ball"): ["bddc", "bddc+h1amg", "bddc+h1amg+edges", "local"],
    ("scikit-fem", "disk"): ["superlu", "amg"],
    ("scikit-fem", "ball"): ["jacobi", "amg"],
}
# Each series ends on its headline case. A peer's settings are compared there.
SERIES = [
    ("NGSolve", "disk", 3, 4, (0.072, 0.036, 0.018)),
    ("NGSolve", "ball", 3, 3, (0.19, 0.12, 0.075)),
    ("scikit-fem", "disk", 2, 4, (0.072, 0.036, 0.018)),
    ("scikit-fem", "ball", 2, 2, (0.19, 0.12, 0.075)),
]
SCALING = [Case("ball", 3, 3, size) for size in (0.097, 0.0445, 0.0258, 0.0205)]
COMMANDS = ["--help", "reproduce", "solve --domain ball --solution exp(y)", "eigen --domain ball"]


def measure_here(code: str, case: Case, setting: str) -> dict[str, Any]:
    """The best of up to five runs; they stop once six seconds have been spent."""
    PREPARE[code](case._replace(size=0.3), setting)()  # so that first-call costs are not counted
    timed, seconds = PREPARE[code](case, setting), []
    while len(seconds) < 5 and sum(seconds) < 6:
        start = time.perf_counter()
        dofs, errors = timed()
        seconds.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "code": code,
        **case._asdict(),
        "setting": setting,
        "dofs": dofs,
        "seconds": min(seconds),
        "gigabytes": peak * (1 if sys.platform == "darwin" else 1024) / 1e9,
        "errors": dict(zip(NORMS, errors, strict=True)),
    }


def child(*arguments: str) -> str:
    """What this interpreter prints for the arguments, with two threads and no cache."""
    environment = {name: value for name, value in os.environ.items() if name != "VENTCEL_CACHE"}
    environment |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(THREADS))
    done = subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{' '.join(arguments)} failed:\n{done.stderr}")
    return done.stdout


def measure(code: str, case: Case, setting: str) -> dict[str, Any]:
    run = json.loads(child(__file__, "--one", json.dumps([code, case, setting])).splitlines()[-1])
    errors = " ".join(f"{error:.1e}" for error in run["errors"].values())
    print(
        f"{case.domain} r={case.r} k={case.k} {code:10} {setting:10} {run['dofs']:8} unknowns "
        f"{run['seconds']:6.2f} s {run['gigabytes']:4.1f} GB  errors {errors}",
        flush=True,
    )
    return run


def command_seconds(command: str) -> float:
    """The median of three runs, as whole processes."""
    seconds = []
    with TemporaryDirectory() as folder:
        out = ["--json", str(Path(folder, "out.json"))] * (command != "--help")
        for _ in range(3):
            start = time.perf_counter()
            child("-m", "ventcel_core", *command.split(), *out)
            seconds.append(time.perf_counter() - start)
    print(f"ventcel {command}: {median(seconds):.2f} s", flush=True)
    return median(seconds)


def series(installed: list[str]) -> Iterator[dict[str, Any]]:
    """Each code on meshes of the same sizes."""
    print("Errors are in the order", ", ".join(NORMS))
    for peer, domain, r, k, sizes in SERIES:
        *smaller, headline = (Case(domain, r, k, size) for size in sizes)
        for code in (code for code in ("ventcel", peer) if code in installed):
            tried = [measure(code, headline, setting) for setting in SETTINGS[code, domain]]
            best = min(tried, key=lambda run: run["seconds"])["setting"]
            yield from tried + [measure(code, case, best) for case in smaller]


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    memory = psutil.virtual_memory().total / 2**30
    processor = f"{(names or [platform.processor()])[0]} ({platform.machine()})"
    return f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}"


def scaling() -> dict[str, Any]:
    """The ball at each of the sizes that this machine's memory allows."""
    fit = [case for case in SCALING if needed_bytes(20 / case.size**3, 3, case.k, False) < budget()]
    sizes = [measure("ventcel", case, "default") for case in fit]
    return {"scaling": [sizes[0], sizes[-1]], "between": sizes[1:-1]}


def main() -> None:
    installed = [code for code, module in MODULES.items() if util.find_spec(module)]
    parts: dict[str, Callable[[], dict[str, Any]]] = {
        "races": lambda: {"races": [*races()] if "NGSolve" in installed else []},
        "series": lambda: {"runs": [*series(installed)]},
        "commands": lambda: {"commands": {line: command_seconds(line) for line in COMMANDS}},
        "scaling": scaling,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=RESULTS, help="the JSON file to write")
    parser.add_argument("--only", nargs="+", choices=parts, help="renew these, and keep the rest")
    parser.add_argument("--one", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        code, case, setting = json.loads(options.one)
        print(json.dumps(measure_here(code, Case(*case), setting)))
        return

    for code in MODULES.keys() - installed:
        print(f"{code} is not installed, and is left out.")
    libraries = ["numpy", "scipy", "pyamg", "cvxopt", *installed[1:]]
    document = {
        "format": 1,
        "hardware": hardware(),
        "threads": THREADS,
        "versions": {"Python": platform.python_version()}
        | {n: metadata.version(n) for n in libraries},
    }
    if options.only:
        if not options.out.exists():
            parser.error(f"--only renews parts of {options.out}, which does not exist")
        earlier = json.loads(options.out.read_text())
        if earlier["hardware"] != document["hardware"]:
            parser.error(f"{options.out} was measured on {earlier['hardware']}: leave out --only")
        document = earlier | document
    for name in options.only or parts:
        document |= parts[name]()
    write_text(options.out, json.dumps(document, indent=1) + "\n")


if __name__ == "__main__":
    main()
