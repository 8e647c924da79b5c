"""Real processes: local ones, and a Dask cluster on loopback."""

import os
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import cpsched
from cpsched import InputError, Problem
from cpsched.studies.benchmark import LostRunError, pools, read_rows
from cpsched.studies.benchmark.pools import DaskPool, LocalPool

QUICK = {"method": "search", "iterations": 1}


def outcomes(pool, *tasks):
    return [outcome for _, outcome in sorted(pool.outcomes([lambda task=task: task for task in tasks]))]


def chain(jobs):
    """Its makespan is 1 + 2 + ... + jobs."""
    return Problem.from_arrays(np.arange(1, jobs + 1), machines=1)


def test_a_local_process_serves_many_runs_and_is_replaced_when_it_dies():
    tasks = (os.getpid, partial(print, "noise"), partial(int, "x"), os.getpid, partial(os._exit, 9), os.getpid)
    first, printed, raised, second, died, third = outcomes(LocalPool(attempts=1), *tasks)
    assert first == second != third
    assert printed is None
    assert isinstance(raised, ValueError)
    assert isinstance(died, LostRunError)
    with pytest.raises(ProcessLookupError):
        os.kill(third, 0)


def test_a_run_that_loses_its_process_is_repeated(tmp_path):
    mark = str(tmp_path / "mark")
    die_once = f"import os\nif not os.path.exists({mark!r}): os.mkdir({mark!r}); os._exit(9)"
    assert outcomes(LocalPool(), partial(exec, die_once, {})) == [None]
    assert os.path.exists(mark)


def test_an_overdue_run_is_killed():
    (outcome,) = outcomes(LocalPool(patience=0.1), partial(time.sleep, 600))
    assert isinstance(outcome, TimeoutError)


def test_solve_many_keeps_the_order_and_can_go_past_errors(folder):
    problems = [chain(40), folder / "b.json", folder / "absent.json", chain(2)]
    first, second, error, last = cpsched.solve_many(problems, return_errors=True, parallel=2, **QUICK)
    assert [first.objective, second.objective, last.objective] == [820, 6, 3]
    assert str(error).startswith("problem 3: ")
    assert last.gantt().html  # it is tied to its problem
    with pytest.raises(InputError, match="problem 3"):
        cpsched.solve_many(problems)
    assert cpsched.solve_many([]) == []


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_dask_worker_killed_in_mid_run_loses_nothing(client):
    random = np.random.default_rng(0)
    sizes = (43, 40, 42, 41)  # no bound closes these, so each run takes its whole time limit
    problems = [Problem.from_arrays(random.integers(1, 99, (n, 3)), random.integers(1, 99, (3, n, n))) for n in sizes]
    with ThreadPoolExecutor(1) as threads:
        solving = threads.submit(cpsched.solve_many, problems, client=client, method="search", time_limit=0.7)
        victim = None
        while victim is None:
            assert not solving.done(), solving.result()
            busy = client.run(lambda dask_worker: dask_worker.state.executing_count and os.getpid())
            victim = next(filter(None, busy.values()), None)
        os.kill(victim, signal.SIGKILL)
        results = solving.result()
    assert tuple(len(result.operations) for result in results) == sizes
    assert all(cpsched.check(*pair).ok for pair in zip(problems, results, strict=True))
    assert victim not in client.run(os.getpid).values()


def test_bench_on_a_scheduler_address(client, folder, tmp_path):
    (folder / "c.json").write_text("{")
    address, output = client.scheduler.address, tmp_path / "rows.csv"
    report = cpsched.bench(folder, methods="search", iterations=1, seeds=range(3), client=address, output=output)
    assert [row.objective for row in report.rows[::3]] == [10, 30, 6, None]
    assert len(read_rows(output)) == 12


def test_an_error_on_dask_takes_the_place_of_its_result(client):
    error, value = outcomes(DaskPool(client), partial(int, "x"), partial(int, "7"))
    assert (type(error), value) == (ValueError, 7)
    with pytest.raises(InputError, match="problem 1: method"):
        cpsched.solve_many([chain(2)], client=client, method="serch")


def test_a_scheduler_that_does_not_answer(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(pools, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="scheduler: cannot reach"):
            cpsched.solve_many([chain(2)], client=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_a_run_on_dask_that_dies_or_hangs_costs_neither_its_worker_nor_another_run(client):
    workers = client.run(os.getpid)
    died, value = outcomes(DaskPool(client), partial(os._exit, 9), partial(int, "7"))
    (hung,) = outcomes(DaskPool(client, patience=0.1), partial(time.sleep, 600))
    assert (type(died), value, type(hung)) == (LostRunError, 7, TimeoutError)
    assert client.run(os.getpid) == workers


def test_a_run_that_is_blamed_for_a_dead_dask_worker_gets_a_try_alone(client, monkeypatch):
    from distributed import KilledWorker

    real, verdicts = pools._collect, [KilledWorker("run", None, 3)]
    monkeypatch.setattr(pools, "_collect", lambda future: verdicts.pop() if verdicts else real(future))
    assert outcomes(DaskPool(client), partial(int, "1"), partial(int, "2")) == [1, 2]


def test_a_lost_scheduler_costs_only_the_unfinished_runs(tmp_path):
    dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp", "processes": False}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, local_directory=str(tmp_path), **local) as cluster,
        distributed.Client(cluster.scheduler_address, set_as_default=False, timeout=1) as client,
    ):
        runs = DaskPool(client).outcomes([lambda: partial(time.sleep, 0.2)] * 6)
        _, first = next(runs)
        cluster.sync(cluster.scheduler.close)
        rest = [outcome for _, outcome in runs]
    assert (first, len(rest)) == (None, 5)
    assert "scheduler was lost" in str(rest[-1])


def test_the_error_of_solve_many_holds_the_results_that_had_finished():
    problems = [chain(2), Problem.from_arrays([1, 2], deterioration=0.5), chain(3)]
    with pytest.raises(InputError, match="problem 2") as raised:
        cpsched.solve_many(problems, parallel=1, method="sap-sl")
    assert [result and result.objective for result in raised.value.results] == [3, None, None]


def test_a_worker_that_prints_as_it_starts_still_serves(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome', flush=True)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert outcomes(LocalPool(attempts=1), partial(int, "7")) == [7]
