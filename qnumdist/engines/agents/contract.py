"""Makes and calls agents, and holds a user's to what the manual asks of them."""

import math
import reprlib
import warnings
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from qnumdist.algorithms.agent import Mail, Ports
from qnumdist.algorithms.step_rule import LinkView, Update
from qnumdist.elementwise import Array, Value
from qnumdist.engines.agents.dice import Dice
from qnumdist.engines.agents.openings import Openings
from qnumdist.engines.agents.supervisor import Supervisor
from qnumdist.engines.faults import longest_delay
from qnumdist.engines.options import Options
from qnumdist.engines.traffic import Traffic
from qnumdist.problem.arrays import Problem


class Contract:
    """One for a run. `who` is always a kind, "link", "node" or "route", and then the agent's name."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self.method, self.openings = options.method, Openings(problem, options)
        self.supervisor = Supervisor(self.method, longest_delay(problem.period, options))
        self.traffic = Traffic()
        self._period, self._seed = problem.period, options.seed
        self._has_load_noise = options.load_noise > 0
        self._widths: dict[bool, int] = {}

    def make(
        self,
        who: str,
        parameter: Any,
        places: Value,
        first: bool = True,
        check: Callable[[Update, Array], Update] | None = None,
    ) -> Any:
        """`first` says that the agent is there from round 0. `check` wraps a user's rule for arrays."""
        kind = who.partition(" ")[0]
        maker, rule = self.method.makers[kind], self.method.update
        if kind == "link" and rule is not None:
            if self.method.own_code is not None:
                rule = partial(self._new_price, who, rule)
                rule = rule if check is None else check(rule, parameter)
            maker = partial(maker, rule=rule)
        agent = self.supervisor.call(who, maker, parameter, self.method.step)
        for name in ("update", "opening") if kind == "route" else ("update",):
            if not callable(getattr(agent, name, None)):
                raise self.supervisor.mistake(
                    who, f"{type(agent).__name__} has no method {name}", type(agent).__init__
                )
        if kind == "route":
            self.openings.set_route(agent, places, first)
        elif first:
            self.openings.set_price(agent, kind, places)
        return agent

    def dice(self, kind: str, places: Value) -> Dice:
        entries, places = getattr(self._period, f"{kind}s"), np.atleast_1d(places)
        return Dice(f"{self._seed}/{kind}", entries, places, np.zeros(len(places), dtype=np.uint64))

    def opening(self, who: str, agent: Any, hops: Value) -> Array:
        """A row for each number of the message, and a column for each route."""
        numbers = self.supervisor.call(who, agent.opening, hops)
        return self._table(who, agent.opening, numbers, np.size(hops), "a number")

    def mail(self, who: str, function: Any, ports: Ports, given: Any, size: int) -> Array:
        """What `function` sends: a row for each number of the message, and a column for each neighbour."""
        bundles = self.supervisor.call(who, function, ports, given)
        return self._table(who, function, bundles, size, "a bundle, such as ports.to_all(number),")

    def held(self, who: str, agent: Any, name: str, size: int) -> Value:
        """An agent's rate or price: `size` numbers, or one for all. It is NaN if the agent holds none."""
        value: Value = getattr(agent, name, None)
        if value is None:
            return math.nan
        if isinstance(value, float) or (
            type(value) is np.ndarray and value.dtype == float and value.shape == (size,)
        ):
            return value
        try:
            return np.full(size, np.asarray(value, dtype=float))
        except (TypeError, ValueError):
            raise self.supervisor.mistake(who, f"its {name} is not one number", agent.update) from None

    def require_rate(self, who: str, agent: Any) -> None:
        if getattr(agent, "rate", None) is None:
            raise self.supervisor.mistake(who, "update must set self.rate", agent.update)

    def check_meter(self) -> None:
        if self._has_load_noise and not self.traffic.meter_was_read and not self.method.ports_only:
            name = self.method.algorithm.name
            warnings.warn(
                f"load_noise had no effect: the links of {name!r} never call ports.reading", stacklevel=2
            )

    def _new_price(self, who: str, rule: Update, link: LinkView, step: float) -> Value:
        price = self.supervisor.call_own(who, rule, link, step)
        if not isinstance(price, float):
            found = np.asarray(price) if isinstance(price, Real | np.ndarray) else np.asarray(None)
            if found.dtype.kind not in "fiu" or found.shape not in ((), np.shape(link.price)):
                what = f"it returns {reprlib.repr(price)}, but must return the link's new price"
                raise self.supervisor.mistake(who, what, rule)
        return price

    def _table(self, who: str, function: Any, rows: Mail, size: int, row: str) -> Array:
        try:
            if not isinstance(rows, tuple | list) and np.ndim(rows) < 2:
                rows = [rows]  # A message of one number need not be in a tuple.
            table = np.empty((len(rows), size))
            for place, values in enumerate(rows):
                if values is None:
                    raise TypeError
                table[place] = values
        except (TypeError, ValueError):
            what = f"{function.__name__} must return a tuple, with {row} for each number of the message"
            raise self.supervisor.mistake(who, what, function) from None
        # A node speaks in a link's place, so their messages are alike.
        if (usual := self._widths.setdefault(who.startswith("route"), len(table))) != len(table):
            what = f"{function.__name__} gives {len(table)} numbers, but messages this way have had {usual}"
            raise self.supervisor.mistake(who, what, function)
        return table
