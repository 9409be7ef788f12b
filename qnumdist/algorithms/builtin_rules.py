"""The built-in step rules. The last four move ln λ along ln(1 + g/d), so their steps are free of units."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType

import numpy as np

from qnumdist.algorithms.step_rule import LinkView, Rule
from qnumdist.elementwise import Value
from qnumdist.errors import InputError, unknown

# Prices alone are well conditioned: the usual 0.9 only makes them ring.
_INERTIA = 0.5
_BETA1, _BETA2 = 0.9, 0.999
# At 1, Adam's correction for its start divides by zero.
PARAMETER_RANGES = {"beta1": (0.0, 0.999999), "beta2": (0.0, 0.999999)}
# With this step or more, a rule diverges on every network.
HOPELESS_STEPS = {"scaled": 2.0}


def scaled(link: LinkView, step: float) -> Value:
    """λ(1 + g/d)^step. Step 1 clears the link's market at the bids that it holds."""
    return link.price * link.ratio**step


def constant(link: LinkView, step: float) -> Value:
    """λ + step·g, kept at or above M/d, where supply is zero. The link with the least λ/d limits the step."""
    return np.maximum(link.price + step * link.excess, link.barrier_weight / link.rate_constant)


def square_root(link: LinkView, step: float) -> Value:
    """`constant` with step/√k."""
    return constant(link, step / link.count**0.5)


def harmonic(link: LinkView, step: float) -> Value:
    """`constant` with step/k."""
    return constant(link, step / link.count)


def momentum(link: LinkView, step: float, inertia: float = _INERTIA) -> Value:
    """Polyak's heavy ball: each move in ln λ keeps the share `inertia` of the last."""
    move = link.memory["move"] = inertia * link.memory.get("move", 0.0) + step * np.log(link.ratio)
    return link.price * np.exp(move)


def nesterov(link: LinkView, step: float, inertia: float = _INERTIA) -> Value:
    """Nesterov's method, in the form that quotes the look-ahead price."""
    push = step * np.log(link.ratio)
    move = link.memory["move"] = inertia * link.memory.get("move", 0.0) + push
    return link.price * np.exp(inertia * move + push)


def adagrad(link: LinkView, step: float) -> Value:
    """Duchi, Hazan and Singer: the step is divided by the root of all past squared gradients."""
    gradient = np.log(link.ratio)
    squares = link.memory["squares"] = link.memory.get("squares", 0.0) + gradient**2
    return link.price * np.exp(step * gradient / (np.sqrt(squares) + 1e-8))


def adam(link: LinkView, step: float, beta1: float = _BETA1, beta2: float = _BETA2) -> Value:
    """Kingma and Ba. Its step grows as it forgets, so long runs can start to ring."""
    gradient = np.log(link.ratio)
    # Rounding makes 1 − 0.9 exactly 0.1, so that published runs repeat to the last bit.
    new1, new2 = round(1 - beta1, 14), round(1 - beta2, 14)
    mean = link.memory["mean"] = beta1 * link.memory.get("mean", 0.0) + new1 * gradient
    square = link.memory["square"] = beta2 * link.memory.get("square", 0.0) + new2 * gradient**2
    spread = np.sqrt(square / (1 - beta2**link.count))
    return link.price * np.exp(step * mean / (1 - beta1**link.count) / (spread + 1e-8))


RULES: Mapping[str, Rule] = MappingProxyType(
    {
        rule.name: rule
        for rule in (
            Rule("scaled", scaled, 1.0),
            Rule("constant", constant, 1e-3, has_units=True),
            Rule("sqrt", square_root, 5e-3, has_units=True),
            Rule("harmonic", harmonic, 2e-2, has_units=True),
            Rule("momentum", momentum, 0.5, parameters={"inertia": _INERTIA}),
            Rule("nesterov", nesterov, 0.5, parameters={"inertia": _INERTIA}),
            Rule("adagrad", adagrad, 0.5),
            Rule("adam", adam, 0.1, parameters={"beta1": _BETA1, "beta2": _BETA2}),
        )
    }
)


def find_rule(rule: str | Rule, extra: Iterable[Rule] = ()) -> Rule:
    """Look a name up among the built-in rules and a user's `extra` ones."""
    if isinstance(rule, Rule):
        if RULES.get(rule.name, rule) != rule:
            raise InputError(f"rule {rule.name!r} is built in; give yours another name")
        return rule
    if callable(rule):
        raise InputError("rule is a bare function; wrap it, as in Rule('mine', function)")
    known = {**RULES, **{each.name: find_rule(each) for each in extra}}
    if not isinstance(rule, str) or rule not in known:
        raise InputError(unknown("rule", rule, known))
    return known[rule]
