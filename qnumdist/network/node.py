"""A node: a repeater, a switch or a user's station."""

from dataclasses import KW_ONLY, dataclass

from qnumdist.errors import InputError, about
from qnumdist.network.keys import check_keys
from qnumdist.network.names import Name, checked_name


@dataclass(frozen=True, slots=True)
class Node:
    """The hardware at a node that links name. A node that is not listed is perfect and has no limit.

    The swap keys apply to routes that pass through. A route stores one qubit at each end, and two where it
    passes through. `capacity` limits the pairs/s that all its routes take. Coordinates serve only for maps.
    """

    id: Name
    _: KW_ONLY
    swap_fidelity: float = 1.0
    swap_success: float = 1.0
    coherence_time_s: float | None = None
    storage_time_s: float = 0.0
    capacity: float | None = None
    latitude: float | None = None
    longitude: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "id", checked_name("node id", self.id))
        try:
            check_keys(
                self,
                ("swap_fidelity", "swap_success", "storage_time_s"),
                ("coherence_time_s", "capacity", "latitude", "longitude"),
            )
            if (self.latitude is None) != (self.longitude is None):
                raise InputError("it has only one of latitude and longitude; give both")
        except InputError as error:
            raise about(f"node {self.id!r}", error) from None


def decay_of(node: Node) -> float:
    """The depth that one stored qubit adds."""
    return 0.0 if node.coherence_time_s is None else node.storage_time_s / node.coherence_time_s


def decay_rate_of(node: Node) -> float:
    """The depth that one stored qubit adds for each second that it waits."""
    return 0.0 if node.coherence_time_s is None else 1 / node.coherence_time_s
