"""The built-in algorithms, and the making of agents."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from qnumdist.algorithms.accelerated import ACCELERATED
from qnumdist.algorithms.admm import ADMM, ADMM_CONSTANT
from qnumdist.algorithms.agent import RATE_BOUNDS, Algorithm, PortsOnly
from qnumdist.algorithms.baselines import PrimalDualLink, PrimalDualRoute, PrimalLink, PrimalRoute
from qnumdist.algorithms.dual import DualLink, DualRoute
from qnumdist.algorithms.node import DualNode
from qnumdist.algorithms.step_rule import Rule
from qnumdist.elementwise import Value
from qnumdist.errors import InputError, unknown
from qnumdist.problem.subproblem import Demand

ALGORITHMS: Mapping[str, Algorithm] = MappingProxyType(
    {
        algorithm.name: algorithm
        for algorithm in (
            PortsOnly("dual", DualLink, DualRoute, node=DualNode, honours=RATE_BOUNDS),
            ACCELERATED,
            ADMM,
            ADMM_CONSTANT,
            PortsOnly("primal", PrimalLink, PrimalRoute, 0.3),
            PortsOnly("primal-dual", PrimalDualLink, PrimalDualRoute, 0.7),
        )
    }
)


def find_algorithm(algorithm: str | Algorithm, extra: Iterable[Algorithm] = ()) -> Algorithm:
    """Look a name up among the built-in algorithms and a user's `extra` ones."""
    if isinstance(algorithm, Algorithm):
        if ALGORITHMS.get(algorithm.name, algorithm) != algorithm:
            raise InputError(f"algorithm {algorithm.name!r} is built in; give yours another name")
        return algorithm
    known = {**ALGORITHMS, **{each.name: find_algorithm(each) for each in extra}}
    if not isinstance(algorithm, str) or algorithm not in known:
        raise InputError(unknown("algorithm", algorithm, known))
    return known[algorithm]


@dataclass(frozen=True)
class Method:
    """The settings that all agents share. Only `dual` has a rule."""

    algorithm: Algorithm
    rule: Rule | None
    step: float
    floor_momentum: bool

    @property
    def ports_only(self) -> bool:
        return isinstance(self.algorithm, PortsOnly)

    def link(self, rate_constant: Value) -> Any:
        if self.rule is not None:
            return DualLink(rate_constant, self.step, self.rule)
        return self.algorithm.link(rate_constant, self.step)

    def node(self, capacity: Value) -> Any:
        if self.rule is not None:
            return DualNode(capacity, self.step, self.floor_momentum)
        assert self.algorithm.node is not None
        return self.algorithm.node(capacity, self.step)

    def route(self, demand: Demand) -> Any:
        if self.rule is not None:
            return DualRoute(demand, self.step, self.floor_momentum)
        return self.algorithm.route(demand, self.step)
