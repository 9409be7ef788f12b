"""Brings a lockstep network to rest at the optimum, for any step, and tests that it is linear there."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np

from qnumdist.contraction.linear_map import NUDGE, LinearMap, kicked, played
from qnumdist.contraction.state import NoPrediction, State
from qnumdist.elementwise import Array
from qnumdist.engines.agents.contract import Contract
from qnumdist.engines.faults import longest_delay, round_trip
from qnumdist.engines.lockstep.network import Network
from qnumdist.engines.options import Options
from qnumdist.problem.arrays import Problem

# A span is a whole number of round trips, so that an agent which moves once per trip repeats itself. It is
# odd, so that a mode which changes sign is not taken for one that stands still.
_LEAST_SPAN = 3
_WARM_UP = 15  # Spans. Agents may start differently from how they go on.
_PATIENCE = 100  # Spans in which the movement of the rates has to halve.
_AT_REST, _NEARLY_AT_REST = 1e-13, 1e-9
_AT_THE_OPTIMUM = 1e-4
# Shares of the method's default step. A step with units may be far too large for this network.
_FIRST_TRIES = (1, 0.3, 0.1, 0.03, 3, *(10.0**-power for power in range(2, 10)))
# A fixed point is looked at again after about this many rounds, which is as long as the runs that measure.
_AGE = 500
_UNCOPIED = "it keeps some state outside its agents, as in a closure or a global, where it cannot be copied"
_KINK = "it has a kink at the optimum: its answers to two small disturbances do not add up"
_AGES = (
    "it depends on the round or on all its past, through a step that fades or a memory of earlier moves, "
    "so it is not one fixed map"
)


class FixedPoints:
    """`options` start the agents from the optimum, whose `rates` are in the problem's order."""

    def __init__(self, problem: Problem, options: Options, rates: Array) -> None:
        self._problem, self._options, self._rates = problem, options, rates
        self._span = max(round_trip(longest_delay(problem.period, options)), _LEAST_SPAN)
        self._maps: dict[float, LinearMap] = {}
        for share in _FIRST_TRIES:
            step = share * options.method.step
            # A small step moves little wherever it is, so more is asked of it.
            if (
                state := self._at_rest(self._network(step), max(share * _NEARLY_AT_REST, _AT_REST))
            ) is not None:
                self._maps[step] = LinearMap(state, self._span)
                self._require_linear(self._maps[step])
                self.first_step = step
                return
        raise NoPrediction("it does not come to rest at the optimum, even at a far smaller step")

    def map_at(self, step: float) -> LinearMap:
        """An unstable step never gets there by itself, so its agents take the state of the nearest step."""
        if step not in self._maps:
            nearest = self._maps[min(self._maps, key=lambda known: abs(math.log(known / step)))]
            self._maps[step] = self._polished(self._held_at(nearest, self._network(step)))
        return self._maps[step]

    def _network(self, step: float) -> Network:
        options = replace(self._options, step=step)
        return Network(self._problem, options, Contract(self._problem, options), checked=False)

    def _at_rest(self, network: Network, enough: float) -> State | None:
        """Play until the rates stop moving. None unless they move less than `enough`, at the optimum."""
        state = State.of(played(network, _WARM_UP * self._span))
        if state.has_drawn:
            raise NoPrediction("it draws random numbers, so no two rounds are the same map")
        if network.traffic.quiet_since < math.inf:
            raise NoPrediction("it has a kink at the optimum: its agents keep quiet there")
        network, movements = state.network(), [math.inf]
        while movements[-1] > _AT_REST:
            before = network.snapshot().rates
            movements.append(abs(played(network, self._span).snapshot().rates / before - 1).max())
            earlier, later = movements[-2 * _PATIENCE : -_PATIENCE], movements[-_PATIENCE:]
            if earlier and not max(later) < max(earlier) / 2:
                break
        is_there = movements[-1] <= enough and self._is_optimal(network)
        return State.of(network) if is_there else None

    def _is_optimal(self, network: Network) -> bool:
        return bool(abs(network.snapshot().rates / self._rates - 1).max() < _AT_THE_OPTIMUM)

    def _held_at(self, known: LinearMap, network: Network) -> State:
        """Hold the network at a known fixed point while the rest of its state, such as flags, catches up."""
        for _ in range(_WARM_UP):
            network = known.imposed_on(State.of(played(network, self._span)))
        return State.of(network)

    def _polished(self, state: State) -> LinearMap:
        """Newton's method, for a method whose fixed point depends on its step, as a scaled price does."""
        for _ in range(12):
            linear = LinearMap(state, self._span)
            drift = linear.drift()
            if not abs(drift).max() >= 10 * _NEARLY_AT_REST:
                if np.isfinite(drift).all() and self._is_optimal(state.network()):
                    return linear
                break
            # A fixed point that differs only in its messages, as that of ADMM does, is reached by playing.
            with suppress(NoPrediction):
                onward = LinearMap(State.of(played(state.network(), self._span)), self._span)
                if abs(onward.drift()).max() < abs(drift).max() / 100:
                    state = onward.state
                    continue
            move = linear.newton_move(drift)
            state = State.of(linear.moved(move / max(1, 2 * abs(move).max())))
        raise NoPrediction("its fixed point at this step was not found")

    def _require_linear(self, linear: LinearMap) -> None:
        """The tests look only at how the rates answer, so state that has no effect does no harm."""
        state = linear.state
        one = self._answer(state, NUDGE, 1)

        def differs(answer: Array, share: float, rounding: float = 0.0) -> bool:
            return not abs(answer - one).max() < share * abs(one).max() + rounding

        if differs(self._answer(state, NUDGE, 1), 1e-5):
            raise NoPrediction(_UNCOPIED)
        if differs(
            -2 * self._answer(state, -NUDGE / 2, 1, 2) - self._answer(state, NUDGE, 2), 1e-3, _AT_REST
        ):
            switches = (name for name, value in self._options.parameters.items() if value is True)
            raise NoPrediction(_KINK + "".join(f" (--param {name}=false may remove it)" for name in switches))
        # The same fixed point again, after a disturbance that sums and counts will remember. It is a prime
        # number of spans later, so that a method which repeats itself every few rounds is out of phase.
        spans = next(
            n for n in count(_AGE // self._span + 2 * _WARM_UP) if all(n % each for each in range(2, n))
        )
        disturbed = played(kicked(state, 1e-2, 3), (spans - _WARM_UP) * self._span)
        if differs(self._answer(self._held_at(linear, disturbed), NUDGE, 1), 1e-5):
            raise NoPrediction(_AGES)

    def _answer(self, state: State, size: float, *seeds: int) -> Array:
        """How the logarithms of the rates answer a kick, over three spans."""
        networks = kicked(state, size, *seeds), state.network()
        rates = [[played(each, 1).snapshot().rates for each in networks] for _ in range(3 * self._span)]
        return np.array([np.log(moved / still) for moved, still in rates])
