"""The options of a run, with their ranges and help: stated once for Python, files and the command line."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from qnumdist.algorithms.agent import Algorithm
from qnumdist.algorithms.builtin import ALGORITHMS, find_algorithm
from qnumdist.algorithms.builtin_rules import RULES, find_rule
from qnumdist.algorithms.method import DEFAULT_ALGORITHM, DEFAULT_RULE, NO_RULE, Method
from qnumdist.algorithms.parameters import PARAMETER_PREFIX, Parameter, parameters_in, without_parameters
from qnumdist.algorithms.step_rule import STEP_RANGE, Rule
from qnumdist.engines.warm_start import WarmStart
from qnumdist.errors import InputError, number, unknown, whole_number

ENGINES = ("event", "lockstep")
_FAULTS = "Imperfect network"
_WATCHED = {"gap": "mean_gap", "error": "error"}
VARIED_BY_COMPARE = ("algorithm", "rule", "step", "parameters")
"""`compare` takes lists of these, in arguments of its own."""


def _option(default: object, kind: type, group: str, help: str, *limits: float) -> Any:
    return field(default=default, metadata={"kind": kind, "group": group, "help": help, "limits": limits})


def _method(default: object, kind: type, help: str, *limits: float) -> Any:
    return _option(default, kind, "Method", help, *limits)


def _start(default: object, kind: type, help: str, *limits: float) -> Any:
    return _option(default, kind, "Start", help, *limits)


def _fault(default: object, kind: type, help: str, *limits: float) -> Any:
    return _option(default, kind, _FAULTS, help, *limits)


@dataclass(frozen=True, kw_only=True)
class Options:
    """Checked when made. Afterwards `step` is a number, `rule` is a `Rule` if the algorithm takes one,
    `parameters` has all that the method declares, and `algorithm` is a name if it is built in.
    """

    algorithm: str | Algorithm = _method(DEFAULT_ALGORITHM, str, f"One of {', '.join(ALGORITHMS)}.")
    rule: str | Rule = _method(DEFAULT_RULE, str, f"How links move prices in dual: {', '.join(RULES)}.")
    step: float | None = _method(
        None, float, "Step size; each rule and algorithm has its own default.", *STEP_RANGE
    )
    parameters: Mapping[str, Parameter] = field(
        default_factory=dict,
        hash=False,
        metadata={
            "kind": dict,
            "group": "Method",
            "help": "Values of the method's own parameters.",
            "limits": (),
        },
    )
    floor_momentum: bool = _method(True, bool, "In dual, speed up routes on a fidelity floor, and nodes.")
    engine: str = _method(
        "event", str, "event (SimPy) or lockstep (arrays: faster, but no events or clock jitter)."
    )
    tol: float = _method(1e-9, float, "Stop when the gap per unit weight is at most this.", 0, 1e6)
    stop_on: str = _method("gap", str, "gap, or error: how far the utility is below the central optimum.")
    confirm: int | None = _method(
        None, int, "Rounds for which the gap must stay within tol; at least 10 if not given.", 0, 10**9
    )
    max_rounds: int = _method(10_000, int, "Give up after this many rounds.", 1, 10**9)
    seed: int = _method(0, int, "Seed of every random draw.", 0, 2**63 - 1)
    period_ms: float = _method(10.0, float, "Simulated time of one round, in ms.", 1e-9, 1e12)
    history: bool = _method(False, bool, "Keep every rate and price of every round, not a sample.")
    reference: bool = _method(
        True, bool, "Solve centrally too, to measure against. The gap needs no optimum."
    )
    start_factor: float = _start(1.0, float, "Multiply every opening fidelity price by this.", 1e-30, 1e30)
    start_spread: float = _start(0.0, float, "Multiply each by a seeded log-normal of this sigma.", 0, 20)
    start_from: WarmStart | None = _start(
        None, str, "A warm start: a saved run's folder or, in Python, a result."
    )
    delay_ms: float = _fault(0.0, float, "Fixed delay of a message, in ms.", 0, 1e15)
    jitter_ms: float = _fault(0.0, float, "Further delay, uniform from 0 to this many ms.", 0, 1e15)
    fibre_delay: bool = _fault(False, bool, "Add light's time from the route's source to the link's middle.")
    loss: float = _fault(0.0, float, "Chance that a message is lost.", 0, 1)
    burst_loss: float = _fault(0.0, float, "Share of messages lost in bursts (Gilbert-Elliott).", 0, 1)
    burst_length: float = _fault(5.0, float, "Mean number of messages in a burst.", 1, 1e9)
    duplicate: float = _fault(0.0, float, "Chance that a message arrives twice.", 0, 1)
    clock_jitter: float = _fault(0.0, float, "Each sleep is off by up to this fraction of a period.", 0, 1)
    send_threshold: float = _fault(0.0, float, "Send only values that moved by this fraction.", 0, 1e6)
    keep_alive: int = _fault(10, int, "A quiet agent still sends after this many rounds.", 1, 10**9)
    forget_after: int = _fault(100, int, "Rounds of silence after which a link forgets a route.", 2, 10**9)
    quantise_bits: int = _fault(53, int, "Significant bits kept of each number sent; 53 is exact.", 1, 53)
    load_noise: float = _fault(0.0, float, "Standard deviation of the log of a link's load reading.", 0, 10)

    def __post_init__(self) -> None:
        for key, choices in (("engine", ENGINES), ("stop_on", _WATCHED)):
            if not isinstance(choice := getattr(self, key), str) or choice not in choices:
                raise InputError(unknown(key, choice, choices))
            object.__setattr__(self, key, str(choice))
        for option in fields(self):
            value, kind, limits = (
                getattr(self, option.name),
                option.metadata["kind"],
                option.metadata["limits"],
            )
            if kind is bool:
                if not isinstance(value, bool | np.bool_):
                    raise InputError(f"{option.name} is {value!r}; give true or false")
                object.__setattr__(self, option.name, bool(value))
            if limits and not (value is None and option.default is None):
                check = whole_number if kind is int else number
                object.__setattr__(self, option.name, check(option.name, value, *limits))
        self._settle_method()
        self._check_together()

    @classmethod
    def of(
        cls, given: Mapping[str, Any], rules: Iterable[Rule] = (), algorithms: Iterable[Algorithm] = ()
    ) -> Self:
        """`given` may name one of a user's own `rules` or `algorithms`, and have flat param.NAME keys."""
        names = [option.name for option in fields(cls)]
        if flat := parameters_in(given):
            options = cls.of(without_parameters(given), rules, algorithms)
            kept = {name: flat[name] for name in flat if name in options.parameters or not are_saved(given)}
            return replace(options, parameters={**kept, **(given.get("parameters") or {})})
        for key in given:
            if key not in names:
                raise InputError(unknown("option", key, names))
        rule = given.get("rule", cls.rule)
        rule = rule if isinstance(rule, str) and rule in NO_RULE else find_rule(rule, rules)
        algorithm = find_algorithm(given.get("algorithm", cls.algorithm), algorithms)
        return cls(**{**given, "rule": rule, "algorithm": algorithm})

    @property
    def takes_rule(self) -> bool:
        return isinstance(self.rule, Rule)

    @property
    def method(self) -> Method:
        assert self.step is not None
        rule = self.rule if isinstance(self.rule, Rule) else None
        algorithm = ALGORITHMS[self.algorithm] if isinstance(self.algorithm, str) else self.algorithm
        return Method(algorithm, rule, self.step, self.parameters)

    @property
    def own_code(self) -> tuple[Rule | Algorithm, ...]:
        """The user's own rule or algorithm, if the run has one."""
        return () if (own := self.method.own_code) is None else (own,)

    @property
    def start_key(self) -> str:
        """Tells warm starts apart by content, which their names do not."""
        return "" if self.start_from is None else self.start_from.key

    @property
    def watched_column(self) -> str:
        """The column of the trace that has to get within `tol`."""
        return _WATCHED[self.stop_on]

    @property
    def allowed_infeasibility(self) -> float:
        """A gap of `tol` pins rates only to about its root, so a smaller correction of them means nothing."""
        return max(math.sqrt(self.tol), 1e-12)  # Even a tol of 0 must allow for rounding.

    @property
    def faults(self) -> list[str]:
        """The options of an imperfect network that are set."""
        network = (option for option in fields(self) if option.metadata["group"] == _FAULTS)
        return [option.name for option in network if getattr(self, option.name) != option.default]

    def without_effect(self, rule: str) -> Iterator[str]:
        """A sentence for each flag that was given in vain. `rule` is the one that was asked for."""
        if not self.takes_rule and rule not in (*NO_RULE, DEFAULT_RULE):
            yield f"only {DEFAULT_ALGORITHM} takes a rule, so --rule {rule} has no effect"
        for name, algorithm in ALGORITHMS.items():
            for switch in _switches(algorithm):
                if name != self.algorithm and not getattr(self, switch):
                    words, flag = switch.replace("_", " "), switch.replace("_", "-")
                    yield f"only {name} has {words} to turn off, so --no-{flag} has no effect"

    def in_words(self, with_step: bool = True) -> str:
        """The method, as in "algorithm dual, rule momentum, step 0.5, inertia 0.3"."""
        plain = self.as_dict()
        keys = ["algorithm", *["rule"] * self.takes_rule, *["step"] * with_step]
        keys += [key for key in plain if key.startswith(PARAMETER_PREFIX)]
        return ", ".join(f"{key.removeprefix(PARAMETER_PREFIX)} {plain[key]}" for key in keys)

    def key_of(self, parameter: str) -> str:
        """Where `as_dict` has one of the method's parameters."""
        return parameter if parameter in _switches(self.method.algorithm) else PARAMETER_PREFIX + parameter

    def as_dict(self) -> dict[str, Any]:
        """Plain values: the rule, the algorithm and the warm start by name, and a key for each parameter."""
        plain: dict[str, Any] = {}
        for option in fields(self):
            value = getattr(self, option.name)
            if option.name == "parameters":
                plain |= {self.key_of(name): each for name, each in value.items()}
            else:
                plain[option.name] = value.name if isinstance(value, Rule | Algorithm | WarmStart) else value
        return plain

    def _settle_method(self) -> None:
        method = Method.of(
            self.algorithm, self.rule, self.step, {} if self.parameters is None else self.parameters
        )
        name = method.algorithm.name
        settled: dict[str, Any] = {
            "algorithm": name if name in ALGORITHMS else method.algorithm,
            "rule": method.rule or method.rule_label,
            "step": method.step,
            "parameters": dict(method.parameters),
        }
        # Such a switch is on by default, and either way of giving it can turn it off.
        for switch in _switches(method.algorithm):
            settled[switch] = settled["parameters"][switch] = (
                getattr(self, switch) and method.parameters[switch]
            )
        for key, value in settled.items():
            object.__setattr__(self, key, value)

    def _check_together(self) -> None:
        if not isinstance(self.start_from, WarmStart | None):
            raise InputError(f"start_from is {self.start_from!r}, which has not been read")
        if self.stop_on == "error" and not self.reference:
            raise InputError(
                "the error is measured against the central optimum; keep the reference, or stop on gap"
            )
        if self.send_threshold and self.keep_alive >= self.forget_after:
            raise InputError("links would forget quiet routes; make keep_alive less than forget_after")
        if self.burst_length * (1 - self.burst_loss) < self.burst_loss < 1:
            least = self.burst_loss / (1 - self.burst_loss)
            raise InputError(f"burst_loss {self.burst_loss:g} needs a burst_length of at least {least:.6g}")


def are_saved(keys: Collection[str]) -> bool:
    """Whether these are the options of a saved run, which list every fault as nobody would by hand.

    They may be given to another method, so their parameters go only to one that declares them.
    """
    return all(option.name in keys for option in fields(Options) if option.metadata["group"] == _FAULTS)


def _switches(algorithm: Algorithm) -> list[str]:
    """The parameters of a built-in algorithm that have a released option, and a key, of their own."""
    return [name for name in algorithm.parameters if algorithm.name in ALGORITHMS and hasattr(Options, name)]
