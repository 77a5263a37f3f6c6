"""Runs on other processes give the same bits as one thread, and stop when told."""

import _thread
import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from distributed import Client, LocalCluster

import nested_risk as nr
from nested_risk.methods import _NAMES, _load

pytestmark = pytest.mark.filterwarnings("ignore::nested_risk.ReliabilityWarning")
ARGUMENTS = {"loss_probability": 10.0, "central_moment": 2}


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


def make_model(during=lambda x: None):
    """Return a model of closures, which like one from a notebook cannot be imported by a worker."""

    def inner(x, m, rng):
        during(x)
        return x + rng.standard_normal((len(x), m))

    return nr.Model(lambda n, rng: rng.standard_normal(n), inner, block_size=2000)


@pytest.mark.parametrize("method", _NAMES)
def test_every_method_gives_the_same_bits_on_dask(client, method):
    measure = _load(method)._measures[0].name
    arguments = nr.examples.five_calls(), ARGUMENTS.get(measure, 0.9)
    options = {"method": method, "budget": 20_000, "rng": 1}
    estimator = getattr(nr, measure)
    alone = estimator(*arguments, workers=1, **options)
    assert estimator(*arguments, executor=client, **options) == alone


def test_models_and_studies_travel_to_any_executor(client, processes):
    compiled = nr.CompiledModel(
        lambda z: z[0], lambda x, z: x[0] + z[0], outer_shocks=1, inner_shocks=1
    )
    options = {"method": "standard", "budget": 2e5, "rng": 1}
    study = {"true_value": 0.4, "methods": "standard", "budgets": 1e4, "replications": 4, "rng": 1}
    with ThreadPoolExecutor(2) as threads:
        for executor in (client, processes, threads):
            for model in (make_model(), compiled):
                alone = nr.value_at_risk(model, workers=1, **options)
                assert nr.value_at_risk(model, executor=executor, **options) == alone
            runs = [
                nr.replicate(nr.expectation, make_model(), lambda x: x**2, **study, **where).runs
                for where in ({"executor": executor}, {"workers": 1})
            ]
            assert runs[0]["estimate"].tolist() == runs[1]["estimate"].tolist()


@pytest.mark.parametrize("where", ["client", "processes"])
def test_each_worker_unpacks_the_model_once(where, request, tmp_path):
    log = str(tmp_path / "log")

    def note():
        with open(log, "a") as file:
            file.write(f"{os.getpid()}\n")

    class Witness:
        def __reduce__(self):
            return note, ()

    model = make_model()
    model.witness = Witness()
    nr.value_at_risk(model, budget=2e5, rng=1, executor=request.getfixturevalue(where))
    workers = (tmp_path / "log").read_text().split()
    assert 1 <= len(workers) == len(set(workers)) and str(os.getpid()) not in workers


def test_a_killed_worker_changes_nothing(client, tmp_path):
    flag, calls = str(tmp_path / "killed"), []

    def die_once(x):
        calls.append(None)
        if len(calls) == 10:
            try:
                os.close(os.open(flag, os.O_CREAT | os.O_EXCL))
            except FileExistsError:
                return
            os.kill(os.getpid(), signal.SIGKILL)

    options = {"budget": 2e5, "rng": 1}
    result = nr.value_at_risk(make_model(die_once), executor=client, **options)
    assert os.path.exists(flag)
    assert result == nr.value_at_risk(make_model(), workers=1, **options)
    client.wait_for_workers(2)


@pytest.mark.parametrize("where", ["client", "processes"])
def test_a_models_exception_reaches_the_caller(where, request):
    def fail(x):
        if (x > 2).any():
            raise KeyError("no curve")

    with pytest.raises(
        nr.ModelError, match=r"inner raised KeyError\('no curve'\) in scenario \[[23]"
    ):
        nr.value_at_risk(make_model(fail), rng=1, executor=request.getfixturevalue(where))


def test_a_model_that_cannot_travel_is_refused(client):
    lock = threading.Lock()
    with pytest.raises(nr.ModelError, match="cannot be sent to another process"):
        nr.value_at_risk(make_model(lambda x: lock), executor=client)


@pytest.mark.parametrize("where", ["client", "threads"])
def test_an_interrupt_cancels_the_work(where, request, tmp_path):
    log = tmp_path / "log"
    log.touch()

    def dawdle(x):
        with open(log, "a") as file:
            file.write(".")
        time.sleep(0.02)

    def interrupt_once_started():
        while log.stat().st_size < 5:
            time.sleep(0.01)
        _thread.interrupt_main()

    place = {"workers": 2} if where == "threads" else {"executor": request.getfixturevalue(where)}
    method = nr.methods.Standard(n_scenarios=5000, n_inner=2000)  # 5,000 blocks
    threading.Thread(target=interrupt_once_started, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        nr.value_at_risk(make_model(dawdle), budget=1e7, method=method, **place)
    sizes = [-1]
    while sizes[-1] != log.stat().st_size:
        sizes.append(log.stat().st_size)
        time.sleep(0.5)
    assert np.max(sizes) < 100


@pytest.mark.parametrize("method", ["guided", "standard"])
def test_a_run_long_enough_to_share_out_its_planning_gives_the_same_bits(method):
    run = partial(nr.value_at_risk, nr.examples.twenty_calls(), budget=2e7, method=method, rng=1)
    assert run(workers=1) == run(workers=2) == run(workers=5)
