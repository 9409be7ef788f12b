"""Plays against the formulas of queueing theory, and against a plain SimPy model."""

import runpy
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from networks import random_queues
from scipy import stats

import qnumdist
from qnumdist import Event, InputError, Link, Node, Route, Scenario, play_pairs, solve, with_settings

SIMPY_MODEL = Path(__file__).parents[2] / "experiments" / "simpy_pairs.py"


def chain(rate, *headrooms, coherence_time_s=None):
    """One route that is held to this rate, over a link for each headroom."""
    links = [Link(hop, 1e5, nodes=[hop, hop + 1], headroom=each) for hop, each in enumerate(headrooms)]
    route = Route("r", source=0, target=len(links), measure="negativity", min_rate=rate, max_rate=rate)
    nodes = [Node(hop, coherence_time_s=coherence_time_s) for hop in range(len(links) + 1)]
    return solve(Scenario(links, [route], nodes=nodes))


def errors_away(play, rates, fidelities, latencies):
    played = np.array([play.rates, play.fidelities, play.latencies])
    errors = np.array([play.rate_errors, play.fidelity_errors, play.latency_errors])
    return abs(played - np.reshape([rates, fidelities, latencies], played.shape)) / errors


def test_one_link_is_an_m_m_1_queue():
    best = chain(70, 30)
    play = play_pairs(best, 2000)
    assert errors_away(play, 70, best.fidelities[0], 1 / 30).max() < 3
    assert play.latency_errors[0] < 0.03 / 30
    assert play.queues == pytest.approx([70 / 30], rel=0.05)
    for percent, latencies in play.latency_percentiles.items():
        assert latencies == pytest.approx([stats.expon.ppf(percent / 100) / 30], rel=0.08)
    assert play.reason == "the figures have settled"


@pytest.mark.parametrize(("headroom", "buffer"), [(30, 1), (30, 4), (None, 6)])
def test_with_a_buffer_it_is_an_m_m_1_k_queue(headroom, buffer):
    chances = (70 / (70 + (headroom or 0))) ** np.arange(buffer + 1)
    chances /= chances.sum()
    rate, queue = 70 * (1 - chances[-1]), chances @ np.arange(buffer + 1)
    play = play_pairs(best := chain(70, headroom), 1000, buffer=buffer)
    assert errors_away(play, rate, best.fidelities[0], queue / rate).max() < 3
    assert play.buffer_drops / play.requests == pytest.approx([chances[-1]], abs=3 / play.requests[0] ** 0.5)
    assert play.queues == pytest.approx([queue], rel=0.02)
    assert play.settled.all()
    assert play.link_drops.tolist() == play.buffer_drops.tolist()


def test_a_cut_off_drops_the_pairs_that_wait_longer():
    """With so few requests nobody queues, and the wait at the second link is exponential."""
    best = chain(0.01, 100, 100, coherence_time_s=0.1)
    play = play_pairs(best, 4e6, cutoff_s=0.01)
    in_time = 1 - np.exp(-1)
    werner = best.link_werner.prod() * 100 / 120 * (1 - np.exp(-1.2)) / in_time
    latency = 0.01 + 0.01 * (1 - 2 * np.exp(-1)) / in_time
    assert errors_away(play, 0.01 * in_time, (1 + 3 * werner) / 4, latency).max() < 3
    assert play.cutoff_drops / play.requests == pytest.approx([1 - in_time], rel=0.02)
    assert play.link_drops.tolist() == [0, play.cutoff_drops[0]]


def test_a_mesh_delivers_what_the_model_predicts():
    best = solve(random_queues(3))
    play = play_pairs(best, 10)
    assert errors_away(play, best.rates, best.fidelities, best.latencies).max() < 4
    assert play.predicted_fidelities == pytest.approx(best.fidelities, rel=1e-12)
    assert play.predicted_utility == pytest.approx(best.utility, rel=1e-12)
    assert play.utility == pytest.approx(best.utility, abs=0.15)


@pytest.mark.parametrize("limits", [{}, {"buffer": 3}, {"cutoff_s": 0.002}, {"buffer": 2, "cutoff_s": 0.003}])
@pytest.mark.parametrize("seconds", [1, pytest.param(4, marks=pytest.mark.slow)])
def test_a_plain_simpy_model_agrees(limits, seconds):
    best = solve(with_settings(random_queues(4), {"headroom": 1500}))
    play = play_pairs(best, 4 * seconds, **limits)
    deliveries = map(np.array, runpy.run_path(str(SIMPY_MODEL))["play"](best, seconds + 0.05, **limits))
    kept = [each[each[:, 0] > 0.05] for each in deliveries]
    theirs = np.transpose([(len(each) / seconds, each[:, 2].mean(), each[:, 1].mean()) for each in kept])
    # Theirs is a quarter as long, so the difference has √5 times our error. Rounding is allowed for too.
    play = replace(play, fidelity_errors=play.fidelity_errors + 1e-12)
    away = errors_away(play, *theirs) / 5**0.5
    assert away.max() < 4
    assert np.sqrt(np.mean(away**2)) < 1.4


def coverage(best, seconds, seeds, exact=None, **limits):
    """For the rate, the fidelity and the latency, the share of 95% intervals that hold the exact value."""
    exact = exact or (best.rates, best.fidelities, best.latencies)
    plays = (play_pairs(best, seconds, seed, **limits) for seed in range(seeds))
    return np.mean([errors_away(play, *exact) <= 1.96 for play in plays], axis=(0, 2))


