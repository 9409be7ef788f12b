"""The ranking that `compare` makes: its rows, its files and its tables."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import msgspec

from qnumdist.algorithms.agent import BuiltIn
from qnumdist.algorithms.builtin import ALGORITHMS
from qnumdist.engines.options import PARAMETER_PREFIX
from qnumdist.errors import InputError
from qnumdist.formats.results.csv_columns import to_csv
from qnumdist.formats.results.table_markup import to_latex, to_markdown
from qnumdist.formats.text import naming, read_text

RANKING_FILES = (
    *(f"{name}.{suffix}" for name in ("ranking", "best_steps") for suffix in ("csv", "md", "tex")),
    "profile.csv",
)
Display = tuple[str, list[str], list[list[str]]]
"""A table's title, header and rows, as they are shown."""


@dataclass(frozen=True)
class Rank:
    """One row of a ranking: a method at its best setting, on one scenario or over several.

    A setting is a step with values of the method's parameters, and a case is a scenario with a seed. A
    failure counts as infinitely costly. A figure that is then infinite, or that cannot be known, is None.
    """

    algorithm: str
    rule: str
    converged: bool
    """Whether it converged in every case."""
    best_step: float | None = None
    rounds: int | float | None = None
    """With `messages` and `numbers`, the median over the seeds or, over several scenarios, `shared_cases`."""
    messages: int | float | None = None
    mean_gap: float | None = None
    """The median of the gaps at which its cases ended."""
    least_step: float | None = None
    """With `greatest_step`, the unbroken range of tried steps around the best that converge.

    Only a comparison on one scenario looks for them.
    """
    greatest_step: float | None = None
    steps_tried: int = 0
    """Over several scenarios, the sum for all of them."""
    numbers: int | float | None = None
    scenario: str | None = None
    """None in a row over several scenarios."""
    solved: int = 0
    cases: int = 1
    rounds_low: int | None = None
    """With `rounds_high`, a 95% interval for the median over seeds."""
    rounds_high: int | None = None
    slowdown: float | None = None
    """Its median cost over the best method's: the geometric mean, on the scenarios where it is finite."""
    slowdown_low: float | None = None
    slowdown_high: float | None = None
    common_step: float | None = None
    """The step of the best single setting for all scenarios. The fields `common_...` are taken at it."""
    common_rank: int | None = None
    common_solved: int | None = None
    common_slowdown: float | None = None
    common_slowdown_low: float | None = None
    common_slowdown_high: float | None = None
    note: str = ""
    """What it refused, or how it crashed."""
    rank: int | None = None
    """Its place, from 1. Equal scores share one. None in a ranking that an earlier release saved."""
    cost_low: int | None = None
    """With `cost_high`, the interval of the cost that the ranking is by."""
    cost_high: int | None = None
    shared_cases: int | None = None
    """Over several scenarios, how many cases are solved by every method that solves any."""
    settings_tried: int | None = field(default=None, compare=False)
    """How many different settings the method was given."""
    parameters: dict[str, Any] = field(default_factory=dict, hash=False)
    """The values of the method's parameters that go with `best_step`, by name."""
    common_parameters: dict[str, Any] = field(default_factory=dict, hash=False)

    @property
    def method(self) -> str:
        return method_label(self.algorithm, self.rule)


def method_label(algorithm: str, rule: str | None) -> str:
    known = ALGORITHMS.get(algorithm)
    return f"{algorithm} ({rule})" if isinstance(known, BuiltIn) and known.takes_rule else algorithm


