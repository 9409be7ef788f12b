"""Changes to the network during a run."""

from dataclasses import KW_ONLY, dataclass

from qnumdist.errors import InputError, about, unknown, whole_number
from qnumdist.network.keys import HARDWARE, checked_value
from qnumdist.network.names import Name, checked_name

LAST_ROUND = 10**9
_CHANGES = {
    "route": ("weight", "min_fidelity", *HARDWARE["route"]),
    "link": ("rate_constant", *HARDWARE["link"]),
    "node": tuple(HARDWARE["node"]),
}
CHANGEABLE = tuple(key for keys in _CHANGES.values() for key in keys)
_ALLOWED: dict[str, dict[str, tuple[str, ...]]] = {
    "join": {"route": ()},
    "leave": {"route": ()},
    "change": _CHANGES,
    "restart": dict.fromkeys(_CHANGES, ("silent_rounds",)),
    "fail": {"link": ()},
    "repair": {"link": ()},
}


@dataclass(frozen=True, slots=True)
class Event:
    """What happens to one `route`, `link` or `node` once `round` has ended.

    Args:
        round: The round after which it happens, from 1.
        kind: "join" or "leave" for a route; one whose first such event is "join" is absent until then.
            "fail" takes a link down, and its routes with it, until "repair". "restart" silences an agent
            and then starts it again without its state. "change" sets some of the keys below.
        route, link, node: The id of the one to which it happens. Give exactly one.
        silent_rounds: How many rounds a restart keeps the agent silent.
        weight, min_fidelity, min_rate, max_rate: New values for a route, as in `Route`.
        rate_constant, base_fidelity, modes, headroom: New values for a link, as in `Link`.
        swap_fidelity, swap_success, coherence_time_s, storage_time_s, capacity: New values for a node, as in
            `Node`. Infinity lifts a capacity, a coherence time or a `max_rate`.
    """

    round: int
    kind: str
    _: KW_ONLY
    route: Name | None = None
    link: Name | None = None
    node: Name | None = None
    weight: float | None = None
    min_fidelity: float | None = None
    rate_constant: float | None = None
    silent_rounds: int | None = None
    min_rate: float | None = None
    max_rate: float | None = None
    base_fidelity: float | None = None
    modes: int | None = None
    headroom: float | str | None = None
    swap_fidelity: float | None = None
    swap_success: float | None = None
    coherence_time_s: float | None = None
    storage_time_s: float | None = None
    capacity: float | None = None

    def __post_init__(self) -> None:
        try:
            self._check()
        except InputError as error:
            raise about(f"event at round {self.round!r}", error) from None

    def _check(self) -> None:
        object.__setattr__(self, "round", whole_number("round", self.round, 1, LAST_ROUND))
        if not isinstance(self.kind, str) or self.kind not in _ALLOWED:
            raise InputError(unknown("kind", self.kind, _ALLOWED))
        object.__setattr__(self, "kind", str(self.kind))
        subjects = [subject for subject in _CHANGES if getattr(self, subject) is not None]
        if len(subjects) != 1 or (subject := subjects[0]) not in _ALLOWED[self.kind]:
            raise InputError(f"give {self.kind!r} exactly one {' or one '.join(_ALLOWED[self.kind])}")
        object.__setattr__(self, subject, str(checked_name(subject, getattr(self, subject))))
        allowed = _ALLOWED[self.kind][subject]
        given = [key for key in (*CHANGEABLE, "silent_rounds") if getattr(self, key) is not None]
        for key in given:
            if key not in allowed:
                raise InputError(f"{key} does not go with {self.kind!r} on a {subject}; remove it")
            if key == "silent_rounds":
                object.__setattr__(self, key, whole_number(key, self.silent_rounds, 0, LAST_ROUND))
            else:
                object.__setattr__(self, key, checked_value(key, getattr(self, key)))
        if self.kind == "change" and not given:
            raise InputError(f"it changes nothing; give {' or '.join(allowed)}")


def subject_of(event: Event) -> tuple[str, str]:
    """Whom it happens to: "route", "link" or "node", and the id."""
    return next((subject, name) for subject in _CHANGES if (name := getattr(event, subject)) is not None)


def changes_of(event: Event) -> dict[str, float | str]:
    """The keys that a `change` sets."""
    return {key: value for key in CHANGEABLE if (value := getattr(event, key)) is not None}
