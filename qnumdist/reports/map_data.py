"""The report's map of the network, as plain data: where things are drawn, and their figures by frame."""

import json
from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from qnumdist.elementwise import Array
from qnumdist.formats.results.run_folder import Record
from qnumdist.network.scenario import Scenario
from qnumdist.plots.positions import by_distances, has_nodes, places_of
from qnumdist.reports.map_frames import Frame, can_replay, last_frame, replayed
from qnumdist.reports.packing import Arrays, plain

# These keep the file small enough to mail. A link takes about 20 bytes a frame, and 70 once.
_LINKS = 50_000
_LINK_FRAMES = 150_000
_MOST_FRAMES = 200
_NAMED_HOLDERS, _LEAST_NAMED_SHARE = 3, 0.001


def maps(runs: Sequence[Record], scenario: Scenario | None, *, replay: bool) -> dict[str, Any]:
    """A map of each run, or only a note once there is no more room. Equal networks share one drawing."""
    arrays, room = Arrays(), _LINKS
    drawings: dict[Hashable, dict[str, Any]] = {}
    found: list[dict[str, Any]] = []
    for run in runs:
        if [str(link.id) for link in run.links] != _ids(run, "links"):
            found.append({"note": "The file of this scenario is missing or has changed, so it has no map."})
            continue
        if len(run.links) > room:
            found.append({"note": f"The report has room for maps of {_LINKS:,} links in all, and no more."})
            continue
        room -= len(run.links)
        paths = _paths(run)
        key = (
            tuple((link.id, link.nodes, link.length_km) for link in run.links),
            tuple((node.id, node.latitude, node.longitude) for node in run.nodes),
            () if has_nodes(run) else tuple(paths),
        )
        if key not in drawings:
            drawings[key] = _drawing(run, arrays) if has_nodes(run) else _diagram(run, paths, arrays)
        count = min(_MOST_FRAMES, _LINK_FRAMES // (len(run.links) + len(_limited(run))))
        frames = replayed(run, scenario, max(count, 4)) if replay and can_replay(run) else [last_frame(run)]
        found.append({"drawing": list(drawings).index(key), **_figures(run, paths, frames, arrays)})
    return {"drawings": list(drawings.values()), "runs": found, "arrays": arrays.encoded()}


def _ids(run: Record, kind: str) -> list[str]:
    return [str(entry["id"]) for entry in run.summary.get(kind, ())]


def _paths(run: Record) -> list[tuple[str, ...]]:
    """The links of each route. They are read from the file's text, which needs none of a user's measures."""
    given = {str(route["id"]): route.get("links", ()) for route in json.loads(run.scenario_text)["routes"]}
    return [tuple(map(str, given.get(name, ()))) for name in _ids(run, "routes")]


def _limited(run: Record) -> list[int]:
    """The places in the summary of the nodes that have a capacity."""
    names = {str(node.id) for node in run.nodes if node.capacity is not None}
    return [place for place, name in enumerate(_ids(run, "nodes")) if name in names]


def _drawing(run: Record, arrays: Arrays) -> dict[str, Any]:
    """Each link is a line between two of the `spots`. Parallel links are bent apart."""
    places = places_of(run)
    rows = {name: row for row, name in enumerate(places)}
    ends = [sorted(rows[str(node)] for node in link.nodes or ()) for link in run.links]
    totals, bends = Counter(map(tuple, ends)), []
    seen: Counter[Hashable] = Counter()
    for both in map(tuple, ends):
        bends.append((seen[both] - (totals[both] - 1) / 2) / totals[both])
        seen[both] += 1
    return {
        "links": _ids(run, "links"),
        "nodes": list(places),
        "spots": arrays.add(np.array(list(places.values()))),
        "ends": arrays.add(np.array(ends)),
        "bends": arrays.add(np.array(bends)),
    }


def _diagram(run: Record, paths: Sequence[Sequence[str]], arrays: Arrays) -> dict[str, Any]:
    """Without nodes, each link is one of the `spots`, joined to those that follow it on some route."""
    names = _ids(run, "links")
    rows = {name: row for row, name in enumerate(names)}
    joins = {both: 1.0 for path in paths for both in pairwise(path)}
    places = by_distances(names, joins)
    ends = sorted({tuple(sorted(rows[name] for name in both)) for both in joins})[:_LINKS]
    return {
        "links": names,
        "nodes": None,
        "spots": arrays.add(np.array([places[name] for name in names])),
        "ends": arrays.add(np.array(ends, dtype=float)),
    }


def _figures(
    run: Record, paths: Sequence[Sequence[str]], frames: Sequence[Frame], arrays: Arrays
) -> dict[str, Any]:
    """Each figure is an array with a row for each frame."""

    def table(kind: str, key: str) -> Array:
        values = np.array([frame.figures[kind, key] for frame in frames])
        if key == "gap":
            gaps = np.array([[frame.gap] for frame in frames])
            values = values / np.where(np.isfinite(gaps), np.maximum(gaps, 1e-300), np.nan)
        return values

    links = {key: table("links", key) for key in ("price", "load")}
    links["own"], routes, limited = table("links", "gap"), table("routes", "gap"), _limited(run)
    links["share"] = links["own"] + routes @ _even_split(paths, _ids(run, "links"))
    nodes = {key: table("nodes", key)[:, limited] for key in ("price", "load", "gap")}
    shares = np.hstack([routes, links["own"], table("nodes", "gap")])
    holders = [f"{kind[:-1]} {name}" for kind in ("routes", "links", "nodes") for name in _ids(run, kind)]
    settled = run.summary["status"] == "converged" or len(frames) == 1
    return {
        "note": _note(run, frames),
        "frames": [
            {
                "round": frame.round,
                "meanGap": plain(
                    run.summary["mean_gap"] if frame is frames[-1] else run.trace["mean_gap"][frame.round]
                ),
                "holders": [
                    (holders[at], plain(row[at]))
                    for at in np.argsort(-row)[:_NAMED_HOLDERS]
                    if row[at] >= _LEAST_NAMED_SHARE
                ],
            }
            for frame, row in zip(frames, shares, strict=True)
        ],
        "links": {key: arrays.add(values) for key, values in links.items() if not np.isnan(values).all()},
        "limited": [str(run.summary["nodes"][place]["id"]) for place in limited],
        "nodes": {key: arrays.add(values) for key, values in nodes.items()},
        "ranges": {key: _range(links[key], settled=settled) for key in ("price", "load")},
    }


def _even_split(paths: Sequence[Sequence[str]], links: Sequence[str]) -> csr_array:
    """A matrix that deals each route's share out evenly among its links."""
    columns = {name: column for column, name in enumerate(links)}
    crossed = [columns[name] for path in paths for name in path]
    parts = [1 / len(path) for path in paths for _ in path]
    return csr_array((parts, crossed, np.cumsum([0, *map(len, paths)])), shape=(len(paths), len(links)))


def _range(values: Array, *, settled: bool) -> list[float]:
    """The ends of one scale of colours for all frames, which a few wild rounds must not stretch."""
    used = [row[(row > 0) & np.isfinite(row)] for row in values]
    ends = np.array([(row.min(), row.max()) for row in used if row.size] or [(1.0, 1.0)])
    typical = np.array(
        [np.quantile(ends[:, 0], 0.25, method="lower"), np.quantile(ends[:, 1], 0.75, method="lower")]
    )
    shown = np.concatenate([ends[-1] if settled else ends[0], typical])
    return [float(shown.min()), float(shown.max())]


def _note(run: Record, frames: Sequence[Frame]) -> str:
    """Say what the map lacks, and why."""
    known = [frame for frame in frames if np.isfinite(frame.gap)]
    if len(frames) == 1:
        return "" if known else "This run was saved without shares of the gap; make it again to see them."
    if len(known) < len(frames) - 1:
        return (
            "Some rounds show only prices. Loads and shares cannot be worked out for a measure of your own, "
            "or for rates that have run away."
        )
    recorded = [run.trace["gap"][frame.round] for frame in known]
    if not np.allclose([frame.gap for frame in known], recorded, rtol=0.01, atol=1e-9):
        return (
            "The run kept no history of some prices, such as those of nodes, so these were derived from the "
            "rates. The shares are true for those prices, but their gap differs from the one that is shown."
        )
    return ""
