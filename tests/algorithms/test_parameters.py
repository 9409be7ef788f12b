"""The constants that a method declares."""

from pathlib import Path

import numpy as np
import pytest
from own_algorithms import PlainLink, PlainRoute, assert_same_iterates

from qnumdist import Algorithm, InputError, Rule, compare, simulate, sweep


@pytest.mark.parametrize("engine", ["event", "lockstep"])
def test_each_agent_is_given_those_that_it_names(surfnet, engine):
    seen = set()

    class Link(PlainLink):
        def __init__(self, rate_constant, step, window, *, mode):
            super().__init__(rate_constant, step)
            seen.add(("link", repr(window), mode))

    def route(demand, step, **rest):
        seen.add(("route", *rest.values()))
        return PlainRoute(demand, step)

    mine = Algorithm("mine", Link, route, parameters={"window": 2, "mode": "a", "eager": False})
    run = simulate(surfnet, algorithm=mine, engine=engine, parameters={"window": 3.0, "eager": np.True_})
    assert seen == {("link", "3", "a"), ("route", 3, "a", True)}
    assert run.options.as_dict().items() >= {"param.window": 3, "param.mode": "a"}.items()


@pytest.mark.parametrize("rule", ["momentum", "nesterov"])
def test_without_inertia_momentum_is_the_scaled_rule(surfnet, rule):
    run = simulate(surfnet, rule=rule, step=0.8, parameters={"inertia": 0})
    assert_same_iterates(run, simulate(surfnet, step=0.8))


def test_adam_without_memory_moves_by_the_sign(surfnet):
    run = simulate(surfnet, rule="adam", step=0.01, parameters={"beta1": 0, "beta2": 0}, max_rounds=3)
    moves = np.diff(np.log([*run.price_history.values()]))
    assert abs(moves) == pytest.approx(0.01, rel=1e-3)


def test_floor_momentum_is_a_parameter_that_keeps_its_key(cli):
    words = "run", "surfnet", "--set", "min_fidelity=0.95", "--json"
    flag, parameter = cli(*words, "--no-floor-momentum"), cli(*words, "--param", "floor_momentum=false")
    assert flag.json == parameter.json != cli(*words).json
    assert [key for key in flag.json["options"] if "momentum" in key] == ["floor_momentum"]


def test_text_is_kept_as_it_was_typed(cli):
    rule = "qnumdist.Rule('mine', lambda link, step, mask: link.price * link.ratio, parameters={'mask': ''})"
    Path("mine.py").write_text(f"import qnumdist; mine = {rule}")
    found = cli(
        "run", "surfnet", "--plugin", "mine.py", "--rule", "mine", "--param", "mask=0110", "--json"
    ).json
    assert found["options"]["param.mask"] == "0110"


def test_saved_options_repeat_the_run(surfnet, cli):
    first = cli("run", "surfnet", "--rule", "momentum", "--param", "inertia=0.2", "--json").json
    assert first["options"]["param.inertia"] == 0.2
    assert simulate(surfnet, **first["options"]).utility == first["utility"]


def test_saved_options_and_a_built_in_update_can_be_given_to_another_method(surfnet):
    run = simulate(surfnet, rule="momentum", tol=1e-5)
    saved, rounds = run.options.as_dict(), simulate(surfnet, step=0.5, tol=1e-5).rounds
    assert simulate(surfnet, **{**saved, "rule": "scaled"}).rounds == rounds
    assert sweep({**saved, "scenario": surfnet, "rule": "scaled"}, jobs=1).table["rounds"] == [rounds]
    shared = {key: saved[key] for key in saved if key not in ("algorithm", "rule", "step")}
    assert compare(surfnet, rules=["scaled"], steps=[0.5], jobs=1, **shared).ranking[0].rounds == rounds
    assert simulate(surfnet, rule=Rule("mine", run.options.rule.update, 0.5), tol=1e-5).rounds == run.rounds


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("--rule momentum --param inertai=1", "unknown parameter 'inertai'; did you mean 'inertia'"),
        ("--algorithm admm --param inertia=1", "algorithm 'admm': it has none, so leave out 'inertia'"),
        ("--rule momentum --param inertia=nan", "one finite number"),
        ("--rule momentum --param inertia=0.1,0.2", "has 2 values"),
        ("--rule adam --param beta1=1", "parameter beta1 is 1.0"),
        ("--param inertia", "give NAME=VALUE"),
    ],
)
def test_a_wrong_parameter_is_refused_by_name(cli, words, complaint):
    result = cli("run", "surfnet", *words.split())
    assert result.code == 2
    assert complaint in " ".join(result.err.split())


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [({"gain": 1}, "never takes it"), ({"step": 1}, "cannot be named"), (["inertia"], "their defaults")],
)
def test_a_wrong_declaration_is_refused(parameters, complaint):
    with pytest.raises(InputError, match=complaint):
        Rule("mine", lambda link, step, inertia: link.price, parameters=parameters)
