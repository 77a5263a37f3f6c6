"""Runs on other processes give the same bits as one thread, and stop when told."""

import _thread
import importlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from distributed import Client, LocalCluster

import nested_risk as nr
from nested_risk.core._workers import Workers
from nested_risk.methods import _NAMES, _load

pytestmark = pytest.mark.filterwarnings("ignore::nested_risk.ReliabilityWarning")
ARGUMENTS = {"loss_probability": 10.0, "central_moment": 2}


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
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


def meeting(folder):
    """Return a job whose blocks 2k and 2k + 1 wait for each other, and say whether they met."""

    def job(model, k):
        (folder / str(k)).touch()
        for _ in range(3000):
            if (folder / str(k ^ 1)).exists():
                return True
            time.sleep(0.01)
        return False

    return job


@pytest.mark.parametrize("model_bytes", [10, 10**6])
@pytest.mark.parametrize("where", ["client", "processes"])
def test_a_short_run_uses_every_worker_at_once(where, model_bytes, request, tmp_path):
    workers = Workers(bytes(model_bytes), executor=request.getfixturevalue(where))
    assert list(workers.map(meeting(tmp_path), zip(range(2)), 2)) == [True, True]


def test_a_large_model_is_not_sent_with_every_task():
    class Counting(Executor):
        _max_workers = 1

        def submit(self, function, token, parcel, task):
            parcels.append(parcel is not None)
            return thread.submit(function, token, parcel, task)

    parcels = []
    with ThreadPoolExecutor(1) as thread:
        workers = Workers(bytes(10**6), executor=Counting())
        for _ in range(3):
            assert list(workers.map(lambda model: len(model), [()], 1)) == [10**6]
    assert parcels == [True, False, False]


def test_a_cluster_that_grows_is_given_more_calls_at_once(tmp_path):
    crowd = 4  # more than the three tasks that one worker is ever given

    def job(model, k):
        (tmp_path / str(k)).touch()
        for _ in range(3000):
            if len(list(tmp_path.iterdir())) >= crowd:
                return True
            time.sleep(0.01)
        return False

    def join_once_started():
        while not any(tmp_path.iterdir()):
            time.sleep(0.01)
        cluster.scale(2 * crowd)

    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(host="127.0.0.1", protocol="tcp://", processes=False, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        threading.Thread(target=join_once_started, daemon=True).start()
        assert all(Workers(None, executor=client).map(job, zip(range(12)), 12))


ENGINE = """
import numba

SHIFT = 0.0

@numba.njit
def shifted(x):
    return x + SHIFT

def scenario(z):
    return z[0]

def sample(x, z):
    return shifted(x[0]) + z[0]

def outer(n, rng):
    return rng.standard_normal(n)

def inner(x, m, rng):
    return x + SHIFT + rng.standard_normal((len(x), m))
"""


@pytest.fixture
def engine(tmp_path, monkeypatch):
    """A user's module, which processes that are started later can import."""
    (tmp_path / "engine.py").write_text(ENGINE)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("engine")
    del sys.modules["engine"]


def test_a_compiled_model_keeps_its_globals_on_every_executor(engine, client, processes):
    def build():
        return nr.CompiledModel(engine.scenario, engine.sample, outer_shocks=1, inner_shocks=1)

    run = partial(nr.value_at_risk, method="standard", budget=1e4, rng=1)
    used = build()
    before = run(used, workers=1)
    engine.SHIFT = 100.0
    after = run(build(), workers=1)
    assert after.estimate == pytest.approx(before.estimate + 100)
    for executor in (None, processes, client):
        assert run(used, executor=executor) == before
        assert run(build(), executor=executor) == after


def test_a_global_that_a_worker_lacks_is_named(engine, recwarn):
    run = partial(nr.value_at_risk, nr.Model(engine.outer, engine.inner), 0.9, budget=2e4, rng=1)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert run(executor=pool) == run(workers=1)
        assert not [found for found in recwarn if "engine" in str(found.message)]
        engine.SHIFT = 100.0
        with pytest.warns(nr.ReliabilityWarning, match=r"engine\.SHIFT differs"):
            run(executor=pool)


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
    # A shell starts a background job with interrupts ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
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
