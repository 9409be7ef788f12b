"""The JSON object that describes a solution or a run."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from qnumdist.engines.run_result import Run
from qnumdist.network.scenario import hardware_keys
from qnumdist.problem.allocation import Allocation, period_of
from qnumdist.version import __version__

RESULT_FORMAT = 1


def summarise(result: Allocation) -> dict[str, Any]:
    scenario = result.scenario
    summary: dict[str, Any] = {"format": RESULT_FORMAT, "version": __version__, "scenario": scenario.name}
    for key in ("status", "reason", "utility", "dual_bound", "gap", "mean_gap"):
        summary[key] = getattr(result, key)
    routes = {"rate": result.rates, "werner": result.werner, "fidelity": result.fidelities}
    links = {
        "price": result.prices,
        "load": result.loads,
        "werner": result.link_werner,
        "gap": result.link_gaps,
    }
    if isinstance(result, Run):
        routes["reference_rate"] = result.reference_rates
        summary |= {
            "rounds": result.rounds,
            "messages": result.messages,
            "numbers": int(result.trace["numbers"][-1]),
            "violations": int(result.trace["violations"][1:].sum()),
            "infeasibility": result.infeasibility,
            "contraction": result.contraction,
            "regret": float(result.trace["regret"][-1]),
            "lost": int(result.trace["lost"][-1]),
            "stale": int(result.trace["stale"][-1]),
            "reference_utility": result.reference_utility,
            "options": result.options.as_dict(),
            "events": [asdict(settling) for settling in result.events],
        }
    routes |= {"fidelity_price": result.fidelity_prices, "gap": result.route_gaps}
    if "headroom" in hardware_keys(scenario):
        routes["latency_s"], links["headroom"] = result.latencies, period_of(result).headrooms
    sections = {"routes": routes, "links": links}
    if scenario.nodes:
        sections["nodes"] = {"price": result.node_prices, "load": result.node_loads, "gap": result.node_gaps}
    for key, columns in sections.items():
        summary[key] = rows_of(getattr(scenario, key), columns)
    return summary


def rows_of(entries: Sequence[Any], columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    """An object for each route, link or node, with its id and its value in each of these arrays."""
    rows = zip((entry.id for entry in entries), *(each.tolist() for each in columns.values()), strict=True)
    return [dict(zip(("id", *columns), row, strict=True)) for row in rows]


def to_json(document: object) -> str:
    """Strict JSON: what is not a finite number is null."""
    return json.dumps(_finite(document), indent=2, allow_nan=False) + "\n"


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
