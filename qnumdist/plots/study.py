"""The standard figures of a sweep or comparison."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from matplotlib.figure import Figure

from qnumdist.algorithms.parameters import PARAMETER_PREFIX
from qnumdist.plots.allocations import draw_scans, scans
from qnumdist.plots.curves import draw_curves
from qnumdist.plots.grouping import MAX_PANELS, Chart, chart
from qnumdist.plots.heat_maps import draw_heat_maps
from qnumdist.plots.labels import conditions_of, in_common
from qnumdist.plots.legends import Key
from qnumdist.plots.profiles import draw_profiles
from qnumdist.plots.saved import Saved
from qnumdist.plots.selection import at_best_settings, at_parameters_of
from qnumdist.plots.sheet import Sheet
from qnumdist.plots.speed import draw_speed, speed_chart
from qnumdist.plots.traces import distance_for, has
from qnumdist.plots.traits import (
    Group,
    differing,
    is_number,
    is_tuned,
    runs_of,
    split,
    with_rounds,
)
from qnumdist.plots.tuning import grids

# The most that one figure holds. The report has all of them.
_MAX_SCANS, _MAX_HEAT_MAPS = 12, 12
Part = TypeVar("Part")


@dataclass(frozen=True)
class _Drawing:
    """A figure that still lacks its title and legend, with the groups that it shows."""

    name: str
    title: str
    groups: Sequence[Group]
    sheet: Sheet
    key: Key


def study_figures(saved: Saved, x: str, width_in: float | None) -> Iterator[tuple[str, Figure]]:
    """Make the figures that suit the study, against the cost `x`, and give each with its name."""
    missing = "".join(f" ({words})" for words in saved.shortfalls)
    for each in _drawings(saved, x, width_in):
        conditions = conditions_of(
            each.groups, None if each.name in ("profile", "routes") else x, saved.results.by
        )
        yield each.name, each.sheet.finished(each.title + missing, each.key, conditions)


def _drawings(saved: Saved, x: str, width_in: float | None) -> Iterator[_Drawing]:
    tuned = grids([*with_rounds(saved.groups), *saved.crashed], x)
    if saved.results.profile and saved.compared:
        yield from _over_scenarios(saved, x, width_in)
    elif with_rounds(saved.groups):
        yield from _sweep_or_one_scenario(saved, x, width_in, has_heat_map=bool(tuned))
    if tuned:
        # A method with several parameters is shown at its best step.
        every = [grid for own in tuned for grid in own if len(own) == 1 or "step" not in (grid.x, grid.y)]
        shown, note = _first(every, _MAX_HEAT_MAPS, "cases")
        groups = [group for grid in shown for group in grid.groups]
        if len({grid.name for grid in shown}) == 1:
            shown = [replace(grid, name="") for grid in shown]
        yield _Drawing("heat_map", in_common(groups) + note, groups, *draw_heat_maps(shown, x, width_in))
    if found := scans(saved.groups, saved.results):
        scanned, note = _first(found, _MAX_SCANS, "cases")
        yield _Drawing("routes", in_common(saved.groups) + note, saved.groups, *draw_scans(scanned, width_in))


def _first(parts: list[Part], room: int, kind: str) -> tuple[list[Part], str]:
    """As many as there is room for, and a note for the title if that is not all."""
    return parts[:room], f" (the first {room} of {len(parts)} {kind})" * (len(parts) > room)


def _over_scenarios(saved: Saved, x: str, width_in: float | None) -> Iterator[_Drawing]:
    """A comparison on several scenarios has thousands of runs, so only the best settings get curves."""
    scenarios = sorted({group.traits["scenario"] for group in saved.compared})
    cost = x if x in saved.results.profile["cost"] else saved.cost
    yield _Drawing(
        "profile", f"{len(scenarios)} scenarios", saved.compared, *draw_profiles(saved, cost, width_in)
    )
    shown, note = _first(scenarios, MAX_PANELS, "scenarios, by name")
    best = [group for group in at_best_settings(saved) if group.traits["scenario"] in shown]
    steps = at_parameters_of(best, (group for group in saved.compared if group.traits["scenario"] in shown))
    # A parameter that was tuned has another value in each panel, so it cannot be in the legend.
    tuned = {
        key
        for own in split(saved.compared, ["method"]).values()
        for key in differing(own)
        if key.startswith(PARAMETER_PREFIX)
    }
    title = f"each method at its best {'settings' if tuned else 'step'}{note}"
    drawn = chart(best, along=["step", *tuned], panels=["scenario"])
    yield _Drawing("gap", title, best, *_curves(drawn, x, width_in))
    if len(steps) > len(best):
        title = f"sensitivity to the step{', at the best parameters' * bool(tuned)}{note}"
        drawn = chart(steps, along=["step", *tuned], panels=["scenario"])
        yield _Drawing("rounds", title, steps, *_speed(drawn, "step", x, width_in))


def _sweep_or_one_scenario(
    saved: Saved, x: str, width_in: float | None, *, has_heat_map: bool
) -> Iterator[_Drawing]:
    groups, best = with_rounds(saved.groups), at_best_settings(saved)
    if tuned := has_heat_map and bool(best):  # The heat map shows the other values of the parameters.
        groups = at_parameters_of(best, groups)

    def title(drawn: Chart) -> str:
        return ", ".join(filter(None, [in_common(drawn.groups), "at the best parameters" * tuned]))

    drawn = chart(groups, panels=())
    yield _Drawing("gap", title(drawn), groups, *_curves(drawn, x, width_in))
    if along := _axis(groups):
        drawn = speed_chart(groups, along, ())  # It leaves out methods that lack the parameter `along`.
        yield _Drawing("rounds", title(drawn), drawn.groups, *_speed(drawn, along, x, width_in))
    if len(steps := at_parameters_of(best, saved.compared)) > len(best) > 1:
        yield _Drawing("comparison", in_common(steps), steps, *_comparison(steps, best, x, width_in))
    if _eventful(shown := best or groups):
        yield _Drawing("transient", in_common(shown), shown, *_transient(shown, x, width_in))


def _axis(groups: Sequence[Group]) -> str | None:
    """Choose what to draw the cost against: the number that joins the runs into the fewest curves."""
    keys = differing(groups)
    curves = {
        key: len(split(groups, [other for other in keys if other != key]))
        for key in keys
        if any(is_number(group.traits.get(key)) for group in groups)
    }
    if curves and (fewest := min(curves.values())) < len(groups):
        return next(key for key, count in curves.items() if count == fewest)
    if len({len(group.runs[0].summary["routes"]) for group in groups}) > 2:
        return "routes"
    # Methods that each ran at one setting of their own cannot be lined up along it.
    return next((key for key in curves if not is_tuned(key) or "method" not in keys), None)


def _eventful(groups: Sequence[Group]) -> bool:
    runs = runs_of(groups)
    return has(runs, "violations") and any(
        run.summary["events"] or (run.summary["status"] == "converged" and run.trace["violations"].any())
        for run in runs
    )


def _panels(drawn: Chart, width_in: float | None) -> Sheet:
    sheet = Sheet(len(drawn.panels), width_in, alike=True)
    for ax, title in zip(sheet.axes, drawn.panels, strict=True):
        sheet.name(ax, title)
    return sheet


def _curves(drawn: Chart, x: str, width_in: float | None) -> tuple[Sheet, Key]:
    sheet = _panels(drawn, width_in)
    return sheet, draw_curves(sheet.axes, drawn, x, distance_for(runs_of(drawn.groups)))


def _speed(drawn: Chart, along: str, cost: str, width_in: float | None) -> tuple[Sheet, Key]:
    sheet = _panels(drawn, width_in)
    return sheet, draw_speed(sheet.axes, drawn, along, cost)


def _comparison(
    steps: Sequence[Group], best: Sequence[Group], x: str, width_in: float | None
) -> tuple[Sheet, Key]:
    """A method looks the same in both panels, so one legend serves."""
    sheet = Sheet(2, width_in)
    left, right = sheet.axes
    curves = draw_curves([left], chart(best), x, distance_for(runs_of(best)))
    speeds = draw_speed([right], speed_chart(steps, "step"), "step", x)
    sheet.name(left, "each at its best step")
    sheet.name(right, "sensitivity to the step")
    named = {handle.get_label() for handle in curves.handles}
    failures = [handle for handle in speeds.handles[len(best) :] if handle.get_label() not in named]
    return sheet, Key(curves.handles + failures, curves.title)


def _transient(groups: Sequence[Group], x: str, width_in: float | None) -> tuple[Sheet, Key]:
    quantities = [y for y in ("violations", "regret") if has(runs_of(groups), y)]
    sheet, drawn = Sheet(len(quantities), width_in), chart(groups)
    keys = [draw_curves([ax], drawn, x, y) for ax, y in zip(sheet.axes, quantities, strict=True)]
    handles = {handle.get_label(): handle for key in keys for handle in key.handles}
    return sheet, replace(keys[0], handles=list(handles.values()))
