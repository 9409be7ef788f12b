"""What an agent is, and all that it can see of the network.

An agent is written once. In the event engine it stands for one link or route and holds floats; in the
lockstep engine it stands for all of them and holds arrays. A *bundle* is one value per neighbour, in
whatever form the engine likes, so agents handle bundles only through their `Ports`.
"""

from typing import Any, Protocol, TypeAlias

from qnumdist.elementwise import Maths, Value
from qnumdist.problem.subproblem import Demand

Bundle: TypeAlias = Any
Mail: TypeAlias = tuple[Bundle, Bundle]
"""Every message carries two numbers."""

OPENING_FIDELITY_PRICE = 10.0  # Per unit weight; close to G′ of secret key at its usual u = 0.9.


class Ports(Protocol):
    maths: Maths

    def total(self, bundle: Bundle) -> Value: ...

    def to_all(self, value: Value) -> Bundle: ...

    def scaled(self, bundle: Bundle, factor: Value) -> Bundle: ...


class LinkPorts(Ports, Protocol):
    def reading(self, bundle: Bundle) -> Value:
        """The total as the link's load meter shows it, which may be noisy."""


class RoutePorts(Ports, Protocol):
    def best_response(self, demand: Demand, quotes: Bundle, guess: Value) -> Value:
        """The fidelity price that solves the route's subproblem at the prices ν in `quotes`."""

    def ask_for_receipts(self) -> None:
        """Note that the message about to be sent is one that the route will wait on."""

    def has_receipts(self) -> bool:
        """Whether every link's newest message was sent after it heard that one, or a later one."""


class LinkAgent(Protocol):
    rate_constant: Value
    price: Value | None
    """None until it has heard from a route."""

    def update(self, ports: LinkPorts, mail: Mail) -> Mail: ...


class RouteAgent(Protocol):
    demand: Demand
    fidelity_price: Value
    rate: Value | None
    """None until it has heard from all its links."""

    def opening(self, hops: Value) -> tuple[Value, Value]:
        """What it tells every link until then. The second number is its fidelity price."""

    def update(self, ports: RoutePorts, mail: Mail) -> Mail: ...
