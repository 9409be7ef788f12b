from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex

import qnumdist
from qnumdist import Event, InputError, Link, Route, Scenario, plots


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize(
    ("x", "column"), [("rounds", "round"), ("messages", "messages"), ("time", "time_ms")]
)
@pytest.mark.parametrize("log_x", [False, True])
def test_gap_draws_the_trace_on_the_given_axes(surfnet, ax, x, column, log_x):
    run = qnumdist.simulate(surfnet)
    assert plots.gap(run, ax, x=x, log_x=log_x) is ax
    assert np.array_equal(ax.lines[0].get_xydata().T, [run.trace[column], run.trace["mean_gap"]])
    assert ax.get_yscale() == "log"


def test_without_axes_new_ones_are_made(surfnet):
    assert plots.bounds(qnumdist.simulate(surfnet)).figure is pyplot.gcf()
    pyplot.close("all")


def test_seeds_become_a_median_and_a_band(ax):
    results = qnumdist.sweep({"scenario": "surfnet", "loss": 0.4, "seed": range(5), "max_rounds": 8}, jobs=1)
    plots.gap(results, ax)
    gaps = [run.trace["mean_gap"] for run in results.runs.values()]
    assert np.array_equal(ax.lines[0].get_ydata(), np.median(gaps, axis=0))
    assert len(ax.collections) == 1


def test_thirty_curves_all_look_different(ax):
    grid = {
        "rule": ["scaled", "momentum", "nesterov", "adagrad", "adam"],
        "step": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6],
    }
    plots.gap(qnumdist.sweep({"scenario": "surfnet", "max_rounds": 3, **grid}, jobs=1), ax)
    looks = {(to_hex(line.get_color()), line.get_linestyle(), line.get_marker()) for line in ax.lines[:30]}
    assert len(looks) == len(set(labels(ax)[:30])) == 30


def test_failures_are_marked_and_not_drawn_as_rounds(ax):
    results = qnumdist.sweep({"scenario": "surfnet", "step": [0.01, 1, 2.5], "max_rounds": 50}, jobs=1)
    plots.rounds_to_tolerance(results, ax)
    assert np.array_equal(ax.lines[0].get_ydata(), [np.nan, 8, np.nan], equal_nan=True)
    assert labels(ax) == ["out of rounds", "diverged"]


def test_events_are_marked(surfnet, ax):
    plots.gap(qnumdist.simulate(replace(surfnet, events=[Event(15, "leave", route=2)])), ax)
    assert [(text.get_text(), text.xy[0]) for text in ax.texts] == [("route 2 leaves", 15)]


def test_links_are_coloured_by_price(surfnet, ax):
    run = qnumdist.simulate(surfnet)
    assert list(plots.network(run, ax).collections[1].get_array()) == list(run.prices)
    with pytest.raises(InputError, match="nodes"):
        plots.network(qnumdist.simulate(Scenario.from_incidence([[1]], 5.0)), ax)


@pytest.mark.parametrize(("format", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_names_stay_text_in_every_format(cli, ax, format, start):
    name = r"$\nosuch{$"
    scenario = Scenario([Link(name, 5, nodes=[name, "b"])], [Route("_hidden", [name])], name=name)
    qnumdist.save_run(run := qnumdist.simulate(scenario), "out")
    assert cli("plot", "out", "--format", format).code == 0
    assert all(
        Path(f"out/{each}.{format}").read_bytes().startswith(start) for each in ("convergence", "network")
    )
    assert labels(plots.rates(run, ax)) == [" _hidden"]


def test_a_sweep_in_which_nothing_converges_can_be_drawn():
    qnumdist.sweep({"scenario": "line:2", "step": [3, 1e9], "seed": [0, 1]}, "out", jobs=1)
    assert [path.name for path in plots.save_figures("out")] == ["gap.png", "rounds.png", "network.png"]
