"""Rate and fidelity against noise, and the point at which a switch's capacity takes over as the limit."""

import numpy as np
from common import panels, print_table, setup

import qnumdist
from qnumdist import with_settings

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7")

study = setup(__doc__)
points = 5 if study.small else 80
figure, (rates, fidelities, throughput, worth) = panels(2, rows=2)


def with_noise(percent: float) -> qnumdist.Solution:
    return qnumdist.solve(with_settings(qnumdist.load("surfnet"), {"base_fidelity": 1 - percent / 100}))


surfnet = qnumdist.load("surfnet")
threshold = qnumdist.check_measure("secret-key").threshold
longest = max(len(route.links) for route in surfnet.routes)
most = 75 * (1 - threshold ** (1 / longest))  # In percent. Beyond it the longest route makes no key.
noises = np.linspace(0, 0.995 * most, points)
optima = [with_noise(percent) for percent in noises]
for place, (route, colour) in enumerate(zip(surfnet.routes, COLOURS, strict=True)):
    label = f"{route.source}–{route.target}, {len(route.links)} links"
    rates.plot(noises, [best.rates[place] for best in optima], color=colour, label=label)
    fidelities.plot(noises, [best.fidelities[place] for best in optima], color=colour)
fidelities.axhline((1 + 3 * threshold) / 4, color="0.45", linestyle="--", linewidth=0.8, label="no key below")
noise_axis = {"xlabel": "noise of each link: 1 − base fidelity (%)", "xlim": (0, None)}
rates.set(title="surfnet: rate", ylabel="pairs/s", ylim=(0, None), **noise_axis)
fidelities.set(title="surfnet: fidelity", ylabel="fidelity", **noise_axis)
print_table(
    ["noise a link", "utility", "total pairs/s", "least fidelity"],
    (
        [f"{percent:g}%", f"{best.utility:.2f}", f"{best.rates.sum():.2f}", f"{best.fidelities.min():.4f}"]
        for percent, best in ((percent, with_noise(percent)) for percent in (0, 0.5, 1, 2, 2.5))
    ),
)
print(f"\ninfeasible from {most:.2f}%\n")

capacities = np.geomspace(5, 400, points)
rows = []
for floor, colour in zip((None, 0.93, 0.96, 0.98), COLOURS, strict=True):
    free = with_settings(qnumdist.load("switch"), {"capacity": None, "min_fidelity": floor})
    place = [node.id for node in free.nodes].index("switch")
    unlimited = qnumdist.solve(free)
    knee = unlimited.node_loads[place]  # A capacity binds exactly when it is below what routes would take.
    optima = [qnumdist.solve(with_settings(free, {"nodes.switch.capacity": each})) for each in capacities]
    label = f"floor of {floor}" if floor else "no floor"
    throughput.plot(capacities, [best.rates.sum() for best in optima], color=colour, label=label)
    throughput.plot(knee, unlimited.rates.sum(), "o", color=colour)
    worth.plot(capacities, [best.fidelities.mean() for best in optima], color=colour)
    worth.plot(knee, unlimited.fidelities.mean(), "o", color=colour)
    rows.append([label, f"{knee:.1f}", f"{unlimited.rates.sum():.1f}", f"{unlimited.fidelities.mean():.4f}"])
throughput.plot([], "o", color="0.45", label="the capacity binds to the left")
capacity_axis = {"xlabel": "capacity of the switch (pairs/s)", "xscale": "log"}
throughput.set(title="switch: rate", ylabel="total delivered pairs/s", ylim=(0, None), **capacity_axis)
worth.set(title="switch: fidelity", ylabel="mean fidelity", **capacity_axis)
print_table(["routes have", "capacity binds below", "delivered pairs/s above it", "mean fidelity"], rows)

for axes in figure.axes:
    axes.spines[["top", "right"]].set_visible(False)
for axes in rates, fidelities, throughput:
    axes.legend(frameon=False)
study.save(figure, "hardware")
