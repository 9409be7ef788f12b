"""Tracking a moving optimum: routes join and leave, a link degrades, and another restarts."""

from collections import Counter
from dataclasses import replace

from common import FAULTS, panels, print_table, setup

import qnumdist
from qnumdist import Event, plots

study = setup(__doc__)
network = study.network()
tenth = len(network.routes) // 10
(busiest, _), (second, _) = Counter(link for route in network.routes for link in route.links).most_common(2)
halved = next(link for link in network.links if link.id == busiest).effective_rate_constant / 2

figure, axes = panels(1, rows=2)
rows = []
for title, faults, spacing, ax in (
    ("perfect network", {}, 40, axes[0]),
    ("with faults", FAULTS, 40 if study.small else 200, axes[1]),
):
    events = [
        *(Event(spacing, "join", route=route.id) for route in network.routes[:tenth]),
        *(Event(2 * spacing, "leave", route=route.id) for route in network.routes[-tenth:]),
        Event(3 * spacing, "change", link=busiest, rate_constant=halved),
        Event(4 * spacing, "restart", link=second),
    ]
    runs = {
        name: qnumdist.simulate(replace(network, events=events), algorithm=name, tol=1e-6, **faults)
        for name in ("dual", "accelerated")
    }
    plots.gap(list(runs.values()), ax).set_title(title)
    rows += [
        [f"{name}, {title}", *(event.rounds_to_settle for event in run.events)] for name, run in runs.items()
    ]
print_table(["rounds to settle", *(event.description for event in runs["dual"].events)], rows)
study.save(figure, "churn")