def assert_about_95_percent(shares, seeds):
    """Within the 99.8% range of a binomial count. Intervals that are too wide fail too."""
    least, most = stats.binom.interval(0.998, seeds, 0.95)
    assert np.all((least <= np.round(shares * seeds)) & (np.round(shares * seeds) <= most)), shares


@pytest.mark.slow
def test_intervals_cover_the_exact_values_of_two_links():
    assert_about_95_percent(coverage(chain(50, 50, 80, coherence_time_s=1), 65, 200), 200)


@pytest.mark.slow
def test_they_do_so_near_load_1():
    assert_about_95_percent(coverage(chain(90, 10), 500, 200)[[0, 2]], 200)


@pytest.mark.slow
def test_and_at_load_1_with_a_buffer():
    best = chain(100, None)
    exact = 100 * 9 / 10, best.fidelities[0], 4.5 / 90
    assert_about_95_percent(coverage(best, 80, 200, exact, buffer=9)[[0, 2]], 200)


def test_a_short_play_near_load_1_has_wide_errors_and_says_so():
    best = chain(90, 10)
    assert coverage(best, 120, 40).min() >= 0.8
    play = play_pairs(best, 120)
    assert "have not settled" in play.reason
    assert play_pairs(best, float(play.reason.split()[-2])).settled.all()


def test_without_headroom_nothing_settles():
    best = chain(100, None, None, coherence_time_s=50)
    short, long = ([play_pairs(best, seconds, seed) for seed in range(5)] for seconds in (5, 200))
    assert long[0].reason.startswith("nothing settles")
    assert not long[0].settled.any()
    assert np.mean([play.latencies for play in long]) > 3 * np.mean([play.latencies for play in short])


@pytest.mark.slow
def test_left_to_itself_it_plays_until_the_errors_are_small(surfnet):
    best = solve(with_settings(surfnet, {"headroom": "auto", "modes": 1000, "coherence_time_s": 1}))
    shares = []
    play = play_pairs(best, progress=shares.append)
    assert play.reason == "the figures have settled"
    assert (play.rate_errors / play.rates).max() <= 0.01
    assert (play.latency_errors / play.latencies).max() <= 0.02
    assert play.fidelity_errors.max() <= 2.5e-4
    assert play.fidelities == pytest.approx(best.fidelities, abs=1e-3)
    assert 0 < min(shares) < 0.1 < 0.9 < shares[-1] <= 1


def test_it_stops_at_its_limit(monkeypatch):
    monkeypatch.setattr("qnumdist.pairs.duration.LEAST_PAIRS", 5_000)
    monkeypatch.setattr("qnumdist.pairs.duration.MOST_PAIRS", 100_000)
    play = play_pairs(chain(80, 20))
    assert 90_000 < play.requests[0] < 101_000
    assert "stopped at its limit of 100,000 link pairs" in play.reason


def test_the_seed_alone_decides():
    best = chain(50, 50, 50)
    one, again, other = (play_pairs(best, 10, seed).latencies[0] for seed in (1, 1, 2))
    assert one == again != other


def test_memory_does_not_grow_with_the_length(monkeypatch):
    monkeypatch.setattr("qnumdist.pairs.play._STRETCH_PAIRS", 200)
    best, peaks = chain(50, 50, 50), []
    for seconds in (1, 80, 640):
        tracemalloc.start()
        play_pairs(best, seconds, buffer=50, cutoff_s=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_a_run_is_played_on_the_network_of_its_last_round(surfnet):
    events = [Event(2, "leave", route="2"), Event(50, "change", link="1", headroom=0.01)]
    run = qnumdist.simulate(replace(with_settings(surfnet, {"headroom": 0.5}), events=events), max_rounds=20)
    play = play_pairs(run, 2000)
    assert play.predicted_latencies.tolist() == [14, 0, 10, 12]
    assert play.predicted_rates.tolist() == run.rates.tolist()
    assert play.rates[1] == play.fidelities[1] == play.latency_errors[1] == play.requests[1] == 0


def test_a_route_that_delivers_nothing_has_no_fidelity():
    play = play_pairs(chain(1, 5), 1e-6)
    assert (play.rates[0], play.utility, play.settled[0]) == (0, -np.inf, False)
    assert np.isnan([play.fidelities, play.latencies, play.latency_percentiles[50]]).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"seconds": 0}, "seconds is 0"),
        ({"seconds": 1e15}, "would take days"),
        ({"buffer": 0}, "buffer is 0"),
        ({"buffer": 1.5}, "buffer is 1.5"),
        ({"cutoff_s": -1}, "cutoff_s is -1"),
        ({"seed": -1}, "seed is -1"),
    ],
)
def test_bad_options_are_refused_by_name(options, words):
    with pytest.raises(InputError, match=words):
        play_pairs(chain(1, 5), **options)


def test_it_needs_an_allocation_with_a_route(surfnet):
    with pytest.raises(InputError, match="Scenario is not an allocation"):
        play_pairs(surfnet)
    deserted = replace(surfnet, events=[Event(1, "leave", route=route.id) for route in surfnet.routes])
    with pytest.raises(InputError, match="nothing to play"):
        play_pairs(solve(deserted))


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_of_time_does_not_matter(unit):
    one, other = (
        play_pairs(
            solve(Scenario([Link("a", 1000 * each, headroom=30 * each)], [Route("r", ["a"])])), 9 / each
        )
        for each in (1, unit)
    )
    assert other.latency_errors * unit == pytest.approx(one.latency_errors, rel=1e-4)
    assert other.rate_errors / unit == pytest.approx(one.rate_errors, rel=1e-4)
