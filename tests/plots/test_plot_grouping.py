"""Which runs share a curve, what labels say, and what a median over seeds may claim."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import qnumdist
from qnumdist import Event, InputError, Rule, plots


def curves(ax):
    """By label, without the guides and marks."""
    named = (line for line in ax.lines if not line.get_label().startswith(("_", "tolerance", "event")))
    return {line.get_label(): line for line in named}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def sweep(**experiment):
    return qnumdist.sweep({"scenario": "surfnet", "tol": 1e-6, "max_rounds": 200, **experiment}, jobs=1)


def damped(share):
    return Rule("mine", lambda link, step: link.price * link.ratio ** (share * step))


def test_scenarios_with_one_name_are_told_apart_by_what_differs(surfnet, ax):
    floored = replace(surfnet, routes=[replace(route, min_fidelity=0.95) for route in surfnet.routes])
    runs = [qnumdist.simulate(each, seed=seed, tol=1e-4) for seed, each in enumerate((surfnet, floored))]
    plots.gap(runs, ax)
    assert legend(ax) == ["surfnet #1", "surfnet #2 (min fidelity 0.95)", "tolerance"]
    for run, line in zip(runs, curves(ax).values(), strict=True):
        assert np.array_equal(line.get_ydata(), run.trace["mean_gap"])


@pytest.mark.parametrize("seeds", [(0, 0), (0, 1)])
@pytest.mark.parametrize("saved", [False, True])
def test_rules_with_one_name_are_told_apart(surfnet, ax, seeds, saved):
    runs = [
        qnumdist.simulate(surfnet, rule=damped(share), seed=seed, tol=1e-4)
        for share, seed in zip((1, 0.3), seeds, strict=True)
    ]
    for place, run in enumerate(runs if saved else ()):
        qnumdist.save_run(run, f"out{place}")
        runs[place] = qnumdist.load_results(f"out{place}").runs["run"]
    assert list(curves(plots.gap(runs, ax))) == ["dual (mine) #1", "dual (mine) #2"]


def test_a_run_given_twice_is_not_two_seeds(surfnet, ax):
    plots.gap([qnumdist.simulate(surfnet)] * 2, ax)
    assert not ax.collections
    assert not ax.get_legend().get_title().get_text()


@pytest.mark.parametrize("draw", [plots.gap, plots.rounds_to_tolerance])
def test_a_label_names_all_that_differs(ax, draw):
    grids = [{"rule": "scaled", "loss": 0.1}, {"rule": "momentum", "delay_ms": 20}]
    draw(sweep(grid=grids, step=0.5, max_rounds=5), ax)
    assert legend(ax)[:2] == ["dual (scaled), delay 0 ms, loss 0.1", "dual (momentum), delay 20 ms, loss 0"]


def test_close_values_get_different_labels(ax):
    assert list(curves(plots.gap(sweep(step=[1, 1.0000001]), ax))) == ["step 1", "step 1.0000001"]


@pytest.fixture(scope="module")
def lossy():
    return sweep(loss=0.5, seed=range(7))


@pytest.mark.parametrize(("x", "column"), [("rounds", "round"), ("messages", "messages")])
def test_the_median_and_the_band_end_where_they_reach_the_tolerance(lossy, ax, x, column):
    ends = sorted(run.trace[column][-1] for run in lossy.runs.values())
    assert ends[0] < ends[3] < ends[-1]
    across, median = plots.gap(lossy, ax, x=x).lines[0].get_data()
    assert ends[0] < across[-1] <= ends[3]
    assert median[-1] == 1e-6 < median[-2]
    band = ax.collections[0].get_paths()[0].vertices
    assert (band[:, 0].max(), band[:, 1].min()) == (ends[-1], 1e-6)
    gaps = [np.pad(run.trace["mean_gap"], (0, 200))[: len(median) - 1] for run in lossy.runs.values()]
    assert np.array_equal(median[:-1], np.median(gaps, axis=0))


def ended(run, status, rounds):
    trace = {name: column[: rounds + 1] for name, column in run.trace.items()}
    return replace(run, trace=trace, summary={**run.summary, "status": status, "rounds": rounds})


def test_nothing_is_claimed_beyond_an_interruption(lossy, ax):
    first, *rest = lossy.runs.values()
    plots.gap([ended(first, "interrupted", 3), *rest], ax)
    assert ax.lines[0].get_xdata()[-1] == 3
    assert "interrupted" in legend(ax)


@pytest.mark.parametrize("failures", [2, 4])
def test_failed_seeds_count_against_the_median(lossy, ax, failures):
    runs = list(lossy.runs.values())
    rounds = [np.inf] * failures + [run.summary["rounds"] for run in runs[failures:]]
    runs[:failures] = [ended(run, "diverged", 3) for run in runs[:failures]]
    (middle,) = plots.rounds_to_tolerance(runs, ax, x="loss").lines[0].get_ydata()
    assert np.isnan(middle) if failures == 4 else middle == np.median(rounds)
    assert (plots.gap(runs, Figure().subplots()).lines[0].get_xdata()[-1] == 3) == (failures == 4)


def test_one_runs_events_are_not_marked_for_another(surfnet, ax):
    eventful = replace(surfnet, events=[Event(3, "leave", route=2)])
    assert not plots.gap([qnumdist.simulate(surfnet), qnumdist.simulate(eventful)], ax).texts
    assert legend(ax) == ["surfnet #1 (0 events)", "surfnet #2 (1 event)", "tolerance"]


def test_a_figure_of_one_run_refuses_several(lossy, ax):
    with pytest.raises(InputError, match="one run, not 7"):
        plots.rates(lossy, ax)


def test_only_dual_is_labelled_by_its_floor_momentum(ax):
    results = sweep(
        algorithm=["dual", "accelerated"], floor_momentum=[True, False], **{"set.min_fidelity": 0.95}
    )
    plots.gap(results, ax)
    assert sorted(curves(ax)) == [
        "accelerated",
        "dual (scaled), with floor momentum",
        "dual (scaled), without floor momentum",
    ]
    plots.gap(sweep(algorithm=["dual", "accelerated"], floor_momentum=False), ax := Figure().subplots())
    assert list(curves(ax)) == ["dual (scaled), without floor momentum", "accelerated"]
