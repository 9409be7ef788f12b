"""GML, GraphML, node-link JSON and topohub, through NetworkX's parsers."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx

from qnumdist.errors import InputError
from qnumdist.formats.documents import MAX_NESTING, TOO_DEEP
from qnumdist.formats.topology.network import Network, from_graph

_GML_TOKENS = re.compile(r'"[^"]*"|#[^\n]*|[\[\]]|[^\s"\[\]]+')


def read_gml(text: str) -> Network:
    with _parsing("GML"):
        return from_graph(networkx.parse_gml(_lenient_gml(text), label="id"))


def _lenient_gml(text: str) -> str:
    """Rewrite what NetworkX rejects in real files, keeping the line numbers of its complaints right."""
    depth, previous = 0, ""

    def mend(match: re.Match[str]) -> str:
        nonlocal depth, previous
        token = match[0]
        if token.startswith("#"):
            return ""
        before, previous = previous, token
        depth += (token == "[") - (token == "]")
        if depth > MAX_NESTING:
            raise InputError(TOO_DEEP)
        if token == "[" and before == "graph" and depth == 1:
            return "[ multigraph 1"  # Parallel edges often come without this line.
        if token in ("multigraph", "key"):
            return f"stated_{token}"  # And they may repeat a key.
        if token.startswith('"'):
            return " ".join(token.splitlines()) + "\n" * token.count("\n")
        return re.sub(r"^([-+]?\d+)([eE][-+]?\d+)$", r"\1.0\2", token) if token[-1].isdigit() else token

    return _GML_TOKENS.sub(mend, text)


def read_graphml(text: str) -> Network:
    if "<!ENTITY" in text:
        raise InputError("it declares XML entities, which are never expanded; write their text out")
    with _parsing("GraphML"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # NetworkX warns of ports and untyped keys, which do not matter here.
        body = re.sub(r"^\s*(<\?xml[^>]*\?>)?", "", text)
        return from_graph(networkx.parse_graphml(body, force_multigraph=True))


def read_node_link(document: dict[str, Any]) -> Network:
    key = "links" if "links" in document else "edges"
    with _parsing("node-link JSON"):
        # NetworkX would merge parallel edges that share a key, or that the file does not announce.
        edges = [{**edge, "key": number} for number, edge in enumerate(document[key])]
        nodes = document.get("nodes", [])
        if any(isinstance(edge["source"], str) for edge in edges):
            nodes = [{"id": node["name"], **node} if "name" in node else node for node in nodes]
        data = {
            "directed": document.get("directed", False),
            "multigraph": True,
            "nodes": nodes,
            "edges": edges,
        }
        graph = networkx.node_link_graph(data, edges="edges")
        if nodes and len(graph) > len(nodes):
            raise InputError(f"an edge names node {list(graph)[len(nodes)]!r}, which is not listed; add it")
        return from_graph(graph)


def read_topohub(key: str) -> Network:
    try:
        import topohub
    except ImportError:
        raise InputError("the topohub package is missing; install it with: pip install topohub") from None
    try:
        if not re.fullmatch(r"[\w-]+(/\w[\w. -]*)+", key):
            raise KeyError(key)
        return read_node_link(topohub.get(key))
    except KeyError:
        raise InputError("topohub has no such network; give GROUP/NAME, as in topozoo/Surfnet") from None


@contextmanager
def _parsing(kind: str) -> Iterator[None]:
    """NetworkX meets a malformed file with whichever error its code runs into first."""
    try:
        yield
    except InputError:
        raise
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except KeyError as error:
        raise InputError(f"it is not valid {kind}: {error} is missing or unknown; correct it") from None
    except (networkx.NetworkXError, ParseError, ValueError, TypeError, AttributeError, IndexError) as error:
        raise InputError(f"it is not valid {kind}: {str(error)[:200]}; correct it") from None
