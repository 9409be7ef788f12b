"""Decentralised rate and fidelity allocation in quantum networks, with a certified dual gap."""

from qnumdist.engines.simulation import simulate
from qnumdist.formats.scenario_reader import load
from qnumdist.formats.scenario_writer import save
from qnumdist.model.convexity import check_measure
from qnumdist.model.errors import InputError
from qnumdist.model.events import Event
from qnumdist.model.link import Link
from qnumdist.model.measure import Measure
from qnumdist.model.route import Route
from qnumdist.model.scenario import Scenario
from qnumdist.protocol.rule import Rule
from qnumdist.reference.solver import solve
from qnumdist.version import __version__

__all__ = [
    "Event",
    "InputError",
    "Link",
    "Measure",
    "Route",
    "Scenario",
    "__version__",
    "check_measure",
    "load",
    "save",
]
