"""The tables that show a ranking: their columns, their headings and their notes."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from qnumdist.formats.results.conditions import value_in_words
from qnumdist.formats.results.rank import COSTS, MOST_SEEDS_FOR_RANGE, Rank
from qnumdist.formats.results.table_markup import Display

COST_WORDS = {"rounds": "rounds", "messages": "messages sent", "numbers": "numbers sent"}

_Cells = Mapping[str, Callable[[Rank], str]]
"""For each column's title, what makes its cell in a row."""


class _Column(NamedTuple):
    group: str
    title: str
    cells: list[str]


def ranking_tables(
    ranking: Sequence[Rank],
    best_steps: Sequence[Rank],
    by: str = "rounds",
    conditions: str = "",
    names: Mapping[str, str] | None = None,
) -> list[Display]:
    """The ranking and, over several scenarios, each method's best on each.

    `conditions` words the tolerance and the faults. `names` renames methods and scenarios for display.
    """
    if not ranking:
        return []

    def shown(name: str | None) -> str:
        return (names or {}).get(str(name), str(name))

    scenarios, seeds = list(dict.fromkeys(rank.scenario for rank in best_steps)), best_steps[0].cases
    subject = shown(scenarios[0]) if len(scenarios) == 1 else f"{len(scenarios)} scenarios"
    subject += f", over {seeds} seeds" * (seeds > 1)
    opening = f"On {', '.join(filter(None, [subject, conditions]))}."
    methods = _Column("", "method", [shown(rank.method) for rank in ranking])
    note = f"{opening} Ranked by fewest failures, then by {COST_WORDS[by]}."
    if len(scenarios) == 1:
        return [_display("Each method at its best setting", [methods, *_on_one(ranking, by)], note)]
    each = [_Column("", "scenario", list(map(shown, scenarios)))]
    for rank, name in zip(ranking, methods.cells, strict=True):
        rows = [row for row in best_steps if (row.algorithm, row.rule) == (rank.algorithm, rank.rule)]
        each += _on_each(rows, name, by)
    return [
        _display(
            "Each method over all scenarios, best first",
            [methods, *_over_several(ranking, seeds)],
            f"{note} {_slowdown_in_words(ranking, by, seeds)}",
        ),
        _display(
            "Each method at its best setting for each scenario",
            each,
            f"{opening} The cost is the {'median of the ' * (seeds > 1)}{COST_WORDS[by]}.",
        ),
    ]


def _display(title: str, columns: Sequence[_Column], note: str) -> Display:
    """A column with nothing in it is left out."""
    groups, header, cells = zip(*(column for column in columns if any(column.cells)), strict=True)
    return Display(title, list(header), list(map(list, zip(*cells, strict=True))), list(groups), note)


def _columns(ranks: Sequence[Rank], group: str, cells: _Cells) -> list[_Column]:
    return [_Column(group, title, list(map(cell, ranks))) for title, cell in cells.items()]


def _on_one(ranking: Sequence[Rank], by: str) -> list[_Column]:
    seeds = ranking[0].cases
    group = "median cost" if seeds > 1 else "cost"
    costs = [_Column(group, cost, [_cost(rank, cost) for rank in ranking]) for cost in COSTS]
    # Earlier releases saved an interval for the rounds alone.
    beside, key = (by, "cost") if ranking[0].rank else ("rounds", "rounds")
    intervals = [_interval(rank, key, ",") if _has_median(rank) else "" for rank in ranking]
    costs.insert(COSTS.index(beside) + 1, _Column(group, _interval_title(seeds), intervals))
    outcome: _Cells = {
        "rank": lambda rank: _figure(rank.rank),
        "solved": lambda rank: _solved(rank) * (seeds > 1),
    }
    search: _Cells = {
        "steps that converge": _converging,
        "settings tried": lambda rank: str(rank.settings_tried or rank.steps_tried),
    }
    return [
        *_columns(ranking, "", outcome),
        *costs,
        *_setting("best", list(map(_best_step, ranking)), list(map(_best_parameters, ranking))),
        *_columns(ranking, "", search),
    ]


