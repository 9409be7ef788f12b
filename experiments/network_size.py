"""Rounds to a mean gap of 1e-6 as networks of several shapes grow."""

from math import isqrt

import numpy as np
from common import panels, setup

import qnumdist

study = setup(__doc__)
sizes = [9, 16] if study.small else [9, 25, 64, 144, 400, 1024, 2500]
figure, (ax,) = panels(1)
for shape, colour, marker in zip(
    ("waxman", "grid", "line", "star"), ("#0072B2", "#D55E00", "#009E73", "#CC79A7"), "os^D", strict=True
):
    rounds = np.empty((len(sizes), 3))
    for (row, seed), _ in np.ndenumerate(rounds):
        size = isqrt(sizes[row]) if shape == "grid" else sizes[row]
        scenario = qnumdist.generate(shape, size, routes=4 * sizes[row], seed=seed)
        run = qnumdist.simulate(scenario, engine="lockstep", tol=1e-6)
        rounds[row, seed] = run.rounds if run.status == "converged" else np.nan
    print(shape, np.median(rounds, axis=1))
    ax.plot(sizes, np.median(rounds, axis=1), color=colour, marker=marker, label=shape)
    ax.fill_between(sizes, rounds.min(axis=1), rounds.max(axis=1), color=colour, alpha=0.2, linewidth=0)
ax.set(
    xscale="log",
    xlabel="nodes (with four routes each)",
    ylabel="rounds to a mean gap of 1e-06",
    ylim=(0, None),
)
ax.legend(title="median and range\nof 3 networks", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
ax.spines[["top", "right"]].set_visible(False)
study.save(figure, "network_size")
