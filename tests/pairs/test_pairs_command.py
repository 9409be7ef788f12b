import csv
import json
from pathlib import Path

import numpy as np
import pytest

import qnumdist
from qnumdist.plots.played import play_figure
from qnumdist.plots.style import render

QUEUED = {"headroom": "auto", "coherence_time_s": 1000}
FLAGS = [f"--set={key}={value}" for key, value in QUEUED.items()]


def test_it_prints_and_saves_what_python_gives(cli, surfnet):
    play = qnumdist.play_pairs(qnumdist.solve(qnumdist.with_settings(surfnet, QUEUED)), 500, 3, 4, 9.0)
    flags = "--seconds", 500, "--seed", 3, "--buffer", 4, "--cutoff-s", 9
    printed = cli("pairs", "surfnet", *FLAGS, *flags, "--json", "--out", "out").json
    assert [route["fidelity"] for route in printed["routes"]] == play.fidelities.tolist()
    assert [link["queue"] for link in printed["links"]] == play.queues.tolist()
    assert json.loads(Path("out/pairs.json").read_text()) == printed
    rows = csv.DictReader(Path("out/pairs.csv").read_text().splitlines())
    assert [float(row["latency_error_s"]) for row in rows] == play.latency_errors.tolist()
    assert Path("out/pairs.png").stat().st_size > 10_000
    table = cli("pairs", "surfnet", *FLAGS, *flags, "--all").out
    assert f"{play.buffer_drops.sum():,} (" in table
    assert f"{play.rates[0]:.3f} ± {play.rate_errors[0]:.3f}" in table


def test_it_plays_a_saved_runs_last_rates_also_on_other_hardware(cli, surfnet):
    run = qnumdist.simulate(qnumdist.with_settings(surfnet, QUEUED), max_rounds=1)
    qnumdist.save_run(run, "run")
    routes = cli("pairs", "run", "--seconds", 100, "--json").json["routes"]
    assert [route["latency_s"] for route in routes] == qnumdist.play_pairs(run, 100).latencies.tolist()
    worse = cli("pairs", "run", "--seconds", 100, "--json", "--set", "coherence_time_s=10").json["routes"]
    assert [route["predicted_rate"] for route in worse] == run.rates.tolist()
    assert worse[0]["predicted_fidelity"] < run.fidelities[0] - 0.1
    refused = cli("pairs", "run", "--set", "links.4.rate_constant=0.5")
    assert (refused.code, "link '4': these rates take" in refused.err) == (2, True)


def test_a_folder_without_a_run_is_refused(cli):
    Path("empty").mkdir()
    assert "no single run is saved here" in cli("pairs", "empty").err


def test_without_headroom_it_plays_and_says_that_nothing_settles(cli):
    result = cli("pairs", "surfnet", "--set", "coherence_time_s=1000", "--seconds", 1000, "--json")
    assert (result.code, result.json["settled"]) == (0, False)
    assert "nothing settles" in result.err
    assert all(route["fidelity"] < route["predicted_fidelity"] - 0.02 for route in result.json["routes"])


def test_the_figure_has_the_played_against_the_predicted(surfnet):
    play = qnumdist.play_pairs(qnumdist.solve(qnumdist.with_settings(surfnet, QUEUED)), 300)
    _, fidelity, _, spread = play_figure(play).axes
    points = np.vstack([bars.lines[0].get_xydata() for bars in fidelity.containers])
    assert points.T.tolist() == [play.predicted_fidelities.tolist(), play.fidelities.tolist()]
    assert sorted(box.get_y() for box in spread.patches) == sorted(play.latency_percentiles[25])


@pytest.mark.parametrize("seconds", [1e-6, 30])
def test_it_is_drawn_with_no_pair_or_very_many_routes(seconds):
    play = qnumdist.play_pairs(qnumdist.solve(qnumdist.load("grid:4,routes=150")), seconds)
    assert render(figure := play_figure(play), "svg")
    assert len(figure.axes[3].patches) == min(np.count_nonzero(play.deliveries), 100)
