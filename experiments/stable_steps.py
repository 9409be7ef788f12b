"""The edge of stability of each smooth method, and why the step hardly matters on a large network."""

from typing import Any

from common import panels, print_table, setup

import qnumdist
from qnumdist import plots

study = setup(__doc__)
surfnet, large = qnumdist.load("surfnet"), study.network()
methods: list[dict[str, Any]] = [
    {"rule": "scaled"},
    {"rule": "momentum"},
    {"rule": "nesterov"},
    {"algorithm": "primal"},
]
cases = {"SURFnet": (surfnet, 0), "with 20 ms of delay": (surfnet, 20), "with 100 ms": (surfnet, 100)}
cases |= {"the large network": (large, 0)}
if study.small:
    methods, cases = methods[:1], {"SURFnet": cases["SURFnet"]}


def edge(scenario: qnumdist.Scenario, delay: float, method: dict[str, Any]) -> str:
    return f"{qnumdist.stability(scenario, [0.3], delay_ms=delay, max_rounds=1, **method).max_step:.3f}"


rows = ([*method.values(), *(edge(*case, method) for case in cases.values())] for method in methods)
print_table(["edge of stability", *cases], rows)

figure, axes = panels(2)
for scenario, ax in zip((surfnet, large), axes, strict=True):
    found = qnumdist.stability(scenario, [1] if study.small else ())
    plots.stability(found, ax).set_title(f"{scenario.name}: dual with the rule scaled")
study.save(figure, "stability")

found = qnumdist.stability(large, [1] if study.small else [0.3, 1, 1.6])
print()
print_table(
    ["step", "predicted", "measured", "slowest routes"],
    (
        [step, f"{predicted:.3f}", f"{measured:.3f}", slowest and slowest["routes"]]
        for step, predicted, measured, slowest in zip(
            found.steps, found.contractions, found.measured, found.slowest, strict=True
        )
    ),
)
