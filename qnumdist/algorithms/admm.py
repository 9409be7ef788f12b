"""Consensus ADMM in log space, written as a user would write it. docs/algorithms.md has the updates.

A link sends each route (Y, b, Z, ν). The route answers (y + b/ρ, z − ν/σ, ρ, σ). The multipliers thus travel
in the messages and neither side keeps a running sum, so reading a message twice does no harm.
Until it has heard from its links, a route sends (bid, μ, 0, 0).
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from qnumdist.algorithms.agent import Algorithm

_FLOOR_STIFFENING = 10.0
_NODE_STIFFENING = 5.0
_LEAST_NODE_PENALTY = 0.03  # Per unit weight. It is needed because a slack node's bids are 0.
_GREATEST_FALL = 5.0  # In one round, ln λ falls by at most this. A λ of 0 would bound nothing.
_TINY = 1e-150


def _root(newton_step: Callable[[Any], Any], trial: Any) -> Any:
    """Newton's method on a logarithm, kept in a bracket. The sign of each step must be right."""
    low: Any = -np.inf
    high: Any = np.inf
    for attempt in range(200):
        step = np.clip(newton_step(trial), -3.0, 3.0)
        unsettled = (abs(step) > 1e-8) & (high - low > 1e-13)
        if not np.any(unsettled):
            return np.clip(trial + step, low, high)
        low, high = np.where(step > 0, trial, low), np.where(step > 0, high, trial)
        astray = (trial + step <= low) | (trial + step >= high) | (attempt > 8 and attempt % 2 == 1)
        bisect = unsettled & astray & np.isfinite(high - low)
        trial = np.where(bisect, (np.where(bisect, low, 0.0) + high) / 2, trial + step * unsettled)
    return trial


def _omega(values: Any) -> Any:
    """Wright's ω, which solves ω + ln ω = value."""
    from scipy.special import wrightomega

    return wrightomega(values)


def _omega_at(ports: Any, shifted: Any) -> Callable[[Any], Any]:
    """ω(shifted + ln λ) as a function of ln λ. Most links settle early, and keep the ω that they have."""
    omega, last = np.empty_like(shifted), np.nan

    def at(log_price: Any) -> Any:
        nonlocal last
        logs = ports.to_all(log_price)
        moved, last = np.flatnonzero(logs != last), logs
        omega[moved] = _omega(shifted[moved] + logs[moved])
        return omega

    return at


class AdmmLink:
    """Finds the nearest Y and Z to what its routes ask for that have Σ e^Y = d e^Z."""

    def __init__(self, rate_constant: Any, step: float) -> None:
        self.rate_constant = rate_constant
        self.price: Any = None
        self._odds: Any = None

    def update(self, ports: Any, mail: Any) -> Any:
        asked_rates, asked_usages, rho, sigma = self._welcomed(ports, *mail)
        if self.price is None:  # After a restart. With ρ = b, this is the price that its routes knew.
            self.price = ports.total(rho) / ports.total(np.exp(asked_rates - 1))
        ones = np.ones_like(rho)
        supply = np.log(self.rate_constant * ports.total(ones) / ports.reading(ones))
        omega_at, stiffness = _omega_at(ports, asked_rates - np.log(rho)), ports.total(sigma)
        asked_usage = ports.total(sigma * asked_usages) / stiffness
        least = np.log(np.maximum(self.price, _TINY)) - _GREATEST_FALL

        def newton_step(log_price: Any) -> Any:
            omega = omega_at(log_price)
            revenue, rise = ports.total(bids := rho * omega), ports.total(bids / (1 + omega))
            excess = np.log(revenue) - log_price - supply - asked_usage - revenue / stiffness
            return np.maximum(excess / (1 + 1e-12 - rise / revenue + rise / stiffness), least - log_price)

        log_price = _root(newton_step, np.log(self.price))
        omega = omega_at(log_price)
        usage = asked_usage + ports.total(rho * omega) / stiffness
        self.price, self._odds = np.exp(log_price), _odds_at(usage)
        usages = ports.to_all(usage)
        return asked_rates - omega, rho * omega, usages, sigma * (usages - asked_usages)

    def _welcomed(self, ports: Any, first: Any, second: Any, rho: Any, sigma: Any) -> Any:
        """An opening bid and μ become the message of a route that agrees with the link."""
        new = rho == 0
        if not np.any(new):
            return first, second, rho, sigma
        bids, fidelity_prices = np.where(new, first, _TINY), np.where(new, second, _TINY)
        if self._odds is None:
            revenue, barrier_weight = ports.total(bids), ports.total(fidelity_prices)
            self.price, self._odds = (revenue + barrier_weight) / self.rate_constant, revenue / barrier_weight
        odds = ports.to_all(self._odds)
        return (
            np.where(new, np.log(bids / ports.to_all(self.price)) + 1, first),
            np.where(new, -np.log1p(1 / odds) - 1, second),
            np.where(new, bids, rho),
            np.where(new, fidelity_prices * odds, sigma),
        )


