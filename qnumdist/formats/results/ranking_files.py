"""The files that hold a comparison's tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from qnumdist.algorithms.parameters import PARAMETER_PREFIX
from qnumdist.formats.results.conditions import faults
from qnumdist.formats.results.csv_columns import to_csv
from qnumdist.formats.results.latex_table import to_latex
from qnumdist.formats.results.rank import Rank
from qnumdist.formats.results.study_folder import Results, ranked_settings, shown_tables
from qnumdist.formats.results.table_markup import to_markdown

_TABLES = ("ranking", "best_steps")
RANKING_FILES = (*(f"{name}.{suffix}" for name in _TABLES for suffix in ("csv", "md", "tex")), "profile.csv")


def ranking_files(results: Results) -> Iterator[tuple[str, str]]:
    """The name and the text of each file."""
    settings = ranked_settings(results)
    shared = {"by": results.by, "tol": settings[0]["tol"], "faults": faults(settings)}
    for name, table in zip(_TABLES, shown_tables(results), strict=False):
        yield f"{name}.csv", _csv(getattr(results, name), shared)
        yield f"{name}.md", to_markdown(table.header, table.rows, table.groups, table.note)
        yield f"{name}.tex", to_latex(table.header, table.rows, table.groups, table.note)
    if results.profile:
        yield "profile.csv", to_csv(results.profile, results.profile.values())


def _csv(ranks: Sequence[Rank], shared: Mapping[str, Any]) -> str:
    """Each parameter has a column of its own, as in summary.csv."""
    rows = [{**asdict(rank), **shared} for rank in ranks]
    for row in rows:
        for prefix in ("", "common_"):
            values = row.pop(f"{prefix}parameters")
            row |= {f"{prefix}{PARAMETER_PREFIX}{name}": value for name, value in values.items()}
    names = dict.fromkeys(name for row in rows for name in row)
    return to_csv(names, ([row.get(name) for row in rows] for name in names))
