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
    """Write what `qnumdist run --out` does, but for the figure. `load_results` reads it back."""
    write_run(record_of(run), folder)


def code_key(options: Options) -> str:
    """Empty for a built-in method started cold. Code that cannot be copied is the same only as itself."""
    parcel = pack(code := options.own_code)
    return (digest(list(map(id, code))) if parcel.doubt else parcel.key) + options.start_key
