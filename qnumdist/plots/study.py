"""The standard figures of a sweep or comparison."""

from collections.abc import Iterator, Sequence

from matplotlib.figure import Figure

from qnumdist.formats.results.study_folder import Results
from qnumdist.plots.allocations import routes_figure, scans
from qnumdist.plots.curves import draw_curves
from qnumdist.plots.grouping import MAX_PANELS, Chart, chart
from qnumdist.plots.legends import Key
from qnumdist.plots.profiles import profile_figure
from qnumdist.plots.selection import at_best_steps, compared
from qnumdist.plots.sheet import Sheet
from qnumdist.plots.speed import draw_speed, speed_chart
from qnumdist.plots.traces import distance_for, has
from qnumdist.plots.traits import Group, differing, grouped, in_common, is_number, records, split


def study_figures(
    results: Results, x: str, width_in: float | None, note: str
) -> Iterator[tuple[str, Figure]]:
    """`note` goes at the end of every title."""
    everything = grouped(records(results))
    groups = [group for group in everything if group.runs[0].trace]
    ranked = compared(results)
    best = at_best_steps(results, ranked)
    if results.profile:
        scenarios = list(split(ranked, ["scenario"]))
        yield "profile", profile_figure(results, x, f"{len(scenarios)} scenarios{note}", width_in)
        # Of a suite's thousands of runs, curves are drawn only for the best steps.
        if len(scenarios) > MAX_PANELS:
            note = f" (the first {MAX_PANELS} of {len(scenarios)} scenarios){note}"
        shown = scenarios[:MAX_PANELS]
        best, ranked = (
            [each for each in part if (each.traits["scenario"],) in shown] for part in (best, ranked)
        )
        drawn = chart(best, along=["step"], panels=["scenario"])
        yield "gap", _curves(drawn, x, f"each method at its best step{note}", width_in)
        if len(ranked) > len(best):
            drawn = speed_chart(ranked, "step", ["scenario"])
            yield "rounds", _speed(drawn, "step", f"sensitivity to the step{note}", width_in)
    elif groups:
        title = in_common(groups) + note
        yield "gap", _curves(chart(groups, panels=()), x, title, width_in)
        if along := _axis(groups):
            yield "rounds", _speed(speed_chart(groups, along, ()), along, title, width_in)
        if len(ranked) > len(best) > 1:
            yield "comparison", _comparison(ranked, best, x, in_common(ranked) + note, width_in)
        if _eventful(best or groups):
            yield "transient", _transient(best or groups, x, in_common(best or groups) + note, width_in)
    if found := scans(results):
        yield "routes", routes_figure(found, in_common(everything) + note, width_in)


def _axis(groups: Sequence[Group]) -> str | None:
    """The number along which runs make the fewest curves. A method's own step is no axis."""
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
    return next((key for key in curves if key != "step" or "method" not in keys), None)


def _eventful(groups: Sequence[Group]) -> bool:
    runs = [run for group in groups for run in group.runs]
    return has(runs, "violations") and any(
        run.summary["events"] or (run.summary["status"] == "converged" and run.trace["violations"].any())
        for run in runs
    )


def _panels(drawn: Chart, width_in: float | None) -> Sheet:
    sheet = Sheet(len(drawn.panels), width_in, alike=True)
    for ax, title in zip(sheet.axes, drawn.panels, strict=True):
        sheet.name(ax, title)
    return sheet


def _distance(drawn: Chart) -> str:
    return distance_for([run for each in drawn.series for run in each.groups[0].runs])


def _curves(drawn: Chart, x: str, title: str, width_in: float | None) -> Figure:
    sheet = _panels(drawn, width_in)
    return sheet.finished(title, draw_curves(sheet.axes, drawn, x, _distance(drawn)))


def _speed(drawn: Chart, along: str, title: str, width_in: float | None) -> Figure:
    sheet = _panels(drawn, width_in)
    return sheet.finished(title, draw_speed(sheet.axes, drawn, along, "rounds"))


def _comparison(
    ranked: Sequence[Group], best: Sequence[Group], x: str, title: str, width_in: float | None
) -> Figure:
    """A method looks the same in both panels, so one legend serves."""
    sheet, drawn = Sheet(2, width_in), chart(best)
    left, right = sheet.axes
    curves = draw_curves([left], drawn, x, _distance(drawn))
    speeds = draw_speed([right], speed_chart(ranked, "step"), "step", x)
    sheet.name(left, "each at its best step")
    sheet.name(right, "sensitivity to the step")
    named = {handle.get_label() for handle in curves.handles}
    failures = [handle for handle in speeds.handles[len(best) :] if handle.get_label() not in named]
    return sheet.finished(title, Key(curves.handles + failures, curves.title))


def _transient(groups: Sequence[Group], x: str, title: str, width_in: float | None) -> Figure:
    quantities = [y for y in ("violations", "regret") if all(has(group.runs, y) for group in groups)]
    sheet, drawn = Sheet(len(quantities), width_in), chart(groups)
    keys = [draw_curves([ax], drawn, x, y) for ax, y in zip(sheet.axes, quantities, strict=True)]
    return sheet.finished(title, keys[0])
