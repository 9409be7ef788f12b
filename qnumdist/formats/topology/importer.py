"""From a topology to a scenario: cleans the edges, makes the links and lays the routes."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qnumdist.errors import InputError, number
from qnumdist.formats.text import naming, read_text
from qnumdist.formats.topology.lengths import as_number, edge_lengths
from qnumdist.formats.topology.network import Edge, Network
from qnumdist.formats.topology.tables import HARDWARE_KEYS, read_routes
from qnumdist.network.link import Link
from qnumdist.network.names import first_repeat
from qnumdist.network.random_routes import Measures, choose_pairs, lay_routes
from qnumdist.network.scenario import Scenario

USUAL_ROUTES = 50
_QUANTUM_RANGE_KM = 300.0
Note = Callable[[str], None]


def import_topology(
    topology: Any,
    *,
    routes: int | str | os.PathLike[str] | None = None,
    seed: int = 0,
    measure: Measures = "secret-key",
    min_fidelity: float | None = None,
    length_attribute: str | None = None,
    length_scale: float = 1.0,
    default_length_km: float | None = None,
    note: Note = lambda text: None,
) -> Scenario:
    """Make a scenario from a GML, GraphML, JSON or CSV file, "topohub:GROUP/NAME" or a NetworkX graph.

    `routes` is a number of random pairs (up to 50 if not given), "all", or a CSV file. `measure` may be a
    list to draw from. `note` is told where lengths came from and what was tidied; implausible values warn.
    """
    import networkx

    from qnumdist.formats.topology.readers.detection import read_network

    length_scale = number("length_scale", length_scale, 1e-12, 1e12)
    if default_length_km is not None:
        default_length_km = number("default_length_km", default_length_km, 0, 1e12)
    named = isinstance(topology, str | os.PathLike)
    name = Path(topology).stem if named else str(getattr(topology, "name", "")) or "graph"
    with naming(topology if named else name):
        network = _tidied(read_network(topology, length_attribute), note)
        lengths = edge_lengths(network, length_attribute, length_scale, default_length_km, note)
        links = _links(network.edges, lengths, note)
        groups = list(networkx.connected_components(networkx.Graph([edge.ends for edge in network.edges])))
        if len(groups) > 1:
            note(f"the network is in {len(groups)} parts; each route stays within one")
    if isinstance(routes, os.PathLike) or (isinstance(routes, str) and routes != "all"):
        with naming(routes):
            listed, notes = read_routes(read_text(Path(routes)), measure, min_fidelity, seed)
            for text in notes:
                note(f"{routes}: {text}")
            return Scenario(links, listed, name=name)
    pairs = choose_pairs(groups, routes, USUAL_ROUTES, seed)
    if repeats := len(pairs) - len(set(pairs)):
        note(f"there are only {len(pairs) - repeats} connected pairs, so {repeats} routes repeat one")
    return Scenario(links, lay_routes(links, pairs, measure, min_fidelity, seed), name=name)


def _tidied(network: Network, note: Note) -> Network:
    for text in network.notes:
        note(text)
    edges = [edge for edge in network.edges if edge.ends[0] != edge.ends[1]]
    if loops := len(network.edges) - len(edges):
        note(f"{loops} self-loops were dropped")
    if network.directed:
        edges = _one_per_direction_pair(edges)
        note("the graph is directed; an edge and its reverse became one link, like the first of the two")
    if not edges:
        raise InputError("it has no edges between different nodes; add some")
    if parallel := len(edges) - len({frozenset(edge.ends) for edge in edges}):
        note(f"{parallel} parallel edges stay as links of their own; routes take the shortest")
    return replace(network, edges=edges)


def _one_per_direction_pair(edges: Sequence[Edge]) -> list[Edge]:
    unmatched, kept = Counter[tuple[str, str]](), []
    for edge in edges:
        if unmatched[edge.ends[::-1]]:
            unmatched[edge.ends[::-1]] -= 1
        else:
            unmatched[edge.ends] += 1
            kept.append(edge)
    return kept


def _links(edges: Sequence[Edge], lengths: Sequence[float | None], note: Note) -> list[Link]:
    if zeros := lengths.count(0.0):
        note(f"{zeros} links have length 0, and so no loss in fibre")
    longest = max(length or 0.0 for length in lengths)
    if longest > _QUANTUM_RANGE_KM:
        note(f"links of up to {longest:,.0f} km make tiny rates; try --length-scale {100 / longest:.1g}")
    links = []
    for position, (edge, length) in enumerate(zip(edges, lengths, strict=True), start=1):
        hardware: dict[str, Any] = {
            key: as_number(edge.attributes[key]) for key in HARDWARE_KEYS if key in edge.attributes
        }
        try:
            links.append(Link(edge.id or str(position), length_km=length, nodes=edge.ends, **hardware))
        except InputError as error:
            mend = ", or give --length-scale" if "underflows" in str(error) else ""
            raise InputError(f"edge {edge}: {str(error).partition(': ')[2]}{mend}") from None
    if (repeated := first_repeat(link.id for link in links)) is not None:
        raise InputError(f"id {repeated!r} is repeated; give each fibre its own")
    return links
