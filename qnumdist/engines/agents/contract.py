"""Makes and calls agents, and holds a user's to what the manual asks of them."""

import warnings
from functools import partial
from typing import Any

import numpy as np

from qnumdist.algorithms.agent import Mail, Ports
from qnumdist.elementwise import Array, Value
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
        self.rule = self.method.update
        self._has_load_noise = options.load_noise > 0
        self._widths: dict[bool, int] = {}

    def make(self, who: str, parameter: Any, places: Value, first: bool = True) -> Any:
        """`first` says that the agent is there when the run starts."""
        kind = who.partition(" ")[0]
        maker = self.method.makers[kind]
        if kind == "link" and self.rule is not None:
            maker = partial(maker, rule=self.rule)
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

    def opening(self, who: str, agent: Any, hops: Value) -> Array:
        """A row for each number of the message, and a column for each route."""
        numbers = self.supervisor.call(who, agent.opening, hops)
        return self._table(who, agent.opening, numbers, np.size(hops), "a number")

    def mail(self, who: str, function: Any, ports: Ports, given: Any, size: int) -> Array:
        """What `function` sends: a row for each number of the message, and a column for each neighbour."""
        bundles = self.supervisor.call(who, function, ports, given)
        return self._table(who, function, bundles, size, "a bundle, such as ports.to_all(number),")

    def held(self, who: str, agent: Any, name: str, size: int) -> Array:
        """A copy of an agent's rate or price, or NaN if it holds none."""
        value: Value = getattr(agent, name, None)
        try:
            return np.array(np.broadcast_to(value, size), dtype=float)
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

    def _table(self, who: str, function: Any, rows: Mail, size: int, row: str) -> Array:
        try:
            if not isinstance(rows, tuple | list) and np.ndim(rows) < 2:
                rows = [rows]  # A message of one number.
            if any(each is None for each in rows):
                raise TypeError
            table = np.empty((len(rows), size))
            for place, values in enumerate(rows):
                table[place] = values
        except (TypeError, ValueError):
            what = f"{function.__name__} must return a tuple, with {row} for each number of the message"
            raise self.supervisor.mistake(who, what, function) from None
        # A node speaks in a link's place, so their messages are alike.
        if (usual := self._widths.setdefault(who.startswith("route"), len(table))) != len(table):
            what = f"{function.__name__} gives {len(table)} numbers, but messages this way have had {usual}"
            raise self.supervisor.mistake(who, what, function)
        return table
