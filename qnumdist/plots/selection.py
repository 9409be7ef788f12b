"""Picks the best of several runs or settings. The order in which they were given never settles a tie."""

from collections.abc import Iterable, Sequence

from qnumdist.algorithms.parameters import PARAMETER_PREFIX, parameters_in
from qnumdist.formats.results.rank import COSTS, Rank
from qnumdist.formats.results.run_folder import Record
from qnumdist.plots.saved import Saved
from qnumdist.plots.traits import Group, method_of, split
from qnumdist.studies.trials import Outcome, final_gap, score


def merit(group: Group, cost: str) -> tuple[object, ...]:
    """A key that sorts the best setting first, as the ranking does. Time is ranked as rounds are."""
    seeds: list[Outcome] = [*group.runs, *["crashed"] * group.crashes]
    parameters = sorted(parameters_in(group.traits).items())
    return score(seeds, cost if cost in COSTS else "rounds"), group.traits["step"], parameters


def at_best_settings(saved: Saved) -> list[Group]:
    """One of the compared groups for each scenario and method: the one in the ranking, if there is one."""
    ranks = {(rank.scenario, rank.method): rank for rank in saved.results.best_steps}

    def order(group: Group) -> tuple[object, ...]:
        settings = group.runs[0].settings
        rank = ranks.get((settings["scenario"], method_of(settings)))
        return not (rank and _is_ranked(group.runs[0], rank)), merit(group, saved.cost)

    return [min(tried, key=order) for tried in split(saved.compared, ["scenario", "method"]).values()]


def _is_ranked(run: Record, rank: Rank) -> bool:
    settings = run.settings
    parameters = rank.parameters.items()
    same = (settings.get(PARAMETER_PREFIX + name, settings.get(name)) == value for name, value in parameters)
    return settings["step"] == rank.best_step and all(same)


def at_parameters_of(best: Sequence[Group], groups: Iterable[Group]) -> list[Group]:
    """Keep the groups whose parameters are those of the `best` for their scenario and method, at any step."""
    wanted = {
        (group.traits["scenario"], group.traits["method"]): parameters_in(group.traits) for group in best
    }
    return [
        group
        for group in groups
        if wanted.get((group.traits["scenario"], group.traits["method"]))
        in (None, parameters_in(group.traits))
    ]


def most_accurate(groups: Iterable[Group]) -> tuple[Group, Record]:
    """The run with the least gap, and its group. A run that converged comes before any that did not."""

    def order(member: tuple[Group, Record]) -> tuple[bool, float, str]:
        run = member[1]
        return run.summary["status"] != "converged", final_gap(run), str(sorted(run.settings.items()))

    return min(((group, run) for group in groups for run in group.runs), key=order)
