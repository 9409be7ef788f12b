"""Kar and Wehner's table of optimal allocations and their figures, and the agents finding that optimum."""

import numpy as np
from common import panels, print_table, setup

import qnumdist
from qnumdist import plots

study = setup(__doc__)
scenario = qnumdist.load("surfnet")
best, run = qnumdist.solve(scenario), qnumdist.simulate(scenario)
columns = np.column_stack([np.log(best.rates), best.rates, best.werner, best.fidelities, run.rates])
print_table(
    ["route", "y", "rate (pairs/s)", "Werner parameter", "fidelity", "agents' rate"],
    (
        [route.id, *(f"{value:.4f}" for value in row)]
        for route, row in zip(scenario.routes, columns, strict=True)
    ),
)

figure, axes = panels(3, rows=2)
figure.set_figheight(5.6)
plots.measure("secret-key", axes[:3])
plots.measure("distillable", axes[3:])
study.save(figure, "measures")

figure, (left, right) = panels(2)
plots.gap(run, left).set_title("the agents close the certified gap")
plots.network(run, right).set_title("SURFnet at the optimum")
study.save(figure, "surfnet")
