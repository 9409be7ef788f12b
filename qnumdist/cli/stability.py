"""The command `stability`."""

import math
from typing import Annotated, Any

import typer

from qnumdist.cli.arguments import (
    AsJson,
    OutFolder,
    Parameters,
    ScenarioName,
    each_of,
    with_run_options,
)
from qnumdist.cli.plugins import PluginFiles
from qnumdist.cli.run import scenario_and_options
from qnumdist.cli.settings import Settings, parse_value
from qnumdist.cli.terminal import progress_bar, say, show_table, tell
from qnumdist.contraction.analysis import RUN_DEFAULTS, Stability, analyse
from qnumdist.formats.results.json_output import RESULT_FORMAT, to_json
from qnumdist.formats.results.owned_files import OutputFolder
from qnumdist.formats.text import naming
from qnumdist.version import __version__

_DATA, _FIGURE = "stability.json", "stability.png"


@with_run_options(without=("step", "engine", "history", "reference"), defaults=RUN_DEFAULTS)
def stability(
    name: ScenarioName,
    steps: Annotated[
        list[str] | None,
        typer.Option(
            "--step", metavar="LIST", help="Steps, with commas; a range around the edge if not given."
        ),
    ] = None,
    out: OutFolder = None,
    as_json: AsJson = False,
    settings: Settings = None,
    plugins: PluginFiles = None,
    parameters: Parameters = None,
    **given: Any,
) -> None:
    """Predict how fast each step converges near the optimum, and find the largest that is stable."""
    scenario, options = scenario_and_options(name, settings, plugins, parameters, given)
    folder = None if out is None else OutputFolder(out)
    if folder is not None:
        folder.claim([_DATA, _FIGURE])
    with naming(name), progress_bar() as advance:
        found = analyse(scenario, list(map(parse_value, each_of(steps))), options, advance)
    if as_json:
        print(to_json(_summary(found)), end="")
    else:
        _show(found)
    if folder is not None:
        from qnumdist.plots.contractions import stability_png

        folder.write(_DATA, to_json(_summary(found)))
        say(f"saved {folder.write(_FIGURE, stability_png(found))}")


def _summary(found: Stability) -> dict[str, Any]:
    return {
        "format": RESULT_FORMAT,
        "version": __version__,
        "scenario": found.scenario.name,
        **{key: getattr(found, key).tolist() for key in ("steps", "contractions", "measured")},
        **{key: getattr(found, key) for key in ("statuses", "max_step", "reason", "slowest")},
        "options": {key: value for key, value in found.options.as_dict().items() if key != "step"},
    }


def _show(found: Stability) -> None:
    tell(f"{found.scenario.name}; {found.method}")
    tell("The contraction is the factor by which errors in rates shrink each round, near the optimum.")
    tell()
    rows = [
        [
            f"{step:g}",
            *("" if math.isnan(each) else f"{each:.4f}" for each in (predicted, measured)),
            status,
            *(", ".join(map(str, (slowest or {}).get(kind, ()))) for kind in ("routes", "links")),
        ]
        for step, predicted, measured, status, slowest in zip(
            found.steps, found.contractions, found.measured, found.statuses, found.slowest, strict=True
        )
    ]
    groups = ["", "contraction", "contraction", "", "slowest mode", "slowest mode"]
    show_table(
        ["step", "predicted", "measured", "run", "routes", "links"], rows, text_columns=0, groups=groups
    )
    tell(found.reason)
