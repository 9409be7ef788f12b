"""The command `compare`."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from qnumdist.algorithms.builtin_rules import RULES, find_rule
from qnumdist.cli.arguments import AsJson, Jobs, OutFolder, ScenarioName, each_of, with_run_options
from qnumdist.cli.plugins import PluginFiles, load_plugins
from qnumdist.cli.study_output import finish, following
from qnumdist.cli.terminal import say, show_table, tell
from qnumdist.errors import InputError
from qnumdist.formats.results.json_output import to_json
from qnumdist.formats.scenarios.reader import load
from qnumdist.studies import comparison as comparing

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
    with following(out) as progress:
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
    finish(comparison, out)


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
