"""From a topology to a scenario: reads it, makes the links and nodes, and lays the routes."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import comb
from pathlib import Path
from typing import Any, cast

from qnumdist.errors import InputError, number
from qnumdist.formats.text import naming
from qnumdist.importing.account import flattened, take, unused
from qnumdist.importing.columns import headings_of
from qnumdist.importing.headings import LENGTH
from qnumdist.importing.lengths import LengthOptions
from qnumdist.importing.links import make_links
from qnumdist.importing.named_columns import NamedColumns
from qnumdist.importing.network import Edge, Network, Note, some, tidy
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
    columns: Mapping[str, str | Sequence[str]] | None = None,
    length_attribute: str | None = None,
    length_unit: str | None = None,
    length_scale: float = 1.0,
    default_length_km: float | None = None,
    encoding: str | None = None,
    settings: Mapping[str, Any] | None = None,
    note: Note = lambda text: None,
) -> Scenario:
    """Make a scenario from another tool's network.

    Args:
        topology: A file (a graph, a table of fibres or a matrix), "topohub:GROUP/NAME" or a NetworkX graph.
        routes: A number of random pairs of nodes, "all", "demands" (the file's own), or a table's file.
            By default there are 50 random pairs, or all if there are fewer.
        seed: Seeds the choice of pairs and of measures.
        measure: The routes' entanglement measure, or a list from which each route draws one.
        min_fidelity: A floor for each route's fidelity, as a fraction. A table's own cell wins.
        columns: Which heading holds "source", "target", "id" or a quantity, as in {"source": "Site A"}.
            Give a list where the fibres and the routes use different headings, or "" to read none.
        length_attribute: The attribute, column or MATLAB variable that holds lengths.
        length_unit: "km", "m", "mi" or "ft", for lengths that name no unit.
        length_scale: Multiplies the file's lengths, but not the default.
        default_length_km: For edges that have neither a length nor coordinates.
        encoding: That of text which is not Unicode, such as "cp1251".
        settings: Keys to change afterwards, as `with_settings` does, such as {"efficiency": 0.2}.
        note: Is called with each remark on where values came from and what was not used. Try `print`.

    What is doubtful draws a `UserWarning`. What is wrong or unclear raises `InputError`, with the mend.
    """
    import networkx

    from qnumdist.importing.readers.detection import read_network, read_route_table

    options = _length_options(length_unit, length_scale, default_length_km)
    chosen = NamedColumns({} if columns is None else columns, length_attribute)
    if isinstance(routes, int):
        require_route_count(routes)
    named = isinstance(topology, str | os.PathLike)
    name = Path(str(topology).removesuffix(".gz")).stem if named else str(getattr(topology, "name", ""))
    name = name or "graph"
    table = routes if isinstance(routes, str | os.PathLike) and routes not in ("all", "demands") else None
    usual, settings = RouteOptions(measure, min_fidelity, seed), settings or {}
    with naming(topology if named else name):
        network = read_network(topology, chosen, encoding)
        _tell(network.notes, note)
        network = _tidied(network, chosen, note)
        parts = list(networkx.connected_components(networkx.Graph([edge.ends for edge in network.edges])))
        # Counting comes before the slow part, so that too many routes are refused at once.
        if table is None and routes != "demands":
            pairs = sum(comb(len(part), 2) for part in parts)
            count = route_count(cast("int | str | None", routes), USUAL_ROUTES, pairs)
        links, located = make_links(network, options, chosen, note)
        nodes = nodes_with_settings(make_nodes(network, located, chosen, note), links, settings)
        _tell(_left_over(network), note)
        if table is None:
            chosen.require_found(chosen.seen)
        if len(parts) > 1:
            note(f"the network is in {len(parts)} parts; each route stays within one")
        if routes == "demands":
            demanded = demanded_routes(network.demands, links, parts, usual, note)
            return with_settings(Scenario(links, demanded, nodes=nodes, name=name), settings)
    if network.demands:
        note(f"its {len(network.demands)} demands are not used; --routes demands makes routes of them")
    if table is not None:
        with naming(table):
            rows = read_route_table(Path(table), chosen, encoding)
            listed = listed_routes(rows, links, usual, chosen)
            chosen.require_found(chosen.seen)
            _tell([f"{table}: {text}" for text in rows.notes + _left_over(rows)], note)
            scenario = Scenario(links, listed, nodes=nodes, name=name)
    else:
        scenario = Scenario(links, random_routes(count, links, parts, usual, note), nodes=nodes, name=name)
    return with_settings(scenario, settings)


def _length_options(unit: str | None, scale: float, default_km: float | None) -> LengthOptions:
    known = None if unit is None else find_unit(unit, LENGTH.units)
    if unit is not None and known is None:
        raise InputError(f"length_unit is {unit!r}; give km, m, mi or ft")
    if default_km is not None:
        default_km = number("default_length_km", default_km, 0, 1e12)
    return LengthOptions(known, number("length_scale", scale, 1e-12, 1e12), default_km)


def _tidied(network: Network, columns: NamedColumns, note: Note) -> Network:
    """Drop self-loops and nodes that have no link, and give nested attributes dotted headings."""
    if loops := [edge.place for edge in network.edges if edge.ends[0] == edge.ends[1]]:
        note(f"{len(loops)} self-loops were dropped: {some(loops)}")
    edges = [
        edge if (flat := flattened(edge.attributes)) is edge.attributes else replace(edge, attributes=flat)
        for edge in network.edges
        if edge.ends[0] != edge.ends[1]
    ]
    if not edges:
        raise InputError("it has no edges between different nodes; add some")
    if "id" in columns and (heading := columns.find("id", headings_of(edge.attributes for edge in edges))):
        edges = [_identified(edge, heading) for edge in edges]
    doubt_names(network)
    linked = {end for edge in edges for end in edge.ends}
    if alone := [name for name in network.nodes if name not in linked]:
        note(f"{len(alone)} nodes have no links, and are left out: {some(alone)}")
    nodes = {name: flattened(data) for name, data in network.nodes.items() if name in linked}
    return replace(network, edges=edges, nodes=nodes)


def _identified(edge: Edge, heading: str) -> Edge:
    """Give an edge its id from this attribute. The id that it had stays behind, as unused."""
    name = take(edge.attributes, heading, name=True)
    return replace(
        edge, id=None if name is None else tidy(name), attributes=edge.attributes | {"id": edge.id}
    )


def _left_over(network: Network) -> list[str]:
    """Close the account, once links, nodes or routes have taken all that they use."""
    kind = "edge attributes" if network.delimiter is None else "columns"
    return [
        *unused(kind, [edge.attributes for edge in network.edges]),
        *unused("node attributes", list(network.nodes.values())),
        *unused("attributes of the whole graph", [network.attributes]),
    ]


def _tell(texts: Sequence[str], note: Note) -> None:
    for text in texts:
        note(text)
