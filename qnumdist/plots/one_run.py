"""One run from the inside: its bounds, rates and prices, round by round."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qnumdist.errors import InputError
from qnumdist.formats.results.run_folder import Record, record_of
from qnumdist.plots.curves import column_for, gap, label_time, mark_events
from qnumdist.plots.grouping import Runs, describe, traits
from qnumdist.plots.style import COLOURS, DASHES, GUIDE, legend, literal, prepared

_NAMED_CURVES = 20


def bounds(run: Runs, ax: Axes | None = None, *, x: str = "rounds") -> Axes:
    """The dual bound and the utility closing on the optimum."""
    record, ax = record_of(run), prepared(ax)
    trace, across = record.trace, record.trace[column_for(x)]
    ax.fill_between(across, trace["utility"], trace["dual_bound"], color="0.9", linewidth=0)
    ax.plot(across, trace["dual_bound"], color=COLOURS[1], label="dual bound")
    ax.plot(across, trace["utility"], color=COLOURS[0], label="utility")
    ax.plot(across, trace["reference_utility"], **{**GUIDE, "color": "black", "zorder": 3}, label="optimum")
    legend(ax, list(ax.lines[-3:]))
    mark_events(ax, record, x)
    ax.set_ylabel("utility (natural logarithm)")
    label_time(ax, x)
    return ax


def rates(run: Runs, ax: Axes | None = None, *, x: str = "rounds") -> Axes:
    """The rates that routes held. Arrowheads at the right edge mark the central optimum."""
    record = record_of(run)
    ax = _history(record, "route", prepared(ax), x)
    best = {str(route["id"]): route["reference_rate"] for route in record.summary["routes"]}
    for place, name in enumerate(record.rate_history):
        if best.get(name):
            colour = COLOURS[place % len(COLOURS)]
            ax.plot(
                1,
                best[name],
                "<",
                color=colour,
                markersize=4,
                transform=ax.get_yaxis_transform(),
                clip_on=False,
            )
    ax.set_ylabel("rate (pairs/s);  ◀ optimum")
    return ax


def prices(run: Runs, ax: Axes | None = None, *, x: str = "rounds") -> Axes:
    """The prices that links held."""
    ax = _history(record_of(run), "link", prepared(ax), x)
    ax.set_ylabel("price (utility per pair/s)")
    return ax


def _history(record: Record, kind: str, ax: Axes, x: str) -> Axes:
    history = record.rate_history if kind == "route" else record.price_history
    if not history:
        raise InputError("this run kept no rates or prices; make it with history = true")
    lines = []
    for place, (name, values) in enumerate(history.items()):
        turn, colour = divmod(place, len(COLOURS))
        lines += ax.plot(
            record.trace[column_for(x)],
            np.where(values > 0, values, np.nan),
            color=COLOURS[colour],
            linestyle=DASHES[turn % len(DASHES)],
            linewidth=1.1 if len(history) <= _NAMED_CURVES else 0.5,
            label=literal(name, 16),
        )
    total = len(record.summary[f"{kind}s"])
    if len(lines) <= _NAMED_CURVES:
        legend(ax, lines, kind if len(lines) == total else f"{len(lines)} of {total}\n{kind}s")
    held = np.concatenate([values[values > 0] for values in history.values()])
    if held.size and held.max() / 10 > held.min():
        ax.set_yscale("log")
    mark_events(ax, record, x)
    label_time(ax, x)
    return ax


def convergence_figure(record: Record, x: str) -> Figure:
    panels: Sequence[Callable[..., Axes]] = (
        (gap, bounds, rates, prices) if record.rate_history else (gap, bounds)
    )
    figure = Figure(figsize=(11, 3.6 * len(panels) / 2), layout="constrained")
    for draw, ax in zip(panels, figure.subplots(len(panels) // 2, 2, squeeze=False).flat, strict=True):
        draw(record, ax, x=x)
    keys = ("scenario", "method", "step")
    summary, title = record.summary, describe(keys, [traits(record)[key] for key in keys])
    figure.suptitle(f"{title}: {literal(summary['status'])} at round {summary['rounds']}")
    return figure
