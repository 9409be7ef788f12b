import os
import signal
import time
from pathlib import Path

import pytest
from test_reuse import ROUNDS, gap_at, modules, outcome  # noqa: F401

import qnumdist
from qnumdist import InputError, load_results, sweep

distributed = pytest.importorskip("distributed")
LOCAL = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
LONG = {"scenario": "surfnet", "loss": 0.3, "jitter_ms": 20, "seed": range(12), "tol": 0, "max_rounds": 100}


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
