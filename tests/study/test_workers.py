import os
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from ventcel_core import Disk, InputError, SolveError, Ventcel, memory, sweep
from ventcel_core.fem.threads import using_threads
from ventcel_core.study import workers
from ventcel_core.study.cache import Cache
from ventcel_core.study.sweep import SweepWarning

CASES = {"orders": [1, 2], "degrees": [1, 2], "sizes": [0.5, 0.3]}


def errors(study):
    return np.array([[run.r, run.k, run.cells, *run.errors.values()] for run in study.runs])


def watched(watch):
    """The problem with u = x, whose f calls `watch()` in every process but this one."""
    parent = os.getpid()

    def f(x, y):
        if os.getpid() != parent:
            watch()
        return 0 * x

    return Ventcel(Disk(), f, lambda x, y: 3 * x, exact="x")


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    monkeypatch.setattr("ventcel_core.cgroups.cpu_quota", lambda: 2)


def test_two_processes_with_one_thread_each_match_a_serial_sweep(tmp_path, monkeypatch):
    def record():
        from threadpoolctl import threadpool_info

        threads = max((pool["num_threads"] for pool in threadpool_info()), default=1)
        (tmp_path / str(os.getpid())).write_text(str(threads))

    monkeypatch.setenv("OMP_NUM_THREADS", "8")
    problem = watched(record)
    parallel = sweep(problem, **CASES, jobs=2)
    assert errors(parallel) == pytest.approx(errors(sweep(problem, **CASES)), rel=1e-9)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["1", "1"]
    assert not any(psutil.pid_exists(int(path.name)) for path in tmp_path.iterdir())


def test_cases_that_do_not_fit_together_run_in_turn(tmp_path, monkeypatch):
    one_case = memory.needed_bytes(len(Disk().mesh(0.3).cells), 2, 2)
    monkeypatch.setenv(memory.OVERRIDE, str(1.5 * one_case / 1e9))
    problem = watched(lambda: (tmp_path / str(os.getpid())).touch())
    assert len(sweep(problem, [1, 2, 3], 2, 0.3, jobs=2).runs) == 3
    assert len(list(tmp_path.iterdir())) == 1


def test_workers_keep_within_a_containers_quota(tmp_path, monkeypatch):
    monkeypatch.setattr("ventcel_core.cgroups.cpu_quota", lambda: 0.5)
    problem = watched(lambda: (tmp_path / str(os.getpid())).touch())
    assert len(sweep(problem, [1, 2, 3], 1, 0.5, jobs=2).runs) == 3
    assert len(list(tmp_path.iterdir())) == 1


def test_a_parents_end_is_noticed_though_its_id_lingers_as_on_windows(monkeypatch):
    command = [sys.executable, "-c", "input()"]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as parent:
        monkeypatch.setattr(workers, "sys", SimpleNamespace(platform="win32"))
        monkeypatch.setattr(os, "getppid", lambda: parent.pid)
        watch = threading.Thread(target=workers._wait_for_end, args=[parent.pid], daemon=True)
        watch.start()
        watch.join(0.1)
        assert watch.is_alive()
        parent.communicate(b"\n")
    watch.join(60)
    assert not watch.is_alive()


def test_a_dead_process_loses_its_own_case_alone(tmp_path):
    def die_once():
        try:
            (tmp_path / "died").touch(exist_ok=False)
        except FileExistsError:
            return
        os._exit(1)

    with pytest.warns(SweepWarning, match="killed"):
        study = sweep(watched(die_once), **CASES, jobs=2)
    assert (len(study.runs), len(study.failures)) == (7, 1)


def test_data_that_cannot_be_sent_fail_with_the_cause():
    with pytest.raises(SolveError, match="pickle.*without workers"):
        sweep(watched(threading.Lock().locked), **CASES, jobs=2)


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
def test_workers_of_an_unguarded_script_end_when_it_is_killed(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os, time\n"
        "from ventcel_core import Disk, Ventcel, sweep\n"
        "parent = os.getpid()\n"
        "print(parent, flush=True)\n"
        "def f(x, y):\n"
        "    if os.getpid() != parent:\n"
        "        os.write(1, b'%d\\n' % os.getpid())\n"
        "        time.sleep(120)\n"
        "    return x\n"
        "sweep(Ventcel(Disk(), f, 0, exact=0), 1, [1, 2], 0.5, jobs=2)\n"
    )
    command = [sys.executable, tmp_path / "script.py"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as script:
        try:
            first, worker = int(script.stdout.readline()), int(script.stdout.readline())
        finally:
            script.kill()
        assert first == script.pid != worker
        script.communicate(timeout=60)  # the pipe closes only when every worker has ended


def test_a_cluster_matches_a_serial_sweep_though_a_worker_is_killed(
    problem, write_mesh, tmp_path, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(tmp_path / "dask"),
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        pids, killed, store = client.run(os.getpid), [], Cache.store

        def store_and_kill(self, key, outcome):
            store(self, key, outcome)
            busy = [a for a, state in list(cluster.scheduler.workers.items()) if state.processing]
            if busy and not killed:
                killed.append(pids[busy[0]])
                psutil.Process(killed[0]).kill()

        monkeypatch.setattr(Cache, "store", store_and_kill)
        monkeypatch.chdir(tmp_path)  # the workers are elsewhere, and cannot follow these paths
        meshes = [write_mesh(Path(f"{size}.msh"), Disk().mesh(size)) for size in (0.5, 0.3)]
        remote = sweep(problem, meshes=meshes, client=cluster.scheduler_address, cache="cache")
        assert killed and not remote.failures
        assert errors(remote) == pytest.approx(errors(sweep(problem, meshes=meshes)), rel=1e-9)
        assert len(list(tmp_path.glob("cache/*.json"))) == 24

        lambdas = watched(time.time)
        remote = sweep(lambdas, **CASES, client=client)
        assert errors(remote) == pytest.approx(errors(sweep(lambdas, **CASES)), rel=1e-9)
        assert client.status == "running"


def test_a_cancelled_case_is_a_failure_and_no_hang(problem):
    def submit(*arguments):
        future = Future()
        future.cancel()
        return future

    executor = SimpleNamespace(submit=submit, shutdown=lambda wait: None)
    client = SimpleNamespace(get_executor=lambda pure: executor, nthreads=dict)
    with pytest.warns(UserWarning, match="no workers"), pytest.raises(SolveError, match="stopped"):
        sweep(problem, **CASES, client=client)


def test_an_address_without_a_scheduler_is_refused(problem, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:  # holds a port, and accepts nothing on it
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="dask scheduler"):
            sweep(problem, **CASES, client=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_calls_side_by_side_give_their_results_or_their_error():
    with using_threads(1):
        assert workers.side_by_side([os.getpid, os.getpid]) == [os.getpid()] * 2
    with using_threads(2):
        here, there = workers.side_by_side([os.getpid, os.getpid])
        assert here == os.getpid() != there
        with pytest.raises(SolveError, match="could not run"):
            workers.side_by_side([os.getpid, partial(os._exit, 1)])
