"""The contraction against the step: predicted, measured, and where it reaches 1."""

import math

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from qnumdist.contraction.analysis import Stability
from qnumdist.errors import InputError
from qnumdist.formats.results.conditions import faults
from qnumdist.plots.legends import Key, explain
from qnumdist.plots.sheet import Sheet, type_for
from qnumdist.plots.style import COLOURS, GUIDE, Look, prepared, render, scale_across, scaled

_HIGHEST = 1.25  # An unstable step can be far above 1, which would flatten the rest.


def stability(found: Stability, ax: Axes | None = None) -> Axes:
    """Draw the predicted contraction against the step, with measured points and the edge. Returns the axes.

    Args:
        found: What `qnumdist.stability` returns.
        ax: The Matplotlib axes to draw on. New ones are made if none are given.
    """
    if not isinstance(found, Stability):
        raise InputError(f"{type(found).__name__} is not what qnumdist.stability returns; give that")
    ax = prepared(ax)
    explain(ax, _draw(found, ax))
    return ax


def stability_png(found: Stability) -> bytes:
    with type_for(None):
        sheet = Sheet(1, None)
        key, settings = _draw(found, sheet.axes[0]), found.options.as_dict()
        conditions = f"near the optimum, with {faults([settings])}"
        return render(sheet.finished(f"{found.scenario.name}: {found.method}", key, conditions), "png")


def _draw(found: Stability, ax: Axes) -> Key:
    edge, size = found.max_step, scaled(5)
    has_edge = math.isfinite(edge)
    # The contraction is 1 at the edge, so the curve goes through that point too.
    steps = np.append(found.steps, [edge] * has_edge)
    order, contractions = np.argsort(steps), np.append(found.contractions, [1.0] * has_edge)
    handles: list[Artist] = []
    if np.isfinite(contractions).any():
        look: Look = {"color": COLOURS[0], "linewidth": scaled(1.5), "markersize": size}
        handles += ax.plot(steps[order], contractions[order], ".-", label="predicted", **look)
    if np.isfinite(found.measured).any():
        look = {"color": COLOURS[1], "fillstyle": "none", "markersize": 1.2 * size}
        handles += ax.plot(found.steps, found.measured, "o", label="measured in a run", **look)
    failed = found.steps[np.isnan(found.measured) & (np.array(found.statuses) != "converged")]
    if failed.size:
        look = {"color": "black", "markersize": size}
        handles += ax.plot(failed, [0.97 * _HIGHEST] * len(failed), "x", label="run did not converge", **look)
    if has_edge:
        handles.append(
            ax.axvline(edge, color="black", linewidth=scaled(1), label=f"edge, at step {edge:.4g}")
        )
    ax.axhline(1, **GUIDE)
    ax.set(xlabel="step", ylabel="contraction per round", ylim=(0, _HIGHEST))
    # Steps that are spread evenly up to the edge read best on an even scale.
    if not has_edge or np.median(steps) < edge / 10:
        scale_across(ax, steps.tolist())
    return Key(handles)
