"""Gives a run that was made outside any study its keys, so that it can be saved and drawn like the others."""

import os
from dataclasses import replace

from qnumdist.engines.options import Options
from qnumdist.engines.run_result import Run
from qnumdist.errors import InputError
from qnumdist.formats.results.identity import digest, scenario_key
from qnumdist.formats.results.run_folder import Record, measurements, network_of, write_run
from qnumdist.network.scenario import own_measures
from qnumdist.studies.code.parcel import pack


def record_of(run: "Run | Record") -> Record:
    """A run as plain data, with its network and its keys."""
    if isinstance(run, Record):
        return run
    if not isinstance(run, Run):
        raise InputError(
            f"{type(run).__name__} is not a run; give what simulate, sweep or load_results returns"
        )
    network = network_of(run.scenario)
    key = scenario_key(network["scenario_text"], own_measures(run.scenario))
    return replace(measurements(run), scenario_key=key, code_key=code_key(run.options), **network)


def save_run(run: Run, folder: str | os.PathLike[str]) -> None:
    """Save `run`, which `simulate` returned, in `folder`. `load_results(folder)` reads it back.

    It writes what `qnumdist run --out` does, except the figures: the summary, the scenario, the trace and the
    histories. A run that is already there is replaced, and your own files are never touched.
    """
    write_run(record_of(run), folder)


def code_key(options: Options) -> str:
    """Tells apart users' methods and warm starts. It is empty for a built-in method started cold.

    Code that cannot be copied has no hash, so it is known by which object it is.
    """
    parcel = pack(code := options.own_code)
    return (digest(list(map(id, code))) if parcel.doubt else parcel.key) + options.start_key
