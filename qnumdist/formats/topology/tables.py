"""The CSV of fibres and the CSV of routes."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any

from qnumdist.errors import InputError, unknown
from qnumdist.formats.text import naming
from qnumdist.formats.topology.lengths import length_keys
from qnumdist.formats.topology.network import Edge, Network, tidy
from qnumdist.formats.topology.readers.spreadsheet import Row, plain_name, read_numbers, read_rows
from qnumdist.measures.builtin import find_measure
from qnumdist.network.random_routes import Measures, draw_measures
from qnumdist.network.route import Route

HARDWARE_KEYS = ("rate_constant", "attenuation_db_per_km", "efficiency", "attempt_period_s")
_FLOOR_KEYS = ("min_fidelity", "floor", "fidelity_floor")


def read_fibres(text: str, length_attribute: str | None) -> Network:
    rows = read_rows(text)
    numeric = (*length_keys(length_attribute), *HARDWARE_KEYS)
    edges = [
        Edge(_ends(row), {**row.cells, **numbers}, row.cells.get("id"))
        for row, numbers in zip(rows, read_numbers(rows, numeric), strict=True)
    ]
    return Network(edges, notes=_ignored(_other_columns(rows, numeric)))


def read_routes(
    text: str, measure: Measures, min_fidelity: float | None, seed: int
) -> tuple[list[Route], list[str]]:
    """Routes, and notes. `measure` and `min_fidelity` fill the empty cells."""
    rows = read_rows(text)
    if not rows:
        raise InputError("it has a header but no routes; add a row")
    numeric = ("weight", *_FLOOR_KEYS)
    others = _other_columns(rows, ("measure", *numeric))
    for column in others:
        if get_close_matches(column, ("measure", *numeric), cutoff=0.75):
            raise InputError(unknown("column", column, ("measure", *numeric)))
    drawn = draw_measures(measure, len(rows), seed)
    own = {each.name: each for each in drawn}
    routes: list[Route] = []
    for row, numbers, usual in zip(rows, read_numbers(rows, numeric), drawn, strict=True):
        with naming(f"line {row.line}"):
            named = row.cells.get("measure")
            keys: dict[str, Any] = dict(zip(("source", "target"), _ends(row), strict=True))
            keys["measure"] = usual if named is None else own.get(named) or find_measure(_dashed(named))
            keys["min_fidelity"] = next((numbers[key] for key in _FLOOR_KEYS if key in numbers), min_fidelity)
            routes.append(
                Route(row.cells.get("id", str(len(routes) + 1)), weight=numbers.get("weight", 1), **keys)
            )
    return routes, _ignored(others)


def _dashed(name: str) -> str:
    return plain_name(name).replace("_", "-")


def _ends(row: Row) -> tuple[str, str]:
    return tidy(row.cells["source"]), tidy(row.cells["target"])


def _other_columns(rows: Sequence[Row], known: Iterable[str]) -> list[str]:
    return sorted({name for row in rows for name in row.cells} - {"id", "source", "target", *known})


def _ignored(columns: Sequence[str]) -> list[str]:
    return [f"these columns are not used: {', '.join(columns)}"] if columns else []
