"""Rounds to a mean gap of 1e-6 as networks of several shapes grow."""

from math import isqrt

import numpy as np
from common import panels, rounds_of, setup

import qnumdist

study = setup(__doc__)
sizes = [9, 16] if study.small else [9, 25, 64, 144, 400, 1024, 2500]
figure, (left, right) = panels(2)
axes = {"dual": left, "accelerated": right}
for shape, colour, marker in zip(
    ("waxman", "grid", "line", "star"), ("#0072B2", "#D55E00", "#009E73", "#CC79A7"), "os^D", strict=True
):
    rounds = np.empty((len(sizes), 3, 2))
    for row, seed in np.ndindex(rounds.shape[:2]):
        size = isqrt(sizes[row]) if shape == "grid" else sizes[row]
        scenario = qnumdist.generate(shape, size, routes=4 * sizes[row], seed=seed)
        rounds[row, seed] = [rounds_of(scenario, algorithm=name) for name in axes]
    for (name, ax), found in zip(axes.items(), rounds.transpose(2, 0, 1), strict=True):
        print(name, shape, np.median(found, axis=1))
        ax.plot(sizes, np.median(found, axis=1), color=colour, marker=marker, label=shape)
        ax.fill_between(sizes, found.min(axis=1), found.max(axis=1), color=colour, alpha=0.2, linewidth=0)
right.sharey(left)
for name, ax in axes.items():
    ax.set(title=name, xscale="log", xlabel="nodes (with four routes each)")
    ax.spines[["top", "right"]].set_visible(False)
left.set(ylabel="rounds to a mean gap of 1e-6", ylim=(0, None))
right.legend(title="median and range\nof 3 networks", frameon=False, loc="upper right")
study.save(figure, "network_size")
