import math
from dataclasses import replace

import numpy as np
import pytest
from networks import FORMULAS, with_routes

import qnumdist
from qnumdist import InputError, Measure, Route, check_measure
from qnumdist.elementwise import ARRAYS, FLOATS
from qnumdist.measures.builtin import MEASURES
from qnumdist.measures.measure import Noisy, log_terms, terms_at_depth, value_at_depth
from qnumdist.measures.mixture import Mixture


def scalar_secret_key(u):
    return max(0.0, 1 + (1 + u) * math.log2((1 + u) / 2) + (1 - u) * math.log2((1 - u) / 2))


@pytest.mark.parametrize(
    ("name", "threshold", "inflection"),
    [("secret-key", 0.779944, 0.968418), ("distillable", 0.747613, 0.966984)],
)
def test_the_papers_numbers(name, threshold, inflection):
    report = check_measure(name)
    assert (report.threshold, report.inflection) == pytest.approx((threshold, inflection), abs=1e-6)
    assert report.condition_1
    assert report.condition_2
    assert report.convex_from == report.threshold


def test_teleportation_is_convex_from_the_root_of_its_closed_form():
    start = check_measure("teleportation").convex_from
    assert start == pytest.approx(0.278465, abs=1e-6)
    assert 1 + start + math.log(start) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("name", ["negativity", "log-negativity", "formation"])
def test_measures_that_fail_condition_1_are_convex_all_the_same(name):
    report = check_measure(name)
    assert not report.condition_1
    assert report.convex_from == pytest.approx(1 / 3)


@pytest.mark.parametrize("name", MEASURES)
def test_values_and_derivatives_match_the_formula(name):
    measure, step = MEASURES[name], 1e-5
    depth = -np.log(np.linspace(measure.threshold + 0.03, 0.995, 40))
    below, at, above = (np.log(FORMULAS[name](np.exp(shift - depth))) for shift in (-step, 0, step))
    value, slope, bend = log_terms(measure, depth, ARRAYS)
    assert value == pytest.approx(at, abs=1e-11)
    assert slope == pytest.approx((above - below) / (2 * step), rel=1e-6)
    assert bend == pytest.approx((above - 2 * at + below) / step**2, rel=1e-3, abs=1e-3)
    assert log_terms(measure, float(depth[7]), FLOATS) == pytest.approx(
        (value[7], slope[7], bend[7]), rel=1e-12
    )


@pytest.mark.parametrize("name", MEASURES)
def test_a_nearly_perfect_pair_has_finite_terms(name):
    assert np.isfinite(log_terms(MEASURES[name], np.array([1e-9, 1e-18, 0.0]), ARRAYS)).all()


def test_a_users_measure_without_derivatives_acts_like_the_built_in(surfnet):
    mine = Measure("mine", scalar_secret_key)
    assert check_measure(mine).inflection == pytest.approx(0.968418, abs=1e-6)
    scenario = with_routes(surfnet, measure=[mine] * 4)
    for result in (
        qnumdist.solve(scenario),
        *(qnumdist.simulate(scenario, engine=e) for e in ("event", "lockstep")),
    ):
        assert result.status == "converged"
        assert result.utility == pytest.approx(-4.540860890763651, abs=1e-8)
    qnumdist.save(scenario, "mine.toml")
    assert qnumdist.load("mine.toml", measures=[mine]) == scenario


def test_a_power_has_its_closed_form_optimum():
    cube = Measure("cube", lambda u: u**3, lambda u: 3 * u**2, lambda u: 6 * u)
    scenario = qnumdist.Scenario.from_incidence([[1]], 80.0, measure=cube)
    # ln x + 3 ln(1 − x/d) peaks at d/4.
    assert qnumdist.solve(scenario).rates == pytest.approx([20], rel=1e-5)
    assert qnumdist.simulate(scenario).rates == pytest.approx([20], rel=1e-4)


def test_a_route_outside_the_convex_range_is_told_the_floor_that_mends_it():
    with pytest.raises(InputError, match=r"set min_fidelity to 0\.458849"):
        Route("r", ["a"], measure="teleportation", min_fidelity=0.458848)
    assert Route("r", ["a"], measure="teleportation", min_fidelity=0.458849).min_fidelity == 0.458849
    steep = Measure("steep", lambda u: np.exp(5 * u))  # G = 5e^s, so the test is −s ≤ 1.
    assert check_measure(steep).convex_from == pytest.approx(math.exp(-1), abs=1e-6)
    with pytest.raises(InputError, match="min_fidelity"):
        Route("r", ["a"], measure=steep)


def test_a_kink_ends_the_convex_range():
    kinked = Measure("kinked", lambda u: np.maximum(u - 0.4, 3 * u - 2))
    assert check_measure(kinked).convex_from == pytest.approx(0.8, abs=2e-3)


def test_condition_2_can_fail():
    assert not check_measure(Measure("late", lambda u: (u - 0.5) * np.exp(30 * u**20))).condition_2


@pytest.mark.parametrize(
    ("measure", "complaint"),
    [
        (Measure("bump", lambda u: u * (1.2 - u)), "falls"),
        (Measure("wrong", lambda u: u**2, lambda u: u), "slope disagrees"),
        (Measure("bent", lambda u: u**2, lambda u: 2 * u, lambda u: 1.0), "curvature disagrees"),
        (Measure("nothing", lambda u: 0 * u), "not positive"),
        (Measure("negativity", lambda u: u), "built in"),
    ],
)
def test_unusable_measures_are_refused(measure, complaint):
    with pytest.raises(InputError, match=complaint):
        check_measure(measure)


def test_two_measures_cannot_share_a_name(surfnet):
    twins = [replace(route, measure=Measure("mine", lambda u: u)) for route in surfnet.routes]
    with pytest.raises(InputError, match="measure name 'mine' is repeated"):
        replace(surfnet, routes=twins)


@pytest.mark.parametrize("seed", range(6))
def test_a_mixture_gives_each_route_its_own_measure(seed):
    random = np.random.default_rng(seed)
    measures = list(random.permutation(list(MEASURES.values()))[: seed + 1])
    choices, werner = random.integers(len(measures), size=30), random.uniform(0.8, 1, 30)
    found = np.broadcast_arrays(*Mixture(measures, choices).terms(werner, 1 - werner, ARRAYS))
    own = [measures[choice].terms(u, 1 - u, FLOATS) for choice, u in zip(choices, werner, strict=True)]
    assert np.transpose(found) == pytest.approx(np.array(own), rel=1e-13)


@pytest.mark.parametrize("chosen", [[0], [2], [5], [6], [0, 1, 2, 3], [2, 3, 4], range(7)])
def test_the_value_alone_is_the_first_of_the_terms(chosen):
    random = np.random.default_rng(0)
    every = [*MEASURES.values(), qnumdist.Measure("cube", lambda u: u**3)]
    mixture = Mixture([every[place] for place in chosen], random.integers(len(chosen), size=30))
    depths = random.uniform(0, 0.15, 30)
    for curve in (mixture, Noisy(mixture, random.uniform(0, 0.05, 30), ARRAYS)):
        assert (
            value_at_depth(curve, depths, ARRAYS).tolist()
            == terms_at_depth(curve, depths, ARRAYS)[0].tolist()
        )
