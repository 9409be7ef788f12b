"""Variants of a scenario, by settings: `min_fidelity` on all routes, or `routes.qkd.weight` on one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qnumdist.errors import InputError, about, unknown
from qnumdist.measures.builtin import find_measure
from qnumdist.measures.measure import Measure
from qnumdist.network.events import changes_of
from qnumdist.network.keys import HARDWARE
from qnumdist.network.link import Link
from qnumdist.network.names import checked_name
from qnumdist.network.node import Node
from qnumdist.network.paths import node_names
from qnumdist.network.periods import Wiring
from qnumdist.network.route import measure_of
from qnumdist.network.scenario import Scenario, hardware_keys, require_scenario

_OPTICS = ("length_km", "efficiency", "attempt_period_s", "attenuation_db_per_km", "loss_span")
_KEYS = {
    "links": ("rate_constant", *_OPTICS, *HARDWARE["link"]),
    "nodes": tuple(HARDWARE["node"]),
    "routes": ("measure", "weight", "min_fidelity", *HARDWARE["route"]),
}
_SECTIONS = {key: section for section, keys in _KEYS.items() for key in keys}
_PARTNERS = {"coherence_time_s": "storage_time_s", "storage_time_s": "coherence_time_s"}


@dataclass(frozen=True)
class _Setting:
    label: str
    section: str
    name: str | None
    """None for every entry of the section."""
    key: str
    value: Any


def with_settings(
    scenario: Scenario, settings: Mapping[str, Any], *, measures: Iterable[Measure] = ()
) -> Scenario:
    """A copy of the scenario with some keys of its links, nodes or routes changed. Paths stay as they are.

    A setting that could have no effect, whatever its value, is refused.

    Args:
        scenario: It is not changed itself.
        settings: Keys and values, in the units of `Link`, `Node` and `Route`. A bare key, as in
            {"min_fidelity": 0.95}, sets all entries. One such as "routes.qkd.weight" sets one, and wins.
            None or "none" takes away a floor, a limit, a headroom or a stated rate constant.
        measures: Your own `Measure`s, so that a setting can name them.
    """
    return varied(require_scenario(scenario), settings, measures, pairs_wait=False)


def varied(
    scenario: Scenario, settings: Mapping[str, Any], measures: Iterable[Measure], pairs_wait: bool
) -> Scenario:
    """`with_settings`. If `pairs_wait`, as in a play, a coherence time counts even without headroom."""
    if not isinstance(settings, Mapping):
        raise InputError(f"settings is {settings!r}; give keys and values, as in {{'min_fidelity': 0.95}}")
    if not settings:
        return scenario
    known = (*{measure_of(route) for route in scenario.routes}, *measures)
    parsed = [_parsed(str(label), value, known) for label, value in settings.items()]
    changed: dict[str, Any] = {}
    for section in _KEYS:
        if own := [setting for setting in parsed if setting.section == section]:
            changed[section] = _changed(_entries(getattr(scenario, section), scenario.links, own), own)
    variant = replace(scenario, **changed)
    for setting in parsed:
        if reason := _why_idle(variant, setting, parsed, pairs_wait):
            raise InputError(f"setting {setting.label} would have no effect: {reason}")
    return variant


def nodes_with_settings(
    nodes: Sequence[Node], links: Sequence[Link], settings: Mapping[str, Any]
) -> list[Node]:
    """The nodes with the coherence times that are set. Links with an "auto" headroom cannot do without."""
    own = [
        _parsed(label, value, ()) for label, value in settings.items() if label.endswith("coherence_time_s")
    ]
    return _changed(_entries(nodes, links, own), own) if own else list(nodes)


def _parsed(label: str, value: Any, measures: Iterable[Measure]) -> _Setting:
    scope, _, key = label.rpartition(".")
    section, dot, name = scope.partition(".")  # An id may hold dots itself.
    try:
        if scope and section not in _KEYS:
            raise InputError(unknown("section", section, _KEYS))
        if key not in (keys := _KEYS[section] if scope else _SECTIONS):
            if key in _SECTIONS:
                raise InputError(f"{key} is a key of {_SECTIONS[key]}, not of {section}")
            raise InputError(unknown("key", key, keys))
        if key == "measure":
            value = find_measure(value, measures)
        elif isinstance(value, str) and value.lower() == "none":
            value = None
        return _Setting(label, _SECTIONS[key], str(checked_name("id", name)) if dot else None, key, value)
    except InputError as error:
        raise about(f"setting {label}", error) from None


def _entries(listed: Sequence[Any], links: Sequence[Link], settings: list[_Setting]) -> dict[str, Any]:
    """The entries by id, with a plain `Node` added for each unlisted node that a setting reaches."""
    entries, section = {str(entry.id): entry for entry in listed}, settings[0].section
    names: Mapping[str, Any] = entries
    if section == "nodes":
        names, wanted = node_names(links), {setting.name for setting in settings}
        entries |= {name: Node(name) for name in names if name not in entries and wanted & {name, None}}
    for setting in settings:
        if setting.name is not None and setting.name not in names:
            raise InputError(f"setting {setting.label}: {unknown(section[:-1], setting.name, names)}")
    return entries


def _changed(entries: dict[str, Any], settings: list[_Setting]) -> list[Any]:
    """Apply the settings. An entry takes all its keys at once, as they may be valid only together."""
    by_name: dict[str | None, dict[str, Any]] = {None: {}}
    for setting in settings:
        by_name.setdefault(setting.name, {})[setting.key] = setting.value
    changed = []
    for name, entry in entries.items():
        keys = by_name[None] | by_name.get(name, {})
        try:
            changed.append(replace(entry, **keys) if keys else entry)
        except InputError as error:
            labels = ", ".join(setting.label for setting in settings if setting.name in (None, name))
            raise about(f"setting {labels}", error) from None
    return changed


def _why_idle(
    scenario: Scenario, setting: _Setting, settings: list[_Setting], pairs_wait: bool
) -> str | None:
    if setting.section == "links":
        return _why_idle_on_links(scenario, setting)
    if setting.section != "nodes":
        return None
    given = {each.key for each in settings}.union(*map(changes_of, scenario.events))
    if pairs_wait or "headroom" in given | hardware_keys(scenario):
        given.add("storage_time_s")  # Qubits are then stored while they wait.
    return _why_idle_on_nodes(scenario, setting, given)


def _why_idle_on_links(scenario: Scenario, setting: _Setting) -> str | None:
    used = {name for route in scenario.routes for name in route.links}
    if setting.name is not None and setting.name not in used:
        return f"no route uses link {setting.name!r}"
    reached = used if setting.name is None else {setting.name}
    links = [link for link in scenario.links if str(link.id) in reached]
    if setting.key in _OPTICS and all(link.rate_constant is not None for link in links):
        which = "every link in use" if setting.name is None else f"link {setting.name!r}"
        lift = " to none" if all(link.length_km is not None for link in links) else ""
        return f"{which} states its rate_constant, which wins over the optics; set rate_constant{lift}"
    return None


def _why_idle_on_nodes(scenario: Scenario, setting: _Setting, given: set[str]) -> str | None:
    """`given` holds the keys that some setting or event sets."""
    if not scenario.nodes:
        return "no link names its nodes; give the links their nodes"
    wiring, swaps = Wiring(scenario.links, scenario.routes, scenario.nodes), setting.key.startswith("swap_")
    visits = (visit for place in range(len(scenario.routes)) for visit in wiring.visits(place))
    places = {node for node, passes in visits if passes or not swaps}
    nodes = [node for place in places if setting.name in (None, str((node := scenario.nodes[place]).id))]
    if not nodes:
        which = "any node" if setting.name is None else f"node {setting.name!r}"
        return f"no route {'passes through' if swaps else 'touches'} {which}"
    partner = _PARTNERS.get(setting.key)
    if partner and partner not in given and not any(getattr(node, partner) for node in nodes):
        queues = ", or a headroom" * (partner == "storage_time_s")
        return f"a qubit decays by storage_time_s/coherence_time_s; set {partner} too{queues}"
    return None
