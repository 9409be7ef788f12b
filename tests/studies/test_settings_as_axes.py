import csv
from pathlib import Path

import numpy as np
import pytest

import qnumdist
from qnumdist import InputError, load_results, sweep
from qnumdist.network.settings import with_settings


def test_one_command_gives_fidelity_and_rate_against_the_floor(cli, surfnet):
    assert (
        cli(
            "sweep", "surfnet", "--set", "min_fidelity=0.9,0.97", "--optimum", "--out", "out", "--jobs", 1
        ).code
        == 0
    )
    with open("out/routes.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["set.min_fidelity"] for row in rows] == ["0.9"] * 4 + ["0.97"] * 4
    assert [float(row["rate"]) for row in rows[:4]] == pytest.approx(qnumdist.solve(surfnet).rates)
    assert [float(row["fidelity"]) for row in rows[4:]] == pytest.approx([0.97] * 4)
    assert Path("out/routes.png").exists()
    assert [run.trace for run in load_results("out").runs.values()] == [{}, {}]


def test_a_file_sets_one_entry_or_all_beside_the_options(surfnet):
    Path("e.toml").write_text(
        'scenario = "surfnet"\nset.weight = 2\n'
        '[[grid]]\nalgorithm = ["dual", "optimum"]\nset.routes.1.weight = [1, 4]\n[[grid]]\nset.weight = 3'
    )
    results = sweep("e.toml", "out", jobs=1)
    table = results.table
    assert table["algorithm"] == ["dual", "dual", "optimum", "optimum", "dual"]
    assert (table["set.weight"], table["set.routes.1.weight"]) == ([2, 2, 2, 2, 3], [1, 4, 1, 4, None])
    best = qnumdist.solve(with_settings(surfnet, {"weight": 2, "routes.1.weight": 4}))
    assert table["utility"][1:4:2] == pytest.approx([best.utility] * 2)
    assert results.runs[table["run"][1]].settings["set.routes.1.weight"] == 4
    loaded = load_results("out")
    assert (loaded.table, loaded.routes) == (table, results.routes)
    assert set(loaded.traces["run"]) == {table["run"][place] for place in (0, 1, 4)}


def test_an_infeasible_scenario_is_an_outcome():
    experiment = {"scenario": "surfnet", "set.base_fidelity": [0.8, 0.999], "algorithm": ["dual", "optimum"]}
    results = sweep(experiment, "out", jobs=1)
    assert results.table["status"] == ["infeasible", "infeasible", "converged", "converged"]
    assert "cannot reach" in results.table["reason"][0]
    assert (results.crashes, results.unfinished, load_results("out").table) == ({}, [], results.table)


def test_numpy_values_are_plain_values():
    plain = {"scenario": ["surfnet"], "algorithm": ["dual"], "step": [0.5], "seed": [1], "history": [True]}
    plain |= {"set.measure": ["negativity"], "set.weight": [2]}
    expected = sweep(plain, jobs=1).table
    for kind in (np.array, lambda values: list(np.array(values)), lambda values: np.array(values)[0]):
        assert sweep({key: kind(values) for key, values in plain.items()}, "out", jobs=1).table == expected


@pytest.mark.parametrize(
    ("axes", "complaint"),
    [
        ({"set.min_fidelty": 0.9}, "did you mean 'min_fidelity'"),
        ({"min_fidelity": 0.9}, "set.KEY"),
        ({"set.rate_constant": 5, "set.efficiency": [0.1, 0.2]}, "would have no effect"),
        ({"seed": range(10**30)}, "limit is 100,000"),
        ({"scenario": "suite:small", "seed": range(20_000)}, "limit is 100,000"),
        ({"scenario": "suite:smal"}, "did you mean 'small'"),
    ],
)
def test_bad_axes_are_refused(axes, complaint):
    with pytest.raises(InputError, match=complaint):
        sweep({"scenario": "surfnet", **axes})
