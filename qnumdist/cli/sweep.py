"""The command `sweep`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from qnumdist.cli.arguments import Jobs
from qnumdist.cli.plugins import PluginFiles, load_plugins
from qnumdist.cli.study_output import finish, following
from qnumdist.cli.terminal import show_table, tell
from qnumdist.studies.grids import plan_experiment, run_plans

_SHOWN_RUNS = 60


def sweep(
    experiment: Annotated[Path, typer.Argument(metavar="EXPERIMENT.toml", help="The grids to run.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where runs are saved, and found again.")],
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    plugins: PluginFiles = None,
) -> None:
    """Run grids of options, scenarios and seeds. Repeat the command to resume or widen a sweep."""
    own = load_plugins(plugins)
    plans = plan_experiment(experiment, own.rules, own.measures)
    with following(out) as progress:
        results = run_plans(plans, out, jobs, scheduler, progress)
    table = results.table
    varied = [key for key in ("scenario", *plans[0].options.as_dict()) if len(set(table[key])) > 1]
    outcomes = ["status", "rounds", "messages", "mean_gap"]
    rows = [
        [_cell(key, table[key][place]) for key in varied + outcomes]
        for place in range(min(len(table["run"]), _SHOWN_RUNS))
    ]
    show_table(varied + outcomes, rows, text_columns=len(varied) + 1)
    counts = ", ".join(f"{count} {status}" for status, count in Counter(table["status"]).items())
    tell(f"{counts}; every run is in {out / 'summary.csv'}")
    finish(results, out)


def _cell(key: str, value: object) -> str:
    if isinstance(value, float):
        return format(value, ".1e" if key == "mean_gap" else "g")
    return "-" if value is None else str(value)
