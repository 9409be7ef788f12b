"""A table of the rounds that scenarios need with one algorithm, on a perfect and on a faulty network."""

import argparse

import numpy as np
from common import FAULTS, QUICK, print_table

import qnumdist

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("scenarios", nargs="+", help="files, built-in names or generators")
parser.add_argument("--algorithm", default="dual")
parser.add_argument("--seeds", type=int, default=20)
options = parser.parse_args()

rows = []
for scenario in map(qnumdist.load, options.scenarios):
    row = [scenario.name]
    for tol in (1e-6, 1e-9):
        run = qnumdist.simulate(scenario, algorithm=options.algorithm, engine="lockstep", tol=tol)
        row.append(str(run.rounds) if run.status == "converged" else run.status)
    grid = {"scenario": scenario, "algorithm": options.algorithm, "seed": range(options.seeds)}
    table = qnumdist.sweep({**grid, **QUICK, **FAULTS}).table
    if failures := sum(status != "converged" for status in table["status"]):
        row.append(f"{failures} seeds fail")
    else:
        row.append("{:.0f} ({:.0f} to {:.0f})".format(*np.percentile(table["rounds"], [50, 0, 100])))
    rows.append(row)
print_table(["scenario", "to 1e-6", "to 1e-9", "to 1e-6 with faults: median (range)"], rows)
