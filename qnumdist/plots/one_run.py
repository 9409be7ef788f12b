"""One run from the inside: its bounds, rates and prices, round by round."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qnumdist.errors import InputError
from qnumdist.formats.results.run_folder import Record
from qnumdist.plots.curves import gap, regret, violations
from qnumdist.plots.legends import Key, explain
from qnumdist.plots.lettering import literal
from qnumdist.plots.sheet import Sheet
from qnumdist.plots.style import COLOURS, GUIDE, Look, log_ticks, look, prepared, scaled
from qnumdist.plots.timeline import label_time, mark_events
from qnumdist.plots.traces import column_for, has, require
from qnumdist.plots.traits import Runs, grouped, in_common, one_of, traced

_NAMED_CURVES = 20
_OPTIMUM: Look = GUIDE | {"color": "black", "zorder": 3}


def bounds(run: Runs, ax: Axes | None = None, *, x: str = "rounds") -> Axes:
    """The dual bound and the utility closing on the optimum."""
    record, ax = _checked(run, x), prepared(ax)
    trace, across = record.trace, record.trace[column_for(x)]
    ax.fill_between(across, trace["utility"], trace["dual_bound"], color="0.9", linewidth=0)
    lines = ax.plot(across, trace["dual_bound"], color=COLOURS[1], linewidth=scaled(1.5), label="dual bound")
    lines += ax.plot(across, trace["utility"], color=COLOURS[0], linewidth=scaled(1.5), label="utility")
    if not np.isnan(trace["reference_utility"]).all():
        lines += ax.plot(across, trace["reference_utility"], **_OPTIMUM, label="optimum")
    explain(ax, Key(list(lines)))
    mark_events(ax, [record], x)
    ax.set_ylabel("utility (natural logarithm)")
    label_time(ax, [record], x)
    return ax


def rates(run: Runs, ax: Axes | None = None, *, x: str = "rounds") -> Axes:
    """The rates that routes held. Arrowheads at the right edge mark the central optimum."""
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
    """The prices that links held."""
    ax = _history(_checked(run, x), "price_history", "link", ax, x)
    ax.set_ylabel("price (utility per pair/s)")
    return ax


def fidelity_prices(run: Runs, ax: Axes | None = None, *, x: str = "rounds") -> Axes:
    """The fidelity prices μ that routes held."""
    ax = _history(_checked(run, x), "fidelity_price_history", "route", ax, x)
    ax.set_ylabel("fidelity price")
    return ax


def _checked(run: Runs, x: str) -> Record:
    column_for(x)
    require(found := traced(one_of(run)), x)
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
    mark_events(ax, [record], x)
    label_time(ax, [record], x)
    return ax


def convergence_figure(record: Record, x: str, width_in: float | None = None) -> Figure:
    return _figure(
        record, (gap, bounds, rates, prices) if record.rate_history else (gap, bounds), x, width_in
    )


def transient_figure(record: Record, x: str, width_in: float | None = None) -> Figure:
    panels: list[Callable[..., Axes]] = [
        violations,
        *[regret] * has([record], "regret"),
        *[fidelity_prices] * bool(record.fidelity_price_history),
    ]
    return _figure(record, panels, x, width_in)


def _figure(record: Record, panels: Sequence[Callable[..., Axes]], x: str, width_in: float | None) -> Figure:
    sheet = Sheet(len(panels), width_in)
    for draw, ax in zip(panels, sheet.axes, strict=True):
        draw(record, ax, x=x)
    summary, status = record.summary, record.summary["status"].replace("max-rounds", "not converged")
    name = f"{in_common(grouped([record]))}, step {record.settings['step']:g}"
    return sheet.finished(f"{name}: {status} at round {summary['rounds']}")
