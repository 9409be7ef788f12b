"""study.json: the runs that a study's folder holds, its ranking, and the commands that made them."""

from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct

from qnumdist.errors import InputError
from qnumdist.formats.documents import checked, read_versioned
from qnumdist.formats.results.rank import COSTS, Rank
from qnumdist.formats.results.run_folder import OPTIMUM, STUDY_INDEX
from qnumdist.formats.text import naming

STUDY_FORMAT = 3


class Entry(Struct, frozen=True, omit_defaults=True):
    """One planned run. `run` and `scenario_key` name its files."""

    run: str
    scenario: str
    scenario_key: str
    options: dict[str, Any]
    crash: str | None = None
    barred: tuple[str, str] | None = None
    """The status and reason of a run that cannot be started: `infeasible` or `refused`."""
    changes: dict[str, Any] = {}
    """What was changed in the scenario, under the keys `set.KEY`."""
    sources: dict[str, str] = {}
    """What each name, such as "rule mine", stood for. When one stands for something else, it is outdated."""
    latest: bool = True
    """Whether the latest command asked for it."""


class Standings(Struct, frozen=True):
    """What a comparison concludes. `Results` has the same fields, and explains them."""

    ranking: list[Rank] = []
    best_steps: list[Rank] = []
    profile: dict[str, list[Any]] = {}
    ranked: list[str] = []
    by: str | None = None


class Index(Struct, frozen=True, omit_defaults=True):
    """The contents of study.json."""

    runs: list[Entry]
    outdated: list[Entry] = []
    standings: Standings | None = None
    commands: list[dict[str, Any]] = []


def index_json(index: Index) -> bytes:
    """The text of study.json, in the oldest format that can hold it."""
    ranks = [*index.standings.ranking, *index.standings.best_steps] if index.standings else []
    if any((getattr(rank, cost) or 0) % 1 for rank in ranks for cost in COSTS):
        least = 3  # A median of two counts may end in a half, which version 0.2 refuses.
    elif any(each.changes or each.barred or each.options["algorithm"] == OPTIMUM for each in index.runs):
        least = 2
    else:
        least = 1
    document = {"format": least, **msgspec.to_builtins(index)}
    return msgspec.json.format(msgspec.json.encode(document), indent=2) + b"\n"


def read_index(folder: Path) -> Index:
    with naming(folder / STUDY_INDEX):
        index = checked(read_versioned(folder / STUDY_INDEX, STUDY_FORMAT), Index)
        # Keys become the names of files, so they must not lead out of the folder.
        sound = (
            (each.run + each.scenario_key).isalnum() and "algorithm" in each.options
            for each in (*index.runs, *index.outdated)
        )
        if not index.runs or not all(sound):
            raise InputError("its list of runs is damaged; repeat the sweep, which keeps the finished runs")
    return index


def run_folder(folder: Path, entry: Entry) -> Path:
    return folder / "runs" / entry.run


def scenario_file(folder: Path, key: str) -> Path:
    return folder / "scenarios" / f"{key}.json"


def is_finished(folder: Path, entry: Entry) -> bool:
    return (run_folder(folder, entry) / "summary.json").exists()
