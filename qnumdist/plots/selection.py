"""Which of a study's runs a figure or a report puts first, and what it must warn of."""

from collections.abc import Sequence

import numpy as np

from qnumdist.formats.results.run_folder import Record
from qnumdist.formats.results.study_folder import Results
from qnumdist.plots.traits import Group, differing, grouped, split
from qnumdist.studies.comparison import score


def compared(results: Results) -> list[Group]:
    """The runs behind the ranking; or those of a sweep that tries several methods at several steps."""
    runs = [results.runs[key] for key in results.ranked if key in results.runs] or list(results.runs.values())
    groups = grouped([run for run in runs if run.trace])
    return groups if results.ranked or differing(groups) == ["method", "step"] else []


def at_best_steps(results: Results, groups: Sequence[Group]) -> list[Group]:
    """One of the `compared` groups for each scenario and method."""
    ranked = {(rank.scenario, rank.method, rank.best_step) for rank in results.best_steps}

    def merit(group: Group) -> tuple[bool, bool, float]:
        failed, costs = zip(*map(score, group.runs), strict=True)
        named = (group.runs[0].scenario, group.traits["method"], group.traits["step"]) in ranked
        return not named, any(failed), float(np.median(costs))

    return [min(steps, key=merit) for steps in split(groups, ["scenario", "method"]).values()]


def most_accurate(runs: Sequence[Record]) -> Record:
    return min(runs, key=lambda run: np.inf if run.summary["mean_gap"] is None else run.summary["mean_gap"])


def shortfalls(results: Results) -> dict[str, str]:
    """What is missing from the study: in a few words for a title, and with what to do about it."""
    planned, notes = len(results.table["run"]), {}
    if count := len(results.unfinished):
        notes[f"{count} of {planned} runs unfinished"] = "repeat the command to finish the study"
    if count := len(results.crashes):
        notes[f"{count} of {planned} runs crashed"] = "summary.csv says why"
    if count := len(results.damaged):
        first = next(iter(results.damaged.values()))
        notes[f"{count} damaged and left out"] = first + " (and others)" * (count > 1)
    return notes
