"""A play of pairs as JSON and CSV, and the saved rates that a play can start from."""

from pathlib import Path
from typing import Any

import numpy as np
from msgspec import Struct

from qnumdist.elementwise import Array
from qnumdist.errors import InputError
from qnumdist.formats.documents import checked, read_versioned
from qnumdist.formats.results.csv_columns import to_csv
from qnumdist.formats.results.json_output import RESULT_FORMAT, rows_of, to_json
from qnumdist.formats.results.owned_files import OutputFolder
from qnumdist.formats.text import naming
from qnumdist.network.scenario import Scenario
from qnumdist.pairs.result import Play
from qnumdist.version import __version__

PLAY_FILES = ("pairs.json", "pairs.csv")


class _SavedRoute(Struct):
    id: str | int
    rate: float


class _SavedRun(Struct):
    rounds: int
    routes: list[_SavedRoute]


def summarise_play(play: Play) -> dict[str, Any]:
    summary: dict[str, Any] = {
        "format": RESULT_FORMAT,
        "version": __version__,
        "scenario": play.scenario.name,
    }
    summary["settled"] = bool(play.settled.all())
    for key in (
        "reason",
        "seconds",
        "warm_up_s",
        "seed",
        "buffer",
        "cutoff_s",
        "utility",
        "predicted_utility",
    ):
        summary[key] = getattr(play, key)
    links = {"queue": play.queues, "predicted_queue": play.predicted_queues, "drops": play.link_drops}
    summary["routes"] = rows_of(play.scenario.routes, _route_columns(play))
    summary["links"] = rows_of(play.scenario.links, links)
    return summary


def write_play(play: Play, folder: OutputFolder) -> None:
    columns = {"id": [route.id for route in play.scenario.routes], **_route_columns(play)}
    folder.write("pairs.json", to_json(summarise_play(play)))
    folder.write("pairs.csv", to_csv(columns, columns.values()))


def read_rates(folder: Path, scenario: Scenario) -> tuple[Array, int]:
    """A saved run's final rates, and its last round."""
    with naming(folder / "summary.json"):
        saved = checked(read_versioned(folder / "summary.json", RESULT_FORMAT), _SavedRun)
        rates = np.array([route.rate for route in saved.routes])
        if [str(route.id) for route in saved.routes] != [str(route.id) for route in scenario.routes]:
            raise InputError("its routes are not those of scenario.json; make the run again")
        if not np.all(np.isfinite(rates) & (rates >= 0)):
            raise InputError("it has a rate that is negative or not finite; make the run again")
    return rates, saved.rounds


def _route_columns(play: Play) -> dict[str, Any]:
    return {
        "rate": play.rates,
        "rate_error": play.rate_errors,
        "predicted_rate": play.predicted_rates,
        "fidelity": play.fidelities,
        "fidelity_error": play.fidelity_errors,
        "predicted_fidelity": play.predicted_fidelities,
        "latency_s": play.latencies,
        "latency_error_s": play.latency_errors,
        "predicted_latency_s": play.predicted_latencies,
        **{f"latency_p{percent}_s": values for percent, values in play.latency_percentiles.items()},
        **{
            key: getattr(play, key)
            for key in ("settled", "requests", "deliveries", "buffer_drops", "cutoff_drops")
        },
    }
