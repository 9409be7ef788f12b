"""Tells what kind of topology it is given, by content, and hands it to that kind's reader."""

import os
import re
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import networkx

from qnumdist.errors import InputError
from qnumdist.formats.documents import parse_document
from qnumdist.formats.text import UnknownEncoding, decode, read_bytes, unpacked
from qnumdist.importing.account import read_whole
from qnumdist.importing.named_columns import NamedColumns
from qnumdist.importing.network import Network, first_graph
from qnumdist.importing.readers.arrays import read_npy
from qnumdist.importing.readers.delimited import read_delimited, read_rows
from qnumdist.importing.readers.gexf import read_gexf
from qnumdist.importing.readers.gml import parse_gml, read_gml
from qnumdist.importing.readers.gnpy import read_gnpy
from qnumdist.importing.readers.graphml import read_graphml
from qnumdist.importing.readers.markup import parse_xml
from qnumdist.importing.readers.matlab import parse_matlab, read_matlab
from qnumdist.importing.readers.node_link import from_graph, read_node_link, read_topohub
from qnumdist.importing.readers.sequence import read_sequence
from qnumdist.importing.readers.sndlib import parse_sndlib, read_sndlib_native, read_sndlib_xml
from qnumdist.importing.readers.unread import refuse_known_format
from qnumdist.importing.readers.workbook import read_workbook

_ZIP = b"PK\x03\x04"
_TOLD_WITHIN = 200_000
_A_SCENARIO = "it is a scenario already; give it to run or solve"


def read_network(source: object, columns: NamedColumns, encoding: str | None) -> Network:
    if isinstance(source, networkx.Graph):
        return from_graph(source)
    if isinstance(source, str) and source.startswith("topohub:"):
        return read_topohub(source.removeprefix("topohub:"), columns)
    if not isinstance(source, str | os.PathLike):
        raise InputError("it is not a topology; give a file, topohub:GROUP/NAME or a NetworkX graph")
    data, suffix = _opened(Path(source))
    if data.startswith(_ZIP):
        return read_workbook(data, columns)
    if data.startswith(b"\x93NUMPY"):
        return read_npy(data)
    if data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI"):
        return read_whole(partial(read_matlab, columns=columns), parse_matlab(data), "variables")
    if suffix == ".mat" and b"\0" in data[:20]:
        raise InputError("it is a .mat file of version 4, which is not read; save it with -v7")
    text, notes = _text(data, encoding)
    refuse_known_format("", text[:4000].encode())
    return _read_text(text, suffix, columns).noting(*notes)


def read_route_table(path: Path, columns: NamedColumns, encoding: str | None) -> Network:
    """Read a table of routes. The encoding stated for the topology applies, unless this file is UTF-8."""
    data, _ = _opened(path)
    if data.startswith(_ZIP):
        return read_workbook(data, columns, routes=True)
    is_utf8 = b"\0" not in data and data.decode(errors="ignore").encode() == data
    text, notes = _text(data, None if is_utf8 else encoding)
    return read_delimited(text, columns, routes=True).noting(*notes)


def _opened(path: Path) -> tuple[bytes, str]:
    data, suffix = unpacked(read_bytes(path)), Path(path.name.lower().removesuffix(".gz")).suffix
    refuse_known_format(suffix, data)
    if data.startswith(_ZIP) and b"[Content_Types].xml" not in data:
        raise InputError("it is a zip archive, which is not read; unpack it (only gzip is read as it is)")
    return data, suffix


def _text(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    try:
        text, doubt = decode(data, encoding)
    except UnknownEncoding as error:
        raise InputError(f"{error}, or give --encoding") from None
    if not text or text.isspace():
        raise InputError("the file is empty; check the path")
    return text, [f"{doubt}; if that is garbled, give --encoding, such as cp1251"] if doubt else []


def _read_text(text: str, suffix: str, columns: NamedColumns) -> Network:
    start = text[:_TOLD_WITHIN]
    if re.search(r"^[ \t]*+(\?SNDlib|(NODES|LINKS)[ \t]*+\([ \t]*+$)", start, re.MULTILINE):
        return read_whole(read_sndlib_native, parse_sndlib(text), "parts")
    if suffix == ".toml" and "[[routes]]" in text:
        raise InputError(_A_SCENARIO)
    if suffix not in (".csv", ".tsv"):
        if re.match(r"\s*+<", text):
            return read_whole(
                _read_xml, parse_xml(text, "GraphML" if "<graphml" in text[:4000] else "XML"), "parts"
            )
        listed = re.match(r"\s*+\[\s*+[\[{]", text)
        if listed or suffix == ".json" or re.match(r"\s*+\{", text):
            document = parse_document(f'{{"edges": {text}}}' if listed else text, is_json=True)
            return read_whole(partial(_read_json_list if listed else _read_json, columns=columns), document)
        if suffix == ".gml" or re.search(r"^[ \t]*+graph\s*+\[", start, re.MULTILINE):
            return read_whole(read_gml, parse_gml(text))
    return read_delimited(text, columns)


def _read_xml(root: Element) -> Network:
    if root.tag == "graphml":
        return read_graphml(root)
    if root.tag == "gexf":
        return read_gexf(root)
    if root.find("networkStructure") is not None:
        return read_sndlib_xml(root)
    refuse_known_format(root.tag, b"")
    raise InputError(
        f"it is XML with the root <{root.tag}>, which is not read; convert it to GraphML or GEXF"
    )


def _read_json_list(document: dict[str, Any], columns: NamedColumns) -> Network:
    """Read a JSON list, which holds either edges or the rows of a matrix."""
    rows = document["edges"]
    if all(
        isinstance(row, list) and row and not any(isinstance(cell, dict | list) for cell in row)
        for row in rows
    ):
        filled = [
            (line, ["nan" if cell is None else cell for cell in row]) for line, row in enumerate(rows, 1)
        ]
        del document["edges"]
        return read_rows(filled, ",", columns)
    return read_node_link(document, columns)


def _read_json(document: dict[str, Any], columns: NamedColumns) -> Network:
    if "qconnections" in document or "qchannels" in document:
        return read_sequence(document)
    if "elements" in document and "connections" in document:
        return read_gnpy(document)
    if "routes" in document and ("nodes" not in document or "format" in document):
        raise InputError(_A_SCENARIO)
    if "links" in document or "edges" in document:
        return read_node_link(document, columns)
    if "adjacency" in document:
        raise InputError(
            "it is NetworkX's adjacency JSON, which is not read; save the graph with node_link_data instead"
        )
    # Cytoscape, JSON Graph Format and GNPy's YANG models wrap the network in one more object.
    for key, inner in document.items():
        graphs = [each for each in (inner if isinstance(inner, list) else [inner]) if isinstance(each, dict)]
        if (
            graphs
            and all({"links", "edges", "connections"} & each.keys() for each in graphs)
            and key != "nodes"
        ):
            # A key of the wrapper goes to each graph, unless one has it too.
            shared = [name for name in document if not any(name in each for each in graphs) and name != key]
            rest = {name: document.pop(name) for name in shared}
            del document[key]
            return first_graph(
                [read_whole(partial(_read_json, columns=columns), deepcopy(rest) | each) for each in graphs]
            )
    raise InputError(
        "it has no links, edges, qconnections or elements; give node-link, SeQUeNCe or GNPy JSON"
    )
