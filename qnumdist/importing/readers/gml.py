"""GML. NetworkX's parser would reorder the edges, and refuses quirks that real files have."""

import html
import re
from typing import Any

from qnumdist.errors import InputError
from qnumdist.formats.documents import MAX_NESTING, TOO_DEEP
from qnumdist.importing.network import Attributes, Network, first_graph, labelled, plain_edge

_TOKENS = re.compile(r'"[^"]*+"|#[^\n]*+|[\[\]"]|[^\s"\[\]]++')
_ENTITY = re.compile(r"&#?\w{1,30};")
_Pairs = list[tuple[str, Any]]


def read_gml(document: Attributes) -> Network:
    if "node" in document or "edge" in document:
        raise _invalid("nodes or edges stand outside graph [ ... ]")
    return first_graph([_graph(graph) for graph in _take_all(document, "graph")])


def parse_gml(text: str) -> Attributes:
    open_lists: list[_Pairs] = [[]]
    key = None
    for found in _TOKENS.finditer(text):
        token = found[0]
        if token[0] == "#":
            continue
        if key is None and token == "]" and len(open_lists) > 1:
            open_lists.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token in ("]", '"'):
            line = text.count("\n", 0, found.start()) + 1
            raise _invalid(f"line {line} has {token[:40]} where a {'value' if key else 'key'} should be")
        else:
            value = [] if token == "[" else _value(token)
            open_lists[-1].append((key, value))
            key = None
            if isinstance(value, list):
                open_lists.append(value)
                if len(open_lists) > MAX_NESTING + 1:
                    raise InputError(TOO_DEEP)
    if key is not None or len(open_lists) > 1:
        raise _invalid("it ends before its last ]")
    return _table(open_lists[0])


def _value(token: str) -> object:
    if token[0] == '"':
        return _ENTITY.sub(lambda found: html.unescape(found[0]), " ".join(token[1:-1].splitlines()))
    try:
        return int(token) if token.lstrip("+-").isdecimal() else float(token)
    except ValueError:
        return token


def _table(pairs: _Pairs) -> Attributes:
    """A key that comes more than once gives a list."""
    values: dict[str, list[Any]] = {}
    for key, value in pairs:
        values.setdefault(key, []).append(_table(value) if isinstance(value, list) else value)
    return {key: each[0] if len(each) == 1 else each for key, each in values.items()}


def _take_all(table: Attributes, key: str) -> list[Attributes]:
    found = table.pop(key, [])
    return [
        each if isinstance(each, dict) else {} for each in (found if isinstance(found, list) else [found])
    ]


def _graph(whole: Attributes) -> Network:
    directed = whole.pop("directed", 0) not in (0, "0", "false")
    nodes = [(node.pop("id"), node) for node in _entries(whole, "node", ["id"])]
    declared = {str(name) for name, _ in nodes}
    edges = [
        plain_edge(edge.pop("source"), edge.pop("target"), edge, directed)
        for edge in _entries(whole, "edge", ["source", "target"])
    ]
    for end in (end for edge in edges for end in edge.ends if end not in declared):
        raise _invalid(f"an edge names node {end}, which is not declared")
    return labelled(nodes, Network(edges, attributes=whole))


def _entries(whole: Attributes, kind: str, needed: list[str]) -> list[Attributes]:
    defaults = whole.pop(f"{kind}_default", None)
    entries = _take_all(whole, kind)
    for position, entry in enumerate(entries, start=1):
        for key in (key for key in needed if not isinstance(entry.get(key), str | int | float)):
            raise _invalid(f"{kind} number {position} needs one {key}")
    return [defaults | entry for entry in entries] if isinstance(defaults, dict) else entries


def _invalid(cause: str) -> InputError:
    return InputError(f"it is not valid GML: {cause}; correct it")
