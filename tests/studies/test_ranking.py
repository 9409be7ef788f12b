import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom

import qnumdist
from qnumdist import InputError, Rule, compare, load_results
from qnumdist.formats.results.run_folder import Record
from qnumdist.network.settings import with_settings
from qnumdist.studies.scoring import Trials, interval, standings
from qnumdist.studies.suite import SUITES, suite


def trials(scenario, rounds, width=1):
    """`rounds` by step, one for each seed; None is a failure."""

    def run(count):
        costs = {"rounds": count or 500, "messages": 10 * (count or 500), "numbers": width * (count or 500)}
        return Record(
            scenario, {"status": "converged" if count else "max-rounds", "mean_gap": 1, **costs}, {}, {}, {}
        )

    return Trials(scenario, {step: list(map(run, counts)) for step, counts in rounds.items()})


def test_both_rankings_and_the_profile_of_a_worked_example():
    methods = {
        ("fussy", "-"): [trials("a", {1: [10], 2: [80]}, 9), trials("b", {1: [90], 2: [20]}, 9)],
        ("steady", "-"): [trials("a", {1: [20], 2: [30]}), trials("b", {1: [40], 2: [50]})],
        ("fragile", "-"): [trials("a", {1: [5], 2: [None]}), trials("b", {1: [None], 2: [None]})],
    }
    result = standings(methods, "rounds", [])
    rows = [(each.method, each.solved, each.common_step, each.common_rank) for each in result.ranking]
    assert rows == [("fussy", 2, 1, 2), ("steady", 2, 1, 1), ("fragile", 1, 1, 3)]
    assert [each.slowdown for each in result.ranking] == pytest.approx([2**0.5, 8**0.5, 1])
    assert [each.common_slowdown for each in result.ranking] == pytest.approx([4.5**0.5, 2, 1])

    def curve(*which):
        return [row[3:] for row in zip(*result.profile.values(), strict=True) if row[:3] == which]

    assert curve("best", "rounds", "fussy") == [(1, 0.5), (2, 1)]
    assert curve("best", "rounds", "steady") == [(1, 0), (2, 0.5), (4, 1)]
    assert curve("best", "rounds", "fragile") == [(1, 0.5)]
    assert curve("common", "rounds", "fussy") == [(1, 0), (2, 0.5), (2.25, 1)]
    assert curve("best", "numbers", "fussy") == [(1, 0), (4.5, 0.5), (18, 1)]
    assert standings(methods, "numbers", []).ranking[0].method == "steady"


def test_a_failing_seed_counts_against_a_step_and_a_method():
    methods = {
        ("lucky", "-"): [trials("a", {1: [5, None, 7]})],
        ("sure", "-"): [trials("a", {1: [30, 50, 40], 2: [None, 3, 3]})],
    }
    sure, lucky = standings(methods, "rounds", []).ranking
    assert (sure.best_step, sure.rounds, sure.rounds_low, sure.rounds_high, sure.greatest_step) == (
        1,
        40,
        30,
        50,
        1,
    )
    assert (lucky.converged, lucky.solved, lucky.rounds, lucky.rounds_high) == (False, 2, 7, None)


@pytest.mark.parametrize("count", [6, 8, 9, 20, 101])
def test_the_interval_is_the_narrowest_that_holds_the_median_at_95_percent(count):
    low, high = interval(range(count))
    assert low + high == count - 1
    assert 2 * binom.cdf(low, count, 0.5) <= 0.05 < 2 * binom.cdf(low + 1, count, 0.5)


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
