"""A link and its physics: the single-photon scheme."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from qnumdist.errors import InputError, about, unknown
from qnumdist.network.keys import RATE_CONSTANT_RANGE, check_keys
from qnumdist.network.names import Name, checked_name, checked_names

_LOSS_SPANS = {"link": 1.0, "half-link": 0.5}


@dataclass(frozen=True, slots=True)
class Link:
    """A link, which makes d(1 − w) pairs/s at the Werner parameter w: the more pairs, the worse they are.

    Give d as `rate_constant`, or give `length_km`, from which d = 3κη/(2T) with the fibre's transmission η.

    Args:
        id: Text or an integer, by which routes name it.
        rate_constant: d in pairs/s. It wins over a length.
        length_km: The fibre's length, which also sets its delay if a run asks for that.
        nodes: The names of its two ends. Paths, node hardware and maps need them.
        efficiency: κ, the share of photons that survive everything but the fibre.
        attempt_period_s: T, the seconds between attempts.
        attenuation_db_per_km: The fibre's loss.
        loss_span: "link", or "half-link" if photons travel only to the midpoint.
        base_fidelity: The fidelity of its pairs as its rate falls to 0.
        modes: A whole number that multiplies d, however d is given.
        headroom: The spare pairs/s that it makes so that its queue settles, below d; or "auto", which
            chooses them from the coherence times at its ends. With None, queues are not modelled.
    """

    id: Name
    rate_constant: float | None = None
    _: KW_ONLY
    length_km: float | None = None
    nodes: Sequence[Name] | None = None
    efficiency: float = 0.1
    attempt_period_s: float = 1e-3
    attenuation_db_per_km: float = 0.2
    loss_span: str = "link"
    base_fidelity: float = 1.0
    modes: int = 1
    headroom: float | str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "id", checked_name("link id", self.id))
        try:
            self._check()
        except InputError as error:
            raise about(f"link {self.id!r}", error) from None

    @property
    def effective_rate_constant(self) -> float:
        """d in pairs/s: `rate_constant` if given, else 3κη/(2T), times `modes`."""
        if self.rate_constant is not None:
            return self.rate_constant * self.modes
        assert self.length_km is not None
        loss_db = self.attenuation_db_per_km * self.length_km * _LOSS_SPANS[self.loss_span]
        return 3 * self.efficiency * 10 ** (-loss_db / 10) / (2 * self.attempt_period_s) * self.modes

    def _check(self) -> None:
        if self.rate_constant is None and self.length_km is None:
            raise InputError("it has no rate; give rate_constant or length_km")
        check_keys(
            self,
            ("efficiency", "attempt_period_s", "attenuation_db_per_km", "base_fidelity", "modes"),
            ("rate_constant", "length_km", "headroom"),
        )
        if not isinstance(self.loss_span, str) or self.loss_span not in _LOSS_SPANS:
            raise InputError(unknown("loss_span", self.loss_span, _LOSS_SPANS))
        object.__setattr__(self, "loss_span", str(self.loss_span))
        if self.nodes is not None:
            nodes = checked_names("nodes", self.nodes)
            if len(nodes) != 2 or nodes[0] == nodes[1]:
                raise InputError(f"nodes is {list(nodes)!r}; give the two different nodes that it joins")
            object.__setattr__(self, "nodes", nodes)
        if self.effective_rate_constant < RATE_CONSTANT_RANGE[0]:
            raise InputError(
                f"length_km is {self.length_km:g}, so long that its rate underflows; "
                "shorten it (is it in metres?) or give rate_constant"
            )
        if isinstance(self.headroom, float) and self.headroom >= self.effective_rate_constant:
            raise InputError(
                f"headroom is {self.headroom:.12g}, which is not below its rate constant of "
                f"{self.effective_rate_constant:.12g} pairs/s; lower it"
            )
