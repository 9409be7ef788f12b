"""The report's opening, which needs no script: how the runs ended, and the ranking."""

from collections import Counter
from collections.abc import Sequence
from html import escape

import numpy as np

from qnumdist.algorithms.parameters import PARAMETER_PREFIX
from qnumdist.formats.results.rank import COSTS
from qnumdist.formats.results.study_folder import rows_of, shown_tables
from qnumdist.plots.labels import describe
from qnumdist.plots.saved import Saved
from qnumdist.plots.traces import QUANTITIES, distance_for, has
from qnumdist.plots.traits import (
    SET,
    Group,
    by_scenario,
    differing,
    method_of,
    runs_of,
    with_rounds,
)
from qnumdist.reports.markup import folded, shown, table


def extent(saved: Saved) -> str:
    """Count the runs by how they ended, or give the reason why a single one did."""
    counts = Counter(saved.results.table["status"])
    statuses = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
    if counts.total() == 1:
        return str(saved.groups[0].runs[0].summary["reason"])
    scenarios = len(set(saved.results.table["scenario"]))
    return f"{counts.total():,} runs{f' on {scenarios} scenarios' * (scenarios > 1)}: {statuses}"


def warnings(saved: Saved) -> str:
    texts = (f"{words}: {advice}" for words, advice in saved.shortfalls.items())
    return "".join(f'<p class="warning">{escape(text)}</p>' for text in texts)


def ranking(saved: Saved) -> str:
    parts = list(map(shown, shown_tables(saved.results, saved.names)))
    if groups := with_rounds(saved.groups):
        title = f"Every setting, fewest {saved.cost} first" + " within each scenario" * (
            len(by_scenario(groups)) > 1
        )
        title += "; medians over seeds, with failures last" * any(len(group.statuses) > 1 for group in groups)
        standings = _standings(groups, saved.cost)
        parts.append(
            folded(title, standings) if parts else f"<h3>{title}</h3>" * (len(groups) > 1) + standings
        )
    return "".join([*parts, _optima(saved.groups), _without_result(saved)])


def _standings(groups: Sequence[Group], by: str) -> str:
    keys, runs = differing(groups) or ["method", "step"], runs_of(groups)
    costs = [cost for cost in COSTS if has(runs, cost)]
    finals = [QUANTITIES[name][0] for name in (distance_for(runs), "regret") if has(runs, name)]

    def row(group: Group) -> list[object]:
        counts = sorted(Counter(group.statuses).items())
        outcome = ", ".join(f"{count} " * (counts != [(status, 1)]) + status for status, count in counts)
        medians = (group.median(cost) for cost in costs)
        spent = [f"{median:,.1f}".removesuffix(".0") if median < np.inf else None for median in medians]
        crashed = [np.inf] * group.crashes
        last = [f"{np.median([run.trace[name][-1] for run in group.runs] + crashed):.3g}" for name in finals]
        return [describe(group.traits, keys), outcome, *spent, *last]

    def order(group: Group) -> tuple[float, float, str]:
        return group.median(by), np.isinf(group.costs(by)).mean(), describe(group.traits, keys)

    rows = [row(group) for part in by_scenario(groups) for group in sorted(part, key=order)]
    return table(["run", "outcome", *costs, *(name.replace("_", " ") for name in finals)], rows)


def _optima(groups: Sequence[Group]) -> str:
    if not (optima := [group for group in groups if not group.runs[0].trace]):
        return ""
    keys, figures = differing(optima) or ["scenario"], ("status", "utility", "dual_bound")
    rows = [[describe(group.traits, keys), *map(group.runs[0].summary.get, figures)] for group in optima]
    return f"<h3>Central optima</h3>{table(['scenario', 'status', 'utility', 'dual bound'], rows)}"


def _without_result(saved: Saved) -> str:
    """The runs that were refused, infeasible, unfinished, crashed or damaged, each with its reason."""
    results, rows = saved.results, []
    varied = (key for key in results.table if key.startswith((SET, PARAMETER_PREFIX)))
    keys = [*varied, "step", "seed", "status", "reason"]
    for row in rows_of(results.table):
        if row["run"] not in results.runs:
            names = (saved.names.get(name, name) for name in (row["scenario"], method_of(row)))
            rows.append([*names, *map(row.get, keys)])
    return (
        folded(f"Runs without a result: {len(rows):,}", table(["scenario", "method", *keys], rows))
        if rows
        else ""
    )
