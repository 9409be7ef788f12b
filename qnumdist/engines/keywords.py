"""The options as typed keywords. Do not edit: `make keywords` writes it from `Options`."""

from collections.abc import Mapping
from typing import TypedDict

from qnumdist.algorithms.agent import Algorithm
from qnumdist.algorithms.step_rule import Rule


class CompareKeywords(TypedDict, total=False):
    floor_momentum: bool
    """In dual, speed up routes on a fidelity floor, and nodes."""
    engine: str
    """event (SimPy) or lockstep (arrays: faster, but no events or clock jitter)."""
    tol: float
    """Stop when the gap per unit weight is at most this."""
    stop_on: str
    """gap, or error: how far the utility is below the central optimum."""
    confirm: int | None
    """Rounds for which the gap must stay within tol; at least 10 if not given."""
    max_rounds: int
    """Give up after this many rounds."""
    seed: int
    """Seed of every random draw."""
    period_ms: float
    """Simulated time of one round, in ms."""
    history: bool
    """Keep every rate and price of every round, not a sample."""
    reference: bool
    """Solve centrally too, to measure against. The gap needs no optimum."""
    start_factor: float
    """Multiply every opening fidelity price by this."""
    start_spread: float
    """Multiply each by a seeded log-normal of this sigma."""
    start_from: object
    """A warm start: a saved run's folder or, in Python, a result."""
    delay_ms: float
    """Fixed delay of a message, in ms."""
    jitter_ms: float
    """Further delay, uniform from 0 to this many ms."""
    fibre_delay: bool
    """Add light's time from the route's source to the link's middle."""
    loss: float
    """Chance that a message is lost."""
    burst_loss: float
    """Share of messages lost in bursts (Gilbert-Elliott)."""
    burst_length: float
    """Mean number of messages in a burst."""
    duplicate: float
    """Chance that a message arrives twice."""
    clock_jitter: float
    """Each sleep is off by up to this fraction of a period."""
    send_threshold: float
    """Send only values that moved by this fraction."""
    keep_alive: int
    """A quiet agent still sends after this many rounds."""
    forget_after: int
    """Rounds of silence after which a link forgets a route."""
    quantise_bits: int
    """Significant bits kept of each number sent; 53 is exact."""
    load_noise: float
    """Standard deviation of the log of a link's load reading."""


class RunKeywords(CompareKeywords, total=False):
    algorithm: str | Algorithm
    """One of dual, accelerated, admm, admm-constant, primal, primal-dual."""
    rule: str | Rule
    """How links move prices in dual: scaled, constant, sqrt, harmonic, momentum, nesterov, adagrad, adam."""
    step: float | None
    """Step size; each rule and algorithm has its own default."""
    parameters: Mapping[str, float | bool | str]
    """Values of the method's own parameters."""
