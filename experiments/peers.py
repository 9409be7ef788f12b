"""The outside tools that the benchmark runs beside qnumdist, each in the best form found for it.

They take the secret-key problem as a plain matrix and share no code with the package.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from random import Random
from typing import Any

import numpy as np
import simpy
from numpy.typing import NDArray
from scipy.optimize import OptimizeResult, minimize
from scipy.sparse import csc_matrix, csr_array

from qnumdist import Scenario

Array = NDArray[np.float64]
THRESHOLD = 0.779944271123281


@dataclass(frozen=True)
class Matrices:
    paths: csr_array
    """Routes × used links."""
    rate_constants: Array

    def start(self, werner: float) -> Array:
        """ln rates that share each link evenly, scaled so that no route is below `werner`."""
        rates = 1 / (self.paths @ (self.paths.sum(axis=0) / self.rate_constants))
        depths = self.paths @ (self.paths.T @ rates / self.rate_constants)
        return np.asarray(np.log(rates * (1 - werner) / depths.max()))


def matrices(scenario: Scenario) -> Matrices:
    constants = {str(link.id): link.effective_rate_constant for link in scenario.links}
    places: dict[str, int] = {}
    routes = sorted(
        scenario.routes, key=lambda route: len(route.links)
    )  # As qnumdist does: products are faster.
    columns = [places.setdefault(str(name), len(places)) for route in routes for name in route.links]
    starts = np.cumsum([0, *(len(route.links) for route in routes)], dtype=np.int32)
    paths = csr_array((np.ones(len(columns)), np.array(columns, dtype=np.int32), starts))
    return Matrices(paths, np.array([constants[name] for name in places]))


def lbfgs(problem: Matrices, good_enough: float) -> Callable[[], float]:
    """L-BFGS-B in y with an exact gradient. It is told when to stop, which costs it no proof."""
    paths, links, constants = problem.paths, problem.paths.T, problem.rate_constants

    def loss(logs: Array) -> tuple[float, Array]:
        rates = np.exp(logs)
        usage = np.minimum(links @ rates / constants, 0.99)
        werner = np.exp(paths @ np.log1p(-usage))
        if werner.min() <= THRESHOLD:
            return 1e3 * len(logs), np.ones_like(logs)
        agree, differ = np.log2((1 + werner) / 2), np.log2((1 - werner) / 2)
        key = 1 + (1 + werner) * agree + (1 - werner) * differ
        prices = links @ (werner * (agree - differ) / key) / (constants * (1 - usage))
        return -float(logs.sum() + np.log(key).sum()), rates * (paths @ prices) - 1

    def stop(intermediate_result: OptimizeResult) -> None:
        if -intermediate_result.fun >= good_enough:
            raise StopIteration

    def solve() -> float:
        options: Any = {"ftol": 0.0, "gtol": 0.0, "maxcor": 3}
        result = minimize(
            loss, problem.start(0.83), jac=True, method="L-BFGS-B", callback=stop, options=options
        )
        return -float(result.fun)

    return solve


def ipopt(problem: Matrices, min_fidelity: float | None) -> Callable[[], float]:
    """Ipopt on ln rates, link usage and ln Werner parameters, so that the Hessian is diagonal.

    Building the model is not timed.
    """
    import casadi

    routes, links = problem.paths.shape
    paths = casadi.DM(csc_matrix(problem.paths))
    logs, usage, depth = (casadi.SX.sym(*each) for each in (("y", routes), ("t", links), ("s", routes)))
    werner = casadi.exp(-depth)
    nats = (1 + werner) * casadi.log((1 + werner) / 2) + (1 - werner) * casadi.log((1 - werner) / 2)
    model = {
        "x": casadi.vertcat(logs, usage, depth),
        "f": -casadi.sum1(logs + casadi.log(1 + nats / math.log(2))),
        "g": casadi.vertcat(
            paths.T @ casadi.exp(logs) / problem.rate_constants - usage, depth + paths @ casadi.log1p(-usage)
        ),
    }
    settings: Any = {
        "print_level": 0,
        "sb": "yes",
        "tol": 1e-8,
        "bound_relax_factor": 0,
        "mu_strategy": "adaptive",
    }
    # METIS was the fastest of the orderings that MUMPS offers.
    settings |= {"mumps_pivot_order": 5, "bound_push": 1e-6, "bound_frac": 1e-6}
    solver = casadi.nlpsol("solver", "ipopt", model, {"print_time": False, "ipopt": settings})
    floor = THRESHOLD if min_fidelity is None else (4 * min_fidelity - 1) / 3
    first = problem.start(max(0.85, (1 + floor) / 2))
    shares = problem.paths.T @ np.exp(first) / problem.rate_constants
    arguments = {
        "x0": np.concatenate([first, shares, problem.paths @ -np.log1p(-shares)]),
        "lbx": np.repeat([-np.inf, -np.inf, 0], [routes, links, routes]),
        "ubx": np.repeat([np.inf, np.inf, -math.log(floor)], [routes, links, routes]),
    }
    return lambda: -float(solver(**arguments, lbg=0, ubg=0)["f"])


def bare_simpy(problem: Matrices, rounds: int, delay: float, jitter: float) -> int:
    """The same traffic with a process per message and a `Store` per agent, and no mathematics at all."""
    environment, random, sent = simpy.Environment(), Random(0).random, 0
    sides = [problem.paths, csr_array(problem.paths.T)]
    stores = [[simpy.Store(environment) for _ in range(side.shape[0])] for side in sides]

    def message(store: simpy.Store, content: object) -> Generator[simpy.Event, None, None]:
        yield environment.timeout(delay + jitter * random())
        store.put(content)

    def agent(inbox: simpy.Store, neighbours: list[simpy.Store]) -> Generator[simpy.Event, None, None]:
        nonlocal sent
        while True:
            inbox.items.clear()
            for store in neighbours:
                environment.process(message(store, (environment.now, 1.0, 1.0)))
            sent += len(neighbours)
            yield environment.timeout(1)

    for side, own, others in zip(sides, stores, stores[::-1], strict=True):
        for inbox, neighbours in zip(own, np.split(side.indices, side.indptr[1:-1]), strict=True):
            environment.process(agent(inbox, [others[place] for place in neighbours]))
    environment.run(until=rounds)
    return sent
