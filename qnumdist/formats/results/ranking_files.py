"""The tables of a comparison, and the files that hold them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from qnumdist.engines.options import PARAMETER_PREFIX
from qnumdist.formats.results.conditions import conditions, faults
from qnumdist.formats.results.csv_columns import to_csv
from qnumdist.formats.results.latex_table import to_latex
from qnumdist.formats.results.rank import Rank
from qnumdist.formats.results.ranking import ranking_tables
from qnumdist.formats.results.study_folder import Results, rows_of
from qnumdist.formats.results.table_markup import Display, to_markdown

_TABLES = ("ranking", "best_steps")
RANKING_FILES = (*(f"{name}.{suffix}" for name in _TABLES for suffix in ("csv", "md", "tex")), "profile.csv")


def shown_tables(results: Results, names: Mapping[str, str] | None = None) -> list[Display]:
    """The tables of the ranking, if there is one. `names` renames methods and scenarios for display."""
    settings = _ranked_settings(results)
    words = [conditions(settings)]
    for run in settings[:1]:
        words += [f"{key.removeprefix('set.')} set to {run[key]}" for key in run if key.startswith("set.")]
    return ranking_tables(
        results.ranking, results.best_steps, results.by or "rounds", ", and ".join(words), names
    )


def ranking_files(results: Results) -> Iterator[tuple[str, str]]:
    """The name and the text of each file."""
    settings = _ranked_settings(results)
    shared = {"by": results.by, "tol": settings[0]["tol"], "faults": faults(settings)}
    for name, table in zip(_TABLES, shown_tables(results), strict=False):
        yield f"{name}.csv", _csv(getattr(results, name), shared)
        yield f"{name}.md", to_markdown(table.header, table.rows, table.groups, table.note)
        yield f"{name}.tex", to_latex(table.header, table.rows, table.groups, table.note)
    if results.profile:
        yield "profile.csv", to_csv(results.profile, results.profile.values())


def _ranked_settings(results: Results) -> list[dict[str, Any]]:
    ranked = set(results.ranked)
    return [row for row in rows_of(results.table) if row["run"] in ranked]


def _csv(ranks: Sequence[Rank], shared: Mapping[str, Any]) -> str:
    """Each parameter has a column of its own, as in summary.csv."""
    rows = [{**asdict(rank), **shared} for rank in ranks]
    for row in rows:
        for prefix in ("", "common_"):
            values = row.pop(f"{prefix}parameters")
            row |= {f"{prefix}{PARAMETER_PREFIX}{name}": value for name, value in values.items()}
    names = dict.fromkeys(name for row in rows for name in row)
    return to_csv(names, ([row.get(name) for row in rows] for name in names))
