"""A node: a repeater, a switch or a user's station."""

from dataclasses import KW_ONLY, dataclass

from qnumdist.errors import InputError, about
from qnumdist.network.keys import check_keys
from qnumdist.network.names import Name, checked_name


@dataclass(frozen=True, slots=True)
class Node:
    """The hardware at a node that links name. A node that is not listed is perfect and has no limit.

    Args:
        id: The name that links give it in their `nodes`.
        swap_fidelity: The fidelity of a swap, for routes that pass through.
        swap_success: The chance that such a swap succeeds.
        coherence_time_s: The seconds in which a stored qubit's Werner parameter falls by the factor e.
            With None it does not decay.
        storage_time_s: The seconds for which each qubit is stored, apart from any wait in a queue. A route
            stores one qubit at each end, and two where it passes through.
        capacity: The most pairs/s that the routes which end here or pass through may take in all.
        latitude, longitude: In degrees. They serve only for maps.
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
