"""The parts of the report that need no script: the ranking, and what reproduces it."""

import shlex
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from html import escape
from statistics import median_high
from typing import Any

from qnumdist.engines.options import Options
from qnumdist.formats.results.ranking import ranking_tables
from qnumdist.formats.results.run_folder import Record
from qnumdist.formats.results.study_folder import Results
from qnumdist.formats.results.table_markup import Rows, as_text
from qnumdist.plots.speed import cost_of
from qnumdist.plots.traces import distance_for, has
from qnumdist.plots.traits import SET, Group, describe, differing, split
from qnumdist.version import __version__

_LISTED_VALUES = 24


def extent(results: Results, groups: Sequence[Group]) -> str:
    counts = Counter(results.table["status"])
    statuses = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
    if counts.total() == 1:
        return str(groups[0].runs[0].summary["reason"])
    scenarios = len(set(results.table["scenario"]))
    return f"{counts.total():,} runs{f' on {scenarios} scenarios' * (scenarios > 1)}: {statuses}"


def ranking(results: Results, groups: Sequence[Group]) -> str:
    parts = [
        f"<h3>{escape(title)}</h3>{_table(header, rows)}"
        for title, header, rows in ranking_tables(results.ranking, results.best_steps)
    ]
    if traced := [group for group in groups if group.runs[0].trace]:
        title = "Every setting, fewest rounds first" + " within each scenario" * (len(_scenarios(traced)) > 1)
        title += "; medians over seeds, with failures last" * any(len(group.runs) > 1 for group in traced)
        table = _table(*_standings(traced))
        parts.append(_folded(title, table) if parts else f"<h3>{title}</h3>" * (len(traced) > 1) + table)
    if optima := [group for group in groups if not group.runs[0].trace]:
        keys = differing(optima) or ["scenario"]
        rows = [
            [
                describe(group.traits, keys),
                *map(group.runs[0].summary.get, ("status", "utility", "dual_bound")),
            ]
            for group in optima
        ]
        parts.append(
            f"<h3>Central optima</h3>{_table(['scenario', 'status', 'utility', 'dual bound'], rows)}"
        )
    if without := [row for row, key in enumerate(results.table["run"]) if key not in results.runs]:
        names = [name for name in results.table if name.startswith(SET)]
        names = ["scenario", *names, "algorithm", "step", "seed", "status", "reason"]
        rows = [[results.table[name][row] for name in names] for row in without]
        parts.append(_folded(f"Runs without a result: {len(rows):,}", _table(names, rows)))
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


def reproduction(results: Results, groups: Sequence[Group]) -> str:
    runs, parts = [run for group in groups for run in group.runs], []
    for entry in results.commands:
        parts.append(f"<pre>{escape(entry['command'])}</pre>")
        parts += [_folded(name, f"<pre>{escape(text)}</pre>") for name, text in entry["files"].items()]
        parts.append(f'<p class="note">With {escape(_versions(entry["versions"]))}.</p>')
    if not results.commands:
        if list(results.runs) == ["run"]:
            parts.append(f"<p>In the folder of results:</p><pre>{escape(_command(runs[0]))}</pre>")
        else:
            parts.append("<p>The release that made these runs did not record its command.</p>")
    made = ", ".join(dict.fromkeys(str(run.summary.get("version")) for run in runs))
    parts.append(f'<p class="note">Runs by qnumdist {escape(made)}; report by qnumdist {__version__}.</p>')
    options: dict[str, dict[str, None]] = {}
    for run in runs:
        for key, value in run.settings.items():
            options.setdefault(key, {})[_option(value)] = None
    rows = [[key, _listed(list(values))] for key, values in options.items()]
    return "".join([*parts, "<h3>Options</h3>", _table(["option", "values"], rows)])


def _versions(versions: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items())


def _command(run: Record) -> str:
    """The options that are not the defaults. The step always shows: each method has its own default."""
    words, settings = ["qnumdist", "run", "scenario.json"], run.summary["options"]
    for option in fields(Options):
        value, flag = settings.get(option.name, option.default), option.name.replace("_", "-")
        if value == option.default or (option.name == "rule" and settings["algorithm"] != "dual"):
            continue
        words += [f"--{'no-' * (not value)}{flag}"] if isinstance(value, bool) else [f"--{flag}", str(value)]
    if "confirm" not in settings:  # The first release stopped at the first dip.
        words += ["--confirm", "0"]
    return shlex.join(words) + "  # and the --plugin that holds your code" * bool(run.code_key)


def _option(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "not set" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def _listed(values: Sequence[str]) -> str:
    more = len(values) - _LISTED_VALUES
    return ", ".join(values[:_LISTED_VALUES]) + f" and {more:,} more" * (more > 0)


def _folded(title: str, content: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{content}</details>"


def _table(header: Sequence[str], rows: Rows) -> str:
    (top, *body), figures = as_text(header, rows)

    def line(cells: Iterable[str], tag: str) -> str:
        starts = [f'<{tag} class="figure">' if right else f"<{tag}>" for right in figures]
        return (
            "<tr>"
            + "".join(f"{start}{escape(cell)}</{tag}>" for start, cell in zip(starts, cells, strict=True))
            + "</tr>"
        )

    lines = "\n".join(line(row, "td") for row in body)
    return f'<div class="table"><table><thead>{line(top, "th")}</thead><tbody>{lines}</tbody></table></div>'
