"""Parameters in figures: heat maps against the runs and the ranking, and labels."""

import random
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import qnumdist
from qnumdist import InputError, Rule, plots

QUICK = {"scenario": "surfnet", "engine": "lockstep", "tol": 1e-5, "max_rounds": 60}


def cells(ax):
    """The number in each cell, or "×", by the ticks of its column and row."""
    across, up = (axis.get_major_formatter() for axis in (ax.xaxis, ax.yaxis))
    marks = [(*text.get_position(), float(text.get_text())) for text in ax.texts]
    marks += [(x, y, "×") for line in ax.lines for x, y in line.get_xydata()]
    return {(float(across(x)), float(up(y))): mark for x, y, mark in marks}


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    folder, parameters = tmp_path_factory.mktemp("tuned"), {"beta1": [0, 0.3, 0.99], "beta2": [0.99, 0.999]}
    choices = {"rules": ["adam", "scaled"], "steps": [0.01, 0.03], "parameters": parameters, "seeds": 2}
    settings = {"loss": 0.3, "tol": 1e-4, "max_rounds": 40}
    return folder, qnumdist.compare("surfnet", folder, **choices, **settings, jobs=1)


def test_a_cell_is_the_median_at_its_best_step_as_in_the_ranking(tuned, drawn):
    folder, found = tuned
    rounds = {}
    for run in (run for run in found.runs.values() if run.settings["rule"] == "adam"):
        cell = rounds.setdefault((run.settings["param.beta1"], run.settings["param.beta2"]), {})
        cost = run.summary["rounds"] if run.summary["status"] == "converged" else np.inf
        cell.setdefault(run.settings["step"], []).append(cost)
    best = {cell: min(sum(two) / 2 for two in steps.values()) for cell, steps in rounds.items()}
    figures = drawn(folder)
    shown = cells(figures["heat_map"].axes[0])
    assert shown == {cell: "×" if median == np.inf else median for cell, median in best.items()}
    assert "×" in shown.values()
    rank = next(rank for rank in found.ranking if rank.rule == "adam")
    assert shown[rank.parameters["beta1"], rank.parameters["beta2"]] == rank.rounds
    curve = figures["comparison"].axes[0].lines[0]
    assert curve.get_label().endswith("beta1 {beta1:g}, beta2 {beta2:g}".format(**rank.parameters))
    assert curve.get_xydata()[-1].tolist() == [rank.rounds, 1e-4]


def test_the_order_of_the_runs_decides_nothing(tuned):
    runs, maps = [run for run in tuned[1].runs.values() if run.settings["rule"] == "adam"], []
    for seed in range(3):
        random.Random(seed).shuffle(runs)
        maps.append(cells(plots.heat_map(runs, Figure().subplots(), x="step", y="beta2", cost="messages")))
    assert maps[0] == maps[1] == maps[2]
    assert set(maps[0]) == {(step, beta) for step in (0.01, 0.03) for beta in (0.99, 0.999)}


def test_crashes_are_failures_and_not_holes(ax):
    def brittle(link, step, gain):
        if gain > 1:
            raise LookupError
        return link.price * link.ratio ** (step * gain)

    rule = Rule("brittle", brittle, parameters={"gain": 1.0})
    found = qnumdist.sweep(
        {**QUICK, "engine": "event", "rule": rule, "step": [0.5, 1], "param.gain": [0.5, 1, 2]}, jobs=1
    )
    shown = cells(plots.heat_map(found, ax))
    assert len(found.crashes) == 2
    assert (shown[2, 0.5], shown[2, 1], shown[0.5, 1]) == ("×", "×", shown[1, 0.5])


def test_a_seed_that_crashed_counts_in_the_median_and_the_range(ax):
    found = qnumdist.sweep({**QUICK, "loss": 0.5, "seed": range(3), "step": [0.5, 0.6]}, jobs=1)
    first, *others = sorted(
        (key for key, run in found.runs.items() if run.settings["step"] == 0.5),
        key=lambda key: found.runs[key].summary["rounds"],
    )
    rounds = [found.runs[key].summary["rounds"] for key in others]
    crashed = replace(
        found, runs={key: run for key, run in found.runs.items() if key != first}, crashes={first: "oops"}
    )
    plots.rounds_to_tolerance(crashed, ax)
    assert ax.lines[0].get_ydata()[0] == rounds[1] > rounds[0]
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() > max(found.table["rounds"])
    assert "crashed" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_heat_map_needs_one_method_with_two_things_varied(tuned, ax):
    runs = list(tuned[1].runs.values())
    with pytest.raises(InputError, match="two parameters"):
        plots.heat_map([run for run in runs if run.settings["rule"] == "scaled"], ax)
    with pytest.raises(InputError, match="unknown axis"):
        plots.heat_map(runs, ax, x="loss")


def test_a_parameter_is_named_unless_a_built_in_method_has_its_default(ax):
    grid = [{"rule": "momentum", "param.inertia": 0.2}, {"rule": "nesterov"}, {"rule": "adam"}]
    plots.gap(qnumdist.sweep({**QUICK, "step": 0.1, "max_rounds": 3, "grid": grid}, jobs=1), ax)
    assert [line.get_label() for line in ax.lines[:3]] == [
        "dual (momentum), inertia 0.2",
        "dual (nesterov)",
        "dual (adam)",
    ]


def test_rounds_against_one_parameter_names_the_only_method_that_has_it(drawn):
    choices = {"rules": ["momentum", "scaled"], "steps": [0.5], "parameters": {"inertia": [0.1, 0.3]}}
    qnumdist.compare("line:2", "out", **choices, tol=1e-4, jobs=1)
    figure = drawn("out")["rounds"]
    assert (figure.get_suptitle(), figure.axes[0].get_xlabel()) == ("line:2, dual (momentum)", "inertia")
