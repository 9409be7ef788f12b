"""The commands `compare`, `sweep` and `plot`."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from qnumdist.algorithms.builtin_rules import RULES, find_rule
from qnumdist.cli.arguments import (
    AsJson,
    Jobs,
    OutFolder,
    PluginFiles,
    ScenarioName,
    each_of,
    load_plugins,
    with_run_options,
)
from qnumdist.cli.terminal import FAILED, progress_bar, say, show_table, tell
from qnumdist.errors import InputError
from qnumdist.formats.results.json_output import to_json
from qnumdist.formats.results.study_folder import Results
from qnumdist.formats.scenarios.reader import load
from qnumdist.studies import comparison as comparing
from qnumdist.studies.grids import plan_experiment, run_plans
from qnumdist.studies.runner import StudyProgress, claim_for_study

_SHOWN_RUNS = 60
_VARIED = ("algorithm", "rule", "step")


@with_run_options(without=_VARIED, defaults={**comparing.COMPARE_DEFAULTS, "engine": None})
def compare(
    name: ScenarioName,
    out: OutFolder = None,
    rules: Annotated[list[str] | None, typer.Option("--rule", "--rules", help="Only these rules.")] = None,
    steps: Annotated[list[str] | None, typer.Option("--step", "--steps", help="Only these steps.")] = None,
    algorithms: Annotated[
        list[str] | None, typer.Option("--algorithm", "--algorithms", help="These algorithms, not just dual.")
    ] = None,
    jobs: Jobs = None,
    as_json: AsJson = False,
    plugins: PluginFiles = None,
    **given: Any,
) -> None:
    """Find each step rule's best step and stable range, and rank the rules. Lists take commas."""
    own = load_plugins(plugins)
    scenario = load(name, measures=own.measures)
    chosen = [find_rule(rule, own.rules) for rule in each_of(rules)] or [*RULES.values(), *own.rules]
    try:
        numbers = list(map(float, each_of(steps)))
    except ValueError as error:
        raise InputError(f"--step: {error}; give numbers, as in --step 0.5,1") from None
    options = {key: value for key, value in given.items() if value is not None}
    with _study(out) as progress:
        comparison = comparing.compare(
            scenario,
            out,
            rules=chosen,
            steps=numbers,
            algorithms=each_of(algorithms) or ["dual"],
            jobs=jobs,
            progress=progress,
            **options,
        )
    if as_json:
        print(to_json({"ranking": list(map(asdict, comparison.ranking))}), end="")
    else:
        tell(f"{scenario.name}: to a mean gap of {given['tol']:g} within {given['max_rounds']} rounds")
        tell()
        header = ["method", "best step", "rounds", "messages", "steps that converge", "steps tried"]
        show_table(header, map(_rank_row, comparison.ranking))
    if out is None:
        say("give --out DIR to keep the runs and draw the figures")
    _finish(comparison, out)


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
    with _study(out) as progress:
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
    _finish(results, out)


def plot(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of run, sweep or compare.")],
    format: Annotated[str, typer.Option(help="png, pdf or svg.")] = "png",
    x: Annotated[str, typer.Option("--x", help="Plot against rounds, messages or time.")] = "rounds",
) -> None:
    """Draw saved results again, without running anything."""
    from qnumdist.plots.figures import save_figures

    for path in save_figures(folder, format=format.lower(), x=x):
        say(f"saved {path}")


@contextmanager
def _study(out: Path | None) -> Iterator[StudyProgress]:
    if out is not None:
        from qnumdist.plots.figures import STUDY_FIGURES

        claim_for_study(out).claim(f"{name}.png" for name in STUDY_FIGURES)
    latest = [0, 0]
    with progress_bar() as advance:

        def follow(done: int, reused: int, planned: int) -> None:
            latest[:] = done - reused, reused
            advance(done / planned, f"{done} of {planned} runs")

        yield follow
    if latest[1]:
        say(f"{latest[0]} runs made, {latest[1]} found saved")


def _finish(results: Results, out: Path | None) -> None:
    for key, crash in results.crashes.items():
        say(f"run {key} crashed, and will be tried again next time: {crash}")
    if out is not None and results.runs:
        plot(out)
    if results.crashes:
        raise typer.Exit(FAILED)


def _rank_row(rank: comparing.Rank) -> list[str]:
    method = rank.rule if rank.algorithm == "dual" else rank.algorithm
    if not rank.converged:
        reached = f"none; least gap {rank.mean_gap:.1e}"
        return [method, f"{rank.best_step:g}", "-", "-", reached, str(rank.steps_tried)]
    stable = f"{rank.least_step:g} to {rank.greatest_step:g}"
    return [
        method,
        f"{rank.best_step:g}",
        str(rank.rounds),
        f"{rank.messages:,}",
        stable,
        str(rank.steps_tried),
    ]


def _cell(key: str, value: object) -> str:
    if isinstance(value, float):
        return format(value, ".1e" if key == "mean_gap" else "g")
    return "-" if value is None else str(value)