def _over_several(ranking: Sequence[Rank], seeds: int) -> list[_Column]:
    def outcome(group: str, prefix: str) -> list[_Column]:
        cells: _Cells = {
            "rank": lambda rank: _figure(getattr(rank, f"{prefix}rank")),
            "solved": lambda rank: f"{getattr(rank, f'{prefix}solved')}/{rank.cases}",
            "slowdown": lambda rank: _figure(getattr(rank, f"{prefix}slowdown"), ".2f") or _failure(rank),
            _interval_title(seeds): lambda rank: _interval(rank, f"{prefix}slowdown", ".2f"),
        }
        return _columns(ranking, group, cells)

    steps = [_figure(rank.common_step, "g") for rank in ranking]
    return [
        *outcome("tuned for each scenario", ""),
        *outcome("one setting for all", "common_"),
        *_setting("best single", steps, [_parameters(rank.common_parameters) for rank in ranking]),
        *_columns(ranking, "", {"settings tried": lambda rank: _figure(rank.settings_tried)}),
    ]


def _setting(adjective: str, steps: list[str], parameters: list[str]) -> list[_Column]:
    if not any(parameters):
        return [_Column("", f"{adjective} step", steps)]
    return [_Column(f"{adjective} setting", *each) for each in (("step", steps), ("parameters", parameters))]


def _on_each(ranks: Sequence[Rank], method: str, by: str) -> list[_Column]:
    """One method's columns, with a row for each scenario."""
    partly = any(0 < rank.solved < rank.cases for rank in ranks)
    return [
        _Column(method, by, [_cost(rank, by) for rank in ranks]),
        _Column(method, "solved", [_solved(rank) * partly for rank in ranks]),
        _Column(method, "step", list(map(_best_step, ranks))),
        *(
            _Column(
                method, name, [value_in_words(rank.parameters[name]) if rank.solved else "" for rank in ranks]
            )
            for name in dict.fromkeys(name for rank in ranks for name in rank.parameters)
        ),
    ]


def _slowdown_in_words(ranking: Sequence[Rank], by: str, seeds: int) -> str:
    if ranking[0].rank is None:
        return "An earlier release made this ranking; each slowdown is against the best method tuned alike."
    words = (
        f"A slowdown is a method's {'median ' * (seeds > 1)}{COST_WORDS[by]} divided by those of the best "
        "tuned method, as a geometric mean over the scenarios that it solves."
    )
    if any((rank.common_slowdown or math.inf) < (rank.slowdown or 0) for rank in ranking):
        words += " It can be less at one setting, if that solves fewer cases."
    return words


def _has_median(rank: Rank) -> bool:
    """Otherwise the median is a failure, and its cost is only what a failed run had spent."""
    return 2 * rank.solved > rank.cases


def _cost(rank: Rank, by: str) -> str:
    return _figure(getattr(rank, by), ",") if _has_median(rank) else _failure(rank)


def _failure(rank: Rank) -> str:
    """One word: "failed", "refused" or "crashed". The reason is in the note of the CSV file."""
    never_ran = rank.note and not rank.solved and rank.mean_gap is None
    return rank.note.partition(":")[0] if never_ran else "failed"


def _solved(rank: Rank) -> str:
    return f"{rank.solved}/{rank.cases}"


def _best_step(rank: Rank) -> str:
    """A method that failed at every step still has a best one, if its runs had gaps to compare."""
    return _figure(rank.best_step, "g") if rank.solved or rank.mean_gap is not None else ""


def _best_parameters(rank: Rank) -> str:
    return _parameters(rank.parameters) if _best_step(rank) else ""


def _converging(rank: Rank) -> str:
    if not rank.converged:
        return "none"
    return " to ".join(dict.fromkeys(_figure(step, "g") for step in (rank.least_step, rank.greatest_step)))


def _interval_title(seeds: int) -> str:
    return "range" if seeds <= MOST_SEEDS_FOR_RANGE else "95% interval"


def _interval(rank: Rank, key: str, form: str) -> str:
    low, high = getattr(rank, f"{key}_low"), getattr(rank, f"{key}_high")
    return "" if low is None else f"{low:{form}} to {_figure(high, form) or 'failed'}"


def _parameters(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value_in_words(value)}" for name, value in values.items())


def _figure(value: float | None, form: str = "") -> str:
    return "" if value is None else format(value, form)
