"""The report's opening, which needs no script: how the runs ended, and the ranking."""

from collections import Counter
from collections.abc import Sequence
from statistics import median_high

from qnumdist.formats.results.ranking_files import shown_tables
from qnumdist.formats.results.study_folder import Results
from qnumdist.plots.speed import cost_of
from qnumdist.plots.traces import distance_for, has
from qnumdist.plots.traits import SET, Group, describe, differing, split
from qnumdist.reports.markup import folded, shown, table


def extent(results: Results, groups: Sequence[Group]) -> str:
    counts = Counter(results.table["status"])
    statuses = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
    if counts.total() == 1:
        return str(groups[0].runs[0].summary["reason"])
    scenarios = len(set(results.table["scenario"]))
    return f"{counts.total():,} runs{f' on {scenarios} scenarios' * (scenarios > 1)}: {statuses}"


def ranking(results: Results, groups: Sequence[Group]) -> str:
    parts = list(map(shown, shown_tables(results)))
    if traced := [group for group in groups if group.runs[0].trace]:
        title = "Every setting, fewest rounds first" + " within each scenario" * (len(_scenarios(traced)) > 1)
        title += "; medians over seeds, with failures last" * any(len(group.runs) > 1 for group in traced)
        standings = table(*_standings(traced))
        parts.append(
            folded(title, standings) if parts else f"<h3>{title}</h3>" * (len(traced) > 1) + standings
        )
    if optima := [group for group in groups if not group.runs[0].trace]:
        keys = differing(optima) or ["scenario"]
        rows = [
            [
                describe(group.traits, keys),
                *map(group.runs[0].summary.get, ("status", "utility", "dual_bound")),
            ]
            for group in optima
        ]
        parts.append(f"<h3>Central optima</h3>{table(['scenario', 'status', 'utility', 'dual bound'], rows)}")
    if without := [row for row, key in enumerate(results.table["run"]) if key not in results.runs]:
        names = [name for name in results.table if name.startswith(SET)]
        names = ["scenario", *names, "algorithm", "step", "seed", "status", "reason"]
        rows = [[results.table[name][row] for name in names] for row in without]
        parts.append(folded(f"Runs without a result: {len(rows):,}", table(names, rows)))
    return "".join(parts)


def _scenarios(groups: Sequence[Group]) -> list[list[Group]]:
    return list(
        split(groups, ["scenario", *(key for key in differing(groups) if key.startswith(SET))]).values()
    )


def _standings(groups: Sequence[Group]) -> tuple[list[str], list[list[object]]]:
    keys, runs = differing(groups) or ["method", "step"], [run for group in groups for run in group.runs]
    costs = [cost for cost in ("rounds", "messages", "numbers") if has(runs, cost)]
    distance = {"gap": "mean_gap", "error": "error"}[distance_for(runs)]
    finals = [distance, *["regret"] * has(runs, "regret")]

    def middle(group: Group, cost: str) -> float:
        return median_high(cost_of(run, cost) for run in group.runs)

    def row(group: Group) -> list[object]:
        statuses = Counter(run.summary["status"] for run in group.runs)
        outcome = ", ".join(
            f"{count} " * (len(group.runs) > 1) + status for status, count in statuses.items()
        )
        spent = [int(value) if (value := middle(group, cost)) < float("inf") else None for cost in costs]
        last = [f"{median_high(run.trace[name][-1] for run in group.runs):.3g}" for name in finals]
        return [describe(group.traits, keys), outcome, *spent, *last]

    ordered = [
        group
        for part in _scenarios(groups)
        for group in sorted(part, key=lambda each: middle(each, "rounds"))
    ]
    return ["run", "outcome", *costs, *(name.replace("_", " ") for name in finals)], list(map(row, ordered))
