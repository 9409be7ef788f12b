"""A few rounds near a fixed point, as a linear map of the errors, and its slowest mode."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qnumdist.contraction.state import NoPrediction, State
from qnumdist.elementwise import Array
from qnumdist.engines.lockstep.network import Network

NUDGE = 1e-6
"""The relative size of a finite difference."""
TIE = 1e-5
"""A mode that contracts this close to 1 cannot be told from one that stands still."""
# An entry moves if it answers a kick by more than this share. Less is rounding error.
_LEAST_ANSWER = 1e-7
_LINEAR_RANGE = 2e-5  # An unstable step is followed only until the rates are off by this share.
_VANISHED = 1e-8  # If a kick shrinks by this factor in one span, only rounding error is left of it.
_NEAR_ONE = 0.02
_BASIS = 50  # Vectors. Fewer make ARPACK wander where momentum gives many modes one modulus.
# How many modes are asked of ARPACK, and how exactly. The first, rough search does unless it ends near 1. The
# rest go on for as long as they find only ties.
_SEARCHES = ((1, 3e-4), (2, 1e-6), (8, 1e-6), (30, 1e-6))
_LEAST_SIZE = 100  # ARPACK needs more dimensions than modes, so a small map is padded with zeros.
_GROWING = "its agents keep more with every round, so it depends on all its past and is not one fixed map"


class Mode(NamedTuple):
    contraction: float
    routes: Array
    """How far each route's rate or fidelity price moves in this mode, as a share of its value."""
    links: Array
    """The same of each link's price."""


def played(network: Network, rounds: int) -> Network:
    for _ in range(rounds):
        network.play_round()
    return network


def kicked(state: State, size: float, *seeds: int) -> Network:
    """A copy in which each number of each message is off by a share of up to `size`, once for each seed.

    Only messages are kicked, so what no message can change stays as it is.
    """
    network = state.network()
    for place, table in enumerate([*network.up.tables(), *network.down.tables()]):
        table *= 1 + size * sum(
            np.random.default_rng([seed, place]).uniform(-1, 1, table.shape) for seed in seeds
        )
    return network


