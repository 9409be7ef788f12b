"""What an algorithm is, and all that its agents can see of the network.

An agent is written once. In the event engine it stands for one link, node or route and holds floats; in the
lockstep engine it stands for many and holds arrays. A *bundle* is one value per neighbour. Only `Ports` know
whose each value is, so an agent's own numbers and its bundles meet through them.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Protocol, TypeAlias

from qnumdist.algorithms.parameters import Parameter, declared
from qnumdist.algorithms.step_rule import STEP_RANGE
from qnumdist.elementwise import Maths, Value
from qnumdist.errors import InputError, number, unknown
from qnumdist.measures.measure import Terms
from qnumdist.problem.subproblem import Demand

Bundle: TypeAlias = Any
Mail: TypeAlias = Sequence[Bundle]
"""A bundle for each number that a message carries."""

OPENING_FIDELITY_PRICE = 10.0  # Per unit weight; close to G′ of secret key at its usual u = 0.9.
RATE_BOUNDS = ("min_rate", "max_rate")


class Ports(Protocol):
    maths: Maths

    def total(self, bundle: Bundle) -> Value:
        """The sum over the agent's neighbours."""

    def to_all(self, value: Value) -> Bundle:
        """A bundle that has the agent's own number for every neighbour."""

    def scaled(self, bundle: Bundle, factor: Value) -> Bundle:
        """The bundle times the agent's own number."""

    def recall(self, name: str, default: Bundle = 0.0) -> Bundle:
        """What was remembered of each neighbour; `default` for one that is new."""

    def remember(self, name: str, bundle: Bundle) -> None: ...

    def ask_for_receipts(self, asking: Value = True) -> None:
        """Note that the message about to be sent is one that the agent will wait on."""

    def has_receipts(self) -> Value:
        """Whether every neighbour's newest message was sent after it heard that one, or a later one."""

    def random(self) -> Value:
        """A uniform draw from [0, 1). It depends only on the seed, the agent and its count of draws."""

    def send_if(self, condition: Value) -> None:
        """Unless it holds, this round's messages are neither sent nor counted; `keep_alive` still applies."""


class LinkPorts(Ports, Protocol):
    """The ports of a link, or of a node."""

    def reading(self, bundle: Bundle) -> Value:
        """The total as the load meter shows it, which may be noisy."""


class RoutePorts(Ports, Protocol):
    def best_response(self, demand: Demand, quotes: Bundle, guess: Value, asking: Value = True) -> Value:
        """The fidelity price that solves the route's subproblem at the prices ν in `quotes`.

        A route that is not `asking` may get its guess back, which saves work.
        """

    def log_terms(self, demand: Demand, depth: Value) -> Terms:
        """G, G′ and G″ per unit weight."""


@dataclass(frozen=True)
class Algorithm:
    """A decentralised method of your own, for `simulate`, `compare`, `sweep` and `stability`.

    Every agent has `update(ports, mail)`, which returns a bundle for each number to send. A route also has a
    `rate`, in pairs/s, and `opening(hops)`. docs/own-algorithm.md has a whole example.

    Attributes:
        name: How results and figures show it.
        link: Makes a link's agent, as `link(rate_constant, step)`. The rate constant is in pairs/s.
        route: Makes a route's agent, as `route(demand, step)`.
        step: The default step size.
        node: Makes the agent of a node, as `node(capacity, step)`. Without it, capacities are refused.
        honours: Which of "min_rate" and "max_rate" the route keeps to. The others are refused.
        parameters: Further constants with their defaults, as in {"inertia": 0.5}. Each agent is given those
            that it names as arguments, and runs and studies can set them.
    """

    name: str
    link: Callable[..., Any]
    route: Callable[..., Any]
    step: float = 1.0
    _: KW_ONLY
    node: Callable[..., Any] | None = None
    honours: Collection[str] = ()
    parameters: Mapping[str, Parameter] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        makers = self.link, self.route, self.node or self.link
        if not isinstance(self.name, str) or not self.name or not all(map(callable, makers)):
            raise InputError(
                "an algorithm needs a name and two classes, as in Algorithm('mine', Link, Route)"
            )
        object.__setattr__(self, "name", str(self.name))
        object.__setattr__(self, "step", number(f"algorithm {self.name!r}: step", self.step, *STEP_RANGE))
        honours = (self.honours,) if isinstance(self.honours, str) else tuple(self.honours)
        for key in honours:
            if key not in RATE_BOUNDS:
                raise InputError(f"algorithm {self.name!r}: honours: {unknown('key', key, RATE_BOUNDS)}")
        object.__setattr__(self, "honours", honours)
        object.__setattr__(self, "parameters", declared(f"algorithm {self.name!r}", self.parameters, makers))


@dataclass(frozen=True, kw_only=True)
class BuiltIn(Algorithm):
    """An algorithm of this package, with what the engines may assume of it and of no user's."""

    ports_only: bool = True
    """It does no arithmetic on bundles, so engines may use their fastest form of them."""
    holds_prices: bool = True
    """Its prices are always meant to be positive, so one that is not ends the run, and is not replaced."""
    takes_rule: bool = False
    """Its link has an argument `rule`."""
    rule_label: str = "none"
    """What results show as its rule, if it takes none."""
