"""The standard figures: what they show, and how they fit a paper."""

import re
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

import qnumdist
from qnumdist import Event, InputError, Link, Node, Route, Scenario, plots

SAVED = Path(__file__).parents[1] / "saved" / "format-1"


def labels(legend):
    return [text.get_text() for text in legend.get_texts()]


@pytest.fixture(scope="module")
def comparison(tmp_path_factory, surfnet):
    folder, steps = tmp_path_factory.mktemp("comparison"), [0.01, 0.03, 0.1, 0.2, 0.3, 0.5, 1, 1.5, 3, 10]
    rules = ["scaled", "momentum", "nesterov", "adagrad"]
    qnumdist.compare(surfnet, folder, rules=rules, steps=steps, max_rounds=30, jobs=1)
    return folder


def test_panels_share_their_scales_and_a_colour_bar(comparison, drawn):
    figure = drawn(comparison)["gap"]
    *panels, bar = figure.axes
    assert [ax.get_title() for ax in panels][:2] == ["dual (scaled)", "dual (momentum)"]
    assert len({(ax.get_xscale(), ax.get_xlim(), ax.get_ylim()) for ax in panels}) == 1
    assert (bar.get_ylabel(), bar.get_ylim()) == ("step", pytest.approx((0.01, 10)))
    assert labels(figure.legends[0]) == ["tolerance", "diverged"]
    assert len({ax.lines[3].get_color() for ax in panels}) == 1


