"""The ranking, from made-up runs."""

import math
from copy import deepcopy
from random import Random

import pytest
from scipy.stats import binom

from qnumdist.formats.results.run_folder import Record
from qnumdist.studies.scoring import least_costs, standings
from qnumdist.studies.trials import Trials, interval


def trials(scenario, rounds, width=1, **parameters):
    """`rounds` by step, one for each seed; None is a failure."""

    def run(count):
        costs = {"rounds": count or 500, "messages": 10 * (count or 500), "numbers": width * (count or 500)}
        return Record(
            scenario, {"status": "converged" if count else "max-rounds", "mean_gap": 1, **costs}, {}, {}, {}
        )

    runs = {step: list(map(run, counts)) for step, counts in rounds.items()}
    return Trials(scenario, runs, parameters=tuple(parameters.items()))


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
    assert [each.common_slowdown for each in result.ranking] == pytest.approx([9**0.5, 8**0.5, 1])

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


@pytest.mark.parametrize("count", [6, 8, 9, 11, 12, 20, 101, 5000])
def test_the_interval_is_the_narrowest_that_holds_the_median_at_95_percent(count):
    low, high = interval(range(count))
    assert low + high == count - 1
    assert 2 * binom.cdf(low, count, 0.5) <= 0.05 < 2 * binom.cdf(low + 1, count, 0.5)


def ranked(by="rounds", **methods):
    ranking = standings({(name, "-"): method for name, method in methods.items()}, by, []).ranking
    return {rank.method: rank for rank in ranking}


def test_failed_seeds_count_in_the_slowdown_and_its_interval():
    sure, rarely, mostly = [20] * 10, [10, 10] + [None] * 8, [30] * 8 + [None] * 2
    ranks = ranked(
        sure=[trials("x", {1: sure}), trials("y", {1: sure})],
        rarely=[trials("x", {1: rarely}), trials("y", {1: rarely})],
        mostly=[trials("x", {1: mostly}), trials("y", {1: mostly})],
        half=[trials("x", {1: rarely}), trials("y", {1: sure})],
    )
    expected = {"sure": (1, 1, 1), "mostly": (1.5, 1.5, None), "half": (1, 1, None), "rarely": (None,) * 3}
    assert list(ranks) == list(expected)
    for name, rank in ranks.items():
        assert (rank.slowdown, rank.slowdown_low, rank.slowdown_high) == expected[name]
        assert (rank.common_slowdown, rank.common_slowdown_low, rank.common_slowdown_high) == expected[name]


def test_costs_that_stand_side_by_side_are_over_the_same_cases():
    def method(*counts):
        return [trials(name, {1: [count]}) for name, count in zip("xyz", counts, strict=True)]

    ranks = ranked(whole=method(10, 20, 200), partial=method(None, 15, 100), none=method(None, None, None))
    rows = [(rank.rounds, rank.messages, rank.shared_cases) for rank in ranks.values()]
    assert rows == [(110, 1100, 2), (57.5, 575, 2), (500, 5000, 2)]


def test_equal_products_tie_and_the_next_rank_is_skipped():
    counts = {"a": (7, 33), "b": (21, 11), "c": (3, 77), "d": (3, 78)}
    ranks = ranked(
        **{name: [trials("x", {1: [x]}), trials("y", {1: [y]})] for name, (x, y) in counts.items()}
    )
    assert [(rank.rank, rank.common_rank) for rank in ranks.values()] == [(1, 1)] * 3 + [(4, 4)]


def test_a_step_is_chosen_by_the_median_that_is_shown():
    """Without their failures, the medians would be 20 and 25."""
    (rank,) = ranked(a=[trials("x", {1: [1, 20, 90, None], 2: [24, 25, 26, None]})]).values()
    assert (rank.best_step, rank.rounds) == (2, 25.5)


def made_up(random):
    """The rounds by method, scenario, parameter and step, for each seed. Small counts make many ties."""
    scenarios, seeds = random.randint(1, 3), random.randint(1, 4)
    failing, most = random.choice([0, 0.15, 0.5]), random.choice([3, 30])
    return {
        (method, scenario, inertia, step): [
            None if random.random() < failing else random.randint(1, most) for _ in range(seeds)
        ]
        for method in "abc"
        for scenario in "xyz"[:scenarios]
        for inertia in (0.1, 0.2)
        for step in (1, 2)
    }


def methods_of(rounds):
    steps, methods = {}, {}
    for (*key, step), counts in rounds.items():
        steps.setdefault(tuple(key), {})[step] = counts
    for (method, scenario, inertia), counts in steps.items():
        methods.setdefault((method, "-"), []).append(trials(scenario, counts, inertia=inertia))
    for method in methods.values():
        method.sort(key=lambda each: [key[1] for key in rounds].index(each.scenario))
    return methods


def test_the_order_of_methods_scenarios_settings_and_seeds_changes_nothing():
    for seed in range(60):
        rounds = made_up(random := Random(seed))
        order = random.sample(range(count := len(rounds["a", "x", 0.1, 1])), count)
        keys = random.sample(list(rounds), len(rounds))
        shuffled = {key: [rounds[key][place] for place in order] for key in keys}
        one, other = (standings(methods_of(each), "rounds", []) for each in (rounds, shuffled))
        assert (one.ranking, one.profile) == (other.ranking, other.profile)
        assert set(one.best_steps) == set(other.best_steps)


def test_making_one_run_worse_never_lifts_its_method(monkeypatch):
    monkeypatch.setattr("qnumdist.studies.scoring._profile", lambda methods: {})  # It takes most of the time.

    def places(methods):
        result = standings(methods, "rounds", [])
        rows = {each.scenario: each.rank for each in result.best_steps if each.method == "a"}
        position, rank = next(each for each in enumerate(result.ranking) if each[1].method == "a")
        return {**rows, "overall": rank.rank, "position": position, "common": rank.common_rank or 0}

    dropped = 0
    for seed in range(100):
        rounds = made_up(random := Random(seed))
        before = places(methods := methods_of(rounds))
        for key in random.sample([key for key in rounds if key[0] == "a"], 4):
            worse = deepcopy(rounds)
            count = worse[key][place := random.randrange(len(worse[key]))]
            worse[key][place] = count and random.choice([None, count + 1, 10 * count])
            after = places(others := methods_of(worse))
            moved = least_costs(others, "rounds") != least_costs(methods, "rounds")
            if moved and any(None in counts for counts in rounds.values()):
                # Methods that fail on different scenarios are compared through the least costs.
                after["common"] = math.inf
            assert [name for name in before if after[name] < before[name]] == []
            dropped += after["overall"] > before["overall"]
    assert dropped > 10


def test_one_setting_for_all_is_never_faster_than_tuning_unless_it_solves_fewer_cases():
    ranks = [
        rank
        for seed in range(60)
        for rank in standings(methods_of(made_up(Random(seed))), "rounds", []).ranking
    ]
    alike = [rank for rank in ranks if rank.common_solved == rank.solved and rank.slowdown]
    assert len(alike) > 40
    assert all(1 <= rank.slowdown <= rank.common_slowdown for rank in alike)
    assert all((rank.common_solved or 0) <= rank.solved for rank in ranks)
