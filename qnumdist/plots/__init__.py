"""Figures from results. Each function draws on the axes that it is given, or new ones, and returns them."""

from qnumdist.plots.allocations import routes
from qnumdist.plots.contractions import stability
from qnumdist.plots.curves import gap, regret, violations
from qnumdist.plots.figures import save_figures
from qnumdist.plots.heat_maps import heat_map
from qnumdist.plots.one_run import bounds, fidelity_prices, prices, rates
from qnumdist.plots.played import pairs
from qnumdist.plots.profiles import profile
from qnumdist.plots.speed import rounds_to_tolerance
from qnumdist.plots.theorems import measure
from qnumdist.plots.topology import network

__all__ = [
    "bounds",
    "fidelity_prices",
    "gap",
    "heat_map",
    "measure",
    "network",
    "pairs",
    "prices",
    "profile",
    "rates",
    "regret",
    "rounds_to_tolerance",
    "routes",
    "save_figures",
    "stability",
    "violations",
]
