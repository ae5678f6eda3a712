"""Studies on threads, and on a real Dask cluster on the loopback interface."""

import contextlib
import os
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numba
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import ident
from ident.support.workers import cluster
from ident.support.workers.local import leave_if_abandoned
from ident.support.workers.studies import Studies

ROOT = Path(__file__).parents[1]


def power(base, exponent):
    return np.array([base**exponent])


def refuse(_, item):
    raise ident.ComputationError(f"no {item[0]}")


def blas_threads(*_):
    return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")


def test_results_come_in_order_and_finished_items_are_not_repeated():
    store, shown = {}, []
    assert np.ravel(Studies(None, store).map("a", power, 2, range(4))).tolist() == [1, 2, 4, 8]
    del store["a/3 of 4"]
    again = Studies(None, store, shown.append).map("a", power, 3, range(4))
    assert np.ravel(again).tolist() == [1, 2, 9, 8]
    assert [(p.stage, p.done, p.total) for p in shown] == [("a", 3, 4), ("a", 4, 4)]


def test_items_have_one_blas_thread_and_the_caller_keeps_its_own(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    with threadpool_limits(2, user_api="blas"):
        before = blas_threads()
        assert Studies().map("a", blas_threads, None, range(9)) == [1] * 9
        assert blas_threads() == before


def test_a_failure_ends_the_items_under_way(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    both, outlasted = threading.Barrier(2), []

    def item(_, fails):
        both.wait(30)
        for _ in range(3000):
            assert not fails
            leave_if_abandoned()
            time.sleep(0.01)
        outlasted.append(True)

    with pytest.raises(AssertionError):
        Studies().map("a", item, None, [False, True])
    assert not outlasted


@pytest.fixture
def address():
    from distributed import LocalCluster

    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as own:
        yield own.scheduler_address


@contextlib.contextmanager
def workers(address, count, *path):
    from distributed import Client

    flags = ["--no-nanny", "--no-dashboard", "--nthreads=1", "--host=127.0.0.1"]
    command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker", address, *flags]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [*path, ROOT]))}
    started = [
        subprocess.Popen([*command, "--dashboard-address=127.0.0.1:0"], env=environment)
        for _ in range(count)
    ]
    try:
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)
        yield started
    finally:
        for process in started:
            process.kill()
            process.wait()


@pytest.mark.long
def test_a_cluster_gives_the_local_result_even_if_a_worker_is_killed(address, storm, monkeypatch):
    settings = ident.FitSettings(evaluations=64, iterations=2, starts=7)
    local = ident.fit(storm, settings=settings)
    monkeypatch.setattr("ident.support.workers.local.run", None)
    with workers(address, 2) as (victim, survivor):

        def kill_midway(progress):
            if "random starts" in progress.stage and progress.done == 2:
                victim.kill()

        remote = ident.fit(storm, settings=settings, scheduler=address, progress=kill_midway)
        assert victim.poll() is not None
        assert remote.to_json() == local.to_json() and remote.history == local.history

        with Studies(address) as studies:
            with pytest.raises(ident.ComputationError, match="no luck"):
                studies.map("a", refuse, None, [("luck", 1)])
            survivor.kill()
            monkeypatch.setattr(cluster, "_DESERTED", 0.1)
            with pytest.raises(cluster.ClusterLost, match="no workers"):
                studies.map("b", power, 2, [1])


@pytest.mark.long
def test_a_fit_to_forecast_has_the_same_bootstrap_on_a_cluster(address, field, monkeypatch):
    settings = ident.FitSettings(objective="forecast", optimizer="lsq", iterations=2, bootstrap=2)
    arguments = (field.dataset.head(0.25), field.recipe.plant)
    local = ident.fit(*arguments, settings=settings)
    monkeypatch.setattr("ident.support.workers.local.run", None)
    with workers(address, 1):
        remote = ident.fit(*arguments, settings=settings, scheduler=address)
    assert remote.to_json() == local.to_json() and len(remote.uncertainty.ensemble) == 2


def refusal(address):
    with pytest.raises(ident.InputError) as error, Studies(address):
        pass
    return str(error.value)


def test_a_cluster_without_workers_or_with_another_version_is_refused(
    address, tmp_path, monkeypatch
):
    (tmp_path / "ident").mkdir()
    (tmp_path / "ident" / "__init__.py").touch()
    (tmp_path / "ident" / "version.py").write_text("__version__ = '0.0.7'")
    monkeypatch.setattr(cluster, "_CONNECTING", 2)
    assert f"`dask worker {address}`" in refusal(address)
    with workers(address, 1, tmp_path):
        assert "has wwtp-ident 0.0.7" in refusal(address)


@pytest.mark.parametrize("foreign", ["scheduler", "worker"])
def test_no_code_is_sent_to_a_cluster_with_another_python(address, monkeypatch, foreign):
    from distributed import Client

    get_versions = Client.get_versions

    def with_another_python(client):
        versions = get_versions(client)
        (worker,) = versions["workers"].values()
        machine = worker if foreign == "worker" else versions["scheduler"]
        machine["host"]["python"] = "3.9.18.final.0"
        return versions

    def crash(*_, **__):
        raise AssertionError("bytecode was sent")

    with workers(address, 1):
        monkeypatch.setattr(Client, "get_versions", with_another_python)
        monkeypatch.setattr(Client, "run_on_scheduler", crash)
        monkeypatch.setattr(Client, "run", crash)
        message = refusal(address)
    assert f": the {foreign} " in message and "runs Python 3.9. Start it with 3." in message


def test_a_wrong_address_or_a_missing_extra_is_refused(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECTING", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"127.0.0.1:{deaf.getsockname()[1]}", "", "pigeon://127.0.0.1"):
            assert "cannot connect" in refusal(address)
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install distributed" in refusal("")
