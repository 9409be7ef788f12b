"""Reads a scenario from a built-in name, or from TOML or JSON."""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from msgspec import Struct, defstruct, field
from msgspec.structs import asdict

from qnumdist.errors import InputError
from qnumdist.formats.documents import checked, count_entries, read_versioned
from qnumdist.formats.text import naming
from qnumdist.measures.builtin import find_measure
from qnumdist.measures.measure import Measure
from qnumdist.network.churn import with_churn
from qnumdist.network.events import CHANGEABLE, Event
from qnumdist.network.generators import SHAPES, generate
from qnumdist.network.keys import RATE_CONSTANT_RANGE
from qnumdist.network.link import Link
from qnumdist.network.node import Node
from qnumdist.network.paths import node_names
from qnumdist.network.route import Route
from qnumdist.network.scenario import MAX_ROUTES, Scenario, require_route_count

SCENARIO_FORMAT = 3
BUILT_IN = {name: Path(__file__).parent / "builtin" / f"{name}.toml" for name in ("surfnet", "switch")}
Entry = TypeVar("Entry")


# Whole numbers are read as floats, since people write 1e2. The entries themselves refuse a fraction.
class _LinkKeys(Struct, kw_only=True, forbid_unknown_fields=True):
    efficiency: float | None = None
    attempt_period_s: float | None = None
    attenuation_db_per_km: float | None = None
    loss_span: str | None = None
    base_fidelity: float | None = None
    modes: float | None = None
    headroom: float | str | None = None


class _NodeKeys(Struct, kw_only=True, forbid_unknown_fields=True):
    swap_fidelity: float | None = None
    swap_success: float | None = None
    coherence_time_s: float | None = None
    storage_time_s: float | None = None
    capacity: float | None = None


class _RouteKeys(Struct, kw_only=True, forbid_unknown_fields=True):
    measure: str | None = None
    weight: float | None = None
    min_fidelity: float | None = None
    min_rate: float | None = None
    max_rate: float | None = None


_SHARED = _LinkKeys, _NodeKeys, _RouteKeys
_TYPES = {key: kind for keys in _SHARED for key, kind in keys.__annotations__.items()}
_Defaults = defstruct(
    "_Defaults", [(key, kind, None) for key, kind in _TYPES.items()], forbid_unknown_fields=True
)


class _Link(_LinkKeys, kw_only=True):
    id: str | int
    nodes: list[str | int] | None = None
    length_km: float | None = None
    rate_constant: float | None = None


class _Node(_NodeKeys, kw_only=True):
    id: str | int
    latitude: float | None = None
    longitude: float | None = None


class _Route(_RouteKeys, kw_only=True):
    id: str | int
    links: tuple[str | int, ...] | None = None
    path: list[str | int] | None = None
    source: str | int | None = None
    target: str | int | None = None


_Event = defstruct(
    "_Event",
    [
        ("round", float),
        ("kind", str),
        *((subject, str | int | None, None) for subject in ("route", "link", "node")),
        *((key, _TYPES.get(key, float | None), None) for key in (*CHANGEABLE, "silent_rounds")),
    ],
    forbid_unknown_fields=True,
)


class _Churn(Struct, forbid_unknown_fields=True):
    mean_on: float
    mean_off: float
    duration: float
    seed: int | float | None = None
    routes: list[str | int] | None = None


class _Recipe(Struct, forbid_unknown_fields=True):
    size: float
    routes: str | None = None
    seed: int | None = None
    length_km: float | None = None
    measure: str | None = None
    min_fidelity: float | None = None


class _File(Struct, forbid_unknown_fields=True):
    format: float = SCENARIO_FORMAT
    name: str | None = None
    defaults: dict[str, Any] = field(default_factory=dict)
    links: list[Any] = field(default_factory=list)
    nodes: list[Any] = field(default_factory=list)
    routes: list[Any] = field(default_factory=list)
    events: list[Any] = field(default_factory=list)
    churn: dict[str, Any] | None = None


def load(source: str | os.PathLike[str], *, measures: Iterable[Measure] = ()) -> Scenario:
    """Read a scenario.

    Args:
        source: A TOML or JSON file, the built-in "surfnet" or "switch", or a generator with its size and
            options, such as "grid:5,routes=40".
        measures: Your own `Measure`s, if the routes name any.

    Raises:
        InputError: The file cannot be read or is wrong. The message names the entry and what to do.
    """
    return load_from(Path(), source, tuple(measures))


def load_from(folder: Path, source: str | os.PathLike[str], measures: Sequence[Measure]) -> Scenario:
    """`load`, with files found from `folder`. Built-in names win, so that they mean the same everywhere."""
    if not isinstance(source, str | os.PathLike) or source == "":
        raise InputError(f"scenario is {source!r}; give a file name or a built-in name")
    with naming(source):
        if isinstance(source, str) and ":" in source and source.partition(":")[0] in SHAPES:
            return _generated(source, measures)
        path = BUILT_IN.get(source) if isinstance(source, str) else None
        path = path or folder / source
        if not os.path.exists(path):
            raise InputError(
                f"no such file; give a path, {', '.join(BUILT_IN)}, or a generator such as grid:5"
            )
        return _from_file(path, measures)


