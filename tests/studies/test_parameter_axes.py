import csv
from itertools import product
from pathlib import Path

import pytest

from qnumdist import InputError, Rule, compare, load_results, simulate, sweep


def heavy(link, step, inertia, gain):
    move = link.memory["move"] = link.ratio ** (gain * step) * link.memory.get("move", 1.0) ** inertia
    return link.price * move


HEAVY = Rule("heavy", heavy, 0.5, parameters={"inertia": 0.2, "gain": 1.0})
QUICK = {"tol": 1e-6, "max_rounds": 60}


def columns(table, *names):
    return list(zip(*(table[name] for name in names), strict=True))


def test_a_sweep_gives_a_parameter_only_to_the_methods_that_declare_it(cli, surfnet):
    Path("e.toml").write_text(
        'scenario = "surfnet"\nrule = ["scaled", "momentum", "adam"]\nparam.beta1 = 0.5\nmax_rounds = 40'
    )
    result = cli("sweep", "e.toml", "--param", "inertia=0.1,0.6", "--out", "out", "--jobs", 1)
    assert (result.code, "param.inertia" in result.out) == (0, True)
    assert "of 1e-09 within 40 rounds, with no faults" in result.out
    with open("out/summary.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [(row["rule"], row["param.inertia"], row["param.beta1"]) for row in rows] == [
        ("scaled", "", ""),
        ("momentum", "0.1", ""),
        ("momentum", "0.6", ""),
        ("adam", "", "0.5"),
    ]
    alone = simulate(surfnet, rule="momentum", parameters={"inertia": 0.6}, max_rounds=40)
    assert float(rows[2]["mean_gap"]) == alone.mean_gap != float(rows[1]["mean_gap"])
    assert "param.inertia" in Path("out/routes.csv").read_text()
    assert cli("sweep", "e.toml", "--optimum", "--out", "solved", "--jobs", 1).code == 0
    assert "'inertia'" in cli("sweep", "e.toml", "--optimum", "--param", "inertia=0", "--out", "no").err


def test_a_shared_parameter_needs_one_grid_that_takes_it():
    grids = [{"rule": HEAVY}, {"algorithm": ["primal", "optimum"]}]
    table = sweep({"scenario": "line:2", "parameters": {"gain": [1, 1.0, 2]}, "grid": grids}, jobs=1).table
    assert columns(table, "algorithm", "param.gain") == [
        ("dual", 1),
        ("dual", 2),
        ("primal", None),
        ("optimum", None),
    ]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"rule": "momentum", "param.inerta": 0.5}, "'inerta'; did you mean 'inertia'"),
        ({"algorithm": "primal", "param.inertia": 0.5}, "'inertia'; they have none"),
        ({"grid": [{"rule": "momentum"}, {"param.inertia": 0.5}]}, "grid 2: .*'inertia'"),
        ({"rule": "momentum", "param.inertia": [0.5, "high"]}, "inertia is 'high'"),
        ({"rule": "momentum", "param.inertia": []}, "empty list"),
        ({"rule": "momentum", "param": 0.5}, "give a dict"),
    ],
)
def test_a_sweep_refuses_a_parameter_by_name(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        sweep({"scenario": "line:2", **keys}, "out")
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [
        ({"inertia": 0.5, "beta1": 0.5}, "has a parameter 'beta1'"),
        ({"inertia": []}, "inertia is an empty list"),
        ([0.5], "give a dict"),
        ({"inertia": range(400), "gain": range(400)}, "limit is 100,000"),
    ],
)
def test_compare_refuses_a_parameter_by_name(parameters, complaint):
    with pytest.raises(InputError, match=complaint):
        compare("line:2", "out", rules=["scaled", HEAVY], parameters=parameters)
    assert not Path("out").exists()


def test_compare_finds_the_best_of_every_step_with_every_choice_of_parameters(surfnet):
    steps, axes = [0.3, 0.6], {"inertia": [0.5, 0.1], "gain": [1.5, 0.5, 1.5]}
    rules = ["scaled", "momentum", HEAVY]
    results = compare(surfnet, "out", rules=rules, steps=steps, parameters=axes, jobs=1, **QUICK)
    ranks = {rank.rule: rank for rank in results.ranking}
    assert [ranks[rule].settings_tried for rule in ("scaled", "momentum", "heavy")] == [2, 4, 8]
    assert (len(results.runs), ranks["scaled"].parameters) == (14, {})
    rounds, step, inertia, gain = min(
        (
            simulate(surfnet, rule=HEAVY, step=step, parameters={"inertia": a, "gain": b}, **QUICK).rounds,
            step,
            a,
            b,
        )
        for step, a, b in product(steps, *axes.values())
    )
    best = ranks["heavy"]
    assert (best.rounds, best.best_step) == (rounds, step)
    assert best.parameters == {"inertia": inertia, "gain": gain}
    assert load_results("out").ranking == results.ranking


def test_each_choice_of_parameters_has_a_step_search_of_its_own():
    """Ten times the gain is a tenth of the step, so both choices are equally good."""
    scenarios, choices = ["surfnet", "line:3"], {"rules": HEAVY, "jobs": 1, **QUICK}
    (alone,) = compare(scenarios, parameters={"gain": 1}, **choices).ranking
    (both,) = compare(scenarios, parameters={"gain": [1, 10]}, **choices).ranking
    assert both.common_parameters == {"inertia": 0.2, "gain": 10}
    assert both.common_step == pytest.approx(alone.common_step / 10)
    assert (both.rounds, both.common_slowdown) == (alone.rounds, alone.common_slowdown)


def test_a_parameter_with_a_flag_of_its_own_can_be_tuned_too(cli):
    flags = ["--rule", "scaled", "--step", 1, "--set", "min_fidelity=0.95", "--jobs", 1, "--json"]
    (rank,) = cli("compare", "surfnet", *flags, "--param", "floor_momentum=false,true").json["ranking"]
    assert (rank["settings_tried"], rank["parameters"]) == (2, {"floor_momentum": True})
