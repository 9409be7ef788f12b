"""The built-in step rules. The last four move ln λ along ln(1 + g/d), so their steps are free of units."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType

import numpy as np

from qnumdist.algorithms.step_rule import LinkView, Rule
from qnumdist.elementwise import Value
from qnumdist.errors import InputError, unknown

# Prices alone are well conditioned: the usual 0.9 only makes them ring.
INERTIA = 0.5


def scaled(link: LinkView, step: float) -> Value:
    """λ(1 + g/d)^step. Step 1 clears the link's market at the bids that it holds; stable below about 2."""
    return link.price * link.ratio**step


def constant(link: LinkView, step: float) -> Value:
    """λ + step·g, kept at or above M/d, where supply is zero. Stable below about 2λ/d on every link."""
    return np.maximum(link.price + step * link.excess, link.barrier_weight / link.rate_constant)


def square_root(link: LinkView, step: float) -> Value:
    """`constant` with step/√k."""
    return constant(link, step / link.count**0.5)


def harmonic(link: LinkView, step: float) -> Value:
    """`constant` with step/k."""
    return constant(link, step / link.count)


def momentum(link: LinkView, step: float) -> Value:
    """Polyak's heavy ball: each move in ln λ keeps half of the last. Stable below about 3."""
    move = link.memory["move"] = INERTIA * link.memory.get("move", 0.0) + step * np.log(link.ratio)
    return link.price * np.exp(move)


def nesterov(link: LinkView, step: float) -> Value:
    """Nesterov's method, in the form that quotes the look-ahead price. Stable below about 1.5."""
    push = step * np.log(link.ratio)
    move = link.memory["move"] = INERTIA * link.memory.get("move", 0.0) + push
    return link.price * np.exp(INERTIA * move + push)


def adagrad(link: LinkView, step: float) -> Value:
    """Duchi, Hazan and Singer: the step is divided by the root of all past squared gradients."""
    gradient = np.log(link.ratio)
    squares = link.memory["squares"] = link.memory.get("squares", 0.0) + gradient**2
    return link.price * np.exp(step * gradient / (np.sqrt(squares) + 1e-8))


def adam(link: LinkView, step: float) -> Value:
    """Kingma and Ba, with their constants. Its step grows as it forgets, so long runs can start to ring."""
    gradient = np.log(link.ratio)
    mean = link.memory["mean"] = 0.9 * link.memory.get("mean", 0.0) + 0.1 * gradient
    square = link.memory["square"] = 0.999 * link.memory.get("square", 0.0) + 0.001 * gradient**2
    spread = np.sqrt(square / (1 - 0.999**link.count))
    return link.price * np.exp(step * mean / (1 - 0.9**link.count) / (spread + 1e-8))


RULES: Mapping[str, Rule] = MappingProxyType(
    {
        rule.name: rule
        for rule in (
            Rule("scaled", scaled, 1.0),
            Rule("constant", constant, 1e-3, has_units=True),
            Rule("sqrt", square_root, 5e-3, has_units=True),
            Rule("harmonic", harmonic, 2e-2, has_units=True),
            Rule("momentum", momentum, 0.5),
            Rule("nesterov", nesterov, 0.5),
            Rule("adagrad", adagrad, 0.5),
            Rule("adam", adam, 0.1),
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