def _generated(recipe: str, measures: Sequence[Measure]) -> Scenario:
    """From SHAPE:SIZE followed by any of ,routes=N ,seed=N ,length_km=X ,measure=A+B ,min_fidelity=F."""
    shape, _, rest = recipe.partition(":")
    assignments = (part.partition("=") for part in f"size={rest}".split(","))
    table = {key.strip(): value.strip() for key, _, value in assignments}
    settings = _given(checked(table, _Recipe, strict=False))
    if "measure" in settings:
        settings["measure"] = [find_measure(name, measures) for name in settings["measure"].split("+")]
    with suppress(KeyError, ValueError):  # It may also be "all".
        settings["routes"] = float(settings["routes"])
    return generate(shape, name=recipe, **settings)


def _read(path: Path) -> tuple[_File, list[dict[str, Any]]]:
    """The file, with its defaults for links, for nodes and for routes."""
    if path.is_file() and path.stat().st_size > 20 * MAX_ROUTES:  # A route takes at least 20 bytes.
        require_route_count(count_entries(path, "routes"))
    file = checked(read_versioned(path, SCENARIO_FORMAT), _File)
    require_route_count(len(file.routes))
    with naming("defaults"):
        given = _given(checked(file.defaults, _Defaults))
    return file, [{key: given[key] for key in keys.__struct_fields__ if key in given} for keys in _SHARED]


def _from_file(path: Path, measures: Sequence[Measure]) -> Scenario:
    file, (of_links, of_nodes, of_routes) = _read(path)
    with naming("defaults"):
        _check_defaults(of_links, of_nodes, of_routes, measures)

    def make_route(**keys: Any) -> Route:
        if measures and "measure" in keys:
            with naming(f"route {keys['id']!r}"):
                keys["measure"] = find_measure(keys["measure"], measures)
        return Route(**keys)

    links, nodes = _links_and_nodes(file, of_links, of_nodes)
    scenario = Scenario(
        links,
        _entries("route", file.routes, _Route, partial(make_route, **of_routes)),
        nodes=nodes,
        name=path.stem if file.name is None else file.name,
        events=_entries("event", file.events, _Event, Event),
    )
    if file.churn is None:
        return scenario
    with naming("churn"):
        churn = _given(checked(file.churn, _Churn))
    return with_churn(scenario, **churn)


def read_links_and_nodes(path: Path) -> tuple[list[Link], list[Node]]:
    """These parts of a saved scenario open even if its routes use a measure that is not at hand."""
    with naming(path):
        file, (of_links, of_nodes, _) = _read(path)
        return _links_and_nodes(file, of_links, of_nodes)


def _links_and_nodes(
    file: _File, of_links: dict[str, Any], of_nodes: dict[str, Any]
) -> tuple[list[Link], list[Node]]:
    """The defaults for nodes reach every node that links name, listed or not."""
    links = _entries("link", file.links, _Link, partial(Link, **of_links))
    nodes = _entries("node", file.nodes, _Node, partial(Node, **of_nodes))
    if not of_nodes:
        return links, nodes
    if not (names := node_names(links)):
        raise InputError(f"defaults: {next(iter(of_nodes))} is for nodes, but no link names any; add them")
    listed = {str(node.id) for node in nodes}
    return links, nodes + [Node(name, **of_nodes) for name in names if name not in listed]


def _check_defaults(
    of_links: dict[str, Any], of_nodes: dict[str, Any], of_routes: dict[str, Any], measures: Sequence[Measure]
) -> None:
    """Refuse a wrong default as a default, even if every entry overrides it."""
    find_measure(of_routes.get("measure", "secret-key"), measures)
    try:
        Link("any", RATE_CONSTANT_RANGE[1], **of_links)
        Node("any", **of_nodes)
        Route("any", ["any"], **{**of_routes, "measure": "secret-key"})
    except InputError as error:
        raise InputError(error.cause) from None


def _given(entry: Struct) -> dict[str, Any]:
    return {key: value for key, value in asdict(entry).items() if value is not None}


def _entries(kind: str, tables: list[Any], schema: type[Struct], make: Callable[..., Entry]) -> list[Entry]:
    entries = []
    for position, table in enumerate(tables):
        try:
            keys = _given(checked(table, schema))
        except InputError as error:
            named = isinstance(table, dict) and isinstance(table.get("id"), str | int)
            label = repr(table["id"]) if named else f"number {position + 1}"
            raise InputError(f"{kind} {label}: {error}") from None
        entries.append(make(**keys))
    return entries
