import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import algorithms
import pram
from reports import cli

SETTINGS = {"lipschitz": 2, "radius": 1, "eps": 0.5, "method": "smoothed-agd", "piece": 2}
LOOPBACK = {
    "protocol": "tcp://",
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}


def sampled_rows(log=None):
    """An oracle that writes a line to `log` in each process that receives its data."""

    class Rows:
        def __init__(self):
            self.rows = np.random.default_rng(0).normal(size=(500, 3))

        def __call__(self, points, rng):
            rows = self.rows[rng.integers(500, size=len(points))]
            return rows * np.sign(np.vecdot(rows, points - 0.4))[:, None]

        def __setstate__(self, state):
            self.__dict__.update(state)
            if log is not None:
                with open(log, "a") as file:
                    print(os.getpid(), file=file)

    return Rows()


def assert_same_as_serial(oracle, executor, settings=SETTINGS, **more):
    expected = algorithms.minimize(oracle, 3, **settings)
    result = algorithms.minimize(oracle, 3, executor=executor, **settings | more)
    assert (result.x.tobytes(), result.cost) == (expected.x.tobytes(), expected.cost)


class Counting(Executor):
    """Counts the tasks that carry the oracle with them."""

    def __init__(self, executor):
        self.executor, self.tasks, self.deliveries = executor, 0, 0

    def submit(self, fn, *args, **kwargs):
        self.tasks += 1
        self.deliveries += args[1].content is not None
        return self.executor.submit(fn, *args, **kwargs)


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("method", ["ball-newton", "resque"])
def test_threads_change_nothing(count, method):
    with ThreadPoolExecutor(count) as pool:
        assert_same_as_serial(sampled_rows(), pool, SETTINGS | {"method": method, "piece": 16})


def test_a_round_of_single_points_keeps_several_workers_busy():
    together, first = threading.Barrier(3, timeout=30), threading.local()

    def oracle(x):
        if not hasattr(first, "seen"):
            first.seen = together.wait()
        return np.sign(x - 0.4)

    with ThreadPoolExecutor(3) as pool:
        result = algorithms.minimize(oracle, 3, radius=1, eps=1, batched=False, executor=pool)
    assert result.success


