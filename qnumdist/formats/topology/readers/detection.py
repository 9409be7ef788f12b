"""Tells what kind of topology it is given, and hands it to that kind's reader."""

import os
import re
from pathlib import Path

import networkx

from qnumdist.errors import InputError
from qnumdist.formats.documents import looks_like_json, parse_document
from qnumdist.formats.text import read_text
from qnumdist.formats.topology.network import Network, from_graph
from qnumdist.formats.topology.readers.graph_files import read_gml, read_graphml, read_node_link, read_topohub
from qnumdist.formats.topology.readers.sequence import read_sequence
from qnumdist.formats.topology.tables import read_fibres


def read_network(source: object, length_attribute: str | None) -> Network:
    if isinstance(source, networkx.Graph):
        return from_graph(source)
    if isinstance(source, str) and source.startswith("topohub:"):
        return read_topohub(source.removeprefix("topohub:"))
    if not isinstance(source, str | os.PathLike):
        raise InputError("it is not a topology; give a file, topohub:GROUP/NAME or a NetworkX graph")
    text, suffix = read_text(Path(source)), Path(source).suffix.lower()
    if not text.strip():
        raise InputError("the file is empty; give a GML, GraphML, JSON or CSV file")
    if suffix not in (".csv", ".tsv"):
        if re.match(r"\s*<", text):
            return read_graphml(text)
        if looks_like_json(Path(source), text):
            return _read_json(text)
        if suffix == ".gml" or re.search(r"^[ \t]*+graph\s*+\[", text, re.MULTILINE):
            return read_gml(text)
    return read_fibres(text, length_attribute)


def _read_json(text: str) -> Network:
    document = parse_document(text, is_json=True)
    if "qconnections" in document or "qchannels" in document:
        return read_sequence(document)
    if "routes" in document and "nodes" not in document:
        raise InputError("it is a scenario already; give it to run or solve")
    if "links" in document or "edges" in document:
        return read_node_link(document)
    raise InputError("it has no links, edges, qconnections or qchannels; give node-link or SeQUeNCe JSON")
