"""Decentralised rate and fidelity allocation in quantum networks, with a certified dual gap.

The names here and in `qnumdist.plots` are the public interface. Other modules may change.
"""

from qnumdist.algorithms.agent import Algorithm
from qnumdist.algorithms.step_rule import LinkView, Rule
from qnumdist.contraction.analysis import Stability, stability
from qnumdist.engines.run_result import Run
from qnumdist.errors import Infeasible, InputError
from qnumdist.formats.results.study_folder import Results, load_results
from qnumdist.formats.scenarios.reader import load
from qnumdist.formats.scenarios.writer import save
from qnumdist.importing.importer import import_topology
from qnumdist.measures.convexity import check_measure
from qnumdist.measures.measure import Measure
from qnumdist.network.churn import with_churn
from qnumdist.network.events import Event
from qnumdist.network.generators import generate
from qnumdist.network.link import Link
from qnumdist.network.node import Node
from qnumdist.network.route import Route
from qnumdist.network.scenario import Scenario
from qnumdist.network.settings import with_settings
from qnumdist.pairs.play import play_pairs
from qnumdist.problem.iterates import certify
from qnumdist.reference.solver import Solution, solve
from qnumdist.reports.page import save_report
from qnumdist.simulation import simulate
from qnumdist.studies.comparison import compare
from qnumdist.studies.grids import sweep
from qnumdist.studies.single_runs import save_run
from qnumdist.version import __version__

__all__ = [
    "Algorithm",
    "Event",
    "Infeasible",
    "InputError",
    "Link",
    "LinkView",
    "Measure",
    "Node",
    "Results",
    "Route",
    "Rule",
    "Run",
    "Scenario",
    "Solution",
    "Stability",
    "__version__",
    "certify",
    "check_measure",
    "compare",
    "generate",
    "import_topology",
    "load",
    "load_results",
    "play_pairs",
    "save",
    "save_report",
    "save_run",
    "simulate",
    "solve",
    "stability",
    "sweep",
    "with_churn",
    "with_settings",
]
