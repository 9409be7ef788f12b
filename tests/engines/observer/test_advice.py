import re
from dataclasses import replace

import numpy as np
import pytest

import qnumdist
from qnumdist import Event, Rule, simulate


@pytest.mark.slow
def test_under_heavy_loss_the_advice_is_the_cure():
    scenario, options = qnumdist.generate("parking-lot", 2), {"loss": 0.98, "tol": 1e-5, "max_rounds": 3000}
    run = simulate(scenario, **options)
    cure = re.search(r"raise forget_after \(--forget-after\) to (\d+)", run.reason)
    assert simulate(scenario, forget_after=int(cure[1]), **options).status == "converged"


def test_forgetting_a_silenced_route_is_not_blamed(surfnet):
    scenario = replace(surfnet, events=[Event(10, "restart", route=1, silent_rounds=20)])
    assert "forget" not in simulate(scenario, forget_after=10, max_rounds=33).reason


@pytest.mark.parametrize("options", [{}, {"quantise_bits": 6}])
def test_a_tolerance_of_zero_is_taken_as_meant(surfnet, options):
    assert simulate(surfnet, tol=0, max_rounds=80, **options).reason.endswith(
        "tol is 0, which runs every round"
    )


def test_numpys_strings_and_flags_are_options_too(surfnet):
    options = {"algorithm": np.str_("dual"), "engine": np.str_("lockstep"), "history": np.True_}
    rule = Rule(np.str_("mine"), lambda link, step: link.price * link.ratio)
    plain = simulate(surfnet, rule=rule, **options).options.as_dict()
    assert [type(plain[key]) for key in (*options, "rule")] == [str, str, bool, str]


def test_without_the_reference_the_gap_is_still_certified(surfnet, monkeypatch):
    usual = simulate(surfnet)
    monkeypatch.setattr("qnumdist.engines.observer.timeline.optimum", None)
    run = simulate(surfnet, reference=False)
    assert list(run.trace["mean_gap"]) == list(usual.trace["mean_gap"])
    assert np.isnan(
        [run.reference_utility, *run.reference_rates, *run.trace["error"], *run.trace["regret"]]
    ).all()
    with pytest.raises(qnumdist.InputError, match="keep the reference"):
        simulate(surfnet, reference=False, stop_on="error")
