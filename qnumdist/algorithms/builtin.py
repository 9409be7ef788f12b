"""The built-in algorithms."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType

from qnumdist.algorithms.accelerated import ACCELERATED
from qnumdist.algorithms.admm import ADMM, ADMM_CONSTANT
from qnumdist.algorithms.agent import RATE_BOUNDS, Algorithm, BuiltIn
from qnumdist.algorithms.baselines import PrimalDualLink, PrimalDualRoute, PrimalLink, PrimalRoute
from qnumdist.algorithms.dual import DualLink, DualRoute
from qnumdist.algorithms.node import DualNode
from qnumdist.errors import InputError, unknown

ALGORITHMS: Mapping[str, Algorithm] = MappingProxyType(
    {
        algorithm.name: algorithm
        for algorithm in (
            BuiltIn(
                "dual",
                DualLink,
                DualRoute,
                node=DualNode,
                honours=RATE_BOUNDS,
                parameters={"floor_momentum": True},
                takes_rule=True,
            ),
            ACCELERATED,
            ADMM,
            ADMM_CONSTANT,
            BuiltIn("primal", PrimalLink, PrimalRoute, 0.3, rule_label="gradient"),
            BuiltIn("primal-dual", PrimalDualLink, PrimalDualRoute, 0.7, rule_label="gradient"),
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
