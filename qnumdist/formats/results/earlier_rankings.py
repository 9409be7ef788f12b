"""Fills in what earlier releases did not keep in study.json of a comparison's ranking."""

import csv
import io
import re
from dataclasses import fields, replace
from pathlib import Path

import msgspec

from qnumdist.errors import InputError
from qnumdist.formats.results.owned_files import OutputFolder
from qnumdist.formats.results.rank import Rank
from qnumdist.formats.results.study_index import Index, Standings
from qnumdist.formats.text import naming, read_text


def saved_standings(folder: Path, index: Index) -> Standings | None:
    """The ranking of the study in this folder, whichever release saved it."""
    path = folder / "ranking.csv"
    if not index.commands and path.exists() and path.name in OutputFolder(folder).owned():
        ranks = [replace(rank, scenario=index.runs[0].scenario) for rank in _first_ranking(path)]
        return Standings(ranks, ranks, {}, [entry.run for entry in index.runs], "rounds")
    if index.standings is not None and index.standings.by is None:
        return msgspec.structs.replace(index.standings, by=_typed_cost(index))
    return index.standings


def _typed_cost(index: Index) -> str:
    """Version 0.2 kept the cost of a ranking only in the text of its command."""
    commands = (str(each.get("command")) for each in reversed(index.commands))
    latest = next((text for text in commands if re.match(r"qnumdist[ .]compare", text)), "")
    return str(["rounds", *re.findall(r"(?:--by[ =]| by=')(messages|numbers)", latest)][-1])


def _first_ranking(path: Path) -> list[Rank]:
    """Version 0.1 kept a ranking only in its ranking.csv, with the first ten columns."""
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
