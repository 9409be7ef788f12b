import os
import re
import signal
import time
import warnings
from pathlib import Path

import pytest
from test_replay import CHANGED, STEPS, program, swept  # noqa: F401
from test_reuse import ROUNDS, gap_at, modules, outcome  # noqa: F401

import qnumdist
from qnumdist import InputError, load_results, sweep
from qnumdist.studies.tasks import OUT_OF_MEMORY, WORKER_DIED, software

distributed = pytest.importorskip("distributed")
LOCAL = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
LONG = {"scenario": "surfnet", "loss": 0.3, "jitter_ms": 20, "seed": range(12), "tol": 0, "max_rounds": 100}


@pytest.mark.slow
def test_a_cluster_runs_a_users_algorithm_and_survives_the_loss_of_a_worker(modules):  # noqa: F811
    with distributed.LocalCluster(n_workers=2, **LOCAL) as cluster:
        address, victims = cluster.scheduler_address, [cluster.workers[0].pid]
        agents = (Path(__file__).parents[1] / "own_algorithms.py").read_text()
        helper = modules(helper=agents)
        mine = qnumdist.Algorithm("mine", helper.PlainLink, helper.PlainRoute)
        os.remove("helper.py")
        assert outcome("own", algorithm=mine, scheduler=address) == (pytest.approx(gap_at(1)), False)
        assert outcome("own", algorithm=mine)[1]
        ranking = qnumdist.compare("surfnet", algorithms=mine, steps=1, scheduler=address).ranking
        assert [(rank.method, rank.rounds) for rank in ranking] == [("mine", 4)]

        def kill_one(done, reused, planned):
            if done == 2:
                os.kill(victims.pop(), signal.SIGKILL)

        results = sweep(LONG, "out", scheduler=address, progress=kill_one)
    assert not victims
    assert results.table == sweep(LONG, jobs=1).table


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the Dask cluster")
def test_a_cluster_without_workers_ends_the_sweep_in_words():
    with distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp", **LOCAL) as cluster:
        settings = {"scheduler": cluster.scheduler_address, "wait_s": 0.2}
        with pytest.warns(UserWarning, match="has no workers"), pytest.raises(InputError, match="no workers"):
            sweep(LONG, "out", **settings)
        assert not os.path.exists("out")

        def stop_the_last(done, reused, planned):
            if done == 2:
                cluster.scale(0)
                while cluster.scheduler.workers:
                    time.sleep(0.01)

        cluster.scale(1)
        cluster.wait_for_workers(1)
        with pytest.raises(InputError, match="no workers"):
            sweep(LONG, "out", progress=stop_the_last, **settings)
    results = load_results("out")
    assert len(results.runs) >= 2
    assert len(results.unfinished) == 12 - len(results.runs) > 0


@pytest.mark.slow
@pytest.mark.parametrize("first_round", [0, 10])
def test_a_worker_that_outlives_an_upgrade_decides_nothing(program, first_round):  # noqa: F811
    def update(link, step):
        import mylib

        return link.price * link.ratio ** (step * (mylib.FACTOR if link.count >= first_round else 1))

    def install(gain):
        program(gain, "", {"site-packages/mylib.py": "FACTOR = GAIN"})

    experiment = {**STEPS, "step": [0.2, 0.3], "rule": qnumdist.Rule("mine", update)}
    install(1.0)
    with distributed.LocalCluster(n_workers=1, **LOCAL) as cluster:
        where = {"scheduler": cluster.scheduler_address}
        first, _ = swept(experiment, **where)
        assert swept(experiment, **where) == (first, 2)
        install(2.0)
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always")
            again = swept(experiment, **where)
    assert again == swept(experiment, "new") != (first, 0)
    for words in (CHANGED, "does not do on a worker"):
        assert sum(bool(re.search(words, str(each.message))) for each in told) == 1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the Dask cluster")
def test_what_goes_wrong_on_a_worker_is_told_in_words(monkeypatch):
    def update(link, step):
        warnings.warn("mind the step", stacklevel=1)
        if step == 0.7:
            bytearray(2**62)
        if step == 0.9:
            os.kill(os.getpid(), signal.SIGKILL)
        return link.price * link.ratio ** (step * float(os.environ["ONLY_HERE"]))

    rule = qnumdist.Rule("mine", update)
    with distributed.LocalCluster(n_workers=1, scheduler_kwargs={"allowed_failures": 0}, **LOCAL) as cluster:
        where = {"scheduler": cluster.scheduler_address}
        monkeypatch.setenv("ONLY_HERE", "1")
        with pytest.warns(UserWarning, match="mind the step|does not do on a worker") as told:
            results = sweep({**STEPS, "rule": rule, "step": [0.5, 0.7, 1]}, **where)
        assert (results.table["status"][::2], len(told)) == (["converged"] * 2, 2)
        assert list(results.crashes.values()) == [OUT_OF_MEMORY]
        assert list(sweep({**STEPS, "rule": rule, "step": 0.9}, **where).crashes.values()) == [WORKER_DIED]
        monkeypatch.setattr("qnumdist.studies.cluster.software", lambda: ("Python 3.99", software()[1]))
        with pytest.raises(InputError, match=f"a worker has {software()[0]}, but .* Python 3.99"):
            sweep(STEPS, **where)


@pytest.mark.slow
def test_workers_that_are_threads_of_this_process_lose_no_warning():
    def update(link, step):
        warnings.warn("mind the step", stacklevel=1)
        return link.price * link.ratio**step

    settings = {**LOCAL, "threads_per_worker": 2, "processes": False, "protocol": "tcp"}
    experiment = {**LONG, "seed": range(6), "rule": qnumdist.Rule("mine", update)}
    with (
        distributed.LocalCluster(n_workers=1, **settings) as cluster,
        pytest.warns(UserWarning, match="mind") as told,
    ):
        sweep(experiment, scheduler=cluster.scheduler_address)
    assert [str(each.message) for each in told].count("mind the step") == 1