class AdmmNode:
    """Finds the nearest Y that have Σ e^Y ≤ C. It has no Z, and says so with Z = ν = 0."""

    def __init__(self, capacity: Any, step: float) -> None:
        self.capacity = capacity
        self.price: Any = 0.0

    def update(self, ports: Any, mail: Any) -> Any:
        asked, _, rho, _ = mail
        # A new route is told its fair share at no cost, and is counted once it answers.
        new, rho = rho == 0, np.maximum(rho, _TINY)
        fair = ports.to_all(np.log(self.capacity / ports.total(np.ones_like(rho))))
        asked = np.where(new, np.log(_TINY), asked)
        full = ports.total(np.exp(asked)) > self.capacity
        omega_at = _omega_at(ports, asked - np.log(rho))

        def newton_step(log_price: Any) -> Any:
            omega = omega_at(log_price)
            rates = np.exp(asked - omega)
            load, fall = ports.total(rates), ports.total(rates * omega / (1 + omega))
            return np.where(full, np.log(load / self.capacity) * load / np.maximum(fall, _TINY), 0.0)

        log_price = _root(
            newton_step, np.log(np.where(self.price > 0, self.price, ports.total(rho) / self.capacity))
        )
        omega = omega_at(log_price) * ports.to_all(full)
        self.price = np.exp(log_price) * full
        return np.where(new, fair, asked - omega), rho * omega, 0 * rho, 0 * rho


class AdmmRoute:
    """Its penalties follow the prices, so that they suit any weights and any share of a route's cost."""

    def __init__(self, demand: Any, step: float) -> None:
        self.demand, self.step = demand, step
        self.rate: Any = None
        self.fidelity_price = 10 * demand.weight
        self._on_floor: Any = False

    def opening(self, hops: Any) -> Any:
        return self.demand.weight / hops, self.fidelity_price, 0.0, 0.0

    def resume(self, ports: Any, prices: Any) -> Any:
        bids = np.maximum(prices * ports.to_all(self.rate), _TINY)
        return bids, ports.to_all(self.fidelity_price), 0 * bids, 0 * bids

    def update(self, ports: Any, mail: Any) -> Any:
        log_rates, bids, usages, quotes = mail
        demand, is_link = self.demand, (usages != 0) | (quotes != 0)
        rho, sigma = self.penalties(ports, bids, usages, is_link)
        wanted = (demand.weight + ports.total(rho * log_rates - bids)) / ports.total(rho)
        self.rate = np.clip(np.exp(wanted), demand.min_rate, demand.max_rate)
        odds = self._choose_odds(ports, usages + quotes / sigma, sigma, is_link)
        return ports.to_all(np.log(self.rate)) + bids / rho, -np.log1p(1 / odds) - quotes / sigma, rho, sigma

    def penalties(self, ports: Any, bids: Any, usages: Any, is_link: Any) -> Any:
        at_nodes = _NODE_STIFFENING * bids + ports.to_all(_LEAST_NODE_PENALTY * self.demand.weight)
        rho = np.where(is_link, bids + _TINY, at_nodes)
        fidelity_price = self.fidelity_price * np.where(self._on_floor, _FLOOR_STIFFENING, 1.0)
        return self.step * rho, self.step * ports.to_all(fidelity_price) * _odds_at(usages)

    def _choose_odds(self, ports: Any, aims: Any, sigma: Any, is_link: Any) -> Any:
        """e^z/(1 − e^z) for the z that maximises φ(z) − Σ σ(z − aim)²/2 above the floor. Sets μ."""
        demand = self.demand

        def newton_step(log_price: Any) -> Any:
            fidelity_price = np.exp(log_price)
            odds, fall = _odds_for(ports.to_all(fidelity_price) / sigma, aims)
            depth, slope = ports.total(np.log1p(odds) * is_link), ports.total(fall / (1 + odds) * is_link)
            _, rise, bend = ports.log_terms(demand, np.minimum(depth, demand.max_depth))
            # Newton's method runs on the equation 1/G′ = W/μ, which stays smooth at a threshold.
            turn, fair = -bend / rise**2, demand.weight / fidelity_price
            shortfall = fair - 1 / rise + turn * np.maximum(depth - demand.max_depth, 0.0)
            free = shortfall / np.maximum(fair + turn * slope, 1e-3 * fair)
            floor = (depth - demand.max_depth) / np.maximum(slope, _TINY)
            self._on_floor = demand.floored & (floor >= free)
            return np.maximum(free, floor)

        self.fidelity_price = np.exp(_root(newton_step, np.log(self.fidelity_price)))
        return _odds_for(ports.to_all(self.fidelity_price) / sigma, aims)[0]


class ConstantAdmmRoute(AdmmRoute):
    """It has the textbook's constant penalties, ρ = σ = step."""

    def penalties(self, ports: Any, bids: Any, usages: Any, is_link: Any) -> Any:
        return ports.to_all(self.step), ports.to_all(self.step)


def _odds_at(usage: Any) -> Any:
    """e^Z/(1 − e^Z). It is clipped, since Z can pass 0 before a run converges."""
    return 1 / np.expm1(np.clip(-usage, 0.05, 300.0))


def _odds_for(cost: Any, aims: Any) -> Any:
    """The o with cost × o + ln(o/(1 + o)) = aim, and how fast it falls with ln cost."""
    # That is concave in o, and this start is below the root, so Newton's method only rises.
    odds = np.maximum(_omega(aims + np.log(cost)) / cost, _TINY)
    for _ in range(100):
        steepness = cost * odds + 1 / (1 + odds)
        share = np.maximum(aims - cost * odds + np.log1p(1 / odds), 0.0) / steepness
        odds = odds * (1 + share)
        if not np.any(share > 1e-8):
            break
    return odds, cost * odds * odds / steepness


ADMM = Algorithm("admm", AdmmLink, AdmmRoute, node=AdmmNode, honours=("min_rate", "max_rate"))
ADMM_CONSTANT = Algorithm(
    "admm-constant", AdmmLink, ConstantAdmmRoute, node=AdmmNode, honours=("min_rate", "max_rate")
)
