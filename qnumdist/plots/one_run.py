"""One run from the inside: its bounds, rates and prices, round by round."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qnumdist.errors import InputError
from qnumdist.formats.results.run_folder import Record
from qnumdist.plots.curves import gap, regret, violations
from qnumdist.plots.labels import conditions_of, in_common
from qnumdist.plots.legends import Key, explain
from qnumdist.plots.lettering import literal
from qnumdist.plots.sheet import Sheet
from qnumdist.plots.style import COLOURS, GUIDE, Look, log_ticks, look, prepared, scaled
from qnumdist.plots.timeline import label_time, mark_events
from qnumdist.plots.traces import column_for, has, require
from qnumdist.plots.traits import Group, Runs, one_of, traced

_NAMED_CURVES = 20
_OPTIMUM: Look = GUIDE | {"color": "black", "zorder": 3}


def bounds(run: Runs, ax: Axes | None = None, *, x: str = "rounds") -> Axes:
    """Draw the dual bound and the utility as they close on the optimum, and return the axes.

    Args:
        run: One run, or saved results that hold just one.
        ax: The Matplotlib axes to draw on. New ones are made if none are given.
        x: The cost to draw against: "rounds", "messages", "numbers" sent, or simulated "time" in ms.
    """
    record, ax = _checked(run, x), prepared(ax)
    trace, across = record.trace, record.trace[column_for(x)]
    ax.fill_between(across, trace["utility"], trace["dual_bound"], color="0.9", linewidth=0)
    lines = ax.plot(across, trace["dual_bound"], color=COLOURS[1], linewidth=scaled(1.5), label="dual bound")
    lines += ax.plot(across, trace["utility"], color=COLOURS[0], linewidth=scaled(1.5), label="utility")
    if not np.isnan(trace["reference_utility"]).all():
        lines += ax.plot(across, trace["reference_utility"], **_OPTIMUM, label="optimum")
    explain(ax, Key(list(lines)))
    ax.set_ylabel("utility (natural logarithm)")
    label_time(ax, x, across[-1])
    mark_events(ax, [record], x)
    return ax


def rates(run: Runs, ax: Axes | None = None, *, x: str = "rounds") -> Axes:
    """Draw the rates that routes held, in pairs/s, and return the axes.

    Arrowheads at the right edge mark the optimum. Without `history`, a run keeps only 20 of its routes.

    Args:
        run: One run, or saved results that hold just one.
        ax: The Matplotlib axes to draw on. New ones are made if none are given.
        x: The cost to draw against: "rounds", "messages", "numbers" sent, or simulated "time" in ms.
    """
    record = _checked(run, x)
    ax = _history(record, "rate_history", "route", ax, x)
    best = {str(route["id"]): route.get("reference_rate") for route in record.summary["routes"]}
    marked = {
        place: rate for place, name in enumerate(record.rate_history) if (rate := best.get(name) or 0) > 0
    }
    for place, rate in marked.items():
        edge = ax.get_yaxis_transform()
        ax.plot(1, rate, "<", color=look(place)["color"], markersize=scaled(4), transform=edge, clip_on=False)
    ax.set_ylabel("rate (pairs/s)" + ";  ◀ optimum" * bool(marked))
    return ax


def prices(run: Runs, ax: Axes | None = None, *, x: str = "rounds") -> Axes:
    """Draw the prices that links held, in utility per pair/s, and return the axes.

    Without `history`, a run keeps only 20 of its links.

    Args:
        run: One run, or saved results that hold just one.
        ax: The Matplotlib axes to draw on. New ones are made if none are given.
        x: The cost to draw against: "rounds", "messages", "numbers" sent, or simulated "time" in ms.
    """
    ax = _history(_checked(run, x), "price_history", "link", ax, x)
    ax.set_ylabel("price (utility per pair/s)")
    return ax


def fidelity_prices(run: Runs, ax: Axes | None = None, *, x: str = "rounds") -> Axes:
    """Draw the fidelity prices μ that routes held, and return the axes.

    Without `history`, a run keeps only 20 of its routes.

    Args:
        run: One run, or saved results that hold just one.
        ax: The Matplotlib axes to draw on. New ones are made if none are given.
        x: The cost to draw against: "rounds", "messages", "numbers" sent, or simulated "time" in ms.
    """
    ax = _history(_checked(run, x), "fidelity_price_history", "route", ax, x)
    ax.set_ylabel("fidelity price")
    return ax


def _checked(run: Runs, x: str) -> Record:
    require(found := traced(one_of(run))[0].runs, x)
    return found[0]


def _history(record: Record, name: str, kind: str, ax: Axes | None, x: str) -> Axes:
    if not (history := getattr(record, name)):
        raise InputError(f"this run kept no {name.replace('_', ' ')}; make it with history = true")
    ax, lines = prepared(ax), []
    for place, (entry, values) in enumerate(history.items()):
        lines += ax.plot(
            record.trace[column_for(x)],
            np.where(values > 0, values, np.nan),
            color=look(place)["color"],
            linestyle=look(place)["linestyle"],
            linewidth=scaled(1.1 if len(history) <= _NAMED_CURVES else 0.5),
            label=literal(entry, 60),
        )
    total = len(record.summary[f"{kind}s"])
    if len(lines) <= _NAMED_CURVES:
        explain(ax, Key(list(lines), kind if len(lines) == total else f"{len(lines)} of {total:,} {kind}s"))
    held = np.concatenate([values[values > 0] for values in history.values()])
    if held.size and held.max() / 10 > held.min():
        ax.set_yscale("log")
        log_ticks(ax.yaxis)
    label_time(ax, x, record.trace[column_for(x)][-1])
    mark_events(ax, [record], x)
    return ax


def run_figures(
    group: Group, x: str, width_in: float | None, *, transient: bool
) -> Iterator[tuple[str, Figure]]:
    """The figures of a group's only run, with their names."""
    (record,) = group.runs
    yield (
        "convergence",
        _figure(group, [gap, bounds, *[rates, prices] * bool(record.rate_history)], x, width_in),
    )
    if transient:
        more = [regret] * has([record], "regret"), [fidelity_prices] * bool(record.fidelity_price_history)
        yield "transient", _figure(group, [violations, *more[0], *more[1]], x, width_in)


def _figure(group: Group, panels: Sequence[Callable[..., Axes]], x: str, width_in: float | None) -> Figure:
    sheet, (record,) = Sheet(len(panels), width_in), group.runs
    for draw, ax in zip(panels, sheet.axes, strict=True):
        draw(record, ax, x=x)
    status = record.summary["status"].replace("max-rounds", "not converged")
    name = f"{in_common([group])}, step {record.settings['step']:g}"
    title = f"{name}: {status} at round {record.summary['rounds']}"
    return sheet.finished(title, conditions=conditions_of([group], x))
