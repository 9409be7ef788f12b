"""Names beside a network's nodes."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from qnumdist.elementwise import Array
from qnumdist.plots.lettering import literal, small, with_fonts
from qnumdist.plots.positions import Places

_SIDES = ((1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))
_OFFSET = 3  # Points.


class NodeNames(Artist):
    """An artist that draws nothing, but places the names just before they are drawn, when the scale is known.

    The best connected nodes go first. Each name takes the side where it covers no other name and least fibre,
    and is left out if there is none.
    """

    def __init__(self, ax: Axes, places: Places, segments: Array) -> None:
        super().__init__()
        self.set_in_layout(False)
        self._ax, self._spots = ax, np.array(list(places.values()))
        self._fibre = np.linspace(segments[:, 0], segments[:, 1], 30).reshape(-1, 2)
        self._labels: list[Annotation] = []
        for name in sorted(places, key=lambda name: -(segments == places[name]).all(axis=2).sum()):
            label = ax.annotate(literal(name, 24), places[name], (0, 0), textcoords="offset points")
            label.set(
                fontsize=small(), path_effects=[withStroke(linewidth=2, foreground="white")], in_layout=False
            )
            with_fonts(label)
            self._labels.append(label)

    def draw(self, renderer: RendererBase) -> None:
        to_pixels, point = self._ax.transData.transform, self._ax.figure.dpi / 72
        fibre, frame = to_pixels(self._fibre), self._ax.bbox.padded(2 * point)
        taken = [Bbox([spot - 1.5 * point, spot + 1.5 * point]) for spot in to_pixels(self._spots)]
        for label in self._labels:
            label.set_visible(True)
            size, boxes = label.get_window_extent(renderer).size, {}
            for side in _SIDES:
                corner = (
                    to_pixels(label.xy) + _OFFSET * point * np.array(side) + size * (np.array(side) - 1) / 2
                )
                box = Bbox([corner, corner + size])
                if frame.count_contains(box.corners()) == 4 and not box.count_overlaps(taken):
                    boxes[side] = box
            label.set_visible(bool(boxes))
            if boxes:
                across, up = min(boxes, key=lambda side: boxes[side].padded(point).count_contains(fibre))
                taken.append(boxes[across, up])
                label.xyann = _OFFSET * across, _OFFSET * up
                label.set(ha=("center", "left", "right")[across], va=("center", "bottom", "top")[up])
