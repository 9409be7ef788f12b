"""Every step rule over its whole useful range of steps, on SURFnet and on a large network."""

from typing import Any

from common import panels, print_table, setup

import qnumdist
from qnumdist import plots

study = setup(__doc__)
figure, axes = panels(2)
narrowed: dict[str, Any] = {"rules": ["scaled", "constant"]} if study.small else {}
for scenario, ax in zip((qnumdist.load("surfnet"), study.network()), axes, strict=True):
    found = qnumdist.compare(scenario, jobs=study.jobs, max_rounds=40 if study.small else 500, **narrowed)
    plots.rounds_to_tolerance(found, ax).set_title(scenario.name)
    print(f"\n{scenario.name}\n")
    print_table(
        ["rule", "best step", "rounds", "least step", "greatest step"],
        (
            [rank.rule, rank.best_step, rank.rounds, rank.least_step, rank.greatest_step]
            for rank in found.ranking
        ),
    )
study.save(figure, "step_sizes")
