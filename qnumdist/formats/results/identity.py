"""Keys that tell scenarios apart by their content."""

import hashlib
import json
from collections.abc import Mapping

import numpy as np

from qnumdist.formats.scenarios.writer import scenario_json
from qnumdist.measures.builtin import MEASURES
from qnumdist.measures.measure import Measure
from qnumdist.network.route import measure_of
from qnumdist.network.scenario import Scenario


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def own_measures(scenario: Scenario) -> list[Measure]:
    """The user's own, by name."""
    used = {measure.name: measure for measure in map(measure_of, scenario.routes)}
    return [used[name] for name in sorted(used) if name not in MEASURES]


def scenario_key(scenario: Scenario) -> str:
    """A file holds only the name of a user's measure, so its values are taken as well."""
    if "key" not in scenario._derived:
        with np.errstate(all="ignore"):
            values = {
                measure.name: [measure.min_fidelity, *measure(np.linspace(0, 1, 257)[1:-1]).tolist()]
                for measure in own_measures(scenario)
            }
        scenario._derived["key"] = text_key(scenario_json(scenario), values)
    return str(scenario._derived["key"])


def text_key(text: str, measures: Mapping[str, object]) -> str:
    return digest([text, measures])