class LinearMap:
    """Its vectors hold the entries of the state that can move, each as a share of its size."""

    def __init__(self, state: State, rounds: int) -> None:
        """The map is that of so many `rounds`."""
        self.state, self._rounds = state, rounds
        self._entries: dict[int, tuple[NDArray[np.intp], Array]] = {}
        for place, (array, (odd, even)) in enumerate(
            zip(state.arrays, self._answers_to_a_kick(), strict=True)
        ):
            sizes = np.maximum(abs(array.ravel()), odd)
            moving = np.flatnonzero(odd > _LEAST_ANSWER * sizes)
            # An array that answers a kick and its opposite alike, as a sum of squares does, has no slope.
            if moving.size and np.linalg.norm(odd[moving]) > 10 * np.linalg.norm(even[moving]):
                self._entries[place] = moving, sizes[moving]
        self._start = self.between(State.of(kicked(state, 1, 0)), state) if self._entries else np.zeros(1)
        if not abs(self._start).max() > 0:
            raise NoPrediction("its agents' answer to a small change in their messages cannot be measured")
        self._nudge = NUDGE
        # An unstable step magnifies a nudge, which must still end up small.
        self._gains = self._first_gains()
        self._nudge /= min(max(1, *self._gains), 1e4)

    def times(self, vector: Array) -> Array:
        """By a central difference."""
        if not (size := abs(vector).max()):
            return vector
        ends = (self._after(self.moved(vector * (nudge / size))) for nudge in (self._nudge, -self._nudge))
        product: Array = self.between(*ends) * (size / (2 * self._nudge))
        if not np.isfinite(product).all():
            raise NoPrediction("its numbers stop being finite after the slightest disturbance")
        return product

    def drift(self) -> Array:
        """How far the state is moved by the map itself. It is 0 at a fixed point."""
        return self.between(self._after(self.state.network()), self.state)

    def newton_move(self, drift: Array) -> Array:
        """The move that would end the `drift` if the map were linear all the way."""
        from scipy.sparse.linalg import LinearOperator, gmres

        operator: Any = LinearOperator((len(drift),) * 2, lambda each: each - self.times(each), dtype=float)
        return np.asarray(gmres(operator, drift, rtol=1e-4, restart=50, maxiter=2)[0], dtype=float)

    def moved(self, vector: Array) -> Network:
        arrays, start = list(self.state.arrays), 0
        for place, (moving, sizes) in self._entries.items():
            arrays[place] = arrays[place].copy()
            arrays[place].ravel()[moving] += sizes * vector[start : (start := start + len(sizes))]
        return self.state.network(arrays)

    def between(self, one: State, other: State) -> Array:
        return np.concatenate(
            [
                (one.arrays[place].take(moving) - other.arrays[place].take(moving)) / sizes
                for place, (moving, sizes) in self._entries.items()
            ]
        )

    def imposed_on(self, other: State) -> Network:
        """The `other` state, but with every array that moves as it is here."""
        if other.shapes != self.state.shapes:
            return other.network()
        pairs = enumerate(zip(self.state.arrays, other.arrays, strict=True))
        return other.network([ours if place in self._entries else theirs for place, (ours, theirs) in pairs])

    def slowest_mode(self) -> Mode:
        """Ties are passed over: along them the optimum's multipliers are not unique, but its rates are."""
        if min(self._gains) < _VANISHED:
            return Mode(0.0, np.zeros(0), np.zeros(0))
        for count, accuracy in _SEARCHES:
            for value, vector in self._modes(count, accuracy):
                if accuracy > TIE and abs(value - 1) < _NEAR_ONE:
                    break
                rates, fidelity_prices, prices = self._movements(vector)
                mode = Mode(abs(value) ** (1 / self._rounds), np.fmax(rates, fidelity_prices), prices)
                if abs(value - 1) > TIE * self._rounds:
                    self._confirm(value, vector)
                    return mode
                if rates.max() > 1e-3 * abs(vector).max():
                    return mode
        raise NoPrediction("its optimum has too many tied multipliers to tell the slowest mode from them")

    def _first_gains(self) -> list[float]:
        """The factors by which a kick grows or shrinks in each of its first spans."""
        gains: list[float] = []
        vector = self._start
        while len(gains) < 3 and (size := abs(vector).max()):
            vector = self.times(vector / size)
            gains.append(float(abs(vector).max()))
        return gains

    def _modes(self, count: int, accuracy: float) -> Iterator[tuple[complex, NDArray[np.complex128]]]:
        """The eigenvalues of largest modulus, in order, with their vectors."""
        from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

        size = len(self._start)
        padding = 0, max(_LEAST_SIZE - size, 0)
        shape = (size + padding[1],) * 2
        operator = LinearOperator(shape, lambda each: np.pad(self.times(each[:size]), padding), dtype=float)
        start = np.pad(self._start, padding)
        try:
            values, vectors = eigs(operator, count, v0=start, ncv=_BASIS + count, tol=accuracy, maxiter=50)
        except ArpackError:
            raise NoPrediction("the search for its slowest mode did not settle") from None
        return ((values[place], vectors[:size, place]) for place in np.argsort(-abs(values)))

    def _confirm(self, value: complex, vector: NDArray[np.complex128]) -> None:
        """Play the mode itself for two spans. Any state that the map has missed then takes part too."""
        vector = vector / vector[np.argmax(abs(vector))]
        nudge = self._nudge / 3 / max(abs(value), 1)
        ends = (self._after(self.moved(size * vector.real), 2 * self._rounds) for size in (nudge, 0))
        error = np.linalg.norm(self.between(*ends) / nudge - (value**2 * vector).real) / np.linalg.norm(
            vector
        )
        if not error < 3e-3 * max(abs(value) ** 2, 0.1):
            raise NoPrediction("its slowest mode does not repeat when played, so a round is not linear there")

    def _movements(self, vector: NDArray[np.complex128]) -> list[Array]:
        """Of the rates, the fidelity prices and the prices, in the round that follows."""
        parts = 0 * vector.real, vector.real, vector.imag
        still, real, imaginary = (played(self.moved(NUDGE * each), self._rounds).snapshot() for each in parts)
        return [
            np.nan_to_num(
                np.hypot(*(getattr(each, name) / getattr(still, name) - 1 for each in (real, imaginary)))
            )
            / NUDGE
            for name in ("rates", "fidelity_prices", "prices")
        ]

    def _answers_to_a_kick(self) -> list[Array]:
        """For each array, the largest odd and even parts of its answer, as two rows."""
        networks = [kicked(self.state, size, 1) for size in (NUDGE, 0, -NUDGE)]
        answers = [np.zeros((2, array.size)) for array in self.state.arrays]
        for _ in range(2 * self._rounds):
            states = [self._after(network, 1) for network in networks]
            for largest, up, still, down in zip(answers, *(each.arrays for each in states), strict=True):
                parts = np.reshape([(up - down) / 2, up + down - 2 * still], largest.shape)
                np.fmax(largest, abs(parts) / NUDGE, out=largest)
            networks = [each.network() for each in states]
            if abs(networks[0].snapshot().rates / networks[1].snapshot().rates - 1).max() > _LINEAR_RANGE:
                break
        return answers

    def _after(self, network: Network, rounds: int | None = None) -> State:
        state = State.of(played(network, rounds or self._rounds))
        if state.shapes != self.state.shapes:
            raise NoPrediction(_GROWING)
        return state
