"""From a topology to a scenario: reads it, makes the links and nodes, and lays the routes."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import comb
from pathlib import Path
from typing import Any

from qnumdist.errors import InputError, number
from qnumdist.formats.text import naming
from qnumdist.importing.account import flattened, unused
from qnumdist.importing.headings import LENGTH
from qnumdist.importing.lengths import LengthOptions
from qnumdist.importing.links import make_links
from qnumdist.importing.network import Network, Note, some
from qnumdist.importing.nodes import doubt_names, make_nodes
from qnumdist.importing.routes import RouteOptions, demanded_routes, listed_routes, random_routes
from qnumdist.importing.units import find_unit
from qnumdist.network.random_routes import Measures, route_count
from qnumdist.network.scenario import Scenario, require_route_count
from qnumdist.network.settings import nodes_with_settings, with_settings

USUAL_ROUTES = 50


def import_topology(
    topology: Any,
    *,
    routes: int | str | os.PathLike[str] | None = None,
    seed: int = 0,
    measure: Measures = "secret-key",
    min_fidelity: float | None = None,
    length_attribute: str | None = None,
    length_unit: str | None = None,
    length_scale: float = 1.0,
    default_length_km: float | None = None,
    encoding: str | None = None,
    settings: Mapping[str, Any] | None = None,
    note: Note = lambda text: None,
) -> Scenario:
    """Make a scenario from a graph file, a table, a matrix, "topohub:GROUP/NAME" or a NetworkX graph.

    `routes` is a number of random pairs (up to 50 if not given), "all", "demands", or a table's file.
    `measure` may be a list to draw from. `length_unit` (km, m, mi or ft) is for lengths that name none.
    `settings` change the result as `with_settings` does.
    `note` is told where values came from, what was tidied and what was not used; implausible values warn.
    """
    import networkx

    from qnumdist.importing.readers.detection import read_network, read_route_table

    options = _length_options(length_attribute, length_unit, length_scale, default_length_km)
    if isinstance(routes, int):
        require_route_count(routes)
    named = isinstance(topology, str | os.PathLike)
    name = Path(str(topology).removesuffix(".gz")).stem if named else str(getattr(topology, "name", ""))
    name = name or "graph"
    table = routes if isinstance(routes, str | os.PathLike) and routes not in ("all", "demands") else None
    usual, settings = RouteOptions(measure, min_fidelity, seed), settings or {}
    with naming(topology if named else name):
        network = _tidied(read_network(topology, length_attribute, encoding), note)
        parts = list(networkx.connected_components(networkx.Graph([edge.ends for edge in network.edges])))
        # Counting comes before the slow part, so that too many routes are refused at once.
        if table is None and routes != "demands":
            count = route_count(routes, USUAL_ROUTES, sum(comb(len(part), 2) for part in parts))
        links, located = make_links(network, options, note)
        nodes = nodes_with_settings(make_nodes(network, located, note), links, settings)
        _name_unused(network, note)
        if len(parts) > 1:
            note(f"the network is in {len(parts)} parts; each route stays within one")
        if routes == "demands":
            demanded = demanded_routes(network.demands, links, parts, usual, note)
            return with_settings(Scenario(links, demanded, nodes=nodes, name=name), settings)
    if network.demands:
        note(f"its {len(network.demands)} demands are not used; --routes demands makes routes of them")
    if table is not None:
        with naming(table):
            rows = read_route_table(Path(table), encoding)
            listed = listed_routes(rows, links, usual)
            _name_unused(rows, lambda text: note(f"{table}: {text}"), rows.notes)
            scenario = Scenario(links, listed, nodes=nodes, name=name)
    else:
        scenario = Scenario(links, random_routes(count, links, parts, usual, note), nodes=nodes, name=name)
    return with_settings(scenario, settings)


def _length_options(
    attribute: str | None, unit: str | None, scale: float, default_km: float | None
) -> LengthOptions:
    known = None if unit is None else find_unit(unit, LENGTH.units)
    if unit is not None and known is None:
        raise InputError(f"length_unit is {unit!r}; give km, m, mi or ft")
    if default_km is not None:
        default_km = number("default_length_km", default_km, 0, 1e12)
    return LengthOptions(attribute, known, number("length_scale", scale, 1e-12, 1e12), default_km)


def _tidied(network: Network, note: Note) -> Network:
    """Without self-loops and the nodes that have no link, and with nested attributes made flat."""
    for text in network.notes:
        note(text)
    if loops := [edge.place for edge in network.edges if edge.ends[0] == edge.ends[1]]:
        note(f"{len(loops)} self-loops were dropped: {some(loops)}")
    edges = [
        edge if (flat := flattened(edge.attributes)) is edge.attributes else replace(edge, attributes=flat)
        for edge in network.edges
        if edge.ends[0] != edge.ends[1]
    ]
    if not edges:
        raise InputError("it has no edges between different nodes; add some")
    doubt_names(network)
    linked = {end for edge in edges for end in edge.ends}
    if alone := [name for name in network.nodes if name not in linked]:
        note(f"{len(alone)} nodes have no links, and are left out: {some(alone)}")
    nodes = {name: flattened(data) for name, data in network.nodes.items() if name in linked}
    return replace(network, edges=edges, nodes=nodes)


def _name_unused(network: Network, note: Note, first: Sequence[str] = ()) -> None:
    """Close the account, once links, nodes or routes have taken all that they use."""
    kind = "edge attributes" if network.delimiter is None else "columns"
    for text in (
        *first,
        *unused(kind, [edge.attributes for edge in network.edges]),
        *unused("node attributes", list(network.nodes.values())),
        *unused("attributes of the whole graph", [network.attributes]),
    ):
        note(text)
