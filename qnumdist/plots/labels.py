"""The words for runs' traits, in titles, legends and the labels of axes."""

from collections.abc import Iterable, Sequence
from typing import Any

from qnumdist.algorithms.parameters import PARAMETER_PREFIX
from qnumdist.formats.results.conditions import conditions
from qnumdist.formats.results.run_folder import Record
from qnumdist.plots.lettering import power_of_ten
from qnumdist.plots.traces import stopped_on
from qnumdist.plots.traits import SET, Group, Traits, differing, is_number, runs_of, with_rounds


def describe(traits: Traits, keys: Iterable[str]) -> str:
    """Name these traits, as in "surfnet, step 0.5, loss 0.1". A parameter that a method lacks is skipped."""
    return ", ".join(_in_words(key, traits.get(key)) for key in keys if key in traits or key.startswith(SET))


def in_common(groups: Sequence[Group]) -> str:
    """Name the scenario with its changes, and the method with its parameters, as far as all share them."""
    traits, different = groups[0].traits, differing(groups)
    changes, parameters = (
        [key for key in traits if key.startswith(start)] for start in (SET, PARAMETER_PREFIX)
    )
    method = [] if "method" in different else ["method", *parameters]
    return describe(traits, [key for key in ("scenario", *changes, *method) if key not in different])


def conditions_of(groups: Sequence[Group], x: str | None = None, by: str | None = None) -> str:
    """State the tolerance and the faults, the cost `x` that is drawn, and the one that was ranked `by`."""
    if not (runs := runs_of(with_rounds(groups))):
        return ""
    costs = [f"cost in {x}"] * (x not in (None, by)) + [f"ranked by {by}"] * (by is not None)
    return "; ".join([conditions([run.settings for run in runs]), *costs])


def cost_label(runs: Sequence[Record], y: str) -> str:
    """Name the cost and what it was spent on, as in "rounds to gap 10⁻⁶"."""
    cost = "time (ms)" if y == "time" else y
    targets = {(stopped_on(run), run.settings["tol"]) for run in runs}
    if len(targets) > 1:
        return f"{cost} to tolerance"
    distance, tol = targets.pop()
    return f"{cost} to {distance} {power_of_ten(tol) if tol else 0}"


def at_best(keys: Sequence[str]) -> str:
    """Say that these traits are at their best values, as in "at the best step"."""
    return f"at the best {' and '.join(map(_name, keys))}" if keys else ""


def values_in_words(values: Sequence[object]) -> list[str]:
    """Name the values of a setting for ticks, with no more digits than it takes to tell them apart."""
    for digits in (4, 8, 17):
        words = [f"{each:.{digits}g}" if isinstance(each, float) else str(each) for each in values]
        if len(set(words)) == len(words):
            break
    return words


def axis_label(key: str) -> str:
    if key == "loss":
        return "chance of losing a message"
    return _name(key) + " (ms)" * key.endswith("_ms")


def _name(key: str) -> str:
    """A key that names an entry of the scenario, such as routes.a_b.weight, is left as the user wrote it."""
    key = key.removeprefix(SET).removeprefix(PARAMETER_PREFIX)
    return key if "." in key else key.removesuffix("_ms").replace("_", " ")


def _in_words(key: str, value: Any) -> str:
    if key in ("scenario", "method"):
        return str(value)
    if value is None:
        return f"{_name(key)} {'unchanged' if key.startswith(SET) else 'not set'}"
    if isinstance(value, bool):
        return f"{'with' if value else 'without'} {_name(key)}"
    return (
        f"{_name(key)} {value:.12g}{' ms' * key.endswith('_ms')}"
        if is_number(value)
        else f"{_name(key)} {value}"
    )
