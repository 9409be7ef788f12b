"""Figures from results. Each function draws on the axes that it is given, or new ones, and returns them."""

from qnumdist.plots.curves import gap
from qnumdist.plots.figures import save_figures
from qnumdist.plots.one_run import bounds, prices, rates
from qnumdist.plots.speed import rounds_to_tolerance
from qnumdist.plots.theorems import measure
from qnumdist.plots.topology import network

__all__ = ["bounds", "gap", "measure", "network", "prices", "rates", "rounds_to_tolerance", "save_figures"]
