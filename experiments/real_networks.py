"""`accelerated` beside `dual` on real topologies that it was not tuned on. Needs topohub."""

import warnings
from typing import Any

import numpy as np
from common import FAULTS, panels, print_table, rounds_of, setup, shown, variants

import qnumdist

TOPOLOGIES = (
    *(f"sndlib/{name}" for name in ("france", "giul39", "india35", "norway", "pioro40", "ta2", "zib54")),
    *(f"topozoo/{name}" for name in ("Arnes", "Dfn", "Garr201201", "Iris", "Renater2010", "Uninett2010")),
    "topozoo/SwitchL3",
)
MEAN_LINK_KM = 35.0

study = setup(__doc__)
# Some of SNDlib's lengths come from drawings. Only their proportions are used.
warnings.filterwarnings("ignore", "the stated lengths are implausible")


def network(topology: str, seed: int) -> qnumdist.Scenario:
    hundredth = qnumdist.import_topology(f"topohub:{topology}", routes=1, length_scale=0.01)
    scale = 0.01 * MEAN_LINK_KM / float(np.mean([link.length_km or 0.0 for link in hundredth.links]))
    routes = 10 if study.small else 300
    return qnumdist.import_topology(f"topohub:{topology}", routes=routes, seed=seed, length_scale=scale)


names = TOPOLOGIES[:1] if study.small else [name for name in TOPOLOGIES for _ in range(3)]
pairs: dict[str, list[list[float]]] = {}
for seed, name in enumerate(names):
    kinds = variants(network(name, seed), seed)
    runs: dict[str, tuple[qnumdist.Scenario, dict[str, Any]]]
    runs = {kind: (scenario, {}) for kind, scenario in kinds.items()}
    if seed % 3 == 0:
        runs["weights, with faults"] = kinds["weights"], FAULTS
    for kind, (scenario, faults) in runs.items():
        pair = [rounds_of(scenario, algorithm=algorithm, **faults) for algorithm in ("dual", "accelerated")]
        pairs.setdefault(kind, []).append(pair)

figure, (ax,) = panels(1)
rows = []
for (kind, found), marker in zip(pairs.items(), "os^Dv<>", strict=True):
    dual, accelerated = np.array(found).T
    ax.loglog(dual, accelerated, marker, markersize=4, alpha=0.7, label=kind)
    spreads = [f"{shown(float(np.median(each)))} ({shown(each.max())})" for each in (dual, accelerated)]
    ratio = np.median(accelerated) / np.median(dual)
    rows.append([kind, *spreads, f"{ratio:.2f}", f"{np.sum(accelerated > dual)} of {len(dual)}"])
print_table(["routes", "dual", "accelerated", "ratio of medians", "accelerated is slower"], rows)
ax.axline((10, 10), (100, 100), color="grey", linewidth=0.8, label="equal")
ax.set(xlabel="rounds of dual", ylabel="rounds of accelerated")
ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
ax.spines[["top", "right"]].set_visible(False)
study.save(figure, "real_networks")