def test_each_process_gets_the_data_once(processes, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    executor = Counting(processes)
    assert_same_as_serial(sampled_rows(tmp_path / "log"), executor)
    receivers = (tmp_path / "log").read_text().split()
    assert 0 < len(receivers) == len(set(receivers)) < executor.tasks / 4
    assert executor.deliveries <= 2


def test_a_function_of_one_point_on_processes(processes):
    assert_same_as_serial(lambda x: np.sign(x - 0.4), processes, SETTINGS | {"piece": None})


def test_a_workers_error_arrives_with_the_result(processes):
    with pytest.raises(pram.OracleError, match="NaN") as caught:
        algorithms.minimize(lambda points: points * np.nan, 3, executor=processes, **SETTINGS)
    assert not caught.value.result.success


@pytest.mark.parametrize("workers", ["none", "threads", "processes", "client"])
def test_an_oracle_that_runs_out_raises_stop_iteration(workers, request):
    class Exhausted(StopIteration):
        pass

    def oracle(points):
        raise Exhausted("no more samples")

    with ThreadPoolExecutor(1) as executor, pytest.raises(Exhausted) as caught:
        if workers != "threads":
            executor = None if workers == "none" else request.getfixturevalue(workers)
        executor = executor.get_executor() if workers == "client" else executor
        algorithms.minimize(oracle, 3, executor=executor, **SETTINGS)
    assert (caught.value.value, caught.value.result.status) == ("no more samples", 3)
    assert workers == "none" or "in oracle" in str(caught.value.__cause__)


SCRIPT = """
import concurrent.futures, multiprocessing, threading
import algorithms

class Plain(Exception):
    pass

class Coded(Exception):
    def __init__(self, code, place):
        super().__init__(f"{code} at {place}")
        self.code, self.lock = code, threading.Lock()

if __name__ == "__main__":
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for kind, arguments in (Plain, ["no licence"]), (Coded, [7, "the mesh"]):
            def oracle(points):
                raise kind(*arguments)
            try:
                algorithms.minimize(oracle, 2, lipschitz=1, radius=1, eps=0.5, executor=pool)
            except kind as error:
                traced = "in oracle" in str(error.__cause__)
                print(error, getattr(error, "code", None), error.result.status, traced)
"""


@pytest.mark.slow
def test_an_exception_of_the_users_own_class_arrives_as_itself(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert done.stdout.splitlines() == ["no licence None 3 True", "7 at the mesh 7 3 True"], done


@pytest.mark.parametrize("closing", ["cluster", "client"])
@pytest.mark.slow
def test_a_lost_cluster_is_called_that(closing):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(n_workers=1, processes=False, **LOOPBACK) as cluster,
        distributed.Client(cluster.scheduler_address, timeout=3, set_as_default=False) as client,
        pytest.raises(ConnectionError, match="the cluster was lost") as caught,
    ):
        close = {"cluster": cluster, "client": client}[closing].close
        settings = SETTINGS | {"progress": lambda steps, *_: steps == 2 and close()}
        algorithms.minimize(sampled_rows(), 3, executor=client.get_executor(), **settings)
    assert caught.value.result.nit == 2


def test_an_oracle_that_cannot_travel_is_named(processes):
    lock = threading.Lock()
    with pytest.raises(ValueError, match="cannot be sent"):
        algorithms.minimize(lambda points: lock and points, 3, executor=processes, **SETTINGS)


def test_dask_workers_on_other_machines_get_the_data_once(client, tmp_path, monkeypatch):
    def unshared(prefix):
        handle, path = mkstemp(prefix=prefix, dir=tmp_path)
        os.unlink(path)
        return handle, path

    mkstemp = tempfile.mkstemp
    monkeypatch.setattr(tempfile, "mkstemp", unshared)
    executor = Counting(client.get_executor())
    assert_same_as_serial(sampled_rows(tmp_path / "log"), executor)
    receivers = (tmp_path / "log").read_text().split()
    assert len(receivers) == len(set(receivers)) == 2
    assert 2 <= executor.deliveries <= 4 < executor.tasks / 4


@pytest.mark.parametrize("problem", ["--noise 1", "--oracle only_here:g --lipschitz 2"])
@pytest.mark.slow
def test_the_command_on_a_cluster(client, capsys, tmp_path, monkeypatch, problem):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "only_here.py").write_text("import numpy\ng = lambda x: numpy.sign(x - 0.4)")
    command = f"solve {problem} --dim 3 --kappa 3 --piece 16 --json".split()
    assert cli.main(command) == 0
    expected = capsys.readouterr().out
    assert cli.main([*command, "--scheduler", client.scheduler.address]) == 0
    assert capsys.readouterr().out == expected


@pytest.mark.slow
def test_a_dask_worker_killed_in_mid_task(client, tmp_path):
    rows, order, parent = sampled_rows(), tmp_path / "die", os.getpid()

    def oracle(points, rng):
        if os.getpid() != parent:
            try:
                order.rename(tmp_path / "died")
            except FileNotFoundError:
                pass
            else:
                os.kill(os.getpid(), signal.SIGKILL)
        return rows(points, rng)

    def progress(steps, limit, cost):
        if steps == 2:
            order.touch()

    assert_same_as_serial(oracle, client.get_executor(), progress=progress)
    assert (tmp_path / "died").exists()


@pytest.mark.slow
def test_a_client_is_not_an_executor(client):
    with pytest.raises(ValueError, match=r"client\.get_executor"):
        algorithms.minimize(sampled_rows(), 3, executor=client, **SETTINGS)
