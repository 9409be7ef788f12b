"""A step rule: how one link moves its price."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from qnumdist.algorithms.parameters import Parameter, declared
from qnumdist.elementwise import Value
from qnumdist.errors import InputError, number

STEP_RANGE = (1e-300, 1e300)


@dataclass(slots=True)
class LinkView:
    """All that a rule may know of its link. Numbers are floats in the event engine and arrays in lockstep.

    Attributes:
        price: λ, in utility per pair/s.
        ratio: 1 + g/d, for the `excess` g. It is free of units, positive, and 1 when the price is right.
        rate_constant: d, in pairs/s.
        barrier_weight: M, the sum of its routes' fidelity prices.
        count: k, which is 1 at the link's first update.
        memory: A dict of the link's own, kept between updates. It starts empty.
    """

    price: Value
    ratio: Value
    rate_constant: Value
    barrier_weight: Value
    count: int
    memory: dict[str, Value]

    @property
    def excess(self) -> Value:
        """g: demand less supply, in pairs/s."""
        return (self.ratio - 1) * self.rate_constant


Update = Callable[[LinkView, float], Value]


@dataclass(frozen=True)
class Rule:
    """A step rule of your own: how each link of `dual` moves its price.

    Attributes:
        name: How results and figures show it.
        update: `update(link, step)` returns the new price of the `LinkView` that it is given.
        step: The default step size.
        has_units: Set it if the step multiplies the raw excess, so that `compare` scales it to the network.
        parameters: Further arguments of `update` with their defaults, as in {"inertia": 0.5}. Runs and
            studies can set them.
    """

    name: str
    update: Callable[..., Value]
    step: float = 1.0
    has_units: bool = False
    parameters: Mapping[str, Parameter] = field(default_factory=dict, hash=False, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name or not callable(self.update):
            raise InputError("a rule needs a name and a function, as in Rule('mine', update)")
        object.__setattr__(self, "name", str(self.name))
        object.__setattr__(self, "step", number(f"rule {self.name!r}: step", self.step, *STEP_RANGE))
        object.__setattr__(
            self, "parameters", declared(f"rule {self.name!r}", self.parameters, [self.update])
        )
