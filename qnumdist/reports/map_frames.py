"""What the report's map shows at one moment: prices, loads and shares of the gap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qnumdist.elementwise import Array
from qnumdist.errors import InputError
from qnumdist.formats.results.run_folder import Record
from qnumdist.network.scenario import Scenario
from qnumdist.problem.iterates import allocation_in_round

# Where each figure of the summary's links, nodes and routes is in an allocation.
_FIGURES = {
    ("links", "price"): "prices",
    ("links", "load"): "loads",
    ("links", "gap"): "link_gaps",
    ("nodes", "price"): "node_prices",
    ("nodes", "load"): "node_loads",
    ("nodes", "gap"): "node_gaps",
    ("routes", "gap"): "route_gaps",
}


@dataclass(frozen=True)
class Frame:
    round: int | None
    """None for a central optimum."""
    figures: dict[tuple[str, str], Array]
    """By the keys of `_FIGURES`, in the summary's order. A figure that is not known is NaN."""

    @property
    def gap(self) -> float:
        return float(sum(self.figures[kind, "gap"].sum() for kind in ("links", "nodes", "routes")))


def last_frame(run: Record) -> Frame:
    """The state that the run reported. Earlier releases saved no shares of the gap."""
    figures = {
        (kind, key): np.array([entry.get(key) for entry in run.summary.get(kind, ())], dtype=float)
        for kind, key in _FIGURES
    }
    return Frame(run.summary.get("rounds"), figures)


def can_replay(run: Record) -> bool:
    """Whether the run kept a history of every route and of every link in use, and not just a sample."""
    used = (link for link in run.summary["links"] if link["price"] or run.summary.get("events"))
    return (
        bool(run.summary.get("rounds"))
        and all(str(route["id"]) in run.rate_history for route in run.summary["routes"])
        and all(str(link["id"]) in run.price_history for link in used)
    )


def replayed(run: Record, scenario: Scenario | None, count: int) -> list[Frame]:
    """At most `count` frames from the first round to the last, and closest together early on."""
    last = last_frame(run)
    assert last.round is not None
    rounds = np.arange(last.round + 1)
    if len(rounds) > count:
        early = np.geomspace(1, last.round, count // 2).round()
        rounds = np.union1d(early, np.linspace(0, last.round, count // 2).round()).astype(int)
    rates, prices, fidelity_prices = (
        _rows(history, run.summary[kind], rounds)
        for kind, history in (
            ("routes", run.rate_history),
            ("links", run.price_history),
            ("routes", run.fidelity_price_history),
        )
    )
    unknown = {key: np.full(len(values), np.nan) for key, values in last.figures.items()}
    frames = [
        Frame(number, unknown | _certified(scenario, number, *held) | {("links", "price"): held[1]})
        for number, *held in zip(rounds.tolist(), rates, prices, fidelity_prices, strict=True)
    ]
    saved = {key: values for key, values in last.figures.items() if not np.isnan(values).all()}
    return [*frames[:-1], Frame(last.round, frames[-1].figures | saved)]


def _rows(history: Mapping[str, Array], entries: Sequence[Any], rounds: Any) -> Array:
    """A row for each of these rounds and a column for each entry, which is 0 if it has no history."""
    columns = (history.get(str(entry["id"])) for entry in entries)
    return np.column_stack([np.zeros(len(rounds)) if each is None else each[rounds] for each in columns])


def _certified(
    scenario: Scenario | None, number: int, rates: Array, prices: Array, fidelity_prices: Array
) -> dict[tuple[str, str], Array]:
    """The figures of that round, or none if the scenario is missing or the rates have run away."""
    if scenario is None:
        return {}
    try:
        with np.errstate(all="ignore"):
            found = allocation_in_round(scenario, number, rates, prices, fidelity_prices)
    except InputError:
        return {}
    return {key: getattr(found, name) for key, name in _FIGURES.items()}
