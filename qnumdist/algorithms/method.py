"""A method: an algorithm with its rule, its step and its parameters, ready to make agents."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from qnumdist.algorithms.agent import Algorithm, BuiltIn
from qnumdist.algorithms.builtin import ALGORITHMS, find_algorithm
from qnumdist.algorithms.builtin_rules import HOPELESS_STEPS, PARAMETER_RANGES, RULES, find_rule
from qnumdist.algorithms.parameters import Parameter, given, like
from qnumdist.algorithms.step_rule import STEP_RANGE, Rule, Update
from qnumdist.errors import InputError, number, unknown

DEFAULT_ALGORITHM, DEFAULT_RULE = "dual", "scaled"
NO_RULE = ("gradient", "none")
"""What results show as the rule of an algorithm that takes none."""


@dataclass(frozen=True)
class Method:
    algorithm: Algorithm
    rule: Rule | None
    step: float
    parameters: Mapping[str, Parameter]
    """A value for each one that the algorithm or the rule declares."""

    @classmethod
    def of(cls, algorithm: str | Algorithm, rule: str | Rule, step: object, parameters: object) -> Self:
        """From what a user gave. The rest takes its default."""
        algorithm = find_algorithm(algorithm)
        takes_rule = isinstance(algorithm, BuiltIn) and algorithm.takes_rule
        found = find_rule(DEFAULT_RULE if not takes_rule and rule in NO_RULE else rule)
        own = found if takes_rule else algorithm
        step = own.step if step is None else number("step", step, *STEP_RANGE)
        if not isinstance(parameters, Mapping):
            raise InputError(f"parameters is {parameters!r}; give a dict, as in {{'inertia': 0.8}}")
        values = {**algorithm.parameters, **own.parameters}
        for name, value in parameters.items():
            if name not in values:
                owner = f"{'rule' if takes_rule else 'algorithm'} {own.name!r}"
                hint = unknown("parameter", name, values) if values else f"it has none, so leave out {name!r}"
                raise InputError(f"parameters of {owner}: {hint}")
            values[name] = like(values[name], f"parameter {name}", value)
            if own.name in RULES and takes_rule and name in PARAMETER_RANGES:
                number(f"parameter {name}", values[name], *PARAMETER_RANGES[name])
        return cls(algorithm, found if takes_rule else None, step, values)

    @property
    def own_code(self) -> Algorithm | Rule | None:
        """The user's own algorithm or rule, if there is one. The engines trust all other code."""
        if self.algorithm.name not in ALGORITHMS:
            return self.algorithm
        return self.rule if self.rule is not None and self.rule.name not in RULES else None

    @property
    def ports_only(self) -> bool:
        return isinstance(self.algorithm, BuiltIn) and self.algorithm.ports_only

    @property
    def holds_prices(self) -> bool:
        return isinstance(self.algorithm, BuiltIn) and self.algorithm.holds_prices

    @property
    def rule_label(self) -> str:
        if self.rule is not None:
            return self.rule.name
        return self.algorithm.rule_label if isinstance(self.algorithm, BuiltIn) else "none"

    @property
    def title(self) -> str:
        """How a message names it."""
        return f"algorithm {self.algorithm.name!r}" if self.rule is None else f"rule {self.rule.name!r}"

    @property
    def hopeless_step(self) -> float | None:
        """The step from which it diverges on every network, where that is known."""
        return HOPELESS_STEPS.get(self.rule_label)

    @cached_property
    def update(self) -> Update | None:
        """The rule's function, with its parameters filled in."""
        if self.rule is None:
            return None
        return given(self.rule.update, {name: self.parameters[name] for name in self.rule.parameters})

    @cached_property
    def makers(self) -> dict[str, Callable[..., Any]]:
        """For "link", "route" and perhaps "node", what makes an agent from its own constant and the step."""
        values = {name: self.parameters[name] for name in self.algorithm.parameters}
        makers = {kind: getattr(self.algorithm, kind) for kind in ("link", "route", "node")}
        return {kind: given(maker, values) for kind, maker in makers.items() if maker is not None}
