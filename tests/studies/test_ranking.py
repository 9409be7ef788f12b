import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qnumdist
from qnumdist import InputError, Rule, compare, load_results
from qnumdist.network.settings import with_settings
from qnumdist.studies.suite import SUITES, suite


def test_several_scenarios_with_a_refusal_and_an_infeasible_one(surfnet):
    def variant(name, **settings):
        return replace(with_settings(surfnet, settings), name=name)

    scenarios = [surfnet, variant("50% & capped", max_rate=0.8), variant("noisy", base_fidelity=0.8)]
    with pytest.warns(UserWarning, match="noisy is left out"):
        results = compare(scenarios, "out", algorithms=["primal", "dual"], max_rounds=150, tol=1e-3, jobs=1)
    dual, primal = results.ranking
    assert (dual.method, dual.solved, dual.cases, primal.solved) == ("dual (scaled)", 2, 2, 1)
    assert primal.note.startswith("refused")
    assert "max_rate" in primal.note
    assert {"refused", "infeasible"} < set(results.table["status"])
    loaded = load_results("out")
    assert (loaded.ranking, loaded.best_steps, loaded.profile) == (
        results.ranking,
        results.best_steps,
        results.profile,
    )
    assert r"50\% \& capped" in Path("out/best_steps.tex").read_text()
    assert "dual (scaled)" in Path("out/ranking.md").read_text()
    with open("out/profile.csv", encoding="utf-8") as file:
        assert [float(row["share"]) for row in csv.DictReader(file)] == results.profile["share"]
    with pytest.raises(InputError, match="max_rate"):
        compare(scenarios[1], algorithms="primal")


def test_the_search_finds_the_steps_that_trying_all_would():
    scenarios, choices = (
        ["surfnet", "line:4,measure=negativity"],
        {"rules": ["momentum"], "max_rounds": 60, "jobs": 1},
    )
    every = [float(f"{digits}e{power}") for power in (-2, -1, 0) for digits in (1, 1.5, 2.2, 3.3, 4.7, 6.8)][
        2:
    ]
    searched, exhaustive = compare(scenarios, **choices), compare(scenarios, steps=every, **choices)
    for kind in ("ranking", "best_steps"):
        found, expected = (
            [replace(rank, steps_tried=0) for rank in getattr(each, kind)] for each in (searched, exhaustive)
        )
        assert found == expected


def test_seeds_and_settings_on_the_command_line(cli, surfnet):
    flags = ["--rule", "scaled", "--step", 1, "--loss", 0.3, "--seeds", 3, "--seed", 5, "--jobs", 1]
    (rank,) = cli("compare", "surfnet", *flags, "--set", "weight=2", "--engine", "event", "--json").json[
        "ranking"
    ]
    heavy = with_settings(surfnet, {"weight": 2})
    rounds = sorted(qnumdist.simulate(heavy, loss=0.3, tol=1e-6, seed=seed).rounds for seed in (5, 6, 7))
    assert [rank["rounds_low"], rank["rounds"], rank["rounds_high"]] == rounds


def test_a_method_that_always_crashes_is_ranked_last():
    broken = Rule("broken", lambda link, step: link.missing)
    results = compare("surfnet", rules=[broken, "scaled"], steps=[1], jobs=1)
    assert [(rank.rule, rank.solved) for rank in results.ranking] == [("scaled", 1), ("broken", 0)]
    assert "missing" in results.ranking[1].note


def test_the_small_suite_is_fixed():
    """Published profiles rest on it, so nothing that changes these optima may be released."""
    optima = [qnumdist.solve(scenario) for scenario in suite("small")]
    assert [each.status for each in optima] == ["converged"] * len(SUITES["small"])
    pinned = [-5.1288, -516.0251, -18.8349, -35.427, -21.4531, -61.2581, -74.6271, -29.5639]
    assert [each.utility for each in optima] == pytest.approx(pinned, abs=1e-4)


def test_the_ranking_is_by_rounds_that_longer_runs_bear_out():
    pytest.importorskip("topohub")
    measures = ["secret-key", "distillable", "negativity", "teleportation"]
    scenario = qnumdist.import_topology(
        "topohub:sndlib/germany50", routes=100, measure=measures, length_scale=0.3
    )
    ranking = compare(scenario, rules=["scaled", "momentum"], steps=[0.33, 0.68], jobs=1).ranking
    assert [rank.rule for rank in ranking] == ["momentum", "scaled"]
    for rank in ranking:
        longer = qnumdist.simulate(
            scenario, rule=rank.rule, step=rank.best_step, engine="lockstep", tol=0, max_rounds=150
        )
        assert np.flatnonzero(longer.trace["mean_gap"] > 1e-6)[-1] + 1 == rank.rounds


def test_the_cost_is_saved_with_the_ranking_and_found_in_the_commands_of_earlier_releases():
    assert compare("line:2", "out", rules="scaled", steps=1, by="numbers", jobs=1).by == "numbers"
    assert load_results("out").by == "numbers"
    index = json.loads(Path("out/study.json").read_text())
    del index["standings"]["by"]
    for command, cost in (
        ("qnumdist.compare('line:2', rules='scaled', by='numbers')", "numbers"),
        ("qnumdist compare line:2 --by messages --out out", "messages"),
        ("qnumdist compare line:2 --out out", "rounds"),
    ):
        index["commands"][0]["command"] = command
        Path("out/study.json").write_text(json.dumps(index))
        assert load_results("out").by == cost
    assert qnumdist.sweep({"scenario": "line:2"}, jobs=1).by is None


def test_the_median_of_two_seeds_lies_between_them():
    rules = ["scaled", "momentum", "nesterov", "adagrad"]
    ranking = compare("surfnet", rules=rules, steps=0.5, loss=0.4, seeds=2, jobs=1).ranking
    rows = [(rank.rank, rank.rule, rank.rounds) for rank in ranking]
    assert rows == [(1, "adagrad", 15.5), (2, "nesterov", 16), (3, "scaled", 16.5), (4, "momentum", 17.5)]


def test_methods_that_tie_share_a_rank_in_whichever_order_they_are_typed():
    first, second = (
        compare(["line:3", "star:4"], algorithms=names, steps=[0.5, 1], jobs=1).ranking
        for names in (["dual", "accelerated"], ["accelerated", "dual"])
    )
    assert first == second
    assert [(rank.rank, rank.common_rank) for rank in first] == [(1, 1), (1, 1)]
