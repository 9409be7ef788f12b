"""The command `sweep`."""

import os
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from qnumdist.cli.arguments import Jobs, Parameters, each_of, parse_parameters
from qnumdist.cli.plugins import PluginFiles, load_plugins
from qnumdist.cli.settings import parse_settings, parse_value
from qnumdist.cli.study_output import Fresh, Scheduler, Wait, finish, following
from qnumdist.cli.terminal import show_table, tell
from qnumdist.engines.options import Options
from qnumdist.formats.documents import read_document
from qnumdist.formats.results.conditions import conditions
from qnumdist.formats.results.run_folder import OPTIMUM
from qnumdist.formats.results.study_folder import Results, rows_of
from qnumdist.formats.text import naming
from qnumdist.studies.grids import Experiment, run_experiment
from qnumdist.studies.parameter_axes import parameter_keys
from qnumdist.studies.runner import WAIT_S

_SHOWN_RUNS = 60


def sweep(
    source: Annotated[
        str,
        typer.Argument(metavar="EXPERIMENT.toml", help="The grids to run, or a scenario to vary with --set."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where runs are saved, and found again.")],
    axes: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=A,B", help="Vary the scenario, as in min_fidelity=0.93,0.95. Repeatable."
        ),
    ] = None,
    parameters: Parameters = None,
    optimum: Annotated[bool, typer.Option("--optimum", help="Only solve centrally; run no agents.")] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    wait_s: Wait = WAIT_S,
    fresh: Fresh = False,
    plugins: PluginFiles = None,
) -> None:
    """Run grids of options, scenarios and seeds. Repeat the command to resume or widen a sweep."""
    own = load_plugins(plugins)
    overrides = parameter_keys(parse_parameters(parameters)) | ({"algorithm": OPTIMUM} if optimum else {})
    for key, values in parse_settings(axes).items():
        overrides[f"set.{key}"] = list(map(parse_value, each_of([str(values)])))
    with following(out, jobs, scheduler, wait_s, fresh, own.files) as setup:
        results = run_experiment(_experiment(source), own, setup, overrides)
    _show(results)
    counts = ", ".join(f"{count} {status}" for status, count in Counter(results.table["status"]).items())
    tell(f"{counts}; every run is in {out / 'summary.csv'}, and every route in {out / 'routes.csv'}")
    finish(results, out)


def _experiment(source: str) -> Experiment:
    """The source may be a scenario, which stands for an experiment with that scenario and nothing else."""
    with naming(source):
        if os.path.isfile(source):
            is_scenario = "links" in read_document(Path(source))
        else:
            is_scenario = not os.path.exists(source) and not source.lower().endswith((".toml", ".json"))
    return {"scenario": source} if is_scenario else source


def _show(results: Results) -> None:
    """List the first runs, with the settings in which they differ and their outcomes."""
    table = results.table
    axes = [key for key in table if key == "scenario" or "." in key or hasattr(Options, key)]
    # An empty cell is a value only where it leaves the scenario unchanged. Elsewhere the key does not apply.
    varied = [key for key in axes if len(set(table[key]) - (set() if key.startswith("set.") else {None})) > 1]
    outcomes = (
        ["status", "rounds", "messages", "mean_gap"] if any(table["rounds"]) else ["status", "mean_gap"]
    )
    outcomes += ["utility"] if any(key.startswith("set.") for key in axes) else []
    places = range(min(len(table["run"]), _SHOWN_RUNS))
    rows = [[_cell(key, table[key][place]) for key in varied + outcomes] for place in places]
    show_table(varied + outcomes, rows, text_columns=len(varied) + 1)
    if words := conditions(rows_of(table)):
        tell(words)
    if len(table["run"]) > _SHOWN_RUNS:
        tell(f"these are the first {_SHOWN_RUNS} of {len(table['run']):,} runs")
    if "infeasible" in table["status"]:
        tell(f"the first that cannot be run: {table['reason'][table['status'].index('infeasible')]}")


def _cell(key: str, value: object) -> str:
    if isinstance(value, float):
        return format(value, ".1e" if key == "mean_gap" else "g")
    return "-" if value is None else str(value)
