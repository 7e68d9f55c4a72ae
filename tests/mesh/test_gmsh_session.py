import importlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import psutil
import pytest

from ventcel_core import Ball, Disk, SolveError, VentcelError
from ventcel_core.mesh.gmsh import session as gmsh_session
from ventcel_core.mesh.gmsh.generate import _arrays

signals = pytest.mark.skipif(os.name != "posix", reason="sends signals")


@pytest.fixture
def fresh():
    _arrays.cache_clear()
    gmsh_session.stop()
    yield
    gmsh_session.stop()


def run(script):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)


def test_the_callers_model_options_signals_and_terminal_are_left_alone():
    result = run("""
import signal, gmsh
from ventcel_core import Ball
gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
gmsh.model.add("mine")
gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
gmsh.model.occ.synchronize()
options = {"Mesh.MeshSizeFactor": 3, "Mesh.ElementOrder": 2, "Mesh.RecombineAll": 1}
for name, value in options.items():
    gmsh.option.setNumber(name, value)
state = lambda: (
    gmsh.model.list(), gmsh.model.getCurrent(), gmsh.model.getEntities(),
    [gmsh.option.getNumber(name) for name in options], signal.getsignal(signal.SIGINT),
)
before = state()
nodes = Ball().mesh(0.5).own_nodes(2)
assert state() == before
print(nodes.shape, abs(nodes).sum())
""")
    nodes = Ball().mesh(0.5).own_nodes(2)
    assert (result.stdout, result.stderr) == (f"{nodes.shape} {abs(nodes).sum()}\n", "")


def test_threads_get_the_meshes_that_one_would(fresh):
    def nodes(size):
        return Disk().mesh(size).own_nodes(3)

    sizes = [0.2, 0.3, 0.4, 0.5]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(nodes, sizes))
    _arrays.cache_clear()
    assert all(map(np.array_equal, together, map(nodes, sizes)))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_has_its_own_gmsh_and_none_outlives_its_parent():
    result = run("""
import os, sys, psutil
from ventcel_core import Disk
Disk().mesh(0.5)
(ours,) = psutil.Process().children()
if os.fork() == 0:
    Disk().mesh(0.4)
    sys.exit(len(psutil.Process().children()) != 1)
assert os.wait()[1] == 0
Disk().mesh(0.3)
assert psutil.Process().children() == [ours]
print(ours.pid, flush=True)
os._exit(0)
""")
    assert result.stderr == ""
    with suppress(psutil.NoSuchProcess):
        orphan = psutil.Process(int(result.stdout))
        with suppress(psutil.TimeoutExpired):
            orphan.wait(timeout=5)
        assert orphan.status() == psutil.STATUS_ZOMBIE


@pytest.mark.parametrize(
    ("source", "error", "message"),
    [
        ("raise ImportError", VentcelError, "pip install gmsh"),
        ("raise OSError('libGLU.so.1: not found')", VentcelError, "(?s)libGLU.*install libglu1"),
        ("1 / 0", VentcelError, "cannot be imported .*ZeroDivisionError"),
        ("import os; os.write(1, b'oh'); os._exit(9)", SolveError, "status 9; its last output: oh"),
        ("def initialize(*_): raise MemoryError", SolveError, "out of memory"),
        pytest.param("import os; os.kill(os.getpid(), 9)", SolveError, "memory", marks=signals),
        pytest.param("import os; os.kill(os.getpid(), 15)", SolveError, "signal 15", marks=signals),
        ("def initialize(*_): raise Exception('no luck')", SolveError, "no luck"),
    ],
)
def test_a_broken_gmsh_is_explained_and_forgotten(fresh, tmp_path, source, error, message):
    (tmp_path / "gmsh.py").write_text(source)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        with pytest.raises(error, match=message):
            Disk().mesh(0.5)
    assert len(Disk().mesh(0.5).boundary.cells) == 13


def test_what_python_prints_as_it_starts_is_passed_over(fresh, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(
        "print('more than a pipe holds\\n' * 9999, end='and no line end', flush=True)\n"
        "print('left in the buffer')\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert len(Disk().mesh(0.5).boundary.cells) == 13


def test_a_python_that_does_not_start_is_not_taken_for_gmsh(fresh, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import os; os.write(2, b'no home'); os._exit(3)")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(SolveError, match="did not start .*status 3.*no home"):
        Disk().mesh(0.5)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "gone"))
    with pytest.raises(SolveError, match="cannot be started"):
        Disk().mesh(0.5)


def test_a_child_is_awaited_while_it_works_and_no_longer(fresh, tmp_path, monkeypatch):
    (tmp_path / "jobs.py").write_text(
        "import os, time\n"
        "def read(_): return os.read(0, 1)\n"
        "def sleep(_): time.sleep(600)\n"
        "def work(_, seconds):\n"
        "    end = time.process_time() + seconds\n"
        "    while time.process_time() < end: pass\n"
        "    return 'done'\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "jobs", raising=False)
    jobs = importlib.import_module("jobs")
    assert gmsh_session.call(jobs.read) == b""  # descriptor 0 is the null device, not the pipe
    monkeypatch.setattr(gmsh_session, "IDLE_SECONDS", 1)
    monkeypatch.setattr(gmsh_session, "_LOOK_SECONDS", 0.1)
    assert gmsh_session.call(jobs.work, 1.5) == "done"
    child = gmsh_session._child
    with pytest.raises(SolveError, match="no work for 1 s"):
        gmsh_session.call(jobs.sleep)
    assert child.returncode is not None


@pytest.mark.parametrize("has_its_own", [False, True])
def test_the_distributions_gmsh_serves_where_there_is_no_other(tmp_path, has_its_own):
    for name in ("system", "own"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "gmsh.py").write_text(f"origin = {name!r}")
    result = run(f"""
import sys
from ventcel_core.mesh.gmsh import session as gmsh_session
gmsh_session.DISTRIBUTION_PACKAGES = {str(tmp_path / "system")!r}
sys.path[:] = {[str(tmp_path / "own")] * has_its_own!r}
print(gmsh_session._import_gmsh().origin)
""")
    assert result.stdout.strip() == ("own" if has_its_own else "system")


def test_an_interrupted_call_leaves_no_stale_answer(fresh):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gmsh_session.pickle, "load", interrupt)
        with pytest.raises(KeyboardInterrupt):
            Disk().mesh(0.3)
    assert len(Disk().mesh(0.5).boundary.cells) == 13