def parameters_in(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The values under the keys `param.NAME`, by name."""
    keys = (key for key in settings if key.startswith(PARAMETER_PREFIX))
    return {key.removeprefix(PARAMETER_PREFIX): settings[key] for key in keys}


def ranking_files(
    ranking: Sequence[Rank], best_steps: Sequence[Rank], profile: Mapping[str, list[Any]]
) -> Iterator[tuple[str, str]]:
    """Names and contents."""
    names = [column.name for column in fields(Rank)]
    tables = ranking_tables(ranking, best_steps)
    for name, ranks, (_, header, rows) in zip(
        ("ranking", "best_steps"), (ranking, best_steps), tables, strict=False
    ):
        yield f"{name}.csv", to_csv(names, zip(*(asdict(rank).values() for rank in ranks), strict=True))
        yield f"{name}.md", to_markdown(header, rows)
        yield f"{name}.tex", to_latex(header, rows)
    if profile:
        yield "profile.csv", to_csv(profile, profile.values())


def read_first_ranking(path: Path) -> list[Rank]:
    """The first release kept a ranking only in its ranking.csv, with the first ten columns."""
    names = [column.name for column in fields(Rank)][:10]
    with naming(path):
        text = read_text(path)
        try:
            rows = [
                {name: row[name].removeprefix("'") for name in names if row[name]}
                for row in csv.DictReader(io.StringIO(text))
            ]
            ranks = [{**row, "solved": int(row["converged"].lower() == "true")} for row in rows if row]
            return msgspec.convert(ranks or None, list[Rank], strict=False)
        except (msgspec.ValidationError, csv.Error, KeyError, AttributeError):
            raise InputError("it is not the ranking that was saved; repeat the comparison") from None


def ranking_tables(ranking: Sequence[Rank], best_steps: Sequence[Rank]) -> list[Display]:
    """The ranking and, over several scenarios, each method's best on each."""
    if not ranking:
        return []
    if ranking[0].common_rank is None:
        return [("Each method at its best step", *_table(list(map(_on_one, ranking))))]
    by_scenario: dict[str, dict[str, str]] = {}
    for rank in best_steps:
        name = str(rank.scenario)
        by_scenario.setdefault(name, {"scenario": name, **{each.method: "" for each in ranking}})
        by_scenario[name][rank.method] = _best(rank)
    return [
        (
            "Ranked at the best step for each scenario, and at one step for all",
            *_table(list(map(_over_several, ranking))),
        ),
        ("Rounds at the best step (the step)", *_table(list(by_scenario.values()))),
    ]


def _table(rows: Sequence[dict[str, str]]) -> tuple[list[str], list[list[str]]]:
    return list(rows[0]), [list(row.values()) for row in rows]


def _on_one(rank: Rank) -> dict[str, str]:
    shown = rank.rounds is not None and 2 * rank.solved > rank.cases
    row = {"method": rank.method, "best step": _figure(rank.best_step, "g")}
    if rank.cases > 1:
        row["solved"] = f"{rank.solved}/{rank.cases}"
    for cost in ("rounds", "messages", "numbers"):
        row[cost] = _figure(getattr(rank, cost) if shown else None, ",")
        if cost == "rounds" and shown and rank.cases > 1:
            row[cost] += f" ({rank.rounds_low:,} to {_figure(rank.rounds_high, ',', 'never')})"
    if rank.converged:
        stable = f"{rank.least_step:g} to {rank.greatest_step:g}"
    elif rank.solved:
        stable = "none for every seed"
    else:
        stable = rank.note or f"none; least gap {_figure(rank.mean_gap, '.1e')}"
    return {**row, "steps that converge": stable, "steps tried": str(rank.steps_tried)}


def _over_several(rank: Rank) -> dict[str, str]:
    return {
        "method": rank.method,
        "solved": f"{rank.solved}/{rank.cases}",
        "slowdown": _slowdown(rank.slowdown, rank.slowdown_low, rank.slowdown_high),
        "one step": _figure(rank.common_step, "g"),
        "its rank": str(rank.common_rank),
        "its solved": f"{rank.common_solved}/{rank.cases}",
        "its slowdown": _slowdown(rank.common_slowdown, rank.common_slowdown_low, rank.common_slowdown_high),
    }


def _slowdown(middle: float | None, low: float | None, high: float | None) -> str:
    return _figure(middle, ".2f") + (
        "" if low is None else f" ({low:.2f} to {_figure(high, '.2f', 'never')})"
    )


def _best(rank: Rank) -> str:
    if not rank.solved:
        return rank.note.partition(":")[0] or "failed"
    cost = f"{rank.rounds:,}" if rank.converged else f"{rank.solved}/{rank.cases} solved"
    return f"{cost} ({rank.best_step:g})"


def _figure(value: float | None, form: str, missing: str = "-") -> str:
    return missing if value is None else format(value, form)