@pytest.mark.slow
def test_figures_fit_a_column(comparison, drawn):
    for name, figure in drawn(comparison, laid_out=True, format="pdf", width_in=3.4).items():
        content = (comparison / f"{name}.pdf").read_bytes()
        assert re.search(rb"/MediaBox \[ 0 0 244\.8 ", content)
        assert b"/FontFile2" in content
        assert b"/Type3" not in content
        assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 7
        whole = figure.get_tightbbox()
        assert -0.01 < whole.x0 < whole.x1 < 3.41
        assert -0.01 < whole.y0 < whole.y1 < figure.get_figheight() + 0.01 < 9
        plotted = [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
        across = np.ptp([ax.get_position().intervalx for ax in plotted])
        assert across > 0.75
        for legend in figure.legends:
            assert not legend.get_window_extent().count_overlaps([ax.get_tightbbox() for ax in figure.axes])


@pytest.mark.parametrize("width", ["0", "-3", "nan", "86"])
def test_a_width_must_be_a_sensible_number_of_inches(cli, comparison, width):
    result = cli("plot", comparison, "--width-in", width)
    assert (result.code, "width_in" in result.err) == (2, True)


def test_an_unfinished_or_damaged_sweep_says_so(cli, drawn):
    keys = list(qnumdist.sweep({"scenario": "line:2", "step": [0.5, 0.8, 1]}, "out", jobs=1).runs)
    shutil.rmtree(f"out/runs/{keys[0]}")
    Path(f"out/runs/{keys[1]}/trace.csv").write_text("round\n")
    result = cli("plot", "out")
    assert result.code == 0
    assert "1 of 3 runs unfinished" in result.err
    assert re.search(f"damaged.*{keys[1]}", result.err)
    with pytest.warns(UserWarning, match="unfinished|damaged"):
        assert "unfinished" in drawn("out")["gap"].get_suptitle()
    assert "unfinished" in cli("report", "out").err
    assert '<p class="warning">1 of 3 runs unfinished' in Path("out/report.html").read_text("utf-8")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_no_outdated_figure_is_left_in_another_format(drawn):
    qnumdist.sweep({"scenario": "line:2", "step": [0.5, 1]}, "study", jobs=1)
    drawn("study", format="pdf")
    drawn("study")
    assert Path("study/gap.pdf").exists()
    qnumdist.sweep({"scenario": "line:2", "step": [0.7]}, "study", jobs=1)
    drawn("study")
    assert not list(Path("study").glob("*.pdf"))

    qnumdist.save_run(qnumdist.simulate(qnumdist.load("line:2")), "run")
    drawn("run", format="pdf")
    Path("run/mine.pdf").touch()
    qnumdist.save_run(qnumdist.simulate(qnumdist.load("line:3")), "run")
    assert [path.name for path in Path("run").glob("*.pdf")] == ["mine.pdf"]


@pytest.mark.parametrize(("kind", "first"), [("run", "convergence"), ("sweep", "gap")])
def test_the_first_releases_folders_are_drawn(drawn, kind, first):
    shutil.copytree(SAVED / kind, "out")
    assert next(iter(drawn("out"))) == first
    with pytest.raises(InputError, match="did not record numbers"):
        drawn("out", x="numbers")


def test_sixty_events_are_ticks_and_not_stripes(surfnet, ax):
    events = [Event(3 * turn + 3, "join" if turn % 2 else "leave", route=2) for turn in range(60)]
    plots.gap(qnumdist.simulate(replace(surfnet, events=events), tol=1e-4), ax)
    assert len(ax.lines) == 3
    assert list(ax.lines[2].get_xdata()) == [event.round for event in events]
    assert labels(ax.get_legend()) == ["tolerance", "event"]


def test_the_transient_is_drawn(surfnet, drawn):
    floored = qnumdist.with_settings(surfnet, {"min_fidelity": 0.96})
    run = qnumdist.simulate(replace(floored, events=[Event(5, "leave", route=2)]), tol=1e-4)
    qnumdist.save_run(run, "out")
    violations, regret, prices = (ax.lines[0] for ax in drawn("out", x="numbers")["transient"].axes)
    assert run.trace["violations"].any()
    assert np.array_equal(violations.get_data(), [run.trace["numbers"], run.trace["violations"]])
    assert np.array_equal(regret.get_ydata(), run.trace["regret"])
    assert np.array_equal(prices.get_ydata(), run.fidelity_price_history["1"])


def test_a_run_that_stopped_on_the_error_shows_it(surfnet, ax):
    run = qnumdist.simulate(surfnet, stop_on="error", tol=1e-6)
    assert np.array_equal(plots.gap(run, ax).lines[0].get_ydata(), run.trace["error"])
    assert "error" in ax.get_ylabel()
    assert len(plots.gap(run, Figure().subplots(), y="gap").lines) == 1  # The tolerance is not the gap's.


def test_a_run_without_the_reference_claims_no_optimum(surfnet, ax, drawn):
    qnumdist.save_run(run := qnumdist.simulate(surfnet, reference=False), "out")
    texts = [text.get_text() for figure in drawn("out").values() for text in figure.findobj(Text)]
    assert not [text for text in texts if "optimum" in text or "regret" in text]
    with pytest.raises(InputError, match="needs the optimum"):
        plots.regret(run, ax)


@pytest.mark.parametrize(
    "method", [{"algorithm": "optimum"}, {"step": [0.8, 1], "tol": 1e-7, "engine": "lockstep"}]
)
def test_rate_and_fidelity_are_drawn_against_the_floor(surfnet, drawn, method):
    floors = [0.97, 0.9, 0.96]
    qnumdist.sweep({"scenario": "surfnet", "set.min_fidelity": floors, **method}, "out", jobs=1)
    best = [
        qnumdist.solve(qnumdist.with_settings(surfnet, {"min_fidelity": each})) for each in sorted(floors)
    ]
    rates, fidelities = drawn("out")["routes"].axes
    for ax, expected in (
        (rates, [each.rates for each in best]),
        (fidelities, [each.fidelities for each in best]),
    ):
        assert list(ax.lines[0].get_xdata()) == sorted(floors)
        assert np.transpose([line.get_ydata() for line in ax.lines]) == pytest.approx(
            np.array(expected), rel=2e-3
        )


def test_infeasible_values_are_marked(ax):
    grid = {"set.min_fidelity": 0.9, "set.base_fidelity": [0.9, 0.995, 1]}
    plots.routes(
        qnumdist.sweep({"scenario": "surfnet", "algorithm": "optimum", **grid}, jobs=1), ax, y="fidelity"
    )
    assert (ax.lines[-1].get_label(), list(ax.lines[-1].get_xdata())) == ("infeasible", [0.9])
    assert list(np.isnan(ax.lines[0].get_ydata())) == [True, False, False]


def test_a_profile_shows_who_is_fastest_and_who_fails(drawn, ax):
    scenarios = list(map(qnumdist.load, ("surfnet", "grid:3")))
    found = qnumdist.compare(scenarios, "out", rules=["scaled", "adam", "constant"], steps=[1], jobs=1)
    rounds = np.array(
        [
            run.summary["rounds"] if run.summary["status"] == "converged" else np.inf
            for run in found.runs.values()
        ]
    )
    rules, names = (
        np.array([run.settings[key] for run in found.runs.values()]) for key in ("rule", "scenario")
    )
    ratios = rounds / [rounds[names == name].min() for name in names]
    lines = drawn("out")["profile"].axes[0].lines
    for rule, line in zip(("scaled", "adam", "constant"), lines, strict=True):
        across, shares = line.get_data()
        assert line.get_label() == f"dual ({rule})"
        assert list(shares) == [np.mean(ratios[rules == rule] <= ratio) for ratio in across]
    assert [lines[0].get_ydata()[-1], lines[-1].get_ydata()[-1]] == [1, 0]
    assert plots.profile(found, ax, x="numbers", tuning="common").get_xlabel().endswith("fewest numbers")
    with pytest.raises(InputError, match="several scenarios"):
        plots.profile(list(found.runs.values()), ax)


def chain(*nodes):
    names = [node.id for node in nodes]
    links = [Link(place, 5, nodes=names[place : place + 2]) for place in range(len(names) - 1)]
    return qnumdist.simulate(Scenario(links, [Route(1, path=names)], nodes=nodes), tol=1e-3)


def test_a_map_follows_the_coordinates_even_across_the_pacific(ax):
    west, east = Node("west", latitude=58, longitude=170), Node("east", latitude=62, longitude=-170)
    plots.network(chain(west, Node("unplaced"), east), ax)
    (start, middle), (_, end) = ax.collections[1].get_segments()
    assert end - start == pytest.approx([20 * np.cos(np.radians(60)), 4])
    assert middle == pytest.approx((start + end) / 2, abs=0.3)


@pytest.mark.skipif(
    not any("CJK" in path for path in font_manager.findSystemFonts()), reason="needs a CJK font"
)
def test_names_in_other_scripts_get_a_font(ax):
    plots.network(chain(Node("東京"), Node("서울")), ax)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ax.figure.savefig("names.png")
    assert {text.get_text() for text in ax.texts} == {"東京", "서울"}
