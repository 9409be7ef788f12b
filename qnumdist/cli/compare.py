"""The command `compare`."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Annotated, Any, TypeVar

import typer

from qnumdist.cli.arguments import (
    AsJson,
    Jobs,
    OutFolder,
    Parameters,
    each_of,
    parse_parameters,
    with_run_options,
)
from qnumdist.cli.plugins import PluginFiles, load_plugins
from qnumdist.cli.settings import Settings, parse_settings
from qnumdist.cli.study_output import Fresh, Scheduler, Wait, finish, following
from qnumdist.cli.terminal import say, show_table, tell
from qnumdist.errors import InputError
from qnumdist.formats.results.json_output import to_json
from qnumdist.formats.results.study_folder import Results, shown_tables
from qnumdist.studies.comparison import COMPARE_DEFAULTS, run_comparison
from qnumdist.studies.runner import WAIT_S

_VARIED = ("algorithm", "rule", "step")
Number = TypeVar("Number")


@with_run_options(without=_VARIED, defaults={**COMPARE_DEFAULTS, "engine": None})
def compare(
    names: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO...",
            help="Files, surfnet, generators such as grid:5, suite:small or suite:full.",
        ),
    ],
    out: OutFolder = None,
    rules: Annotated[
        list[str] | None, typer.Option("--rule", "--rules", help="These rules of dual, or all.")
    ] = None,
    steps: Annotated[list[str] | None, typer.Option("--step", "--steps", help="Only these steps.")] = None,
    parameters: Parameters = None,
    algorithms: Annotated[
        list[str] | None, typer.Option("--algorithm", "--algorithms", help="These algorithms, or all.")
    ] = None,
    seeds: Annotated[str, typer.Option(help="A number of seeds, from --seed on, or a list of them.")] = "1",
    by: Annotated[str, typer.Option(help="Rank by rounds, messages or numbers sent.")] = "rounds",
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    wait_s: Wait = WAIT_S,
    fresh: Fresh = False,
    as_json: AsJson = False,
    plugins: PluginFiles = None,
    **given: Any,
) -> None:
    """Rank methods at their best steps: rules on one scenario, algorithms on several. Lists take commas."""
    own, listed = load_plugins(plugins), _numbers("seeds", [seeds], int, "5")
    with following(out, jobs, scheduler, wait_s, fresh, own.files) as setup:
        results = run_comparison(
            names,
            own,
            setup,
            {key: value for key, value in given.items() if value is not None},
            rules=each_of(rules) or None,
            steps=_numbers("step", steps, float, "0.5,1"),
            parameters=parse_parameters(parameters),
            algorithms=each_of(algorithms) or None,
            seeds=listed if "," in seeds or not listed else listed[0],
            by=by,
            settings=parse_settings(settings),
        )
    if as_json:
        document = {name: list(map(asdict, getattr(results, name))) for name in ("ranking", "best_steps")}
        print(to_json({**document, "profile": results.profile, "by": results.by}), end="")
    else:
        _show(results)
    for note in dict.fromkeys(
        f"{rank.scenario}: {rank.note}" for rank in results.best_steps if rank.note.startswith("refused")
    ):
        say(note)
    if out is None:
        say("give --out DIR to keep the runs and draw the figures")
    finish(results, out)


def _numbers(
    flag: str, values: Sequence[str] | None, kind: Callable[[str], Number], example: str
) -> list[Number]:
    try:
        return list(map(kind, each_of(values)))
    except ValueError as error:
        raise InputError(f"--{flag}: {error}; give numbers, as in --{flag} {example}") from None


def _show(results: Results) -> None:
    # The ranking comes last, where a long table before it leaves it in sight.
    for place, table in enumerate(reversed(shown_tables(results))):
        if place:
            tell()
        tell(table.title)
        tell()
        show_table(table.header, table.rows, groups=table.groups)
        tell(table.note)
    failed = (rank for rank in results.ranking if not rank.solved and rank.mean_gap is not None)
    if gaps := [f"{rank.method} {rank.mean_gap:.1e}" for rank in failed]:
        tell(f"The least mean gaps of those that failed: {', '.join(gaps)}.")
