"""Which agents each algorithm is made of."""

from dataclasses import dataclass

from qnumdist.algorithms.agent import LinkAgent, RouteAgent
from qnumdist.algorithms.baselines import PrimalDualLink, PrimalDualRoute, PrimalLink, PrimalRoute
from qnumdist.algorithms.dual import DualLink, DualRoute
from qnumdist.algorithms.step_rule import Rule
from qnumdist.elementwise import Value
from qnumdist.problem.subproblem import Demand

BASELINE_STEPS = {"primal": 0.3, "primal-dual": 0.7}
ALGORITHMS = ("dual", *BASELINE_STEPS)


@dataclass(frozen=True)
class Method:
    """The settings that all agents share. Only `dual` has a rule."""

    algorithm: str
    rule: Rule | None
    step: float
    floor_momentum: bool

    def link(self, rate_constant: Value) -> LinkAgent:
        if self.rule is not None:
            return DualLink(rate_constant, self.rule, self.step)
        if self.algorithm == "primal":
            return PrimalLink(rate_constant)
        return PrimalDualLink(rate_constant, self.step)

    def route(self, demand: Demand) -> RouteAgent:
        if self.rule is not None:
            return DualRoute(demand, self.floor_momentum)
        return (PrimalRoute if self.algorithm == "primal" else PrimalDualRoute)(demand, self.step)
