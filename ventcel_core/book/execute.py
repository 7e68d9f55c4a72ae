"""Running notebooks through papermill, several at a time, in this interpreter."""

import os
import re
import subprocess
import sys
import tempfile
import time
from math import ceil
from pathlib import Path

import yaml
from ipykernel.kernelspec import write_kernel_spec
from loky import cpu_count

from ventcel_core import cgroups, memory
from ventcel_core.book.notebooks import read_notebook
from ventcel_core.book.parameters import Values
from ventcel_core.exceptions import SolveError
from ventcel_core.progress import say, stage

NOTEBOOK_BYTES = 3e9  # what one notebook is allowed for, when choosing how many run at once
THREAD_VARIABLES = [f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL")]


def kernel_environment(scratch: Path) -> dict[str, str]:
    """Variables under which the kernel `python3` is this interpreter, free of user settings."""
    write_kernel_spec(scratch / "kernels" / "python3")
    return {
        "JUPYTER_PATH": os.pathsep.join(filter(None, [str(scratch), os.getenv("JUPYTER_PATH")])),
        "IPYTHONDIR": str(scratch / "ipython"),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    }


def share_machine(jobs: int | None, notebooks: int) -> tuple[int, dict[str, str]]:
    """How many notebooks run at once, and the variables that hold each to its share."""
    cores, budget = ceil(min(cpu_count(), cgroups.cpu_quota())), memory.budget()
    jobs = max(1, min(jobs or cores, cores, notebooks, int(budget // NOTEBOOK_BYTES)))
    limits = dict.fromkeys(THREAD_VARIABLES, str(max(1, cores // jobs)))
    return jobs, {**limits, "VENTCEL_MAX_MEMORY": str(budget / jobs / 1e9)}


def run_notebooks(
    notebooks: dict[Path, Values], jobs: int | None, variables: dict[str, str]
) -> dict[Path, float]:
    """Run each notebook in place with its values, and return the seconds that each took.

    `variables` are added to their environment. A failure stops no other notebook; all failures
    are reported at the end.
    """
    jobs, limits = share_machine(jobs, len(notebooks))
    # The slow ones start first, so that none of them is left to run alone at the end.
    waiting = sorted(notebooks, key=lambda path: not _is_slow(path))
    running: dict[Path, tuple[subprocess.Popen[bytes], float]] = {}
    seconds, failures, retried = {}, [], set()
    with tempfile.TemporaryDirectory() as scratch, stage("starting") as rename:
        environment = {**os.environ, **kernel_environment(Path(scratch)), **limits, **variables}
        logs = {path: Path(scratch, f"{i}.log") for i, path in enumerate(notebooks)}
        try:
            while waiting or running:
                while waiting and len(running) < jobs:
                    path = waiting.pop(0)
                    process = _start(path, notebooks[path], environment, logs[path])
                    running[path] = process, time.monotonic()
                rename("running " + ", ".join(path.stem for path in running))
                time.sleep(0.05)
                for path in [p for p in running if running[p][0].poll() is not None]:
                    process, start = running.pop(path)
                    # A kernel dies at its start if another process has just taken one of its ports.
                    if process.returncode and _never_started(logs[path]) and path not in retried:
                        retried.add(path)
                        waiting.insert(0, path)
                        continue
                    seconds[path] = time.monotonic() - start
                    if process.returncode:
                        failures.append(_failure(path, logs[path]))
                    outcome = "FAILED" if process.returncode else f"{seconds[path]:.0f} s"
                    count = f"[{len(seconds)}/{len(notebooks)}]"
                    say(f"{count} {path.stem}: {outcome}")
        finally:
            for process, _ in running.values():
                process.terminate()  # papermill then shuts its kernel down
                process.wait()
    if failures:
        raise SolveError(
            "\n\n".join(failures) + "\n\nCheck the parameters, or run the notebook in JupyterLab."
        )
    return seconds


def _is_slow(path: Path) -> bool:
    return bool(read_notebook(path).metadata.get("ventcel", {}).get("slow"))


def _start(
    path: Path, values: Values, environment: dict[str, str], log: Path
) -> subprocess.Popen[bytes]:
    parameters = log.with_suffix(".yml")
    parameters.write_text(yaml.safe_dump(values, sort_keys=False))
    command = [sys.executable, "-P", "-m", "papermill", path.name, path.name, "-f", str(parameters)]
    command += ["--kernel", "python3", "--start-timeout", "300"]
    command += ["--no-progress-bar", "--no-request-save-on-cell-execute"]
    with log.open("wb") as stream:
        return subprocess.Popen(
            command,
            cwd=path.parent,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=stream,
            stderr=stream,
        )


def _never_started(log: Path) -> bool:
    return b"Kernel died before replying" in log.read_bytes()


def _failure(path: Path, log: Path) -> str:
    """The cell that raised and its error, or papermill's last words if the kernel died."""
    for cell in read_notebook(path).cells:
        for output in cell.get("outputs", []):
            if output.output_type == "error":
                trace = re.sub(r"\x1b\[[\d;]*m", "", "\n".join(output.traceback))
                marked = re.search(r"^-+> *\d+ (.*)", trace, re.MULTILINE)
                line = marked[1].strip() if marked else cell.source
                return (
                    f"The notebook {path.stem} failed in cell {cell.execution_count}, at\n"
                    f"    {line}\n{output.ename}: {output.evalue}"
                )
    last = log.read_text(errors="replace").strip().rpartition("\n")[2]
    cause = "did not start, twice" if _never_started(log) else "stopped, perhaps for lack of memory"
    return f"The notebook {path.stem} {cause}: {last}"
